"""One group's outlook, from its mechanisms and today's practice."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from pmfit.evidence.findings.follow_up import since_change
from pmfit.evidence.findings.intervals import candidate_intervals
from pmfit.evidence.findings.outlook import Figures
from pmfit.evidence.findings.practice import STEP_RATIO, Practice
from pmfit.evidence.findings.work import Work, dearer, lives_end_within, summarise, work_under
from pmfit.models.hazard import DAYS_PER_YEAR, Array, Indices, Mask
from pmfit.models.mechanisms.ageing import SURE, Ageing, fit_ageing
from pmfit.models.mechanisms.backfit import Mechanisms
from pmfit.models.mechanisms.defects import LARGEST_DEFECT, Defect
from pmfit.models.mechanisms.draws import (
    MODEL_FREE_SHARE,
    N_DRAWS,
    Hazards,
    draw_hazards,
    gamma_quantiles,
    is_rejected,
)
from pmfit.models.mechanisms.long_run import Causes, JobAges, minimal_rates, renewing_rates
from pmfit.models.numerics.seeding import generator

_FEWEST_RECENT_FAILURES = 50
_UNSETTLED_RATIO = 1.25
_CYCLES_TO_SETTLE = 3
_FEW_FAILURES = 15
"""With this many, the priors say as much as the log, and the variance on the dear side of a change is doubled."""
_SCHEDULE_ERROR = 0.015
_WANDERING_ERROR = 0.25
"""Of today's level, on the log scale, where it wanders."""
_JOB_ERRORS = generator("jobs").standard_normal(N_DRAWS)
_NEVER = JobAges.every(np.inf)


@dataclass(frozen=True)
class _Logged:
    """What came under today's practice, at today's level."""

    failures: float
    jobs: float
    days: float

    def agrees_with(self, rate: float) -> bool:
        expected = rate * self.days
        close = max(expected, self.failures) < _UNSETTLED_RATIO * min(expected, self.failures)
        return bool(close or abs(expected - self.failures) < 3 * np.sqrt(expected))


