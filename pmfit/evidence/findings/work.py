"""From drawn hazards to the work at each interval, summed up as an outlook."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pmfit.evidence.findings.outlook import LEVELS, N_INTERVALS, Figures
from pmfit.models.hazard import Array
from pmfit.models.mechanisms.draws import N_DRAWS, Hazards, draws_of
from pmfit.models.mechanisms.long_run import Causes, JobAges, minimal_rates, renewing_rates

_LEFT_STANDING = 0.12
"""With no job, at most this share may outlive the ages well observed for stopping to be no extrapolation."""
_NOMINAL_PRICE = 5.0
"""A failure's cost in jobs, by which outcomes are put in order. Failures vary so much more that it matters little."""
_NEIGHBOURS = np.exp(-0.5 * ((((np.arange(N_DRAWS) + 0.5) / N_DRAWS)[:, None] - LEVELS) / 0.02) ** 2)
_NEIGHBOURS /= _NEIGHBOURS.sum(axis=0)
_PAST_RANK, _RANK = np.modf(LEVELS * N_DRAWS - 0.5)
"""Where each of the levels lies among the draws in order, by Hazen's rule."""
_RANK = _RANK.astype(int)
_ROW_STARTS = N_DRAWS * np.arange(N_INTERVALS)[:, None]


@dataclass(frozen=True)
class Work:
    """Failures and jobs per asset-day: a column a draw, a row a candidate interval, and a last one for today."""

    failures: Array
    jobs: Array
    not_wear: Array
    """The failures that no job could prevent."""

    def widened(self, factor: float) -> "Work":
        """With each change in the failures further above its mean, where it is above it."""
        excess = self.failures - self.failures[-1]
        excess -= _mean(excess)[:, None]
        excess.clip(0.0, np.inf, out=excess)
        excess *= factor - 1
        excess += self.failures
        return Work(excess, self.jobs, self.not_wear)


def work_under(
    hazards: Sequence[Hazards],
    causes: Causes,
    intervals: Array,
    today: tuple[JobAges, JobAges],
    observed: float,
    lately: Callable[[], Array] | None = None,
) -> Work:
    """`lately` weighs the pieces that stand for the fleet's present ages."""
    work, columns = Work(*np.empty((3, len(intervals) + 1, N_DRAWS))), draws_of(hazards)
    for some, draws in zip(hazards, columns, strict=True):
        work.not_wear[:, draws] = some.hazard[:, 0] + some.renewed[1][:, 0] if some.renewed else some.hazard[:, 0]
        if not some.repair_renews:
            rates = _unrenewed(some, causes.take(draws), intervals, today[1], observed, lately)
            work.failures[:, draws], work.jobs[:, draws] = rates
    work.not_wear[:] += causes.common_rate
    # A defect is averaged over the steps of age, so with one each explanation keeps to its own steps.
    for run in _renewing_runs(hazards, apart=causes.has_defects):
        draws = slice(columns[run.start].start, columns[run.stop - 1].stop)
        rates = renewing_rates(hazards[run], causes.take(draws), intervals, *today)
        work.failures[:, draws], work.jobs[:, draws] = rates
    if causes.has_defects:
        work.not_wear[:] -= np.expm1(-causes.repeats) * work.failures + np.expm1(-causes.induced) * work.jobs
    return work


def _renewing_runs(hazards: Sequence[Hazards], apart: bool) -> list[slice]:
    """The neighbours among the hazards in which a repair renews."""
    runs: list[slice] = []
    for place, some in enumerate(hazards):
        if some.repair_renews:
            goes_on = runs and runs[-1].stop == place and not apart
            runs.append(slice(runs.pop().start if goes_on else place, place + 1))
    return runs


