"""A site's maintenance, job by job, with all runs stepping together.

In each step, each run's first free crew takes the most urgent job that waits, or else the next to arise: failures by
class, then jobs prompted by monitoring, then planned jobs. A job is never interrupted.
"""

from dataclasses import fields

import numpy as np
from scipy.special import gammaincinv, ndtri

from pmfit.errors import InputError
from pmfit.models.hazard import Array, Indices, Mask
from pmfit.policy.simulation.assets import LENGTH, ORDER, SPARE, Assets
from pmfit.policy.simulation.chance import Keys, branch, uniform
from pmfit.policy.simulation.model import NIGHT_HOURS, REPAIR_SPREAD, Effects, Site, Strategy, Tally

_CELLS_AT_ONCE = 1_000_000
_SETTLING_DAYS = 21.0
_RANK_DAYS = 1e6  # longer than any wait
_MOST_JOBS = 200_000
_ASSETS, _WEATHER, _PHASE = range(3)


def simulate(site: Site, strategy: Strategy, effects: Effects, runs: int, days: float, seed: int = 0) -> Tally:
    """Count `days` of each run. With one seed, every strategy meets the same luck."""
    keys = branch(branch(np.array([seed], dtype=np.uint64), 0), np.arange(runs))
    at_once = max(_CELLS_AT_ONCE // int(site.n_assets.sum()), 1)
    parts = [
        _Runs(site, strategy, effects, some, days).play() for some in np.split(keys, range(at_once, runs, at_once))
    ]
    return Tally(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(Tally)))


def settling_days(site: Site) -> float:
    """Runs begin this long before the counted period, so that waits for crews and spares have built up."""
    return _SETTLING_DAYS + float(np.max(site.lead_time_days * (site.spare_share > 0)))


