"""The groups of a plan: what each needs, what its work takes, and at which sites it is."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pmfit.config.plan import Plan
from pmfit.models.hazard import Array, Indices, Mask
from pmfit.policy.fleet import Fleet
from pmfit.policy.overrides import setting
from pmfit.policy.prices import GroupPrices


@dataclass(frozen=True)
class Sites:
    """Which groups are at which sites. Assets with no site count as being at one."""

    names: list[str | None]
    group: Indices
    site: Indices

    def rounds(self, serviced: Mask) -> tuple[Indices, Array]:
        """Each group's round, and each round's number of sites. Sites that share a serviced group are one round."""
        from scipy.sparse import coo_array, csgraph

        group, site = self.group[serviced[self.group]], self.site[serviced[self.group]]
        size = len(serviced) + len(self.names)
        links = coo_array((np.ones(len(group)), (group, len(serviced) + site)), shape=(size, size))
        count, labels = csgraph.connected_components(links, directed=False)
        return labels[: len(serviced)], np.bincount(labels[len(serviced) :], minlength=count).astype(float)


class Members:
    """Arrays have a value for each of `places`; NaN where there is none."""

    def __init__(self, fleet: Fleet, prices: GroupPrices, plan: Plan, places: Indices, longest: Array) -> None:
        self.plan, self.places, self.fits = plan, places, fleet.fits.take(places)
        self.n_assets, self.ages, self.longest = fleet.n_assets[places], fleet.ages[:, places], longest[places]
        self.current_interval = fleet.current_interval_days[places]
        self.classes = [fleet.classes[place] for place in places]
        self.reliability_floor = fleet.of_class("reliability_floor")[places]
        self.availability = setting(fleet.groups, plan, "availability")[places]
        self.service_hours = setting(fleet.groups, plan, "service_hours")[places]
        self.restoration_hours = np.maximum(prices.downtime_hours, plan.travel_hours)[places]
        self.planned_cost, self.failure_cost = prices.planned_cost[places], prices.failure_cost[places]
        self.repair_cost, self.labour_hours = prices.repair_cost[places], prices.labour_hours[places]
        self.detection_share = prices.heeded_share[places] * plan.with_monitoring
        self.sites = _sites(fleet, places)


def _sites(fleet: Fleet, places: Indices) -> Sites:
    pairs = pd.DataFrame({"group": fleet.assets.group, "site": fleet.assets.site}).drop_duplicates()
    pairs = pairs[pairs["group"].isin(places)]
    unlisted = np.setdiff1d(places, pairs["group"])
    labels = np.array([*pairs["site"], *(fleet.groups.site[place] for place in unlisted)], dtype=object)
    site, names = pd.factorize(labels, sort=True, use_na_sentinel=False)
    group = np.searchsorted(places, np.append(pairs["group"], unlisted))
    return Sites([None if pd.isna(name) else name for name in names], group, site)
