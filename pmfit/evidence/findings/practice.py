"""How planned jobs come today: at what ages, how regularly, and since when."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from pmfit.models.curves import well_observed_until
from pmfit.models.hazard import Array, Indices, Mask
from pmfit.models.mechanisms.ages import discrete_hazard
from pmfit.models.mechanisms.clocks import Clock
from pmfit.models.mechanisms.long_run import JobAges
from pmfit.models.mechanisms.stretches import Stretches
from pmfit.models.numerics.sums import sum_by
from pmfit.models.spells import Spells

IRREGULAR_SPREAD = 0.4
"""The interquartile range of the jobs' ages, over their median."""
FEWEST_JOBS = 5
_CHANGE_SCORE = 4.0
STEP_RATIO = 1.12
"""Intervals closer than this are one practice."""
_STOPPED_AFTER = 2.5
"""Times the former interval: with assets this old, jobs have not merely paused."""
_N_AGES = 12
_SOONER = 0.2
_ROUTINE_SHARE = 0.25
"""Of the time at risk, that must end in a job for jobs to be routine."""
_JOBS_A_FAILURE = 0.25
"""A job off the schedule may have averted a failure. This many could change the advice."""


@dataclass(frozen=True)
class Practice:
    """Ages are on the group's clock."""

    after_repair: JobAges
    after_job: JobAges
    interval_days: float
    """The usual one; infinite where jobs are not routine."""
    recent: Mask
    """The pieces of time since it began."""
    job_ages: Array
    n_jobs: int
    spread: float
    """By the count of age under which the jobs look most regular; NaN with too few."""
    n_early: int
    irregular: bool
    well_observed_days: float
    paused: bool
    """Where no job has come since the interval was lengthened; `interval_days` is then the least that it can be."""
    since_day: float = np.nan
    """When it took the place of another interval."""
    interval_before_days: float = np.nan


@dataclass(frozen=True)
class _Ages:
    """Each piece's ages, on some count that a job sets to zero. NaN is unknown."""

    entry: Array
    exit: Array
    jobs: Mask

    @property
    def known(self) -> Mask:
        return self.exit > self.entry

    def among(self, pieces: Mask) -> tuple[Array, Array, Mask]:
        pieces = pieces & self.known
        return self.entry[pieces], self.exit[pieces], self.jobs[pieces]


def describe_practice(log: Stretches, clock: Clock) -> Practice:
    """On a clock that every job sets to zero."""
    pieces, pace = log.pieces, clock.pace[log.pieces.row]
    jobs, entry = log.ends_in_job[pieces.row] & pieces.is_last, clock.entry[pieces.row] + pace * pieces.offset
    on_clock = _Ages(entry, entry + pace * pieces.length, jobs)
    entry = np.where((log.after_repair | log.after_job)[pieces.row], pieces.offset, np.nan)
    in_days = _Ages(entry, entry + pieces.length, jobs)
    since, before = _last_change(on_clock, pieces.period)
    if since and np.ptp(pace):
        # Jobs that keep to one count of age seem to shift on the other, while the slow assets get to their first.
        since = min(since, _last_change(in_days, pieces.period)[0])
    recent = pieces.period >= since
    after_repair, after_job = _by_origin(on_clock, recent, log.after_repair[pieces.row] & clock.repair_renews)

    counts = [each.exit[each.known & jobs & recent] for each in (on_clock, in_days)]
    counts.append(_gaps(log, pieces.row[jobs & recent]))
    spreads = np.array([_spread(ages) for ages in counts])
    spread, regular = float(np.fmin.reduce(spreads)), spreads <= IRREGULAR_SPREAD
    n_early = min((_n_early(ages) for ages in compress(counts, regular)), default=0)
    n_jobs = int((jobs & recent).sum())
    enough = max(FEWEST_JOBS, _JOBS_A_FAILURE * pieces.failures[recent].sum())

    ended = recent & (log.end[pieces.row] < log.days)
    in_cycles = pieces.length[ended & log.ends_in_job[pieces.row]].sum() >= _ROUTINE_SHARE * pieces.length[ended].sum()
    interval = _usual(after_job) if in_cycles or (regular[0] and n_jobs >= 2 * FEWEST_JOBS) else np.inf
    if np.isfinite(interval) and np.ptp(pace) and regular.any():
        interval = float(np.median(counts[int(np.nanargmin(spreads))]))
    was = _usual(_job_ages(*on_clock.among(before))) if since else interval
    observed = _well_observed(log, clock, np.isfinite(min(was, interval)))
    if paused := np.isinf(interval) and observed < _STOPPED_AFTER * was < np.inf:
        interval = max(observed, was)
        after_repair = after_job = JobAges.every(interval)
    changed = max(was, interval) > STEP_RATIO * min(was, interval)
    return Practice(
        after_repair=after_repair,
        after_job=after_job,
        interval_days=interval,
        recent=recent,
        job_ages=counts[0],
        n_jobs=n_jobs,
        spread=spread,
        n_early=n_early,
        irregular=bool((spread > IRREGULAR_SPREAD and n_jobs >= enough) or n_early >= enough),
        well_observed_days=observed,
        paused=bool(paused),
        since_day=float(pieces.end[before].max()) if changed else np.nan,
        interval_before_days=was if changed else np.nan,
    )


