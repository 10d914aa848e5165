"""Long-run failures and jobs under drawn hazards, at fixed intervals and as jobs really come today."""

from dataclasses import dataclass, field

import numpy as np

from pmfit.models.hazard import Array
from pmfit.models.mechanisms.draws import Hazards

_NEVER_DAYS = 1e7
_CYCLES = np.unique(np.round(1.25 ** np.arange(27)))
"""Jobs since the last failure, in classes that begin at these counts. The last class has no end."""
_ALL_BUT_CERTAIN = 1 - 1e-12


@dataclass(frozen=True)
class JobAges:
    """The ages at which a job comes unless a failure does first, and the share of cycles at each. Infinite is never."""

    ages: Array
    shares: Array

    @classmethod
    def every(cls, days: float) -> "JobAges":
        return cls(np.array([days]), np.ones(1))

    @property
    def never(self) -> float:
        return float(self.shares[np.isinf(self.ages)].sum())

    @property
    def mean(self) -> float:
        """Of those that come."""
        come = np.isfinite(self.ages)
        return float(np.average(self.ages[come], weights=self.shares[come])) if self.shares[come].any() else np.inf


@dataclass(frozen=True)
class Causes:
    """The causes besides ageing, with a row a draw."""

    common_rate: Array
    repeats: Array
    """The size of a repair's defect."""
    induced: Array
    repeat_days: float = 1.0
    induced_days: float = 1.0
    frailty: tuple[Array, Array] = field(default_factory=lambda: (np.ones(1), np.ones(1)))

    def take(self, rows: slice) -> "Causes":
        drawn = self.common_rate[rows], self.repeats[rows], self.induced[rows]
        return Causes(*drawn, self.repeat_days, self.induced_days, self.frailty)


def renewing_rates(
    hazards: Hazards, causes: Causes, intervals: Array, after_repair: JobAges, after_job: JobAges
) -> tuple[Array, Array]:
    """Failures and jobs a day where a repair renews: a row a draw, a column an interval, and a last one for today.

    By renewal-reward, from one failure to the next, for each class of frailty.
    """
    first_ages, later_ages = (np.append(intervals, today.ages) for today in (after_repair, after_job))
    rungs = [hazards.bins.edges, *([hazards.renewed[0].edges] if hazards.renewed else [])]
    grid = np.unique(np.minimum(np.concatenate([*rungs, first_ages, later_ages, [_NEVER_DAYS]]), _NEVER_DAYS))
    factors, shares = causes.frailty[0][:, None, None], causes.frailty[1]
    aged = factors * _first_cycle(hazards, grid) + causes.common_rate[:, None] * grid
    repaired = aged + causes.repeats[:, None] * -np.expm1(-grid / causes.repeat_days)
    serviced = aged + causes.induced[:, None] * -np.expm1(-grid / causes.induced_days)
    first = _cycles(grid, repaired)
    later = _cycles(grid, serviced) if causes.repeats.any() or causes.induced.any() else first

    def at(cycles: tuple[Array, Array], ages: Array) -> tuple[Array, Array]:
        places = np.searchsorted(grid, np.minimum(ages, _NEVER_DAYS))
        return cycles[0][..., places] * np.isfinite(ages), cycles[1][..., places]

    def with_today(values: Array, today: JobAges) -> Array:
        return np.concatenate(
            [values[..., : len(intervals)], values[..., len(intervals) :] @ today.shares[:, None]], -1
        )

    survive, length = (each[None] for each in at(later, later_ages))
    sizes = np.array([np.inf])
    if hazards.left_by_job:
        usual = np.append(intervals, np.full(len(after_job.ages), after_job.mean))
        sizes, survive, length = _carrying_age(hazards, factors, usual, later_ages, survive, length)
    survive, length = np.minimum(with_today(survive, after_job), _ALL_BUT_CERTAIN), with_today(length, after_job)
    jobs, days = (with_today(each, after_repair) for each in at(first, first_ages))
    reached = jobs
    for size, stays, lasts in zip(sizes, survive, length, strict=True):
        passed = stays**size
        visits = reached * (1 - passed) / (1 - stays)
        jobs, days, reached = jobs + visits * stays, days + visits * lasts, reached * passed
    return np.tensordot(shares, 1 / days, 1), np.tensordot(shares, jobs / days, 1)


def minimal_rates(
    hazards: Hazards, causes: Causes, intervals: Array, today: JobAges, far: float
) -> tuple[Array, Array]:
    """The same where a repair leaves the age as it was. With no job there is no long run, so `far` stands in."""
    ages = np.append(intervals, today.ages)
    days, jobs = np.where(np.isinf(ages), far, ages), np.isfinite(ages) * np.ones((len(hazards), 1))
    failures = hazards.bins.cumulative(hazards.hazard, days) + causes.common_rate[:, None] * days
    failures = (failures - jobs * np.expm1(-causes.induced[:, None])) * np.exp(causes.repeats[:, None])
    n = len(intervals)
    return tuple(  # type: ignore[return-value]
        np.column_stack([each[:, :n] / days[:n], each[:, n:] @ today.shares / (days[n:] @ today.shares)])
        for each in (failures, jobs)
    )


def _first_cycle(hazards: Hazards, ages: Array) -> Array:
    total = hazards.bins.cumulative(hazards.hazard, ages)
    return total + hazards.renewed[0].cumulative(hazards.renewed[1], ages) if hazards.renewed else total


def _cycles(grid: Array, cumulative: Array) -> tuple[Array, Array]:
    """The chance of reaching each age, and the mean time until it or a failure."""
    alive, steps = np.exp(-np.minimum(cumulative, 60)), np.maximum(np.diff(cumulative, axis=-1), 1e-12)
    length = np.zeros_like(alive)
    np.cumsum(alive[..., :-1] * -np.expm1(-steps) / steps * np.diff(grid), axis=-1, out=length[..., 1:])
    return alive, length


def _carrying_age(
    hazards: Hazards, factors: Array, usual: Array, ages: Array, survive: Array, length: Array
) -> tuple[Array, Array, Array]:
    """The classes of later cycles, and each one's survival and length, where a job leaves part of the age.

    The age carried adds to a fresh cycle's hazard. What that takes off the length is found by Simpson's rule.
    """
    left = hazards.left_by_job
    starts = _CYCLES[left ** (_CYCLES - 1) > 0.005]
    sizes = np.append(np.diff(starts), np.inf)
    counts = np.append(starts[:-1] + (sizes[:-1] - 1) / 2, starts[-1] * 1.2)[:, None]
    usual, ages = np.minimum(usual, _NEVER_DAYS), np.minimum(ages, _NEVER_DAYS)
    carried = usual * (counts if left == 1 else left * (1 - left**counts) / (1 - left))

    def own(at: Array) -> Array:
        return np.moveaxis(hazards.bins.cumulative(hazards.hazard, at), 0, -2)[..., None, :, :]

    before = own(carried)
    half, whole = (
        np.exp(-np.clip(factors * (own(carried + part * ages) - before - own(part * ages)), -2, 60))
        for part in (0.5, 1)
    )
    midway = np.exp(-np.minimum(factors * _first_cycle(hazards, ages / 2), 60))
    shortened = (1 + 4 * midway * half + survive * whole) / (1 + 4 * midway + survive)
    return sizes, survive * whole, length * shortened
