"""The true long-run cost of any policy.

It comes from quadrature where each asset is a Weibull renewal process, and otherwise from a long simulation, whose
noise is about 0.5%.
"""

import numpy as np

from benchmarks.fleets.logs import Fleets
from benchmarks.fleets.simulator import draw_speeds, long_run
from benchmarks.fleets.world import Array, World

_SEED = 12345
_OLDEST = 40.0
_AGES = np.append(0, np.geomspace(1e-5, _OLDEST, 6000))
"""Over the Weibull's scale."""


class Truth:
    """One fleet's costs per asset-day: `today_cost`, the `best` common interval, and the `least` that can be had."""

    def __init__(self, world: World, speed: Array) -> None:
        self.world = world
        self._prices = np.array([world.failure_cost, world.planned_cost])
        self._grid, self._rates, self._never, today = self._by_quadrature(speed) if world.plain else self._simulated()
        self.today_cost = float(today @ self._prices)
        self.best = self._best()
        own = world.plain and world.usage
        least = np.mean(self._own_curve.min() / self._scales) if own else self.cost(self.best)
        self.least = min(float(least), self.today_cost)

    def cost(self, interval: float) -> float:
        if interval > self._grid[-1]:
            return float(self._never @ self._prices)
        failures, jobs = (np.interp(np.log(interval), np.log(self._grid), rates) for rates in self._rates.T)
        # Below the grid, jobs go as one over the interval.
        return float(self._prices @ [failures, jobs * max(self._grid[0] / interval, 1)])

    @property
    def lowest(self) -> float:
        """`least`, or the cheapest point of the grid: smoothing misses the bottom of a curve with a sharp bend."""
        return min(self.least, float(np.min(self._rates @ self._prices)))

    def own_cost(self, intervals: Array) -> float:
        """With an interval for each asset, in a plain world."""
        return float(np.mean(np.interp(intervals / self._scales, _AGES[1:], self._own_curve) / self._scales))

    def _best(self) -> float:
        costs = self._rates @ self._prices
        if costs.min() >= 0.995 * self.cost(np.inf):
            return np.inf
        best = float(self._grid[costs.argmin()])
        if self.world.plain:
            return best
        # A local polynomial takes the noise out of the optimum.
        logs, fine = np.log(self._grid / best), np.linspace(-0.3, 0.3, 121)
        near = np.abs(logs) < 0.62
        return best * float(np.exp(fine[np.polyval(np.polyfit(logs[near], costs[near], 4), fine).argmin()]))

    def _by_quadrature(self, speed: Array) -> tuple[Array, Array, Array, Array]:
        """Some intervals; then failures and jobs a day under each of them, under no job, and today."""
        world, shape = self.world, self.world.modes[0].shape
        alive = np.exp(-(_AGES**shape))
        area = np.append(0, np.cumsum(np.diff(_AGES) * (alive[1:] + alive[:-1]) / 2))
        self._scales = scales = world.modes[0].scale / speed
        self._own_curve = (world.failure_cost - (world.failure_cost - world.planned_cost) * alive[1:]) / area[1:]

        def rates(intervals: Array) -> Array:
            ages = np.minimum(intervals[:, None] / scales, _OLDEST)
            survives, length = np.exp(-(ages**shape)), np.interp(ages, _AGES, area) * scales
            return np.stack([((1 - survives) / length).mean(axis=1), (survives / length).mean(axis=1)], axis=1)

        if world.calendar or world.slip:
            today = long_run(world, np.random.default_rng(_SEED), np.tile(speed, 2000 // len(speed) + 1), None)
        else:
            today = rates(world.today * np.linspace(0.9, 1.1, 21)).mean(axis=0)
        grid = np.geomspace(5, 20000, 700)
        return grid, rates(grid), rates(np.array([np.inf]))[0], today

    def _simulated(self) -> tuple[Array, Array, Array, Array]:
        rng, grid = np.random.default_rng(_SEED), np.geomspace(40, 2500, 43)

        def rates(policy: float | None, n_assets: int) -> Array:
            return long_run(self.world, rng, draw_speeds(self.world, rng, n_assets), policy)

        on_grid = np.array([rates(interval, 1000 if interval < 90 else 3000) for interval in grid])
        return grid, on_grid, rates(np.inf, 12000), rates(None, 12000)


def truths(fleets: Fleets) -> dict[str, Truth]:
    """By group key. A simulation draws its own assets, so one serves all the replicates."""
    world, groups = fleets.world, fleets.assets.groupby("group_key")["speed"]
    shared = None if world.plain else Truth(world, np.empty(0))
    return {key: shared or Truth(world, speed.to_numpy()) for key, speed in groups}
