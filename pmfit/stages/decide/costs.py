"""Each group's prices, from the project file and the log's means."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from pmfit.config import Project
from pmfit.config.costs import PRICED_PARTS, GroupCosts, Monitoring
from pmfit.formatting import listed
from pmfit.models.hazard import Array
from pmfit.notices import Notice
from pmfit.results import Tables
from pmfit.stages.context import Context, Output
from pmfit.stages.fitted import selected_fits
from pmfit.stages.per_group import by_group, current_intervals, floats, group_classes, layers, stated, unmatched

_LOG_MEANS = {
    "materials": "mean_material_cost",
    "labour_hours": "mean_labour_hours",
    "downtime_hours": "mean_downtime_hours",
}
_NO_COSTS = (
    "There are no costs, so no intervals or savings. Add to the project file: [costs] with "
    "planned = (the cost of one planned job) and failure = (the whole cost of one failure)."
)
_NO_WEAR_TO_SEE = (
    "Monitoring is credited with nothing, because the shape's bounds take in 1: the failures may not be wear. "
    "A detection_share under [monitoring.groups.NAME] counts it all the same."
)
_CHECKS_TOO_RARE = (
    "The class's monitoring period is longer than warning_time, so detection_share is cut in that proportion."
)

Remark = tuple[str, str]
"""A level and a message, to be said once for all the groups that it concerns."""


def compute(context: Context) -> Output:
    project, tables = context.project, context.tables
    if project.costs is None:
        return Output(notices=(Notice("info", "costs", _NO_COSTS),))
    groups = by_group(tables, "groups", "n_failures", *_LOG_MEANS.values())
    if groups.empty:
        return Output()
    prices = layers(tables, project.costs, project.costs.groups)
    overall = _overall_means(groups)
    own_means = {part: floats(groups[column]) for part, column in _LOG_MEANS.items()}
    rows, remarks = [], dict[Remark, list[str]]()
    for place, key in enumerate(groups.index):
        row, said = _price(prices[key], {part: means[place] for part, means in own_means.items()}, overall)
        rows.append({"group_key": key, **row})
        for remark in said:
            remarks.setdefault(remark, []).append(key)
    table = pd.DataFrame(rows)
    table["current_interval_days"] = current_intervals(project, tables).to_numpy()
    table["detection_share"], unseen = _detection_shares(project.monitoring, tables, groups.index)
    seen = _seen_in_time(project, tables, groups.index)
    table["detection_share"] *= seen
    if missed := list(groups.index[(seen < 1) & (table["detection_share"].to_numpy() > 0)]):
        remarks["assumption", _CHECKS_TOO_RARE] = missed
    if unseen:
        remarks["assumption", _NO_WEAR_TO_SEE] = unseen
    notices = [_notice(remark, keys, len(groups)) for remark, keys in remarks.items()]
    return Output({"costs": table}, (*notices, *_unmatched_names(context, tables)))


def _detection_shares(monitoring: Monitoring | None, tables: Tables, keys: pd.Index) -> tuple[list[float], list[str]]:
    """Each group's share, and the groups denied the general one.

    A shape of 1.02 makes every failure "wear" in the model, so monitoring would be credited with catching failures
    that may well be sudden.
    """
    if monitoring is None:
        return [0.0] * len(keys), []
    settings = layers(tables, monitoring, monitoring.groups)
    shapes = {key: group.fit.parameters.get("shape") for key, group in selected_fits(tables).items()}
    unproven = {key for key, shape in shapes.items() if shape is not None and shape.lower <= 1 < shape.estimate}
    denied = [key for key in keys if key in unproven and len(settings[key]) == 1 and monitoring.detection_share]
    shares = {key: stated(settings[key], "detection_share") for key in keys} | dict.fromkeys(denied, 0.0)
    return list(shares.values()), denied


def _seen_in_time(project: Project, tables: Tables, keys: pd.Index) -> Array:
    """The chance that a check, made once in its class's monitoring period, falls within a failure's warning time."""
    if project.monitoring is None:
        return np.ones(len(keys))
    settings = layers(tables, project.monitoring, project.monitoring.groups)
    warning = np.array([stated(settings[key], "warning_time") for key in keys])
    classes = {} if np.isnan(warning).all() else group_classes(project, tables)[0]
    period = np.array([classes[key].monitoring_period_days if key in classes else np.nan for key in keys])
    return np.fmin(warning / period, 1.0)


def _overall_means(groups: pd.DataFrame) -> dict[str, float]:
    failures = np.nan_to_num(floats(groups["n_failures"]))
    overall = {}
    for part, column in _LOG_MEANS.items():
        means = floats(groups[column])
        known = ~np.isnan(means) & (failures > 0)
        overall[part] = float(np.average(means[known], weights=failures[known])) if known.any() else math.nan
    return overall


def _price(
    settings: Sequence[GroupCosts], own_means: Mapping[str, float], overall: Mapping[str, float]
) -> tuple[dict[str, float], list[Remark]]:
    """One group's row of `costs`. Its failure cost is NaN where a part that has a price has no amount."""
    said: list[Remark] = []
    whole = _whole_cost(settings)
    per_hour = {part: stated(settings, f"{part}_per_hour") if whole is None else 0.0 for part in ("labour", "downtime")}
    priced = {"materials": whole is None} | {f"{part}_hours": price > 0 for part, price in per_hour.items()}
    amounts = {}
    for part in _LOG_MEANS:
        choices = (stated(settings, part), own_means[part], overall[part] if priced[part] else math.nan)
        amounts[part] = next((value for value in choices if not math.isnan(value)), math.nan)
        if math.isnan(choices[0]) and math.isnan(choices[1]) and not math.isnan(choices[2]):
            said.append(("assumption", f"The log has no {part.replace('_', ' ')} here, so the others' mean is used."))
    if whole is None:
        whole, omitted = _sum_of_parts(amounts, per_hour)
        said += omitted
    else:
        amounts["materials"] = whole
    planned, weight = stated(settings, "planned"), float(np.nan_to_num(stated(settings, "weight"), nan=1.0))
    if math.isnan(planned):
        said.append(("warning", "A planned job has no cost, so there is no interval. Add `planned` under [costs]."))
    row = {
        "planned_cost": planned,
        "failure_cost": weight * whole,
        "weight": weight,
        "material_cost": math.nan if math.isnan(whole) else _or_zero(amounts["materials"]),
        "labour_hours": amounts["labour_hours"],
        "labour_per_hour": _or_zero(per_hour["labour"]),
        "downtime_hours": amounts["downtime_hours"],
        "downtime_per_hour": _or_zero(per_hour["downtime"]),
    }
    return row, said


