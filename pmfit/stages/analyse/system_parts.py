"""The parts of a system, from the project file and the assets of the log."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pmfit.config.system import Subsystem, Supply
from pmfit.days import midnight
from pmfit.errors import did_you_mean
from pmfit.models.hazard import Array
from pmfit.notices import Notice
from pmfit.policy.system import Part
from pmfit.stages.analyse.lives import Lifetime, Unavailable, group_rows, group_value, lifetime
from pmfit.stages.context import Context

TOPIC = "system_reliability"


@dataclass(frozen=True)
class BuiltPart:
    part: Part
    life: Lifetime
    notices: tuple[Notice, ...]

    @property
    def drawn(self) -> Part:
        """The part under the draws of its fit; a stated one has no doubt."""
        return self.part if self.life.draws is None else replace(self.part, hazard=self.life.draws)


def build_subsystem(subsystem: Subsystem, context: Context) -> list[BuiltPart]:
    """Its own units first, then its supplies. Raises `Unavailable`."""
    supplies = [
        _build(supply, f"Supply {number} of {subsystem.name!r}", context)
        for number, supply in enumerate(subsystem.supplies, 1)
    ]
    return [_build(subsystem, f"Subsystem {subsystem.name!r}", context), *supplies]


def _build(units: Subsystem | Supply, label: str, context: Context) -> BuiltPart:
    life = lifetime(units.life, context.tables)
    assumed = []
    if (count := units.stated_count) is not None:
        ages = np.broadcast_to(np.array(units.ages or 0.0), count)
        guess = "" if units.ages else "has no `ages`, so its units are taken as new"
    else:
        ages, guess = _ages_in_service(units, life, context)
    if guess and life.hazard.model != "exponential":
        assumed.append(f"{label} {guess}.")
    no_neighbours = isinstance(units, Subsystem) and units.no_neighbours
    if units.max_out >= len(ages) and not no_neighbours:
        raise Unavailable("too_few_units", f"{label} has {len(ages)} in service, and max_out is {units.max_out}.")
    restore = units.restore
    if restore is None and isinstance(units, Supply) and (restore := _mean_downtime(life, context)) is None:
        assumed.append(f"{label} has no `restore` time, so a failed unit is taken to stay out until the next check.")
    now = None if life.group is None else midnight(context.as_of, context.project.timezone)
    part = Part(life.hazard, ages, units.max_out, no_neighbours, restore, now)
    return BuiltPart(part, life, tuple(Notice("assumption", TOPIC, message) for message in assumed))


def _ages_in_service(units: Subsystem | Supply, life: Lifetime, context: Context) -> tuple[Array, str]:
    """The ages of the group's assets in the order of their ids, and what had to be assumed of them."""
    assert life.group is not None
    key = life.group.group_key
    assets = group_rows(context.tables, "asset_risk", key)
    if assets.empty:
        raise Unavailable("too_few_units", f"Group {key!r} has no assets in service. State `units` and their `ages`.")
    if units.site is not None:
        sites = assets["site"].astype("string") if "site" in assets else pd.Series(pd.NA, assets.index, "string")
        assets = assets[sites.isin([units.site])]
        if assets.empty:
            hint = did_you_mean(units.site, sites.dropna().unique())
            raise Unavailable("too_few_units", f"Group {key!r} has no assets in service at site {units.site!r}.{hint}")
    ages = assets["age_days"].to_numpy(dtype=float, na_value=np.nan)
    if isinstance(units, Subsystem) and units.no_neighbours:
        ages = ages[np.argsort(_natural_keys(assets["asset_id"]), kind="stable")]
    oldest, unknown = life.group.max_age_days, np.isnan(ages)
    guess = f"has {unknown.sum():,} units of unknown age, taken to be as old as the oldest seen, {oldest:,.0f} days"
    return np.where(unknown, oldest, ages), guess if unknown.any() else ""


def _natural_keys(ids: pd.Series) -> Array:
    """Keys by which L2 sorts before L10."""
    return ids.astype(object).str.replace(r"\d+", lambda digits: digits[0].zfill(20), regex=True).to_numpy()


def _mean_downtime(life: Lifetime, context: Context) -> float | None:
    if life.group is None:
        return None
    hours = group_value(context.tables, "groups", life.group.group_key, "mean_downtime_hours")
    return None if hours is None else hours / 24
