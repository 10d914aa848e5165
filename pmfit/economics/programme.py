"""What a programme costs, and where."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pmfit.config.economics import Economics
from pmfit.economics.cashflow import Outlay
from pmfit.economics.regimes import Regimes
from pmfit.errors import InputError
from pmfit.evidence.assets import AssetRisk
from pmfit.models.hazard import Array, Indices, Mask
from pmfit.policy.fleet import Fleet

NO_SITE = "(no site)"


@dataclass(frozen=True)
class Sites:
    """How many assets of each group are in service at each site: an entry for each pair that has any."""

    names: Sequence[str]
    site: Indices
    group: Indices
    n_assets: Array


@dataclass(frozen=True)
class Programme:
    """The groups that a programme covers, and what it costs."""

    keys: Sequence[str]
    n_assets: Array
    """0 for a group that it leaves alone."""
    shared: Outlay
    own_investment: Array
    own_opex: Array
    sites: Sites | None = None

    def outlay(self) -> Outlay:
        investment, opex = float(self.own_investment.sum()), float(self.own_opex.sum())
        return Outlay(self.shared.investment + investment, self.shared.rollout_cost, self.shared.opex_per_year + opex)

    @property
    def is_free(self) -> bool:
        return self.outlay() == Outlay()

    def shares(self) -> Array:
        """Each group's part of the shared costs."""
        return self.n_assets / (self.n_assets.sum() or 1.0)

    def opex_by_group(self) -> Array:
        return self.shared.opex_per_year * self.shares() + self.own_opex


def shared_outlay(settings: Economics, n_assets: float, n_sites: int) -> Outlay:
    count = {"fleet": 1, "site": n_sites, "asset": n_assets}[settings.priced_per]
    return Outlay(settings.investment * count, settings.rollout_cost * count, settings.opex_per_year * count)


def find_programme(settings: Economics, fleet: Fleet, regimes: Regimes) -> Programme:
    """With no monitoring, the sums are the price of changing the intervals, over all groups."""
    n_assets = regimes.n_assets * (regimes.covered | ~regimes.covered.any())
    if settings.priced_per != "fleet" and np.any(fleet.groups.is_fleet & regimes.valued):
        raise InputError.of("priced_per_needs_ids", unit=settings.priced_per)
    sites = _sites(fleet.assets, n_assets > 0) if "site" in (settings.priced_per, settings.pilot_by) else None
    shared = shared_outlay(settings, float(n_assets.sum()), len(sites.names) if sites else 0)
    investment, opex = np.zeros((2, len(n_assets)))
    # A sum stated for an asset type is paid once, over its groups.
    for name, own in settings.groups.items():
        assets = regimes.n_assets * [name in names for names in zip(fleet.keys, fleet.groups.asset_type, strict=True)]
        investment += own.investment * assets / (assets.sum() or 1.0)
        opex += own.opex_per_year * assets / (assets.sum() or 1.0)
    paying = np.where(investment + opex > 0, regimes.n_assets, n_assets)
    return Programme(fleet.keys, paying, shared, investment, opex, sites)


def _sites(assets: AssetRisk, covered: Mask) -> Sites:
    if len(assets) and assets.site.isna().all():
        raise InputError.of("priced_per_needs_sites")
    pairs = pd.DataFrame(dict(zip(("group", "site", "n"), assets.tally(assets.site), strict=True)))
    pairs = pairs[covered[pairs["group"]]].sort_values(["site", "group"])
    site, names = pd.factorize(pairs["site"].astype(object).fillna(NO_SITE).astype(str), sort=True)
    return Sites(names.tolist(), site, pairs["group"].to_numpy(), pairs["n"].to_numpy(dtype=float))
