"""What is done today, what is recommended, and whether that is a change. Arrays are in the order of the groups."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from pmfit.models.hazard import Array, Indices, Mask
from pmfit.notices import Notice
from pmfit.policy.actions import actions
from pmfit.policy.fleet import Fleet
from pmfit.policy.optima.search import Optima
from pmfit.policy.plan.planning import MaintenancePlan
from pmfit.policy.prices import GroupPrices
from pmfit.policy.spares import Stock
from pmfit.policy.work_list import WorkList
from pmfit.policy.workload import Policy
from pmfit.present.wording import Phrase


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
    """None without `[plan]`."""
    today: Policy
    recommended: Policy
    """`monitored` where the plan counts on monitoring, and else `unmonitored`."""
    unmonitored: Policy
    """The recommended intervals alone."""
    monitored: Policy | None
    """The same intervals with the proposed monitoring."""
    counts_on_monitoring: Mask
    is_change: Mask
    meets_constraints: Mask
    """False where a constraint on the group, or on the whole plan, cannot be met."""
    planned_job: Sequence[str]
    """What renews a group's assets: a service or a replacement."""
    target_interval_days: Array
    limited_by: Sequence[str | None]
    reasons: Sequence[Sequence[Phrase]]
    review_days: Array
    """How long until the log should have enough to decide again; NaN where waiting will not settle it."""
    work_list: WorkList | None
    spares: Sequence[Stock]
    notices: tuple[Notice, ...]

    @property
    def priced(self) -> bool:
        return self.optimum is not None

    @property
    def action(self) -> NDArray[np.str_]:
        return actions(self.today.interval_days, self.unmonitored.interval_days, self.is_change)

    @property
    def modelled(self) -> Mask:
        """Where the work comes from the outlook; elsewhere it is the log's under every policy."""
        return self.fleet.findings.outlook.known

    @property
    def extrapolated(self) -> Mask:
        """Where a change takes assets beyond the ages well observed."""
        outlook = self.fleet.findings.outlook
        return self.is_change & (self.unmonitored.interval_days > outlook.well_observed_days) & ~outlook.stop_observed

    @property
    def per_asset(self) -> Mask:
        """Where usage or a meter is the clock of the recommended interval."""
        by_usage = self.fleet.findings.outlook.per_asset & self.is_change
        return (by_usage | ~np.isnan(self.fleet.fits.meter_per_day)) & np.isfinite(self.unmonitored.interval_days)

    @property
    def asset_interval_days(self) -> Array:
        """In calendar days, at each asset's own pace; in the order of `AssetRisk`."""
        fleet = self.fleet
        return fleet.assets.for_each(partial(fleet.calendar_days, self.unmonitored.interval_days, self.is_change))

    @cached_property
    def jobs_due_now(self) -> Indices:
        """The assets that the change makes due at once: past their new interval, and not yet past today's."""
        fleet, unchanged, jobs = self.fleet, np.zeros_like(self.is_change), np.zeros(len(self.status), dtype=int)
        for rows in fleet.assets.slices():
            due = fleet.days_left(self.unmonitored.interval_days, self.is_change, rows) <= 0
            due &= fleet.days_left(self.today.interval_days, unchanged, rows) > 0
            jobs += np.bincount(fleet.assets.group[rows][due], minlength=len(jobs))
        return jobs
