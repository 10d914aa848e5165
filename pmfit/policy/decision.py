"""What is done today, what is recommended, and whether that is a change. Arrays are in the order of the groups."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from pmfit.models.hazard import Array, Indices, Mask
from pmfit.notices import Notice
from pmfit.policy.fleet import Fleet
from pmfit.policy.optima.search import Optima
from pmfit.policy.plan.planning import MaintenancePlan
from pmfit.policy.prices import GroupPrices
from pmfit.policy.spares import Stock
from pmfit.policy.work_list import WorkList
from pmfit.policy.workload import Workload
from pmfit.present.wording import Phrase

_SAME = 0.01
"""Intervals closer than this share are one interval."""


@dataclass(frozen=True)
class Policy:
    interval_days: Array
    """Infinite for no planned job."""
    detection_share: Array
    """The share of wear failures that monitoring catches ahead."""
    visit_period_days: Array
    """How often a crew calls for the group's jobs; NaN where they share trips as they do today."""
    trips_per_job: Array
    work: Workload


@dataclass(frozen=True)
class Decision:
    as_of: date
    fleet: Fleet
    prices: GroupPrices
    status: Sequence[str]
    """As in `latest_recommendations`. A group whose status is not ok goes on as it is."""
    optimum: Optima | None
    """None without `[costs]`."""
    plan: MaintenancePlan | None
    today: Policy
    unmonitored: Policy
    """The recommended intervals alone."""
    monitored: Policy | None
    """The same intervals with the proposed monitoring."""
    counts_on_monitoring: Mask
    modelled: Mask
    """Where the work comes from a model; elsewhere it is the log's rate under every policy."""
    planned_job: Sequence[str]
    """What renews a group's assets: a service or a replacement."""
    target_interval_days: Array
    limited_by: Sequence[str | None]
    reasons: Sequence[Sequence[Phrase]]
    asset_interval_days: Array
    """In the order of `AssetRisk`."""
    work_list: WorkList | None
    spares: Sequence[Stock]
    notices: tuple[Notice, ...]

    @property
    def priced(self) -> bool:
        return self.optimum is not None

    @property
    def recommended(self) -> Policy:
        return self.monitored if self.monitored and self.counts_on_monitoring.any() else self.unmonitored

    @property
    def action(self) -> NDArray[np.str_]:
        return actions(self.today.interval_days, self.unmonitored.interval_days)

    @property
    def is_change(self) -> Mask:
        return is_change(self.today.interval_days, self.unmonitored.interval_days)

    @property
    def extrapolated(self) -> Mask:
        """Where a change takes assets beyond the ages well observed."""
        return self.is_change & self.fleet.is_extrapolated(self.unmonitored.interval_days)

    @property
    def meets_constraints(self) -> Mask:
        """False where a constraint on the group, or on the whole plan, cannot be met."""
        unmet = {check.group_key for check in (self.plan.checks if self.plan else ()) if check.status == "unmet"}
        return np.array([unmet.isdisjoint((key, None)) for key in self.fleet.keys], dtype=bool)

    @property
    def jobs_due_now(self) -> Indices:
        """The assets that the change makes due at once: past their new interval, and not yet past today's."""
        assets = self.fleet.assets
        due = (assets.age_days >= self.asset_interval_days) & (assets.age_days < self.today.interval_days[assets.group])
        return np.bincount(assets.group[due], minlength=len(self.status)) * self.is_change


def actions(before: Array, after: Array, tolerance: float = _SAME) -> NDArray[np.str_]:
    """What going from one interval to another is: keep, start, stop, shorten or lengthen."""
    shorter, longer = after * (1 + tolerance) < before, after > before * (1 + tolerance)
    cases = [shorter & np.isinf(before), longer & np.isinf(after), shorter, longer]
    return np.select(cases, ["start", "stop", "shorten", "lengthen"], "keep")


def is_change(before: Array, after: Array, tolerance: float = _SAME) -> Mask:
    return actions(before, after, tolerance) != "keep"