class _Runs:
    def __init__(self, site: Site, strategy: Strategy, effects: Effects, keys: Keys, days: float) -> None:
        self.site, self.strategy, self.effects, self.days = site, strategy, effects, days
        self.assets = Assets(site, strategy, branch(keys, _ASSETS), uniform(keys, _PHASE), -settling_days(site))
        self.weather = branch(keys, _WEATHER)
        runs, groups = len(keys), len(site.hazards)
        self.tally = Tally(*np.zeros((len(fields(Tally)), runs, groups)))
        self.free_at = np.full((runs, effects.crews or 1), -np.inf)
        self.last_visit = np.full(runs, np.nan)
        """When the last planned job fell due. Jobs due at one visit share its trip."""
        self.spare_at = np.full(runs * self.assets.size, np.nan)
        """When a failed asset's spare is at hand; NaN until it is asked for."""
        self.ready = np.empty((runs, self.assets.size))
        self._schedule(np.arange(self.ready.size))

    def play(self) -> Tally:
        size, every = self.assets.size, np.arange(len(self.ready))
        for _ in range(_MOST_JOBS):
            asset = self.ready.argmin(axis=1)
            first = self.ready[every, asset]
            run = np.flatnonzero(np.isfinite(first))
            if not len(run):
                return self.tally
            crew = self.free_at[run].argmin(axis=1)
            asset, now = asset[run], np.maximum(first[run], self.free_at[run, crew])
            if (queued := now > first[run]).any():
                asset[queued] = self._most_urgent(run[queued], now[queued])
            cell = run * size + asset
            faulty = self.assets.fault_at[cell] <= now
            finish = np.empty(len(run))
            finish[faulty] = self._fault(cell[faulty], now[faulty])
            finish[~faulty] = self._service(cell[~faulty], now[~faulty])
            if self.effects.crews:
                self.free_at[run, crew] = finish
            self._schedule(cell)
        raise InputError.of("simulation_too_many_jobs", n=_MOST_JOBS)

    def _schedule(self, cell: Indices) -> None:
        """When each asset can next be worked on; never, if nothing arises before the period's end."""
        arises = np.minimum(self.assets.fault_at[cell], self.assets.due[cell])
        self.ready.ravel()[cell] = np.where(arises < self.days, np.fmax(arises, self.spare_at[cell]), np.inf)

    def _most_urgent(self, run: Indices, now: Array) -> Indices:
        ready = self.ready[run]
        row, asset = np.nonzero(ready <= now[:, None])
        cell = run[row] * self.assets.size + asset
        tier = np.where(self.assets.fault_at[cell] <= now[row], self.assets.caught[cell], 2)
        rank = tier * (self.site.priority.max() + 1) + self.site.priority[self.assets.group_of[asset]]
        urgency = np.full(ready.shape, np.inf)
        urgency[row, asset] = rank * _RANK_DAYS + ready[row, asset]
        return urgency.argmin(axis=1)

    def _service(self, cell: Indices, now: Array) -> Array:
        run, group, due = cell // self.assets.size, self.assets.group(cell), self.assets.due[cell]
        at_visit = ~np.isnan(self.strategy.visit_period_days[group])
        trips = np.where(at_visit, ~(np.abs(due - self.last_visit[run]) < 1e-6), self.strategy.trips_per_job)
        self.last_visit[run[at_visit]] = due[at_visit]
        arrival = now + trips * self.effects.travel_hours / 24
        finish = arrival + self.site.service_hours[group] / 24
        self.tally.planned_jobs[run, group] += due >= 0
        self.tally.planned_trips[run, group] += (due >= 0) * trips
        self.assets.service(cell, arrival, finish, self.effects.faulty_job_share)
        return finish

    def _fault(self, cell: Indices, now: Array) -> Array:
        """Repair failures and do prompted jobs. A crew does not set out for a failure whose spare has not come."""
        self._order_spares(cell[~self.assets.caught[cell] & np.isnan(self.spare_at[cell])])
        finish, goes = now.copy(), ~(self.spare_at[cell] > now)
        cell = cell[goes]
        run, group = cell // self.assets.size, self.assets.group(cell)
        caught, began = self.assets.caught[cell], self.assets.fault_at[cell]
        arrival = now[goes] + self.effects.travel_hours / 24
        hours = np.where(caught, self.site.service_hours[group], self._repair_hours(cell, arrival))
        finish[goes] = end = arrival + hours / 24
        counted: Mask = (began >= 0) & (began < self.days)
        self.tally.prompted_jobs[run, group] += counted & caught
        self.tally.failures[run, group] += counted & ~caught
        self.tally.restoration_hours[run, group] += (counted & ~caught) * (end - began) * 24
        down = np.clip(end, 0, self.days) - np.clip(began, 0, self.days)
        self.tally.downtime_hours[run, group] += ~caught * down * 24
        self.spare_at[cell] = np.nan
        self.assets.repair(cell, end)
        return finish

    def _order_spares(self, cell: Indices) -> None:
        """The store reorders each spare used, so a failure gets the one ordered `stock` demands earlier.

        The whole fleet draws on the store, as a Poisson stream, so the time since that order has a gamma law.
        """
        if not self.site.spare_share.any():
            return
        cell = cell[uniform(self.assets.fault_keys(cell), SPARE) < self.site.spare_share[self.assets.group(cell)]]
        group, chance = self.assets.group(cell), uniform(self.assets.fault_keys(cell), ORDER)
        stock, demand = self.strategy.stock[group], np.maximum(self.strategy.demand_per_day[group], 1e-12)
        ordered_ago = np.where(stock > 0, gammaincinv(np.maximum(stock, 1), chance) / demand, 0.0)
        self.spare_at[cell] = self.assets.fault_at[cell] + self.site.lead_time_days[group] - ordered_ago

    def _repair_hours(self, cell: Indices, start: Array) -> Array:
        effects = self.effects
        luck = np.exp(REPAIR_SPREAD * ndtri(uniform(self.assets.fault_keys(cell), LENGTH)) - REPAIR_SPREAD**2 / 2)
        day, hour = np.divmod(start * 24, 24)
        night = (hour >= NIGHT_HOURS[0]) | (hour < NIGHT_HOURS[1])
        bad = uniform(self.weather[cell // self.assets.size], day.astype(np.int64)) < effects.bad_weather_share
        slowdown = np.where(night, effects.night_slowdown, 1.0) * np.where(bad, effects.bad_weather_slowdown, 1.0)
        return self.site.repair_hours[self.assets.group(cell)] * luck * slowdown
