"""One group's outlook, from its mechanisms and today's practice."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import gammaincinv

from pmfit.evidence.findings.intervals import candidate_intervals
from pmfit.evidence.findings.outlook import LEVELS, Outlook
from pmfit.evidence.findings.practice import Practice
from pmfit.models.hazard import DAYS_PER_YEAR, Array, Mask
from pmfit.models.mechanisms.ageing import SURE, Ageing, fit_ageing
from pmfit.models.mechanisms.backfit import Mechanisms
from pmfit.models.mechanisms.defects import Defect
from pmfit.models.mechanisms.draws import (
    MODEL_FREE_SHARE,
    N_DRAWS,
    Hazards,
    draw_hazards,
    evenly_shuffled,
    is_rejected,
)
from pmfit.models.mechanisms.long_run import Causes, JobAges, minimal_rates, renewing_rates
from pmfit.models.numerics.seeding import generator

_FEWEST_RECENT_FAILURES = 50
_LEFT_STANDING = 0.12
"""With no job, at most this share may outlive the ages well observed for stopping to be no extrapolation."""
_UNSETTLED_RATIO = 1.25
_CYCLES_TO_SETTLE = 3
_NOMINAL_PRICE = 5.0
"""A failure's cost in jobs, by which outcomes are put in order. Failures vary so much more that it matters little."""
_NEIGHBOURS = np.exp(-0.5 * ((((np.arange(N_DRAWS) + 0.5) / N_DRAWS) - LEVELS[:, None]) / 0.02) ** 2)


@dataclass(frozen=True)
class Work:
    """Failures and jobs per asset-day: a row a draw, a column a candidate interval, and a last one for today."""

    failures: Array
    jobs: Array
    not_wear: Array
    """The failures that no job could prevent."""


def project_outlook(
    found: Mechanisms, practice: Practice, wears: bool, stated_interval: float
) -> tuple[Outlook, Ageing, bool]:
    """The outlook, the ageing behind it, and whether the log rejects that ageing's shapes.

    `stated_interval` is today's as the user gives it, or NaN.
    """
    log, pieces, terms = found.log, found.log.pieces, found.terms
    ageing, level_error, current = _present_ageing(found)
    rejected = is_rejected(ageing.best)
    hazards = draw_hazards(ageing, 1.0 if rejected else MODEL_FREE_SHARE, level_error)
    causes, intervals = _causes(found), candidate_intervals(practice.well_observed_days)

    today, interval = (practice.after_repair, practice.after_job), practice.interval_days
    if not np.isnan(stated_interval):
        today, interval = (JobAges.every(stated_interval),) * 2, stated_interval
    shown = practice.recent & current
    days = pieces.length[shown].sum()
    n_failures, n_jobs = pieces.failures[shown].sum(), (log.ends_in_job[pieces.row] & pieces.is_last)[shown].sum()
    lately = terms.weight * (pieces.end > log.days - max(DAYS_PER_YEAR, log.days / 5))
    work = work_under(hazards, causes, intervals, today, practice.well_observed_days, lately)
    # How often jobs come today is itself an estimate.
    scatter = (
        np.std(practice.job_ages) / np.mean(practice.job_ages) / np.sqrt(n_jobs)
        if len(practice.job_ages) * n_jobs
        else 0.0
    )
    work.jobs[:, -1] *= np.exp(scatter * generator("jobs").standard_normal(N_DRAWS))

    failures, jobs = work.failures[:, -1].mean(), work.jobs[:, -1].mean()
    expected = failures * days
    settled = (
        abs(expected - n_failures) < 3 * np.sqrt(expected)
        or 1 / _UNSETTLED_RATIO < n_failures / expected < _UNSETTLED_RATIO
    )
    steady = (failures + jobs) * pieces.length[shown].sum() > _CYCLES_TO_SETTLE * log.n_assets and current.all()
    if steady and np.isnan(stated_interval) and (rejected or not settled):
        # After many cycles the log is the long run, and outranks the model.
        work.failures[:, -1] *= n_failures / expected
        work.jobs[:, -1] *= n_jobs / max(jobs * days, 1e-9)
        settled, jobs = True, n_jobs / days
    logged_jobs = n_jobs / days if np.isnan(stated_interval) else jobs
    useless = ageing.chance([each.renews_nothing for each in ageing.explanations])
    outlook = summarise(work, intervals, interval, wears, terms.induced.present)
    if ageing.chance([each.renews_in_part for each in ageing.explanations]) > 0.5:
        # What a partial service does is the least sure of the models. So no interval gets more credit than the
        # failures' own ages since the last job allow.
        plain = replace(ageing, explanations=[each for each in ageing.explanations if not each.clock.left_by_job])
        other = work_under(
            draw_hazards(plain, 0.5, level_error), causes, intervals, today, practice.well_observed_days, lately
        )
        outlook = _dearer(outlook, summarise(other, intervals, interval, wears, terms.induced.present))
    return (
        replace(
            outlook,
            **_own_rates(found, causes, intervals, practice.well_observed_days),
            **_since_step(found, practice),
            today_failures=np.array(n_failures / days if settled else failures),
            today_jobs=np.array(logged_jobs if abs(logged_jobs - jobs) < 0.2 * jobs else jobs),
            logged_failures=np.array(n_failures / days),
            logged_jobs=np.array(logged_jobs),
            settled=np.array(settled),
            well_observed_days=np.array(practice.well_observed_days),
            watched_days=np.array(log.days),
            stop_observed=np.array(
                np.isfinite(interval)
                and (useless >= SURE or lives_end_within(hazards, causes, practice.well_observed_days))
            ),
            irregular=np.array(practice.irregular),
            per_asset=np.array(np.ptp(ageing.best.clock.pace) > 0),
            repair_renews=np.array(ageing.best.clock.repair_renews),
        ),
        ageing,
        rejected,
    )