def _by_origin(ages: _Ages, recent: Mask, repaired: Mask) -> tuple[JobAges, JobAges]:
    """Jobs that keep their dates come sooner after a repair than after a job."""
    sides = [ages.among(recent & side) for side in (repaired, ~repaired)]
    if min(jobs.sum() for *_, jobs in sides) >= FEWEST_JOBS:
        after_repair, after_job = (_job_ages(*side) for side in sides)
        if abs(np.log(after_repair.mean / after_job.mean)) > _SOONER:
            return after_repair, after_job
    pooled = _job_ages(*ages.among(recent))
    return pooled, pooled


def _well_observed(log: Stretches, clock: Clock, routine: bool) -> float:
    """Where jobs are routine, an asset that outlasts the interval by way of a repair shows nothing more."""
    by_usage = log.usage[log.asset] if clock.by_usage and log.usage is not None else 1.0
    entry = log.since_event * by_usage if routine and np.isfinite(log.since_event).any() else clock.entry
    rows = ~np.isnan(entry)
    return well_observed_until(Spells(entry[rows], (entry + clock.pace * log.length)[rows], log.failures[rows]))


def _job_ages(entry: Array, exit: Array, jobs: Mask) -> JobAges:
    """Kaplan-Meier's curve of the jobs, with failures as suspensions, summed up in a few ages."""
    ages, hazard = discrete_hazard(entry, exit, jobs)
    if not len(ages):
        return JobAges.every(np.inf)
    done = np.append(0, 1 - np.cumprod(1 - hazard))
    levels = np.linspace(0, done[-1], _N_AGES + 1)
    totals = np.interp(levels, done, np.append(0, np.cumsum(np.diff(done) * ages)))
    return JobAges(np.append(np.diff(totals) / np.diff(levels), np.inf), np.append(np.diff(levels), 1 - done[-1]))


def _usual(ages: JobAges) -> float:
    """The median; or the mean, where long gaps are too many to be slips."""
    if ages.never >= 0.5:
        return np.inf
    median = float(np.median(ages.ages[:-1]))
    return ages.mean if ages.mean > 1.2 * median else median


def _last_change(counted: _Ages, period: Indices) -> tuple[int, Mask]:
    """The first period of today's practice, by log-rank tests, and the pieces under the practice before it."""
    entry, exit, jobs, known = counted.entry, counted.exit, counted.jobs, counted.known
    first, before = 0, np.zeros(len(entry), dtype=bool)
    while (jobs & (among := known & (period >= first))).sum() >= 2 * FEWEST_JOBS:
        ages, hazard = discrete_hazard(*counted.among(among))
        totals = np.append(0, np.cumsum(hazard))
        low, high = (totals[np.searchsorted(ages, np.round(each[among], 6), "right")] for each in (entry, exit))
        expected, seen = (np.cumsum(sum_by(period[among], each)) for each in (high - low, jobs[among]))
        variance = expected * (1 - expected / expected[-1])
        scores = np.abs(seen - expected) / np.sqrt(np.maximum(variance, 2))
        if scores.max() < _CHANGE_SCORE:
            break
        cut = int(np.argmax(scores))
        # The change fell somewhere in the periods around the cut.
        first, before = min(cut + 2, int(period.max())), among & (period <= cut)
        if first == period.max():
            break
    return first, before


def _gaps(log: Stretches, rows: Indices) -> Array:
    """The days since the asset's job before, for the jobs that end some stretches."""
    jobs = np.flatnonzero(log.ends_in_job)
    counted = (np.diff(log.asset[jobs]) == 0) & np.isin(jobs[1:], rows)
    return np.diff(log.end[jobs])[counted]


def _quartiles(ages: Array) -> Array:
    return np.interp(np.array([0.25, 0.5, 0.75]) * (len(ages) - 1), np.arange(len(ages)), np.sort(ages))


def _spread(ages: Array) -> float:
    if len(ages) < FEWEST_JOBS:
        return np.nan
    low, median, high = _quartiles(ages)
    return float((high - low) / max(median, 1e-9))


def _n_early(ages: Array) -> int:
    """Jobs that come before Tukey's fence, and before three quarters of the usual age."""
    low, median, high = _quartiles(ages)
    return int(np.sum(ages < min(low - 1.5 * (high - low), 0.75 * median)))
