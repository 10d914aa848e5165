"""Every failure and job of some assets, drawn event by event for all of them at once."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from benchmarks.fleets.world import END, YEAR, Array, Indices, Mask, World

_STORMS_DRAWN = 100
_STORM_SHARE = 0.08
_FLEETS_APART = 1e5
"""All fleets' storms lie on one axis, so many days apart."""


class Events(NamedTuple):
    asset: Indices
    day: Array
    failed: Mask
    """The others are planned jobs."""


def draw_speeds(world: World, rng: np.random.Generator, n_assets: int) -> Array:
    """How fast each asset ages. A factor z on a Weibull's hazard is a speed of z ** (1 / shape)."""
    speed = np.ones(n_assets)
    if world.frailty:
        speed *= rng.gamma(1 / world.frailty, world.frailty, n_assets).clip(1e-9) ** (1 / world.modes[0].shape)
    if world.lemons:
        speed *= np.where(rng.random(n_assets) < world.lemons, 5.0, 1.0)
    if world.usage:
        speed *= rng.lognormal(-(world.usage**2) / 2, world.usage, n_assets)
    return speed


@dataclass
class Simulator:
    """Assets that are new when `born`, and can be run on in stages up to the `horizon`.

    A `policy` is kept to the day; None is today's practice. With `fleet`, each asset's replicate, this makes a log,
    with shared storms and a moving calendar. Without, it is the long run: storms are each asset's own Poisson
    stream, and a trend stays at the level where the log ends.
    """

    world: World
    rng: np.random.Generator
    born: Array
    speed: Array
    horizon: float
    policy: float | None = None
    fleet: Indices | None = None

    def __post_init__(self) -> None:
        world, n_assets = self.world, len(self.born)
        self._ceiling = float(np.max(self._level(np.linspace(0, self.horizon, 2000))))
        if world.storms and self.fleet is not None:
            gaps = self.rng.exponential(YEAR / world.storms, (self.fleet.max() + 1, _STORMS_DRAWN))
            dates = self.born.min() + gaps.cumsum(axis=1)
            self._storm_days = dates.ravel()
            self._storm_axis = (dates + _FLEETS_APART * np.arange(len(dates))[:, None]).ravel()
            self._storm_shares = self.rng.beta(1, 1 / _STORM_SHARE - 1, dates.size)
        self.interval = np.full(n_assets, world.today if self.policy is None else self.policy, dtype=float)
        self._now, self._due_from = self.born.copy(), self.born.copy()
        self._due = self.born + self._gaps(np.arange(n_assets))
        self._defect, self._age = np.full(n_assets, np.inf), np.zeros((len(world.modes), n_assets))

    def reschedule(self, assets: Indices, interval: Array) -> None:
        """Put some assets on other intervals. The jobs that this makes overdue are done within a week."""
        self.interval[assets] = interval
        soonest = self._now[assets] + self.rng.uniform(0, 7, len(assets))
        self._due[assets] = np.maximum(self._due_from[assets] + self._gaps(assets), soonest)

    def run(self, until: float) -> Events:
        """The events from where the last run stopped, in no order."""
        going, parts = np.arange(len(self.born)), []
        while len(going):
            day, cause, real = self._next_events(going, until)
            job, in_time = cause == len(self.world.modes) + 2, day < until
            real &= in_time
            parts.append((going[real], day[real], ~job[real]))
            self._advance(going, np.minimum(day, until), cause, job & real, ~job & real)
            going = going[in_time]
        return Events(*map(np.concatenate, zip(*parts, strict=True)))

    def _next_events(self, who: Indices, until: float) -> tuple[Array, Indices, Mask]:
        """Each asset's next candidate, its cause, and whether it survives thinning.

        The causes are each mode, then a planted defect, a storm and the planned job.
        """
        world, rng, now, size = self.world, self.rng, self._now[who], len(who)
        worn = []
        for mode, age in zip(world.modes, self._age[:, who], strict=True):
            used = (np.maximum(age - mode.onset, 0) / mode.scale) ** mode.shape
            life = mode.onset + mode.scale * (used + rng.exponential(1 / self._ceiling, size)) ** (1 / mode.shape)
            worn.append(now + (life - age) / self.speed[who])
        storm, storm_share, due = np.full(size, np.inf), None, self._due[who]
        if world.storms and self.fleet is not None:
            place = np.searchsorted(self._storm_axis, now + _FLEETS_APART * self.fleet[who] + 1e-6)
            storm, storm_share = self._storm_days[place], self._storm_shares[place]
        elif world.storms:
            storm = now + rng.exponential(YEAR / world.storms / _STORM_SHARE, size)
        if world.caught and self.policy is None:
            ahead = np.maximum(worn[0] - rng.uniform(5, 30, size), (now + worn[0]) / 2)
            due = np.where(rng.random(size) < world.caught, np.minimum(due, ahead), due)
        candidates = np.array([*worn, self._defect[who], storm, due])
        day, cause, real = candidates.min(axis=0), candidates.argmin(axis=0), np.ones(size, dtype=bool)
        if world.season or world.trend:
            real &= (cause >= len(worn)) | (rng.random(size) * self._ceiling < self._level(np.minimum(day, until)))
        if storm_share is not None:
            real &= (cause != len(worn) + 1) | (rng.random(size) < storm_share)
        return day, cause, real

    def _advance(self, who: Indices, day: Array, cause: Indices, job: Mask, failed: Mask) -> None:
        world, happened = self.world, job | failed
        self._age[:, who] += (day - self._now[who]) * self.speed[who]
        self._now[who] = day
        for place, mode in enumerate(world.modes):
            by_repair = np.where(failed, mode.kept_by_other * (cause != place), 1)
            self._age[place, who] *= np.where(job, mode.kept_by_job, by_repair)
        restarts = job if world.calendar and self.policy is None else happened
        self._due[who] = np.where(restarts, day + self._gaps(who), self._due[who])
        self._due_from[who[restarts]] = day[restarts]
        if world.rework or world.infant:
            planted = self.rng.random(len(who)) < world.infant + world.rework * failed
            delay = self.rng.exponential(3 if world.rework else 15, len(who))
            self._defect[who[happened]] = np.where(planted, day + delay, np.inf)[happened]

    def _gaps(self, who: Indices) -> Array:
        if self.policy is not None:
            return self.interval[who]
        slip, size = self.world.slip, len(who)
        factor = self.rng.gamma(slip**-2, slip**2, size) if slip else self.rng.uniform(0.9, 1.1, size)
        return self.interval[who] * factor

    def _level(self, day: Array) -> Array:
        """The calendar's factor on the hazard."""
        years = (END if self.fleet is None else day) / YEAR - 2
        return (1 + self.world.season * np.cos(2 * np.pi * (day - 15) / YEAR)) * (1 + self.world.trend) ** years


def long_run(
    world: World, rng: np.random.Generator, speed: Array, policy: float | None, days: float = 30 * YEAR
) -> Array:
    """Failures and jobs per asset-day, counted after 3 to 10 years of settling."""
    born = -rng.uniform(3, 10, len(speed)) * YEAR
    events = Simulator(world, rng, born, speed, days, policy).run(days)
    failed = events.failed[events.day > 0]
    return np.array([failed.sum(), (~failed).sum()]) / len(speed) / days
