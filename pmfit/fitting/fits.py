"""Every model's fit to every group, and the one selected."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from pmfit.fitting.group_logs import GroupLog, LifeGroup, Repair
from pmfit.fitting.meters.use import Meters
from pmfit.fitting.modes import ModeFit
from pmfit.models.draws import draw_each
from pmfit.models.fit import Fit
from pmfit.models.fitters.kijima import PartialRepair
from pmfit.models.hazard import Array, Hazard, Indices, Mask
from pmfit.models.numerics.seeding import generator
from pmfit.models.registry import make_hazard
from pmfit.models.spec import ModelSpec
from pmfit.models.stacks import stack
from pmfit.notices import Notice

Clock = Literal["calendar", "meter"]


@dataclass(frozen=True)
class GroupFits:
    """One group's fits. On the meter's clock, a day of age is the group's mean use in a day."""

    group_key: str
    fits: tuple[Fit, ...]
    selected: Fit | None
    repair: Repair
    max_age_days: float
    repair_reason: str | None = None
    unknown_age_days: float = 0.0
    fingerprint: str | None = None
    refitted: bool = True
    well_observed_age_days: float = math.nan
    """The oldest age that more than a stray few assets reached; NaN where it is not known."""
    repair_lead: float = math.nan
    """By how much the likelier kind of repair led in log-likelihood; NaN where the two were not compared."""
    clock: Clock = "calendar"
    clock_reason: str | None = None
    meter_unit: str | None = None
    meter_per_day: float = math.nan
    """The group's mean use, where the meter is its clock."""

    @property
    def trusted_age_days(self) -> float:
        """What lies beyond this age is extrapolated."""
        return self.max_age_days if math.isnan(self.well_observed_age_days) else self.well_observed_age_days

    def for_uncertainty(self) -> Fit | None:
        """The fit from which plausible values are drawn.

        A constant rate is chosen when wear-out is not proven, which is not proof of none. Its own draws could only
        ever say "run to failure", so its uncertainty comes from the wider model of which it is a case.
        """
        if self.selected is None or (wider := self.selected.spec.special_case_of) is None:
            return self.selected
        found = (fit for fit in self.fits if fit.model == wider and fit.usable)
        return next(found, replace(self.selected, covariance=None))


@dataclass(frozen=True)
class AssetClocks:
    """Each asset at the as-of date, on its group's clock, in the order of `History.assets`. NaN is unknown."""

    age_days: Array
    """Under its group's kind of repair."""
    since_planned_days: Array
    """Since its last service or replacement."""
    pace: Array
    """The days of age that it now gains in a calendar day: 1 on the calendar, else its use over its group's mean."""
    reading: Array
    """What its meter shows; NaN where that is not its group's clock."""
    meter_per_day: Array
    """Its own recent rate of use; NaN likewise."""

    def reading_after(self, calendar_days: Array) -> Array:
        """What each meter is expected to show so many days after the as-of date."""
        return self.reading + self.meter_per_day * calendar_days


@dataclass(frozen=True)
class Batch:
    """Groups that can share one hazard: they have the same model, parameters and kind of repair."""

    places: Indices
    """In `Fits.keys`."""
    keys: tuple[str, ...]
    fits: tuple[Fit, ...]
    repair: Repair

    @property
    def spec(self) -> ModelSpec:
        return self.fits[0].spec

    def hazard(self) -> Hazard:
        """With an element for each group."""
        return stack(self.fits)

    def drawn_hazard(self, size: int, *purpose: str) -> Hazard:
        """With a row for each draw and a column for each group. A group's key, and the purpose, seed its draws."""
        draws = draw_each(self.fits, size, [generator(key, *purpose) for key in self.keys])
        return make_hazard(self.spec.name, {name: np.ascontiguousarray(values.T) for name, values in draws.items()})


@dataclass(frozen=True)
class Fits:
    """In the order of `Groups.keys`: the log's groups, then the life tables'. Index it by place or by key."""

    groups: tuple[GroupFits, ...]
    notices: tuple[Notice, ...] = ()
    logs: tuple[GroupLog, ...] = ()
    """What the log's groups were fitted to, each on its clock. This and what follows are not read from a store."""
    lives: tuple[LifeGroup, ...] = ()
    assets: AssetClocks | None = None
    meters: Meters | None = None
    modes: tuple[ModeFit, ...] = ()
    partial_repairs: Mapping[str, PartialRepair] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.groups)

    def __iter__(self) -> Iterator[GroupFits]:
        return iter(self.groups)

    def __getitem__(self, which: str | int | np.integer) -> GroupFits:
        return self.groups[self.places[which] if isinstance(which, str) else which]

    @cached_property
    def keys(self) -> tuple[str, ...]:
        return tuple(group.group_key for group in self)

    @cached_property
    def places(self) -> dict[str, int]:
        return {key: place for place, key in enumerate(self.keys)}

    @cached_property
    def selected(self) -> tuple[Fit | None, ...]:
        return tuple(group.selected for group in self)

    @cached_property
    def has_model(self) -> Mask:
        return np.array([fit is not None for fit in self.selected], dtype=bool)

    @cached_property
    def is_constant(self) -> Mask:
        return np.array([fit is not None and fit.spec.constant for fit in self.selected], dtype=bool)

    @cached_property
    def renews(self) -> Mask:
        """Where a repair resets the age."""
        return np.array([group.repair == "renew" for group in self], dtype=bool)

    @cached_property
    def max_age_days(self) -> Array:
        return np.array([group.max_age_days for group in self], dtype=float)

    @cached_property
    def trusted_age_days(self) -> Array:
        return np.array([group.trusted_age_days for group in self], dtype=float)

    @cached_property
    def meter_per_day(self) -> Array:
        """What turns a group's days into its meter's unit; NaN where the calendar is its clock."""
        return np.array([group.meter_per_day for group in self], dtype=float)

    def clock_days(self, group: Indices, asset: Indices, day: Array) -> Array:
        """Some assets' calendar days on their groups' clocks. Only differences mean anything."""
        if self.meters is None:
            return day
        per_day = self.meter_per_day[group]
        return np.where(np.isnan(per_day), day, self.meters.curves.at(asset, day) / per_day)

    def take(self, places: Indices | Sequence[int]) -> "Fits":
        """Some groups' fits, without the data behind them."""
        return Fits(tuple(self.groups[place] for place in places))

    def for_uncertainty(self) -> "Fits":
        """With `GroupFits.for_uncertainty` selected in each group."""
        return replace(self, groups=tuple(replace(group, selected=group.for_uncertainty()) for group in self))

    def batches(self, where: Mask | None = None, most: int | None = None) -> list[Batch]:
        """The groups that have a model, or those of them `where` is true, in batches of at `most` so many."""
        alike: dict[tuple[str, ...], list[tuple[int, str, Fit]]] = {}
        for place, group in enumerate(self):
            if (fit := group.selected) is not None and (where is None or where[place]):
                alike.setdefault((fit.model, group.repair, *fit.values()), []).append((place, group.group_key, fit))
        batches = []
        for members in alike.values():
            for first in range(0, len(members), size := most or len(members)):
                places, keys, fits = zip(*members[first : first + size], strict=True)
                batches.append(Batch(np.array(places), keys, fits, self.groups[places[0]].repair))
        return batches
