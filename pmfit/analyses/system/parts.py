"""The parts of a system, from the project file and the assets of the log."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pmfit.analyses.lives import FittedFleet, Lifetime, Unavailable
from pmfit.analyses.system.series import Part
from pmfit.config.system import Subsystem, Supply
from pmfit.errors import did_you_mean
from pmfit.models.hazard import Array
from pmfit.notices import Notice
from pmfit.present.wording import Phrase, phrase


@dataclass(frozen=True)
class BuiltPart:
    part: Part
    life: Lifetime
    notices: tuple[Notice, ...]

    @property
    def drawn(self) -> Part:
        """The part under the draws of its fit; a stated one is certain."""
        return self.part if self.life.draws is None else replace(self.part, hazard=self.life.draws)


def build_subsystem(subsystem: Subsystem, fleet: FittedFleet) -> list[BuiltPart]:
    """Its own units first, then its supplies. Raises `Unavailable`."""
    supplies = [
        _build(supply, phrase("system_supply", number=number, name=subsystem.name), fleet)
        for number, supply in enumerate(subsystem.supplies, 1)
    ]
    return [_build(subsystem, phrase("system_subsystem", name=subsystem.name), fleet), *supplies]


def _build(units: Subsystem | Supply, label: Phrase, fleet: FittedFleet) -> BuiltPart:
    life, notices = fleet.lifetime(units.life), []
    no_neighbours = isinstance(units, Subsystem) and units.no_neighbours
    if (count := units.stated_count) is not None:
        ages = np.broadcast_to(np.array(units.ages or 0.0), count)
        if not units.ages and life.ages_matter:
            notices.append(Notice.of("system_units_new", part=label))
    else:
        ages = _ages_in_service(fleet, str(life.group_key), units.site, no_neighbours)
        if (unknown := np.isnan(ages)).any() and life.ages_matter:
            notices.append(Notice.of("system_ages_unknown", part=label, n=unknown.sum(), oldest=life.oldest_seen))
        ages = np.where(unknown, life.oldest_seen, ages)
    if units.max_out >= len(ages) and not no_neighbours:
        raise Unavailable("too_few_units", "system_too_few_units", part=label, n=len(ages), max_out=units.max_out)
    restore = units.restore
    if restore is None and isinstance(units, Supply) and (restore := life.mean_downtime_days) is None:
        notices.append(Notice.of("system_no_restore", part=label))
    now = None if life.group_key is None else fleet.now
    return BuiltPart(Part(life.hazard, ages, units.max_out, no_neighbours, restore, now), life, tuple(notices))


def _ages_in_service(fleet: FittedFleet, key: str, site: str | None, in_order: bool) -> Array:
    """The ages of a group's assets; `in_order` sorts them by id, with L2 before L10."""
    assets, held = fleet.assets, fleet.members(key)
    if not held.any():
        raise Unavailable("too_few_units", "system_no_assets", key=key)
    if site is not None:
        sites = pd.Series(assets.site).astype("string")
        hint = did_you_mean(site, sites[held].dropna().unique())
        held &= sites.isin([site]).to_numpy()
        if not held.any():
            raise Unavailable("too_few_units", "system_no_assets_at_site", key=key, site=site, hint=hint)
    if not in_order:
        return assets.age_days[held]
    padded = assets.asset_id[held].astype(object).str.replace(r"\d+", lambda digits: digits[0].zfill(20), regex=True)
    return assets.age_days[held][np.argsort(padded.to_numpy(), kind="stable")]
