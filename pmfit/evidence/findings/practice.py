"""How planned jobs come today: at what ages, how regularly, and since when."""

import statistics
from dataclasses import dataclass

import numpy as np

from pmfit.evidence.findings.job_curves import JobCounts, RankedPieces
from pmfit.models.curves import well_observed_until
from pmfit.models.hazard import Array, Indices, Mask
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
    job_pieces: Indices
    """All those that end in a job."""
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


def describe_practice(log: Stretches, clock: Clock) -> Practice:
    """On a clock that every job sets to zero."""
    pieces, pace = log.pieces, clock.time.pace
    job_rows, uneven = log.ends_in_job.nonzero()[0], clock.pace.max() > clock.pace.min()
    jobs, entry = pieces.lasts[job_rows], clock.entry[pieces.row] + pace.before
    on_clock = RankedPieces(entry, entry + pace.aged, pieces.firsts, jobs)
    since, before, lately = _last_change(on_clock, pieces.period)
    after_event = log.after_repair | log.after_job
    if since and uneven:
        # Jobs that keep to one count of age seem to shift on the other, while the slow assets get to their first.
        entry = np.where(after_event[pieces.row], pieces.offset, np.nan)
        in_days = RankedPieces(entry, entry + pieces.length, pieces.firsts, jobs)
        since = min(since, _last_change(in_days, pieces.period)[0])
        lately = on_clock.counts(pieces.period >= since)
    recent = pieces.period >= since
    repaired = recent & (log.after_repair & clock.repair_renews)[pieces.row]
    after_repair, after_job = _by_origin(lately, on_clock.counts(repaired))

    recent_jobs, offset = recent[jobs], pieces.offset[jobs]
    days = offset + pieces.length[jobs]
    counts = [
        on_clock.job_ages[recent[on_clock.job_pieces]],
        days[recent_jobs & after_event[job_rows] & (days > offset)],
        _gaps(log, job_rows, recent_jobs),
    ]
    quartiles = [_quartiles(ages) for ages in counts]
    spreads = [(high - low) / max(median, 1e-9) for low, median, high in quartiles]
    spread = float(np.fmin.reduce(spreads))
    regular = [place for place, each in enumerate(spreads) if each <= IRREGULAR_SPREAD]
    n_early = min((_n_early(counts[place], *quartiles[place]) for place in regular), default=0)
    n_jobs = int(np.count_nonzero(recent_jobs))
    enough = max(FEWEST_JOBS, _JOBS_A_FAILURE * float(pieces.failures[pieces.failed] @ recent[pieces.failed]))

    routine = (0 in regular and n_jobs >= 2 * FEWEST_JOBS) or _in_cycles(log, recent)
    interval = _usual(after_job) if routine else np.inf
    if np.isfinite(interval) and uneven and regular:
        interval = quartiles[spreads.index(spread)][1]
    was = _usual(on_clock.counts(before).summed_up()) if since else interval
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
        job_pieces=jobs,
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


def _by_origin(lately: JobCounts, repaired: JobCounts) -> tuple[JobAges, JobAges]:
    """Jobs that keep their dates come sooner after a repair than after a job."""
    if FEWEST_JOBS <= repaired.jobs.sum() <= lately.jobs.sum() - FEWEST_JOBS:
        serviced = lately - repaired
        if abs(np.log(np.divide(repaired.mean_age, serviced.mean_age))) > _SOONER:
            return repaired.summed_up(), serviced.summed_up()
    pooled = lately.summed_up()
    return pooled, pooled


def _in_cycles(log: Stretches, recent: Mask) -> bool:
    """Whether enough of the time at risk ends in a job."""
    pieces = log.pieces
    ended = recent & (log.end < log.days)[pieces.row]
    return bool(pieces.length[ended & log.ends_in_job[pieces.row]].sum() >= _ROUTINE_SHARE * pieces.length[ended].sum())


def _well_observed(log: Stretches, clock: Clock, routine: bool) -> float:
    """Where jobs are routine, an asset that outlasts the interval by way of a repair shows nothing more."""
    by_usage = log.usage[log.asset] if clock.by_usage and log.usage is not None else 1.0
    entry = log.since_event * by_usage if routine and np.isfinite(log.since_event).any() else clock.entry
    rows = ~np.isnan(entry)
    return well_observed_until(Spells(entry[rows], (entry + clock.pace * log.length)[rows], log.failures[rows]))


def _usual(ages: JobAges) -> float:
    """The median; or the mean, where long gaps are too many to be slips."""
    if ages.never >= 0.5:
        return np.inf
    median = statistics.median(ages.ages[:-1].tolist())
    return ages.mean if ages.mean > 1.2 * median else median


def _last_change(ranked: RankedPieces, period: Indices) -> tuple[int, Mask, JobCounts]:
    """The first period of today's practice, by log-rank tests; the pieces under the one before; and the jobs since."""
    first, last, before = 0, int(period.max()), np.zeros(len(period), dtype=bool)
    counts, jobs_by_period = ranked.counts(~before), np.bincount(period[ranked.job_pieces], minlength=last + 1)
    while jobs_by_period[first:].sum() >= 2 * FEWEST_JOBS:
        expected = sum_by(period, ranked.expected(counts))[first:].cumsum()
        variance = expected * (1 - expected / expected[-1])
        scores = np.abs(jobs_by_period[first:].cumsum() - expected) / np.sqrt(np.maximum(variance, 2))
        if scores.max() < _CHANGE_SCORE:
            break
        cut = first + int(scores.argmax())
        # The change fell somewhere in the periods around the cut.
        first, before = min(cut + 2, last), ranked.known & (period >= first) & (period <= cut)
        counts = ranked.counts(period >= first)
        if first == last:
            break
    return first, before, counts


def _gaps(log: Stretches, job_rows: Indices, among: Mask) -> Array:
    """The days since the asset's job before, for some of the jobs."""
    asset, end = log.asset[job_rows], log.end[job_rows]
    return (end[1:] - end[:-1])[(asset[1:] == asset[:-1]) & among[1:]]


def _quartiles(ages: Array) -> list[float]:
    """NaN with too few."""
    if len(ages) < FEWEST_JOBS:
        return [np.nan] * 3
    last = len(ages) - 1
    return np.interp((0.25 * last, 0.5 * last, 0.75 * last), np.arange(last + 1.0), np.sort(ages)).tolist()


def _n_early(ages: Array, low: float, median: float, high: float) -> int:
    """Jobs that come before Tukey's fence, and before three quarters of the usual age."""
    return int(np.count_nonzero(ages < min(low - 1.5 * (high - low), 0.75 * median)))
