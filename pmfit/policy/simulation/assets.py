"""The simulated assets: their ages, and when each next needs a crew.

Arrays have a row for each run and a column for each asset. A `cell` is a place in such an array, flattened.
"""

import numpy as np

from pmfit.models.hazard import Array, Indices, Mask
from pmfit.policy.simulation.chance import Curves, Keys, branch, settled_ages, uniform
from pmfit.policy.simulation.model import FAULTY_JOB_DAYS, Site, Strategy

_AGE, _FAULTS, _JOBS = range(3)
_LEVEL, _CAUGHT, LENGTH, SPARE, ORDER = range(5)
_PHASE_DAYS = 36500.0


class Assets:
    """Each asset fails when its cumulative hazard has used up a unit exponential allowance.

    A planned job carries what is left of the allowance into the next life. That is exact, as the exponential has no
    memory, and it keeps an asset's luck the same under every strategy.
    """

    def __init__(self, site: Site, strategy: Strategy, keys: Keys, phase: Array, start: float) -> None:
        """`keys` has one for each run; `phase`, between 0 and 1, sets the run's calendar of visits."""
        self.site, self.strategy, self.curves = site, strategy, Curves(site.hazards)
        self.group_of = np.repeat(np.arange(len(site.hazards)), site.n_assets)
        self.size = len(self.group_of)
        self._keys = branch(keys[:, None], np.arange(self.size)).ravel()
        self._visit_origin = -phase * _PHASE_DAYS
        cell = np.arange(len(self._keys))
        self._n_faults, self._n_jobs = np.zeros((2, len(cell)), dtype=np.int32)
        self.origin = start - self._first_ages(start).ravel()
        self.due = self._due(cell, np.ceil)
        # An asset with set visits was last serviced at one of them.
        visited = np.isfinite(strategy.visit_period_days + strategy.interval_days) & ~site.never_renewed
        moved = cell[visited[self.group(cell)]]
        interval = strategy.interval_days[self.group(moved)]
        self.due[moved] -= interval * (self.due[moved] > start + interval)
        self.origin[moved] = self.due[moved] - interval
        self._level = self.curves.level(self.group(cell), start - self.origin) + self._allowance(cell)
        self.fault_at, self.caught = np.empty(len(cell)), np.zeros(len(cell), dtype=bool)
        self._foresee(cell)

    def group(self, cell: Indices) -> Indices:
        return self.group_of[cell % self.size]

    def fault_keys(self, cell: Indices) -> Keys:
        """The stream of each asset's coming fault."""
        return branch(branch(self._keys[cell], _FAULTS), self._n_faults[cell])

    def repair(self, cell: Indices, finish: Array) -> None:
        """A failure is put right, or a prompted job is done."""
        group = self.group(cell)
        self._n_faults[cell] += 1
        renews = self.site.renews[group]
        self._renew(cell[renews], finish[renews])
        reached = np.where(renews, 0.0, self.curves.level(group, finish - self.origin[cell]))
        self._level[cell] = reached + self._allowance(cell)
        self._foresee(cell)

    def service(self, cell: Indices, arrival: Array, finish: Array, faulty_share: float) -> None:
        """A planned job is done. A faulty one causes a failure soon after, which monitoring does not see coming."""
        used = self.curves.level(self.group(cell), arrival - self.origin[cell])
        self._level[cell] = np.maximum(self._level[cell] - used, 0.0)
        self._renew(cell, finish)
        self._foresee(cell)
        if faulty_share:
            self._n_jobs[cell] += 1
            chance = uniform(branch(self._keys[cell], _JOBS), self._n_jobs[cell]) / faulty_share
            caused_at = finish - FAULTY_JOB_DAYS * np.log(chance)
            sooner: Mask = (chance < 1) & (caused_at < self.fault_at[cell])
            self.fault_at[cell[sooner]], self.caught[cell[sooner]] = caused_at[sooner], False

    def _renew(self, cell: Indices, finish: Array) -> None:
        self.origin[cell] = finish
        self.due[cell] = self._due(cell, np.floor)

    def _due(self, cell: Indices, rounding: np.ufunc) -> Array:
        group, origin = self.group(cell), self.origin[cell]
        due, period = origin + self.strategy.interval_days[group], self.strategy.visit_period_days[group]
        first = self._visit_origin[cell // self.size]
        visit = first + period * rounding((due - first) / period + 1e-9)
        return np.where(visit > origin, visit, due)

    def _allowance(self, cell: Indices) -> Array:
        return -np.log(uniform(self.fault_keys(cell), _LEVEL))

    def _foresee(self, cell: Indices) -> None:
        group, level = self.group(cell), self._level[cell]
        self.fault_at[cell] = self.origin[cell] + self.curves.age(group, level)
        if self.strategy.detection_share.any():
            seen = self.strategy.detection_share[group] * self.curves.wear_share(group, level)
            self.caught[cell] = uniform(self.fault_keys(cell), _CAUGHT) < seen

    def _first_ages(self, start: float) -> Array:
        """Ages as in the strategy's long run. Starting all assets new would flatter a short run."""
        site, ages = self.site, uniform(self._keys, _AGE).reshape(-1, self.size)
        for group, interval in enumerate(self.strategy.interval_days):
            own = self.group_of == group
            chance = ages[:, own]
            if site.renews[group]:
                ages[:, own] = settled_ages(site.hazards[group], interval, chance)
            elif np.isfinite(interval) and not site.never_renewed[group]:
                ages[:, own] = chance * interval
            else:
                place, within = np.divmod(chance * len(site.ages), 1.0)
                today = np.maximum(site.ages[place.astype(int), group] + start, 0.0)
                ages[:, own] = np.where(today < interval, today, within * interval)
        return ages