def work_under(
    hazards: Sequence[Hazards],
    causes: Causes,
    intervals: Array,
    today: tuple[JobAges, JobAges],
    observed: float,
    lately: Array | None = None,
) -> Work:
    """`lately` weighs the pieces that stand for the fleet's present ages."""
    parts, first = [], 0
    for some in hazards:
        own, first = causes.take(slice(first, first + len(some))), first + len(some)
        if some.repair_renews:
            failures, jobs = renewing_rates(some, own, intervals, *today)
        elif today[1].never < 0.5:
            gaps = JobAges(np.where(np.isinf(today[1].ages), observed, today[1].ages), today[1].shares)
            failures, jobs = minimal_rates(some, own, intervals, gaps, 2 * intervals[-2])
        else:
            # A fleet that nothing renews has no long run. Going on as it is means the rate at its present ages.
            failures, jobs = minimal_rates(some, own, intervals, JobAges.every(np.inf), observed)
            if some.source and lately is not None and (ages := some.source.clock.time.exposure(lately)).any():
                failures[:, -1] = (some.hazard @ ages / ages.sum() + own.common_rate) * np.exp(own.repeats)
            failures[:, -2] = failures[:, -1]
        youngest = some.hazard[:, 0] + (some.renewed[1][:, 0] if some.renewed else 0) + own.common_rate
        planted = -np.expm1(-own.repeats)[:, None] * failures - np.expm1(-own.induced)[:, None] * jobs
        parts.append((failures, jobs, youngest[:, None] + planted))
    return Work(*(np.concatenate(each) for each in zip(*parts, strict=True)))


def summarise(work: Work, intervals: Array, today_days: float, wears: bool, jobs_harm: bool) -> Outlook:
    """The part of an outlook that comes from the draws, with today as they have it."""
    more_failures, more_jobs = (each[:, :-1] - each[:, -1:] for each in (work.failures, work.jobs))
    longer = intervals >= today_days
    if not jobs_harm:
        # A hazard that falls after a repair says nothing of what follows a job, so fewer jobs never avert failures.
        more_failures[:, longer] = np.maximum.accumulate(more_failures[:, longer], axis=1)
    if not wears:
        # And with no wear shown, more jobs avert none either.
        barred = ~(longer & jobs_harm)
        more_failures[:, barred] = np.maximum(more_failures[:, barred], 0)
    cost = _NOMINAL_PRICE * more_failures + more_jobs
    order = np.argsort(cost, axis=0, kind="stable")
    jobs = _NEIGHBOURS @ np.take_along_axis(more_jobs, order, axis=0) / _NEIGHBOURS.sum(axis=1, keepdims=True)
    failures = (np.quantile(cost, LEVELS, axis=0, method="hazen") - jobs) / _NOMINAL_PRICE
    wear = np.maximum(work.failures - work.not_wear, 0)[:, :-1].mean(axis=0) / work.failures[:, :-1].mean(axis=0)
    today_failures, today_jobs = np.array(work.failures[:, -1].mean()), np.array(work.jobs[:, -1].mean())
    return replace(
        Outlook.unknown(),
        interval_days=intervals,
        more_failures=_as_stored(np.vstack([more_failures.mean(axis=0), failures]).T),
        more_jobs=_as_stored(np.vstack([more_jobs.mean(axis=0), jobs]).T),
        wear_share=wear * wears,
        today_failures=today_failures,
        today_jobs=today_jobs,
        logged_failures=today_failures,
        logged_jobs=today_jobs,
        settled=np.array(True),
        current_interval_days=np.array(today_days),
    )


def lives_end_within(hazards: Sequence[Hazards], causes: Causes, days: float) -> bool:
    """Whether, with no job, nearly every asset would fail and be renewed by an age."""
    factors, shares = causes.frailty
    reaching = [
        np.exp(-np.outer(some.bins.cumulative(some.hazard, np.array(days)), factors)) @ shares
        if some.repair_renews
        else np.ones(len(some))
        for some in hazards
    ]
    return bool(np.median(np.concatenate(reaching)) <= _LEFT_STANDING)


