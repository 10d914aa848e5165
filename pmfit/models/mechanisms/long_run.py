"""Long-run failures and jobs under drawn hazards, at fixed intervals and as jobs really come today."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np

from pmfit.models.hazard import Array
from pmfit.models.mechanisms.age_steps import LEAST_LOG_CHANCE, NEVER_DAYS, AgeSteps
from pmfit.models.mechanisms.ages import AgeBins, bins_near
from pmfit.models.mechanisms.draws import Hazards, draws_of

_CYCLES = np.unique(np.round(1.25 ** np.arange(27)))
"""Jobs since the last failure, in classes that begin at these counts. The last class has no end."""
_ALL_BUT_CERTAIN = 1 - 1e-12
_LEAST_CHANCE = np.exp(LEAST_LOG_CHANCE)
_LEAST_RATE = 1e-100
_PARTS_OF_A_CYCLE = np.array([0, 0.5, 1])[:, None, None]


@dataclass(frozen=True)
class JobAges:
    """The ages at which a job comes unless a failure does first, and the share of cycles at each. Infinite is never."""

    ages: Array
    shares: Array

    @classmethod
    def every(cls, days: float) -> "JobAges":
        return cls(np.array([days]), np.ones(1))

    @cached_property
    def never(self) -> float:
        return float(self.shares @ np.isinf(self.ages))

    @cached_property
    def mean(self) -> float:
        """Of those that come."""
        come = np.isfinite(self.ages)
        shares = self.shares[come]
        return float(self.ages[come] @ shares / total) if (total := shares.sum()) else np.inf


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

    @cached_property
    def has_defects(self) -> bool:
        return bool(np.count_nonzero(self.repeats) or np.count_nonzero(self.induced))

    def take(self, rows: slice) -> "Causes":
        drawn = self.common_rate[rows], self.repeats[rows], self.induced[rows]
        return Causes(*drawn, self.repeat_days, self.induced_days, self.frailty)


def renewing_rates(
    hazards: Sequence[Hazards], causes: Causes, intervals: Array, after_repair: JobAges, after_job: JobAges
) -> tuple[Array, Array]:
    """Failures and jobs a day where a repair renews: a column a draw, a row an interval, and a last one for today.

    By renewal-reward, from one failure to the next, for each class of frailty. That is exact but for the defects,
    which are averaged between the edges of all the hazards' bins.
    """
    n, (factors, shares), columns = len(intervals), causes.frailty, draws_of(hazards)
    ages = np.concatenate([intervals, after_job.ages, () if after_repair is after_job else after_repair.ages])
    edges = [some.bins.edges for some in hazards] + [some.renewed[0].edges for some in hazards if some.renewed]
    steps = AgeSteps([*edges, ages])
    ageing = np.empty((len(steps.starts), columns[-1].stop))
    for some, own in zip(hazards, columns, strict=True):
        ageing[:, own] = steps.of(some.bins, some.hazard)
        if some.renewed:
            ageing[:, own] += steps.of(*some.renewed)
    common = causes.common_rate + _LEAST_RATE

    def after(defect: Array, delay_days: float) -> Array:
        others = common + steps.defect(defect, delay_days) if causes.has_defects else common
        return _until_a_job(steps, ageing, factors, others, ages)

    first = later = after(causes.induced, causes.induced_days)
    if causes.has_defects:
        first = after(causes.repeats, causes.repeat_days)
    each_age = later[:, :, : n + len(after_job.ages)]
    survive, length = reached, days = _with_today(each_age, n, after_job)
    if first is not later or after_repair is not after_job:
        reached, days = _with_today(first, n, after_repair)

    # From a first job until a failure.
    n_jobs = survive.clip(0.0, _ALL_BUT_CERTAIN)
    np.divide(1, np.subtract(1, n_jobs, out=n_jobs), out=n_jobs)
    more_days = n_jobs * length
    for some, own in zip(hazards, columns, strict=True):
        if some.left_by_job:
            fresh = each_age[..., own].swapaxes(2, 3)
            n_jobs[..., own], more_days[..., own] = _after_partial_jobs(some, factors, intervals, after_job, *fresh)
    more_days *= reached
    more_days += days
    failures = np.divide(1, more_days, out=more_days)
    n_jobs *= reached
    n_jobs *= failures
    return _mixed(shares, failures), _mixed(shares, n_jobs)


def minimal_rates(
    hazards: Hazards, causes: Causes, intervals: Array, today: JobAges, far: float
) -> tuple[Array, Array]:
    """The same where a repair leaves the age as it was. With no job there is no long run, so `far` stands in."""
    ages = np.append(intervals, today.ages)
    days, jobs = np.where(np.isinf(ages), far, ages), np.isfinite(ages) * np.ones((len(hazards), 1))
    failures = _integral(hazards.bins, hazards.hazard, days) + causes.common_rate[:, None] * days
    failures = (failures - jobs * np.expm1(-causes.induced[:, None])) * np.exp(causes.repeats[:, None])
    n = len(intervals)
    return tuple(  # type: ignore[return-value]
        np.vstack([(each[:, :n] / days[:n]).T, each[:, n:] @ today.shares / (days[n:] @ today.shares)])
        for each in (failures, jobs)
    )


def _until_a_job(steps: AgeSteps, ageing: Array, factors: Array, others: Array, ages: Array) -> Array:
    """The chance of reaching a job, and the mean time until it or a failure; each by frailty, age and draw."""
    places, found = steps.places(ages), np.empty((2, len(factors), len(ages), ageing.shape[1]))
    for factor, survive, length in zip(factors.tolist(), found[0], found[1], strict=True):
        alive, minus_time = steps.cycles(ageing + others if factor == 1 else factor * ageing + others)
        alive.take(places, axis=0, out=survive, mode="clip")
        np.negative(minus_time.take(places, axis=0, out=length, mode="clip"), out=length)
    found[0][:, np.isinf(ages)] = 0
    return found


def _with_today(values: Array, n_intervals: int, today: JobAges) -> Array:
    """The intervals' rows, and one for the last rows, which are those of today's ages."""
    mixed = today.shares[None] @ values[:, :, -len(today.ages) :]
    return np.concatenate([values[:, :, :n_intervals], mixed], axis=2)


def _mixed(shares: Array, by_class: Array) -> Array:
    return by_class[0] if len(shares) == 1 else np.tensordot(shares, by_class, 1)


def _integral(bins: AgeBins, hazard: Array, ages: Array) -> Array:
    """Each draw's cumulative hazard at some ages. It is a line within a bin."""
    place, intercept = bins_near(ages, bins.rung), (hazard * bins.widths).cumsum(axis=1) - hazard * bins.edges[1:]
    total = hazard.take(place, axis=1, mode="clip")
    total *= ages
    total += intercept.take(place, axis=1, mode="clip")
    return total


