"""An asset's reliability over a mission time, which its criticality class puts a floor under."""

import numpy as np

from pmfit.models.hazard import DAYS_PER_YEAR, Array, Values
from pmfit.models.numerics.inverse import ages_at
from pmfit.models.numerics.roots import rising_root
from pmfit.policy.cycle import Cycle, leading, pick
from pmfit.policy.rates import cycle_rates

SHORTEST_INTERVAL_DAYS = 1.0
_RARE_SURVIVAL = 0.05
_PARTS_OF_CYCLE = (0.25, 0.5, 0.75, 1.0)
_SEARCH_POINTS = 16


class Missions:
    """The chance of no failure in a mission, for an asset at its worst age.

    That is the age at which it is due, for an asset that wears out. Ages that fewer than 5% of assets live to see do
    not count, nor, where assets are never renewed, those that today's fleet will not reach within a year. The figure
    is never better than the average over the cycle, which covers early failures.
    """

    def __init__(self, cycle: Cycle, mission_days: float, ages: Array, detection_share: Values = 0.0) -> None:
        self.cycle, self.mission_days, self.ages, self.detection_share = cycle, mission_days, ages, detection_share
        if cycle.renews:
            level = leading((-np.log(_RARE_SURVIVAL),), len(cycle.shape))
            self._oldest = ages_at(cycle.hazard, level, tolerance=1e-8)[0]
        else:
            self._oldest = ages.max(axis=0) + DAYS_PER_YEAR

    def reliability(self, interval: Array) -> Array:
        return np.exp(-self._risk(interval))

    @np.errstate(all="ignore")
    def longest_interval(self, floor: Array, below: Array) -> Array:
        """The longest interval up to `below` that keeps a floor; NaN where none does."""
        top = np.log(np.maximum(np.minimum(below, self.cycle.ages[-1]), SHORTEST_INTERVAL_DAYS))
        steps = leading(np.linspace(0, 1, _SEARCH_POINTS), len(self.cycle.shape))
        grid = top + (1 - steps) * (np.log(SHORTEST_INTERVAL_DAYS) - top)

        def excess(log_interval: Array) -> Array:
            return np.log(self._risk(np.exp(log_interval)) / -np.log(floor))

        excesses = excess(grid)
        kept = excesses[:-1] <= 0
        found = kept.any(axis=0) & (excesses[-1] > 0)
        last = len(kept) - 1 - np.argmax(kept[::-1], axis=0)
        low, high = pick(grid, last), pick(grid, last + 1)
        known = (high, pick(excesses, last + 1))
        root = rising_root(lambda at: np.where(found, excess(at) + 1e-7, 0), (low, high), known, (low + high) / 2, 1e-7)
        return np.where(excesses[-1] <= 0, np.exp(top), np.where(found, np.exp(root), np.nan))

    @np.errstate(all="ignore")
    def _risk(self, interval: Array) -> Array:
        hazard = self.cycle.hazard
        average = cycle_rates(self.cycle, interval, self.detection_share, self.ages).failures * self.mission_days
        oldest = np.where(self.cycle.renews | np.isinf(interval), np.minimum(interval, self._oldest), interval)
        end = oldest * leading(_PARTS_OF_CYCLE, oldest.ndim)
        start = np.maximum(end - self.mission_days, 0.0)
        risk = hazard.cumulative_hazard(end) - hazard.cumulative_hazard(start)
        if np.any(self.detection_share):
            risk -= self.detection_share * (hazard.wear_cumulative_hazard(end) - hazard.wear_cumulative_hazard(start))
        return np.maximum(average, np.nan_to_num(risk, nan=np.inf).max(axis=0))
