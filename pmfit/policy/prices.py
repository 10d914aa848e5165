"""Each group's prices, from the project file and the log's means."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pmfit.config import Project
from pmfit.config.costs import PRICED_PARTS, Costs, GroupCosts, Monitoring
from pmfit.models.hazard import Array, Mask
from pmfit.notices import Notice
from pmfit.policy.fleet import Fleet
from pmfit.policy.overrides import layers, setting, unmatched
from pmfit.present.wording import phrase

_TIMED = ("labour", "downtime")


@dataclass(frozen=True)
class GroupPrices:
    """NaN is unknown. A failure costs `weight * (material_cost + hours * their prices)`."""

    planned_cost: Array
    failure_cost: Array
    weight: Array
    material_cost: Array
    """The whole unweighted cost, where that was stated as one sum."""
    labour_hours: Array
    labour_per_hour: Array
    downtime_hours: Array
    downtime_per_hour: Array
    detection_share: Array
    """The share of wear failures that the proposed monitoring catches ahead."""
    notices: tuple[Notice, ...] = ()

    @property
    def repair_cost(self) -> Array:
        """What a failure takes of a budget: materials and labour, without the weight."""
        return self.material_cost + np.nan_to_num(self.labour_hours * self.labour_per_hour)

    @property
    def heeded_share(self) -> Array:
        """Nobody heeds a warning whose job costs more than the failure."""
        return self.detection_share * (self.planned_cost < self.failure_cost)


def find_prices(project: Project, fleet: Fleet) -> GroupPrices:
    """A failure's cost is unknown where a part that has a price has no amount; with no `[costs]`, everywhere."""
    groups, costs = fleet.groups, project.costs or Costs()
    whole = np.array([_whole_cost(own) for own in layers(groups, costs)], dtype=float)
    in_parts = np.isnan(whole) & (project.costs is not None)
    per_hour = {part: np.where(in_parts, setting(groups, costs, f"{part}_per_hour"), 0.0) for part in _TIMED}
    notices: list[Notice] = []

    def amount(name: str, logged: Array, priced: Mask) -> Array:
        own = setting(groups, costs, name)
        own, known = np.where(np.isnan(own), logged, own), ~np.isnan(logged) & (groups.n_failures > 0)
        if not known.any():
            return own
        notices.extend(_about(fleet, np.isnan(own) & priced, "others_mean_used", part=name.replace("_", " ")))
        return np.where(np.isnan(own) & priced, np.average(logged[known], weights=groups.n_failures[known]), own)

    materials = amount("materials", groups.mean_material_cost, in_parts)
    hours = {
        part: amount(f"{part}_hours", getattr(groups, f"mean_{part}_hours"), per_hour[part] > 0) for part in _TIMED
    }
    total = np.nan_to_num(materials)
    for part in _TIMED:
        notices += _about(fleet, (per_hour[part] > 0) & np.isnan(hours[part]), "hours_unknown", part=part)
        total = total + np.where(per_hour[part] > 0, per_hour[part] * hours[part], 0.0)
    notices += _about(fleet, in_parts & (total <= 0), "failure_cost_missing")
    cost = np.where(in_parts & (total > 0), total, whole)
    notices += _omissions(fleet, in_parts & (total > 0), {"materials": materials, **per_hour})
    planned, weight = setting(groups, costs, "planned"), np.nan_to_num(setting(groups, costs, "weight"), nan=1.0)
    notices += _about(fleet, np.isnan(planned), "planned_cost_missing")
    share = np.zeros(len(groups))
    if project.monitoring is not None and project.costs is not None:
        share = _detection_shares(project.monitoring, fleet, notices)
    for name in ("costs", "policy", "monitoring"):
        notices += unmatched(groups, name, getattr(getattr(project, name), "groups", {}), "costs")
    return GroupPrices(
        planned_cost=planned,
        failure_cost=weight * cost,
        weight=weight,
        material_cost=np.where(in_parts & (total > 0), np.nan_to_num(materials), whole),
        labour_hours=hours["labour"],
        labour_per_hour=np.nan_to_num(per_hour["labour"]),
        downtime_hours=hours["downtime"],
        downtime_per_hour=np.nan_to_num(per_hour["downtime"]),
        detection_share=share,
        notices=(Notice.of("no_costs"),) if project.costs is None else tuple(notices),
    )


def _whole_cost(settings: Sequence[GroupCosts]) -> float | None:
    """The failure's cost as one sum, unless a stronger layer prices its parts."""
    for layer in settings:
        if layer.failure is not None or any(getattr(layer, part) is not None for part in PRICED_PARTS):
            return layer.failure
    return None


def _omissions(fleet: Fleet, summed: Mask, parts: dict[str, Array]) -> Iterator[Notice]:
    lacking = np.isnan(list(parts.values())).T & summed[:, None]
    hints = np.array([f"{part} (add `{part}{'_per_hour' * (part in _TIMED)}`)" for part in parts])
    for kind in np.unique(lacking[lacking.any(axis=1)], axis=0):
        yield from _about(fleet, (lacking == kind).all(axis=1), "cost_parts_left_out", parts=" and ".join(hints[kind]))


def _detection_shares(monitoring: Monitoring, fleet: Fleet, notices: list[Notice]) -> Array:
    """The general share needs wear to be established: a shape of 1.02 would make every failure "wear"."""
    unproven = fleet.findings.verdict("wear") != "present"
    general = np.array([len(own) == 1 for own in layers(fleet.groups, monitoring)], dtype=bool)
    share = setting(fleet.groups, monitoring, "detection_share")
    denied = unproven & general & (share > 0)
    # A check, made once in its class's monitoring period, must fall within the failure's warning time.
    seen = np.fmin(setting(fleet.groups, monitoring, "warning_time") / fleet.of_class("monitoring_period_days"), 1.0)
    share = np.where(denied, 0.0, share * seen)
    notices += _about(fleet, (seen < 1) & (share > 0), "checks_too_rare")
    notices += _about(fleet, denied, "no_wear_to_monitor")
    return share


def _about(fleet: Fleet, where: Mask, code: str, **values: str) -> list[Notice]:
    """One notice for all the groups that it concerns, which it names unless they are all."""
    if not where.any():
        return []
    return [Notice.of(code, groups="" if where.all() else phrase("named_groups", keys=fleet.named(where)), **values)]
