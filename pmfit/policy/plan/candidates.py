"""The intervals that the plan chooses among, and what each brings for one asset of a group."""

from dataclasses import dataclass, fields

import numpy as np

from pmfit.models.hazard import Array, Hazard, Indices, Mask
from pmfit.models.numerics.inverse import ages_at
from pmfit.policy.cycle import Repair, leading, pick
from pmfit.policy.floors import SHORTEST_INTERVAL_DAYS, Missions
from pmfit.policy.optimum import NEGLIGIBLE_SAVING, Prices, find_optimum, priced_cycle
from pmfit.policy.rates import cycle_rates

_LADDER_POINTS, _ZOOM_POINTS, _ZOOMS = 48, 16, 2
_FAR = np.array([1.7, 2, 2.5, 3, 4, 8, 24])
_FACTORS: Array = np.concatenate([1 / _FAR, np.geomspace(1 / 1.5, 1.5, 15), _FAR])
"""Candidates as multiples of a group's best interval: close steps nearby, and a few far out for hard limits."""
_PERIOD_FACTORS = _FACTORS[(_FACTORS >= 1 / 8) & (_FACTORS <= 4)]
_MOST_PERIOD_ANCHORS = 6
_DEAREST = 1e6  # times the least cost: dearer candidates would only upset the solver's arithmetic
CLOSER_LOOKS: tuple[Array, ...] = (np.geomspace(1 / 1.6, 1.6, 21), np.geomspace(1 / 1.08, 1.08, 17))
"""Further candidates, as multiples of a plan that a limit has pushed away from the groups' best intervals."""


@dataclass(frozen=True)
class Outcomes:
    """Candidates and their long-run results, per asset and day."""

    interval: Array
    failures: Array
    planned: Array
    prompted: Array
    cost: Array
    reliability: Array
    availability: Array

    def take(self, index: Indices | Mask | tuple[Indices, int]) -> "Outcomes":
        return Outcomes(*(getattr(self, field.name)[index] for field in fields(self)))

    @staticmethod
    def joined(parts: "list[Outcomes]") -> "Outcomes":
        return Outcomes(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Outcomes)))


@dataclass(frozen=True)
class Needs:
    """One value for each group; NaN where there is none."""

    reliability: Array
    availability: Array
    restoration_hours: Array
    longest: Array


