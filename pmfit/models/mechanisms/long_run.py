"""Long-run failures and jobs under drawn hazards, at fixed intervals and as jobs really come today."""

from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np
from scipy.special import exprel

from pmfit.models.hazard import Array
from pmfit.models.mechanisms.ages import AgeBins
from pmfit.models.mechanisms.draws import Hazards

_NEVER_DAYS = 1e7
_CYCLES = np.unique(np.round(1.25 ** np.arange(27)))
"""Jobs since the last failure, in classes that begin at these counts. The last class has no end."""
_ALL_BUT_CERTAIN = 1 - 1e-12
_LEAST_LOG_CHANCE = -60.0
"""Less is as good as none, and an exponential that underflows is slow."""
_LEAST_CHANCE = np.exp(_LEAST_LOG_CHANCE)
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

    def take(self, rows: slice) -> "Causes":
        drawn = self.common_rate[rows], self.repeats[rows], self.induced[rows]
        return Causes(*drawn, self.repeat_days, self.induced_days, self.frailty)


def renewing_rates(
    hazards: Hazards, causes: Causes, intervals: Array, after_repair: JobAges, after_job: JobAges
) -> tuple[Array, Array]:
    """Failures and jobs a day where a repair renews: a row a draw, a column an interval, and a last one for today.

    By renewal-reward, from one failure to the next, for each class of frailty.
    """
    n, (factors, shares) = len(intervals), causes.frailty
    factors = factors[:, None, None]
    first_ages, later_ages = np.concatenate([intervals, after_repair.ages]), np.concatenate([intervals, after_job.ages])
    modes = [(hazards.bins, hazards.hazard), *([hazards.renewed] if hazards.renewed else [])]
    steps = _Steps([*(bins.edges for bins, _ in modes), first_ages, after_job.ages])
    rates = steps.of(hazards.bins, factors * hazards.hazard + (causes.common_rate + _LEAST_RATE)[:, None])
    if hazards.renewed:
        rates += steps.of(hazards.renewed[0], factors * hazards.renewed[1])
    repeats, induced = causes.repeats.any(), causes.induced.any()
    first = steps.cycles(rates + steps.defect(causes.repeats, causes.repeat_days) if repeats else rates)
    later = first
    if repeats or induced:
        later = steps.cycles(rates + steps.defect(causes.induced, causes.induced_days) if induced else rates)

    reached, days = steps.at(first, first_ages)
    alike = later is first and after_job is after_repair
    survive, length = (reached, days) if alike else steps.at(later, later_ages)
    if hazards.left_by_job:
        usual = np.concatenate([intervals, np.full(len(after_job.ages), after_job.mean)])
        survive, length = _carrying_age(hazards, factors, usual, later_ages, survive, length)
    survive = _with_today(survive, n, after_job).clip(_LEAST_CHANCE, _ALL_BUT_CERTAIN)
    length = _with_today(length, n, after_job)
    reached, days = _with_today(reached, n, after_repair), _with_today(days, n, after_repair)
    if hazards.left_by_job:
        visits = _visits(survive, _classes(hazards.left_by_job)[0])
        more_jobs, more_days = (np.einsum("fdca,fdca->fda", visits, each) for each in (survive, length))
    else:
        visits = 1 / (1 - survive)
        more_jobs, more_days = visits * survive, visits * length
    failures = shares[:, None, None] / (days + reached * more_days)
    return failures.sum(axis=0), (failures * reached * (1 + more_jobs)).sum(axis=0)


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
        np.column_stack([each[:, :n] / days[:n], each[:, n:] @ today.shares / (days[n:] @ today.shares)])
        for each in (failures, jobs)
    )