def _or_zero(value: float) -> float:
    return 0.0 if math.isnan(value) else value


def _whole_cost(settings: Sequence[GroupCosts]) -> float | None:
    """The failure's cost as one sum, unless a stronger layer prices its parts."""
    for layer in settings:
        if layer.failure is not None or any(getattr(layer, part) is not None for part in PRICED_PARTS):
            return layer.failure
    return None


def _sum_of_parts(amounts: Mapping[str, float], per_hour: Mapping[str, float]) -> tuple[float, list[Remark]]:
    total, omitted = _or_zero(amounts["materials"]), []
    if math.isnan(amounts["materials"]):
        omitted.append("materials (add `materials`)")
    for part, price in per_hour.items():
        hours = amounts[f"{part}_hours"]
        if price > 0 and math.isnan(hours):
            message = (
                f"`{part}_per_hour` has no hours to price, so a failure's cost is unknown. "
                f"Add `{part}_hours` under [costs], or map that column of the log."
            )
            return math.nan, [("warning", message)]
        if price > 0:
            total += price * hours
        elif math.isnan(price):
            omitted.append(f"{part} (add `{part}_per_hour`)")
    if total <= 0:
        return math.nan, [("warning", "A failure has no cost, so there is no interval. Add `failure` under [costs].")]
    return total, [("assumption", f"A failure's cost leaves out {' and '.join(omitted)}.")] if omitted else []


def _notice(remark: Remark, keys: Sequence[str], n_groups: int) -> Notice:
    level, message = remark
    subject = "" if len(keys) == n_groups else f"{listed(keys)}: "
    return Notice("warning" if level == "warning" else "assumption", "costs", subject + message)


def _unmatched_names(context: Context, tables: Tables) -> list[Notice]:
    project = context.project
    sections = {"costs": project.costs, "policy": project.policy, "monitoring": project.monitoring}
    return [
        notice
        for name, section in sections.items()
        if section is not None
        for notice in unmatched(tables, name, section.groups, "costs")
    ]