def _unrenewed(
    some: Hazards, causes: Causes, intervals: Array, today: JobAges, observed: float, lately: Callable[[], Array] | None
) -> tuple[Array, Array]:
    """The rates where a repair leaves the age as it was."""
    if today.never < 0.5:
        gaps = JobAges(np.where(np.isinf(today.ages), observed, today.ages), today.shares)
        return minimal_rates(some, causes, intervals, gaps, 2 * intervals[-2])
    # A fleet that nothing renews has no long run. Going on as it is means the rate at its present ages.
    failures, jobs = minimal_rates(some, causes, intervals, JobAges.every(np.inf), observed)
    if some.source and lately is not None and (ages := some.source.clock.time.exposure(lately())).any():
        failures[-1] = (some.hazard @ ages / ages.sum() + causes.common_rate) * np.exp(causes.repeats)
    failures[-2] = failures[-1]
    return failures, jobs


def summarise(work: Work, intervals: Array, today_days: float, wears: bool, jobs_harm: bool) -> Figures:
    """The part of an outlook that comes from the draws, with today as they have it."""
    more_failures, more_jobs = work.failures[:-1] - work.failures[-1], work.jobs[:-1] - work.jobs[-1]
    n_shorter = intervals.searchsorted(today_days)
    if not jobs_harm:
        # A hazard that falls after a repair says nothing of what follows a job, so fewer jobs never avert failures.
        more_failures[n_shorter:] = np.maximum.accumulate(more_failures[n_shorter:])
    if not wears:
        # And with no wear shown, more jobs avert none either.
        barred = more_failures[: n_shorter if jobs_harm else None]
        barred.clip(0.0, np.inf, out=barred)
    cost = _NOMINAL_PRICE * more_failures + more_jobs
    order = cost.argsort(axis=1)
    order += _ROW_STARTS
    jobs = more_jobs.take(order) @ _NEIGHBOURS
    low, high = cost.take(order[:, _RANK]), cost.take(order[:, _RANK + 1])
    failures = (low + _PAST_RANK * (high - low) - jobs) / _NOMINAL_PRICE
    mean_failures, today_jobs = _mean(work.failures), _mean(work.jobs[-1])
    wear = _mean((work.failures - work.not_wear).clip(0.0, np.inf))[:-1] / mean_failures[:-1]
    return {
        "interval_days": intervals,
        "more_failures": _as_stored(_mean(more_failures), failures),
        "more_jobs": _as_stored(_mean(more_jobs), jobs),
        "wear_share": wear * wears,
        "today_failures": mean_failures[-1],
        "today_jobs": today_jobs,
        "logged_failures": mean_failures[-1],
        "logged_jobs": today_jobs,
        "settled": True,
        "current_interval_days": today_days,
    }


def lives_end_within(hazards: Sequence[Hazards], causes: Causes, days: float) -> bool:
    """Whether, with no job, nearly every asset would fail and be renewed by an age."""
    factors, shares = causes.frailty
    reaching = np.ones(N_DRAWS)
    for some, draws in zip(hazards, draws_of(hazards), strict=True):
        if some.repair_renews:
            passed = np.minimum(some.bins.edges, days)
            passed[-1] = days
            logs = (some.hazard @ (passed[:-1] - passed[1:]))[:, None] * factors
            reaching[draws] = np.exp(logs) @ shares
    reaching.sort()
    return bool((reaching[(N_DRAWS - 1) // 2] + reaching[N_DRAWS // 2]) / 2 <= _LEFT_STANDING)


def dearer(one: Figures, other: Figures) -> Figures:
    """At each interval and level, the outcome that costs more."""
    costs = [_NOMINAL_PRICE * each["more_failures"] + each["more_jobs"] for each in (one, other)]
    return one | {
        name: np.where(costs[0] >= costs[1], one[name], other[name]) for name in ("more_failures", "more_jobs")
    }


def _mean(draws: Array) -> Array:
    return np.add.reduce(draws, axis=-1) / N_DRAWS


def _as_stored(mean: Array, quantiles: Array) -> Array:
    """Rounded as the store will, so that a later analysis decides as the run did."""
    return np.concatenate([mean[:, None], quantiles], axis=1).astype(np.float32).astype(float)