def _dearer(one: Outlook, other: Outlook) -> Outlook:
    """At each interval and level, the outcome that costs more."""
    costs = [_NOMINAL_PRICE * each.more_failures + each.more_jobs for each in (one, other)]
    failures, jobs = (
        np.where(costs[0] >= costs[1], *pair)
        for pair in ((one.more_failures, other.more_failures), (one.more_jobs, other.more_jobs))
    )
    return replace(one, more_failures=failures, more_jobs=jobs)


def _as_stored(values: Array) -> Array:
    """Rounded as the store will, so that a later analysis decides as the run did."""
    return values.astype(np.float32).astype(float)


def _present_ageing(found: Mechanisms) -> tuple[Ageing, float, Mask]:
    """Ageing at today's level, that level's error on the log scale, and the pieces behind it.

    Whatever moved the level may have bent the shape too, so under a trend only the later part of the log counts.
    """
    log, terms, calendar = found.log, found.terms, found.terms.calendar
    everything = np.ones(len(terms.weight), dtype=bool)
    if not calendar.has_trend:
        return found.ageing, 0.0, everything
    since = calendar.step_day if calendar.step_chance > 0.25 else log.days / 2
    later = log.pieces.start >= since
    if terms.failures[later].sum() < _FEWEST_RECENT_FAILURES:
        later, since = everything, 0.0
    years, slope, steady = (log.days - since) / 2 / DAYS_PER_YEAR, calendar.slope, 1 - calendar.step_chance
    variance = steady * ((slope.upper - slope.lower) / 4) ** 2 + steady * (1 - steady) * slope.estimate**2
    ageing = fit_ageing(log, found.clocks, terms.failures * later, terms.weight * later, terms.information)
    return ageing, float(years * np.sqrt(variance)), later


def _causes(found: Mechanisms) -> Causes:
    rng, terms = generator("causes"), found.terms

    def around(value: float, count: float) -> Array:
        """As uncertain as a count of so many."""
        return value * gammaincinv(count, evenly_shuffled(rng, N_DRAWS)) / count if value else np.zeros(N_DRAWS)

    def defect(one: Defect) -> Array:
        return around(one.size, (4 * one.size / (one.upper - one.lower)) ** 2) if one.kept else np.zeros(N_DRAWS)

    common = terms.common_cause.failures
    rate = around(common.sum() / found.log.length.sum(), common.sum() ** 2 / max(common @ common, 1))
    delays = terms.repeats.delay_days, terms.induced.delay_days
    return Causes(rate, defect(terms.repeats), defect(terms.induced), *delays, terms.frailty.classes)


def _own_rates(found: Mechanisms, causes: Causes, intervals: Array, observed: float) -> dict[str, Array]:
    """With no model of wear: the failures as they came, by the age since the last renewal. Bursts are set apart."""
    clock = found.plain_clock
    pieces, never = found.log.pieces, JobAges.every(np.inf)
    means = (each.mean(keepdims=True) for each in (causes.common_rate, causes.repeats, causes.induced))
    usual = Causes(*means, causes.repeat_days, causes.induced_days)
    hazard = clock.time.counts(found.terms.failures) / np.maximum(clock.time.exposure(np.ones(len(pieces.row))), 1e-9)
    own = Hazards(clock.time.bins, hazard[None])
    failures, jobs = (
        renewing_rates(own, usual, intervals, never, never)
        if clock.repair_renews
        else minimal_rates(own, usual, intervals, never, observed)
    )
    within = np.where(intervals <= observed, 1, np.nan)
    return {"own_failures": failures[0, :-1] * within, "own_jobs": jobs[0, :-1] * within}


def _since_step(found: Mechanisms, practice: Practice) -> dict[str, Array]:
    """The failures since the interval changed, beside what the log until then foretold for the same time at risk."""
    log, terms = found.log, found.terms
    after = log.pieces.start >= practice.since_day
    if not after.any() or terms.failures[~after].sum() < 3:
        return {}
    ageing = fit_ageing(log, found.clocks, terms.failures * ~after, terms.weight * ~after, terms.information)
    means, weight = [], terms.weight * after
    for some in draw_hazards(ageing, MODEL_FREE_SHARE):
        assert some.source
        parts = [(some.source.clock, some.hazard)]
        if some.renewed and some.source.renewed:
            parts.append((some.source.renewed.clock, some.renewed[1]))
        time = weight @ (log.pieces.length * some.source.clock.pace[log.pieces.row])
        exposures = [(clock.time.exposure(weight), hazard) for clock, hazard in parts]
        means.append(sum(hazard @ ages * time / max(ages.sum(), 1e-9) for ages, hazard in exposures))
    seen = log.pieces.failures[after].sum()
    # Failures with other causes are taken as they came, since the interval has no bearing on them.
    counts = generator("step").poisson(np.tile(np.concatenate(means), 5)) + seen - terms.failures[after].sum()
    lower, upper = np.quantile(counts, [0.025, 0.975])
    values = log.first_day + practice.since_day, practice.interval_before_days, np.floor(lower), np.ceil(upper), seen
    names = "change_day", "interval_before_days", "n_foretold_lower", "n_foretold_upper", "n_since_change"
    return {name: np.array(value) for name, value in zip(names, values, strict=True)}