class Projection:
    """`stated_interval` is today's as the user gives it, or NaN."""

    def __init__(self, found: Mechanisms, practice: Practice, wears: bool, stated_interval: float) -> None:
        self._found, self._practice, self._wears, self._stated_interval = found, practice, wears, stated_interval
        self.ageing, self._level_error, current = _present_ageing(found)
        """That behind the outlook."""
        self.rejected = is_rejected(self.ageing.best)
        """Whether the log rejects that ageing's shapes."""
        self._observed, interval = practice.well_observed_days, practice.interval_days
        self._causes, self._intervals = _causes(found), candidate_intervals(self._observed)
        # A stated interval that the log bears out leaves today as the log has it.
        self._stated = max(stated_interval, interval) > STEP_RATIO * min(stated_interval, interval)
        self._interval = interval if np.isnan(stated_interval) else stated_interval
        pieces, shown = found.log.pieces, practice.recent & current
        self._logged = _Logged(
            pieces.failures[pieces.failed[shown[pieces.failed]]].sum(),
            shown[practice.job_pieces].sum(),
            pieces.length[shown].sum(),
        )
        # After many cycles at one level, the log is the long run.
        n_cycles = self._logged.failures + self._logged.jobs
        self._steady = n_cycles > _CYCLES_TO_SETTLE * found.log.n_assets and current.all() and not self._stated

    def draw(self) -> list[Hazards]:
        return draw_hazards(self.ageing, 1.0 if self.rejected else MODEL_FREE_SHARE, self._level_error)

    def work_under(self, hazards: Sequence[Hazards]) -> Work:
        log, practice = self._found.log, self._practice

        def lately() -> Array:
            return self._found.terms.weight * (log.pieces.end > log.days - max(DAYS_PER_YEAR, log.days / 5))

        today = (JobAges.every(self._interval),) * 2 if self._stated else (practice.after_repair, practice.after_job)
        return work_under(hazards, self._causes, self._intervals, today, self._observed, lately)

    def summarise(self, work: Work) -> Figures:
        if len(ages := self._practice.job_ages) and not self._stated:
            # How often jobs come today is itself an estimate, and no schedule is kept to the day.
            deviations = ages / ages.sum() - 1 / len(ages)
            work.jobs[-1] *= np.exp(np.sqrt(deviations @ deviations + _SCHEDULE_ERROR**2) * _JOB_ERRORS)
        if self._steady and (self.rejected or not self._logged.agrees_with(work.failures[-1].mean())):
            work = _anchored(work, self._logged)
        work = work.widened(np.sqrt(1 + _FEW_FAILURES / self.ageing.n_failures))
        return summarise(work, self._intervals, self._interval, self._wears, self._found.terms.induced.present)

    def own_rates(self) -> Figures:
        return _own_rates(self._found, self._causes, self._intervals, self._observed)

    def finish(self, hazards: Sequence[Hazards], outlook: Figures) -> Figures:
        """With today as the log has it, and what else the log shows."""
        found, practice, ageing, logged = self._found, self._practice, self.ageing, self._logged
        if ageing.chance([each.renews_in_part for each in ageing.explanations]) > 0.5:
            # What a partial service does is the least sure of the models. So no interval gets more credit than the
            # failures' own ages since the last job allow.
            plain = replace(ageing, explanations=[each for each in ageing.explanations if not each.clock.left_by_job])
            outlook = dearer(outlook, self.summarise(self.work_under(draw_hazards(plain, 0.5, self._level_error))))

        settled, modelled_jobs = logged.agrees_with(float(outlook["today_failures"])), float(outlook["today_jobs"])
        logged_jobs = modelled_jobs if self._stated else logged.jobs / logged.days
        useless = self._wears and ageing.chance([each.renews_nothing for each in ageing.explanations]) >= SURE
        routine, clock = np.isfinite(self._interval), ageing.best.clock
        return outlook | {
            "today_failures": logged.failures / logged.days if settled else outlook["today_failures"],
            "today_jobs": logged_jobs if abs(logged_jobs - modelled_jobs) < 0.2 * modelled_jobs else modelled_jobs,
            "logged_failures": logged.failures / logged.days,
            "logged_jobs": logged_jobs,
            "settled": settled,
            "well_observed_days": self._observed,
            "watched_days": found.log.days,
            "stop_observed": routine and (useless or lives_end_within(hazards, self._causes, self._observed)),
            "irregular": practice.irregular,
            "jobs_unrecorded": self._stated and np.isinf(practice.interval_days) and routine,
            "paused": practice.paused and np.isnan(self._stated_interval),
            "per_asset": clock.pace.max() > clock.pace.min(),
            "repair_renews": clock.repair_renews,
            "overdue_share": _overdue_share(found, self._intervals, self._interval),
            **since_change(found, practice),
        }


def project_outlooks(groups: Sequence[Projection]) -> list[Figures]:
    """Each step is taken for all the groups before the next, which keeps its code in the processor's cache."""
    hazards = [group.draw() for group in groups]
    works = [group.work_under(drawn) for group, drawn in zip(groups, hazards, strict=True)]
    outlooks = [group.summarise(work) for group, work in zip(groups, works, strict=True)]
    outlooks = [outlook | group.own_rates() for group, outlook in zip(groups, outlooks, strict=True)]
    return [group.finish(drawn, outlook) for group, drawn, outlook in zip(groups, hazards, outlooks, strict=True)]


def _anchored(work: Work, logged: _Logged) -> Work:
    """With today as the log has it. Where the model falls short of the log, it is taken to do so at every interval."""
    failures, jobs = work.failures.copy(), work.jobs.copy()
    ratio = logged.failures / logged.days / failures[-1].mean()
    failures[-1 if ratio < 1 else slice(None)] *= ratio
    jobs[-1] *= logged.jobs / logged.days / max(jobs[-1].mean(), 1e-12)
    return Work(failures, jobs, work.not_wear)