class _Steps:
    """From each of some ages to the next. The first step has no width, and the last ends at "never"."""

    def __init__(self, ages: list[Array]) -> None:
        ends = np.minimum(np.concatenate([*ages, [_NEVER_DAYS]]), _NEVER_DAYS)
        ends.sort()
        self.ends = ends[np.concatenate([[True], ends[1:] > ends[:-1]])]
        self.starts = np.concatenate([self.ends[:1], self.ends[:-1]])
        self.widths = self.ends - self.starts

    def of(self, bins: AgeBins, hazard: Array) -> Array:
        """The hazard in each step, which must lie within a bin."""
        return hazard.take(bins.place(self.starts + self.widths / 2), axis=-1)

    def defect(self, sizes: Array, delay_days: float) -> Array:
        """Its mean hazard in each step."""
        return sizes[:, None] * (np.exp(-self.starts / delay_days) * exprel(-self.widths / delay_days) / delay_days)

    def cycles(self, rates: Array) -> tuple[Array, Array]:
        """The chance of reaching each step's end, and minus the mean time until that or a failure."""
        alive = rates * -self.widths
        np.expm1(alive.clip(_LEAST_LOG_CHANCE, 0.0, out=alive), out=alive)
        time = alive / rates
        alive += 1
        np.multiply.accumulate(alive, axis=-1, out=alive)
        # Shifted as one row, which is quicker: each first step meets another draw's last, but has no time in it.
        time.reshape(-1)[1:] *= alive.reshape(-1)[:-1]
        return alive, np.add.accumulate(time, axis=-1, out=time)

    def at(self, cycles: tuple[Array, Array], ages: Array) -> tuple[Array, Array]:
        """The chance of reaching a job at each age, and the mean time until it or a failure."""
        places = self.ends.searchsorted(np.minimum(ages, _NEVER_DAYS))
        return cycles[0].take(places, axis=-1) * np.isfinite(ages), -cycles[1].take(places, axis=-1)


def _with_today(values: Array, n_intervals: int, today: JobAges) -> Array:
    """The intervals' columns, and one for all today's ages."""
    mixed = values[..., : n_intervals + 1].copy()
    mixed[..., -1] = values[..., n_intervals:] @ today.shares
    return mixed


def _integral(bins: AgeBins, hazard: Array, ages: Array) -> Array:
    """Each draw's cumulative hazard at some ages. It is a line within a bin."""
    place, intercept = bins.place(ages), (hazard * bins.widths).cumsum(axis=1) - hazard * bins.edges[1:]
    total = hazard.take(place, axis=1)
    total *= ages
    total += intercept.take(place, axis=1)
    return total


@cache
def _classes(left: float) -> tuple[Array, Array]:
    """Columns: the later cycles in each class; and the age carried, in intervals, at first and in each class."""
    starts = _CYCLES[left ** (_CYCLES - 1) > 0.005]
    sizes = np.append(np.diff(starts), np.inf)
    counts = np.concatenate([[0], starts[:-1] + (sizes[:-1] - 1) / 2, [starts[-1] * 1.2]])[:, None]
    return sizes[:, None], counts if left == 1 else left * (1 - left**counts) / (1 - left)


def _carrying_age(
    hazards: Hazards, factors: Array, usual: Array, ages: Array, survive: Array, length: Array
) -> tuple[Array, Array]:
    """The survival and length of later cycles where a job leaves part of the age, with an axis for their classes.

    The age carried adds to a fresh cycle's hazard. What that takes off the length is found by Simpson's rule.
    """
    usual, ages = np.minimum(usual, _NEVER_DAYS), np.minimum(ages, _NEVER_DAYS)
    carried = usual * _classes(hazards.left_by_job)[1]
    own = _integral(hazards.bins, hazards.hazard, carried + _PARTS_OF_A_CYCLE * ages)
    spared = own[:, :1, 1:] - own[:, 1:, 1:]
    spared += own[:, 1:, :1]
    spared = factors[..., None, None] * spared
    np.exp(spared.clip(_LEAST_LOG_CHANCE, 2.0, out=spared), out=spared)
    fresh = own[:, 1, 0] + _integral(*hazards.renewed, ages / 2) if hazards.renewed else own[:, 1, 0]
    midway = 4 * np.exp(np.maximum(-factors * fresh, _LEAST_LOG_CHANCE))
    third = length / (1 + midway + survive)
    survive = survive[:, :, None] * spared[:, :, 1]
    length = midway[:, :, None] * spared[:, :, 0]
    length += survive
    length += 1
    length *= third[:, :, None]
    return survive, length


def _visits(survive: Array, sizes: Array) -> Array:
    """How many cycles of each class begin between a first job and a failure."""
    passed = np.log(survive)
    passed *= sizes
    np.exp(passed.clip(_LEAST_LOG_CHANCE, 0.0, out=passed), out=passed)
    visits = 1 - passed
    visits /= 1 - survive
    visits[..., 1:, :] *= np.multiply.accumulate(passed[..., :-1, :], axis=-2)
    return visits
