"""How planned jobs come today: at what ages, how regularly, and since when."""

from dataclasses import dataclass

import numpy as np

from pmfit.models.curves import well_observed_until
from pmfit.models.hazard import Array, Mask
from pmfit.models.mechanisms.clocks import Clock
from pmfit.models.mechanisms.long_run import JobAges
from pmfit.models.mechanisms.stretches import Stretches
from pmfit.models.spells import Spells

IRREGULAR_SPREAD = 0.4
"""The interquartile range of the jobs' ages, over their median."""
FEWEST_JOBS = 5
_CHANGE_SCORE = 4.0
_STEP_RATIO = 1.12
_N_AGES = 12
_SOONER = 0.2
_ROUTINE_SHARE = 0.25
"""Of the time at risk, that must end in a job for jobs to be routine."""
_EARLY_JOBS_A_FAILURE = 0.25
"""Jobs far ahead of a regular schedule may each have averted a failure. This many could change the advice."""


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
    since_day: float = np.nan
    """When it took the place of another interval."""
    interval_before_days: float = np.nan


def describe_practice(log: Stretches, clock: Clock) -> Practice:
    """On a clock that every job sets to zero."""
    pieces, pace = log.pieces, clock.pace[log.pieces.row]
    entry = clock.entry[pieces.row] + pace * pieces.offset
    exit, jobs = entry + pace * pieces.length, log.ends_in_job[pieces.row] & pieces.is_last
    known = exit > entry
    since, before = _last_change(entry, exit, jobs, pieces.period, known)
    recent = pieces.period >= since

    def ages_among(some: Mask) -> JobAges:
        return _job_ages(entry[some], exit[some], jobs[some])

    repaired = log.after_repair[pieces.row] & clock.repair_renews
    after_repair = after_job = ages_among(known & recent)
    gaps = _gaps(log, pieces.row[jobs & recent])
    on_clock, row_lengths = exit[jobs & recent & known], pieces.offset + pieces.length
    counts = [on_clock, gaps, row_lengths[jobs & recent & (log.after_repair | log.after_job)[pieces.row]]]
    spreads = [_spread(each) for each in counts]
    # Jobs that keep their dates come sooner after a repair than after a job.
    if min((jobs & recent & known & side).sum() for side in (repaired, ~repaired)) >= FEWEST_JOBS:
        split = ages_among(known & recent & repaired), ages_among(known & recent & ~repaired)
        if abs(np.log(split[0].mean / split[1].mean)) > _SOONER:
            after_repair, after_job = split

    n_failures, ending = pieces.failures[recent].sum(), log.ends_in_job[pieces.row]
    routine = after_job.never < 0.5 and pieces.length[recent & ending].sum() >= _ROUTINE_SHARE * min(
        pieces.length[recent].sum(), pieces.length[recent & (log.end[pieces.row] < log.days)].sum()
    )
    spread = np.nan if np.isnan(spreads).all() else float(np.nanmin(spreads))
    n_early = min(
        (_n_early(ages) for ages, own in zip(counts, spreads, strict=True) if own <= IRREGULAR_SPREAD), default=0
    )
    matter = (jobs & recent).sum() >= max(FEWEST_JOBS, _EARLY_JOBS_A_FAILURE * n_failures)
    irregular = matter and (
        spread > IRREGULAR_SPREAD or n_early >= max(FEWEST_JOBS, _EARLY_JOBS_A_FAILURE * n_failures)
    )
    interval = _usual(after_job) if routine else np.inf
    if routine and np.ptp(pace) and spread <= IRREGULAR_SPREAD:
        interval = float(np.median(counts[spreads.index(spread)]))
    rows = ~np.isnan(clock.entry)
    spells = Spells(clock.entry[rows], (clock.entry + clock.pace * log.length)[rows], log.failures[rows])
    found = (
        after_repair,
        after_job,
        interval,
        recent,
        on_clock,
        int((jobs & recent).sum()),
        spread,
        n_early,
        bool(irregular),
    )
    if since:
        earlier = ages_among(known & before)
        was = _usual(earlier) if earlier.never < 0.5 else np.inf
        if max(was, interval) > _STEP_RATIO * min(was, interval):
            return Practice(*found, well_observed_until(spells), float(pieces.end[before].max()), was)
    return Practice(*found, well_observed_until(spells))


def _hazard_of_jobs(entry: Array, exit: Array, jobs: Mask) -> tuple[Array, Array]:
    """The ages of the jobs, and the share of the assets at each that had one."""
    # A millionth of a day is lost in the sums of dates, and must not part equal ages.
    entry, exit = np.round(entry, 6), np.round(exit, 6)
    ages, counts = np.unique(exit[jobs], return_counts=True)
    at_risk = np.searchsorted(np.sort(entry), ages) - np.searchsorted(np.sort(exit), ages)
    return ages, counts / np.maximum(at_risk, counts)


def _job_ages(entry: Array, exit: Array, jobs: Mask) -> JobAges:
    """Kaplan-Meier's curve of the jobs, with failures as suspensions, summed up in a few ages."""
    ages, hazard = _hazard_of_jobs(entry, exit, jobs)
    if not len(ages):
        return JobAges.every(np.inf)
    done = np.append(0, 1 - np.cumprod(1 - hazard))
    levels = np.linspace(0, done[-1], _N_AGES + 1)
    totals = np.interp(levels, done, np.append(0, np.cumsum(np.diff(done) * ages)))
    return JobAges(np.append(np.diff(totals) / np.diff(levels), np.inf), np.append(np.diff(levels), 1 - done[-1]))


def _usual(ages: JobAges) -> float:
    """The median; or the mean, where long gaps are too many to be slips."""
    median = float(np.median(ages.ages[:-1]))
    return ages.mean if ages.mean > 1.2 * median else median


def _last_change(entry: Array, exit: Array, jobs: Mask, period: Array, known: Mask) -> tuple[int, Mask]:
    """The first period of today's practice, by log-rank tests, and the pieces under the practice before it."""
    first, before = 0, np.zeros(len(entry), dtype=bool)
    while (jobs & (among := known & (period >= first))).sum() >= 2 * FEWEST_JOBS:
        ages, hazard = _hazard_of_jobs(entry[among], exit[among], jobs[among])
        totals = np.append(0, np.cumsum(hazard))
        low, high = (totals[np.searchsorted(ages, np.round(each[among], 6), "right")] for each in (entry, exit))
        expected, seen = (np.cumsum(np.bincount(period[among], each)) for each in (high - low, jobs[among]))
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


def _gaps(log: Stretches, rows: Array) -> Array:
    """The days since the asset's job before, for the jobs that end some stretches."""
    jobs = np.flatnonzero(log.ends_in_job)
    counted = (np.diff(log.asset[jobs]) == 0) & np.isin(jobs[1:], rows)
    return np.diff(log.end[jobs])[counted]


def _spread(ages: Array) -> float:
    if len(ages) < FEWEST_JOBS:
        return np.nan
    low, median, high = np.quantile(ages, [0.25, 0.5, 0.75])
    return float((high - low) / max(median, 1e-9))


def _n_early(ages: Array) -> int:
    """Jobs that come before Tukey's fence, and before three quarters of the usual age."""
    low, median, high = np.quantile(ages, [0.25, 0.5, 0.75])
    return int(np.sum(ages < min(low - 1.5 * (high - low), 0.75 * median)))