def _present_ageing(found: Mechanisms) -> tuple[Ageing, float, Mask]:
    """Ageing at today's level, that level's error on the log scale, and the pieces behind it.

    Whatever moved the level may have bent the shape too, so under a trend only the later part of the log counts.
    """
    log, terms, trend = found.log, found.terms, found.terms.calendar.trend
    everything = np.ones(len(terms.weight), dtype=bool)
    if not trend.moves:
        return found.ageing, 0.0, everything
    since = trend.step_day if trend.step_chance > 0.25 else log.days / 2
    later = log.pieces.start >= since
    if terms.failures[later].sum() < _FEWEST_RECENT_FAILURES:
        later, since = everything, 0.0
    years, slope, steady = (log.days - since) / 2 / DAYS_PER_YEAR, trend.slope, 1 - trend.step_chance
    variance = steady * ((slope.upper - slope.lower) / 4) ** 2 + steady * (1 - steady) * slope.estimate**2
    ageing = fit_ageing(log, found.clocks, terms.failures * later, terms.weight * later, terms.information)
    return ageing, _WANDERING_ERROR if trend.wanders else float(years * np.sqrt(variance)), later


@cache
def _ranks() -> list[Indices]:
    """An order of the draws for each cause that a log may have."""
    rng = generator("causes")
    return [rng.permutation(N_DRAWS) for _ in range(3)]


def _causes(found: Mechanisms) -> Causes:
    ranks, terms = iter(_ranks()), found.terms

    def around(value: float, count: float) -> Array:
        """As uncertain as a count of so many."""
        return value * gamma_quantiles(count, next(ranks)) / count if value else np.zeros(N_DRAWS)

    def defect(one: Defect) -> Array:
        if not one.kept:
            return np.zeros(N_DRAWS)
        return np.minimum(around(one.size, (4 * one.size / (one.upper - one.lower)) ** 2), LARGEST_DEFECT)

    common = terms.common_cause.failures
    total = common.sum()
    rate = around(total / found.log.length.sum(), total**2 / max(common @ common, 1))
    delays = terms.repeats.delay_days, terms.induced.delay_days
    return Causes(rate, defect(terms.repeats), defect(terms.induced), *delays, terms.frailty.classes)


def _overdue_share(found: Mechanisms, intervals: Array, today_days: float) -> Array:
    log, clock = found.log, found.plain_clock
    rows = (log.end >= log.days - 1e-6).nonzero()[0]
    ages = clock.entry[rows] + clock.pace[rows] * log.length[rows]
    ages = ages[~np.isnan(ages)]
    waiting = np.sort(ages[ages < today_days])
    return (len(waiting) - np.searchsorted(waiting, intervals)) / max(len(ages), 1)


def _own_rates(found: Mechanisms, causes: Causes, intervals: Array, observed: float) -> Figures:
    """With no model of wear: the failures as they came, by the age since the last renewal. Bursts are set apart."""
    clock, pieces = found.plain_clock, found.log.pieces
    common, repeats, induced = np.array([causes.common_rate, causes.repeats, causes.induced]).mean(1, keepdims=True)
    usual = Causes(common, repeats, induced, causes.repeat_days, causes.induced_days)
    hazard = clock.time.counts(found.terms.failures) / np.maximum(clock.time.exposure(np.ones(len(pieces.row))), 1e-9)
    own = Hazards(clock.time.bins, hazard[None])
    failures, jobs = (
        renewing_rates([own], usual, intervals, _NEVER, _NEVER)
        if clock.repair_renews
        else minimal_rates(own, usual, intervals, _NEVER, observed)
    )
    within = np.where(intervals <= observed, 1, np.nan)
    return {"own_failures": failures[:-1, 0] * within, "own_jobs": jobs[:-1, 0] * within}
