"""From drawn hazards to the work at each interval, summed up as an outlook."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pmfit.evidence.findings.outlook import LEVELS, Outlook
from pmfit.models.hazard import Array
from pmfit.models.mechanisms.draws import (
    N_DRAWS,
    Hazards,
)
from pmfit.models.mechanisms.long_run import Causes, JobAges, minimal_rates, renewing_rates

_LEFT_STANDING = 0.12
"""With no job, at most this share may outlive the ages well observed for stopping to be no extrapolation."""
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

    def widened(self, factor: float) -> "Work":
        """With each change in the failures further above its mean, where it is above it."""
        changes = self.failures - self.failures[:, -1:]
        excess = np.maximum(changes - changes.mean(axis=0), 0)
        return replace(self, failures=self.failures + (factor - 1) * excess)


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
        overdue_share=np.zeros(len(intervals)),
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


def dearer(one: Outlook, other: Outlook) -> Outlook:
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
