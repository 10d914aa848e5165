"""The groups of a plan: what each needs, what its work takes, and at which sites it is."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pmfit.config import Project
from pmfit.config.plan import Plan
from pmfit.evidence.findings.outlook import Outlook
from pmfit.fitting.fits import Fits
from pmfit.models.hazard import Array, Indices, Mask
from pmfit.policy.fleet import Fleet
from pmfit.policy.overrides import setting
from pmfit.policy.prices import GroupPrices
from pmfit.policy.recommendation import Recommendation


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


@dataclass(frozen=True)
class Members:
    """Arrays have a value for each group, along their last axis; NaN where there is none."""

    places: Indices
    n_assets: Array
    ages: Array
    planned_cost: Array
    failure_cost: Array
    repair_cost: Array
    labour_hours: Array
    service_hours: Array
    detection_share: Array
    reliability_floor: Array
    availability: Array
    restoration_hours: Array
    restore_within_hours: Array
    criticality_class: Array
    advised_days: Array
    """What the evidence recommends, before any constraint."""
    advised_change: Mask
    shortest_days: Array
    """With `longest_days`, the changes that the evidence permits. Today's practice is always permitted."""
    longest_days: Array
    limit_days: Array
    """The longest finite interval among them."""
    by_calendar: Mask
    """False where today's jobs may be prompted by condition, so that no interval is known to do better."""
    fits: Fits
    outlook: Outlook
    plan: Plan
    certainty: float

    def take(self, at: Indices) -> "Members":
        arrays: dict[str, Any] = {
            name: values[..., at] for name, values in vars(self).items() if isinstance(values, np.ndarray)
        }
        outlook = Outlook(**{name: values[..., at] for name, values in vars(self.outlook).items()})
        return replace(self, **arrays, fits=self.fits.take(at), outlook=outlook)

    def with_no_less_work(self, where: Mask) -> "Members":
        """With no interval longer than today's, in some groups."""
        most = np.where(where, self.outlook.current_interval_days, np.inf)
        advised, longest = np.minimum(self.advised_days, most), np.minimum(self.longest_days, most)
        change = self.advised_change & (advised == self.advised_days)
        return replace(self, advised_days=advised, advised_change=change, longest_days=longest)


def find_members(project: Project, fleet: Fleet, prices: GroupPrices, advice: Recommendation) -> Members:
    """All the groups. Without `[plan]` its defaults apply, but monitoring is not counted on."""
    plan, outlook = project.plan or Plan(with_monitoring=False), fleet.findings.outlook
    return Members(
        places=np.arange(len(fleet.keys)),
        n_assets=fleet.n_assets,
        ages=fleet.ages,
        planned_cost=prices.planned_cost,
        failure_cost=prices.failure_cost,
        repair_cost=prices.repair_cost,
        labour_hours=prices.labour_hours,
        service_hours=setting(fleet.groups, plan, "service_hours"),
        detection_share=prices.heeded_share * plan.with_monitoring,
        reliability_floor=fleet.of_class("reliability_floor"),
        availability=setting(fleet.groups, plan, "availability"),
        restoration_hours=np.maximum(prices.downtime_hours, plan.travel_hours),
        restore_within_hours=fleet.of_class("restore_within_hours"),
        criticality_class=fleet.criticality_class,
        advised_days=advice.interval_days,
        advised_change=advice.changed,
        shortest_days=advice.shortest_days,
        longest_days=advice.longest_days,
        limit_days=advice.limit_days,
        by_calendar=fleet.by_calendar,
        fits=fleet.fits,
        outlook=outlook,
        plan=plan,
        certainty=project.policy.certainty,
    )


def find_sites(fleet: Fleet, places: Indices) -> Sites:
    pairs = pd.DataFrame(dict(zip(("group", "site", "n"), fleet.assets.tally(fleet.assets.site), strict=True)))
    pairs = pairs[pairs["group"].isin(places)]
    unlisted = np.setdiff1d(places, pairs["group"])
    labels = np.array([*pairs["site"], *(fleet.groups.site[place] for place in unlisted)], dtype=object)
    site, names = pd.factorize(labels, sort=True, use_na_sentinel=False)
    group = np.searchsorted(places, np.append(pairs["group"], unlisted))
    return Sites([None if pd.isna(name) else name for name in names], group, site)