class Assessor:
    """Works out candidates for groups that share a model. Intervals have a row a candidate and a column a group."""

    def __init__(
        self, hazard: Hazard, repair: Repair, prices: Prices, needs: Needs, ages: Array, mission_days: float
    ) -> None:
        self.prices, self.needs, self.ages = prices, needs, ages
        self.cycle = priced_cycle(hazard, repair, prices)
        self.missions = Missions(self.cycle, mission_days, ages, prices.detection_share)
        best = find_optimum(self.cycle, prices, needs.longest, ages)
        self.optimum, self._least_cost = best.interval, best.cost
        self.wears = np.isfinite(self.optimum) | (hazard.wear_cumulative_hazard(needs.longest) > 0)
        self._never = self.outcomes(np.full((1, len(self.optimum)), np.inf))
        self.anchor = self._best_whole_days()
        self.plannable = self.sensible(self.outcomes(np.stack([self.anchor, self._never.interval[0]]))).any(axis=0)

    @np.errstate(all="ignore")
    def outcomes(self, intervals: Array) -> Outcomes:
        rates = cycle_rates(self.cycle, intervals, self.prices.detection_share, self.ages)
        return Outcomes(
            intervals,
            rates.failures,
            rates.planned,
            rates.prompted,
            rates.cost(self.prices.planned, self.prices.failure),
            self.missions.reliability(intervals),
            1 / (1 + rates.failures * self.needs.restoration_hours / 24),
        )

    def targets(self, current_interval: Array, further: Array) -> Array:
        """The finite candidates, in whole days: the anchor, the optimum and today's first, and the `further` last."""
        marks = np.stack([self.anchor, self.optimum, current_interval])
        marks = np.where(np.isfinite(marks), marks, self.anchor)
        further = np.where(np.isfinite(further), further, self.anchor)
        shortest = np.full_like(marks[:1], SHORTEST_INTERVAL_DAYS)
        return self._whole(np.concatenate([marks, shortest, self.anchor * leading(_FACTORS, 1), further]))

    def sensible(self, outcomes: Outcomes) -> Mask:
        """Which candidates may be offered, so that the plan and the unconstrained advice agree on what is no use."""
        never, to_failure = self._never, np.isinf(self.optimum)
        # Never renewing an asset that wears out is cheap this year, and has no bounded cost in the long run.
        may_run = self.cycle.renews | to_failure
        helps = self.wears & (~may_run | (outcomes.failures < never.failures * (1 - NEGLIGIBLE_SAVING / 10)))
        trifling = to_failure & self._meets(never) & (outcomes.cost <= never.cost)
        # Under minimal repair a hump-shaped hazard gets cheap again, at ages that the advice does not count on.
        past_the_hump = ~may_run & (outcomes.cost < self._least_cost * (1 - NEGLIGIBLE_SAVING))
        finite = helps & ~trifling & ~past_the_hump & (outcomes.interval <= self.needs.longest)
        within_reason = outcomes.cost <= np.minimum(_DEAREST * np.maximum(self._least_cost, self.prices.planned), 1e100)
        return np.where(np.isinf(outcomes.interval), may_run, finite) & within_reason

    def _meets(self, outcomes: Outcomes) -> Mask:
        return ~(outcomes.reliability < self.needs.reliability) & ~(outcomes.availability < self.needs.availability)

    def _whole(self, days: Array) -> Array:
        return np.clip(np.round(days), SHORTEST_INTERVAL_DAYS, np.floor(self.needs.longest))

    def _best_whole_days(self) -> Array:
        """The cheapest interval that keeps those of the group's own constraints that can be kept.

        Where running to failure is best and allowed, half a life: the ages at which a job would do something.
        """
        life = ages_at(self.cycle.hazard, leading((1.0,), 1), tolerance=1e-6)[0]
        free = self._whole(np.where(np.isfinite(self.optimum), self.optimum, life / 2))
        settled = self._meets(self.outcomes(np.where(np.isfinite(self.optimum), free, np.inf)[None]))[0] | ~self.wears
        if settled.all():
            return free
        grid = self._whole(self.needs.longest ** leading(np.linspace(0, 1, _LADDER_POINTS), 1))
        for _ in range(_ZOOMS + 1):
            outcomes = self.outcomes(grid)
            kept = np.isfinite(outcomes.cost)
            for low in (outcomes.reliability < self.needs.reliability, outcomes.availability < self.needs.availability):
                kept &= ~(low & (kept & ~low).any(axis=0))
            place = np.argmin(np.where(kept, outcomes.cost, np.inf), axis=0)
            best = pick(grid, place)
            before, after = (pick(grid, np.clip(place + step, 0, len(grid) - 1)) for step in (-1, 1))
            steps = leading(np.linspace(0, 1, _ZOOM_POINTS), 1)
            grid = np.sort(np.concatenate([best[None], np.round(before + steps * (after - before))]), axis=0)
        return np.where(settled, free, best)


def visit_periods(marks: Array, further: Array) -> Array:
    """The periods at which a round's sites might be visited, from the first three targets of its groups."""
    anchors = np.unique(marks[0])
    some = np.unique(marks[:, np.argsort(marks[0], kind="stable")[:_MOST_PERIOD_ANCHORS]])
    periods = np.concatenate([np.round(anchors[0] * _PERIOD_FACTORS), some, some // 2, some // 3, np.round(further)])
    return np.unique(periods[np.isfinite(periods) & (periods >= SHORTEST_INTERVAL_DAYS)])


def multiples(targets: Array, periods: Array) -> tuple[Array, Indices]:
    """The multiples of each period that lie next to a group's targets, and the place of the period of each."""
    ratios = targets[:, None] / periods
    counts = np.maximum(np.concatenate([np.round(ratios), np.floor(ratios[:3]), np.ceil(ratios[:3])]), 1)
    pairs = np.unique(counts.astype(np.int64) * len(periods) + np.arange(len(periods)))
    place = pairs % len(periods)
    return pairs // len(periods) * periods[place], place