@cache
def _classes(left: float) -> tuple[Array, Array]:
    """Columns: the later cycles in each class; and the age carried, in intervals, at first and in each class."""
    starts = _CYCLES[left ** (_CYCLES - 1) > 0.005]
    sizes = np.append(np.diff(starts), np.inf)
    counts = np.concatenate([[0], starts[:-1] + (sizes[:-1] - 1) / 2, [starts[-1] * 1.2]])[:, None]
    return sizes[:, None], counts if left == 1 else left * (1 - left**counts) / (1 - left)


def _after_partial_jobs(
    hazards: Hazards, factors: Array, intervals: Array, today: JobAges, survive: Array, length: Array
) -> tuple[Array, Array]:
    """The jobs and the days from a first job until a failure, where a job leaves part of the age.

    `survive` and `length` are a fresh cycle's, by frailty, draw and age: these draws are few, so the ages go last.
    """
    n, (sizes, counts) = len(intervals), _classes(hazards.left_by_job)
    ages = np.minimum(np.concatenate([intervals, today.ages]), NEVER_DAYS)
    usual = ages.copy()
    usual[n:] = min(today.mean, NEVER_DAYS)
    survive, length = _carrying_age(hazards, factors[:, None, None], usual * counts, ages, survive, length)
    for each in (survive, length):
        each[..., n] = each[..., n:] @ today.shares
    survive = survive[..., : n + 1].clip(_LEAST_CHANCE, _ALL_BUT_CERTAIN)
    passed = np.log(survive)
    passed *= sizes
    np.exp(passed.clip(LEAST_LOG_CHANCE, 0.0, out=passed), out=passed)
    visits = 1 - passed
    visits /= 1 - survive
    visits[..., 1:, :] *= np.multiply.accumulate(passed[..., :-1, :], axis=-2)
    return 1 + np.einsum("fdca,fdca->fad", visits, survive), np.einsum("fdca,fdca->fad", visits, length[..., : n + 1])


def _carrying_age(
    hazards: Hazards, factors: Array, carried: Array, ages: Array, survive: Array, length: Array
) -> tuple[Array, Array]:
    """The survival and length of later cycles, with an axis for their classes.

    The age carried adds to a fresh cycle's hazard. What that takes off the length is found by Simpson's rule.
    """
    own = _integral(hazards.bins, hazards.hazard, carried + _PARTS_OF_A_CYCLE * ages)
    spared = own[:, :1, 1:] - own[:, 1:, 1:]
    spared += own[:, 1:, :1]
    spared = factors[..., None, None] * spared
    np.exp(spared.clip(LEAST_LOG_CHANCE, 2.0, out=spared), out=spared)
    fresh = own[:, 1, 0] + _integral(*hazards.renewed, ages / 2) if hazards.renewed else own[:, 1, 0]
    midway = 4 * np.exp(np.maximum(-factors * fresh, LEAST_LOG_CHANCE))
    part = length / (1 + midway + survive)
    survive = survive[:, :, None] * spared[:, :, 1]
    length = midway[:, :, None] * spared[:, :, 0]
    length += survive
    length += 1
    length *= part[:, :, None]
    return survive, length
