"""`Findings` as tables, and back."""

from dataclasses import fields, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from pmfit.days import date_of, midnight
from pmfit.evidence.findings.outlook import LEVELS, N_INTERVALS, Outlook
from pmfit.evidence.findings.results import EarlierFindings, Finding, Findings, GroupFindings, Plot, Weighed
from pmfit.models.hazard import DAYS_PER_YEAR, Array, Mask
from pmfit.present.wording import phrase
from pmfit.results import Tables

_FINDING = [field.name for field in fields(Finding)]
_BOUNDS = 1 + np.searchsorted(LEVELS, [0.025, 0.975])
_PRACTICE = {
    **{name: f"{name}_per_day" for name in ("logged_failures", "logged_jobs", "today_failures", "today_jobs")},
    **{name: name for name in ("current_interval_days", "well_observed_days", "watched_days", "interval_before_days")},
    **{
        name: name
        for name in ("irregular", "jobs_unrecorded", "paused", "settled", "stop_observed", "per_asset", "repair_renews")
    },
    **{name: name for name in ("n_foretold_lower", "n_foretold_upper", "n_since_change")},
}
"""The columns of `practice`, by the field of `Outlook` that each holds."""
_CURVES = {
    "interval_days": "interval_days",
    "wear_share": "wear_share",
    "overdue_share": "overdue_share",
    "own_failures": "log_failures_per_day",
    "own_jobs": "log_jobs_per_day",
}
_CHANGES = {"more_failures": "failure_change_per_day", "more_jobs": "job_change_per_day"}


def evidence_of_findings(findings: Findings, timezone: str) -> dict[str, pd.DataFrame]:
    """The tables that no price bears on."""
    if not findings.keys:
        return {}
    groups, outlook = list(zip(findings.keys, findings.groups, strict=True)), findings.outlook
    said = cache(lambda name: str(phrase(f"explanation_{name}")))
    explanations = [
        (key, each.explanation, float(each.weight), each.status, said(each.explanation))
        for key, group in groups
        for each in group.explanations
    ]
    practice = pd.DataFrame({"group_key": findings.keys} | {to: getattr(outlook, of) for of, to in _PRACTICE.items()})
    practice["changed_on"] = [None if np.isnan(day) else date_of(day, timezone) for day in outlook.change_day]
    practice["fingerprint"] = [group.fingerprint for group in findings.groups]
    return {
        "finding_points": _points_table(findings),
        "explanations": pd.DataFrame(
            explanations, columns=["group_key", "explanation", "weight", "status", "description"]
        ),
        "practice": practice[outlook.known].replace(np.inf, np.nan).reset_index(drop=True),
    }


def _points_table(findings: Findings) -> pd.DataFrame:
    labels = [(key, name) for key, group in zip(findings.keys, findings.groups, strict=True) for name in group.plots]
    plots = [plot for group in findings.groups for plot in group.plots.values()]
    keys, names = np.array(labels, dtype=object).reshape(-1, 2).repeat([len(plot.x) for plot in plots], axis=0).T
    numbers = {
        name: np.concatenate([np.empty(0), *(getattr(plot, name) for plot in plots)])
        for name in ("x", "observed", "expected")
    }
    return pd.DataFrame({"group_key": keys, "finding": names, **numbers}, copy=False)


def findings_tables(
    findings: Findings, n_assets: Array, planned_cost: Array, failure_cost: Array
) -> dict[str, pd.DataFrame]:
    """Those that carry prices."""
    if not findings.keys:
        return {}
    rows = [
        (place, name, *vars(finding).values())
        for place, group in enumerate(findings.groups)
        for name, finding in group.findings.items()
    ]
    table = pd.DataFrame(rows, columns=["place", "finding", *_FINDING])
    place = table.pop("place").to_numpy()
    table.insert(0, "group_key", np.array(findings.keys, dtype=object)[place])
    table["cost_per_year"] = (table["failures_per_year"] * failure_cost[place]).fillna(
        table["jobs_per_year"] * planned_cost[place]
    )
    return {
        "findings": table,
        "outlook": _outlook_table(findings, n_assets * DAYS_PER_YEAR, planned_cost, failure_cost),
    }


def _outlook_table(findings: Findings, days: Array, planned_cost: Array, failure_cost: Array) -> pd.DataFrame:
    outlook, known = findings.outlook, findings.outlook.known

    def cost(failures: Array, jobs: Array) -> Array:
        return np.maximum(failures * failure_cost + jobs * planned_cost, 0) * days

    def column(values: Array | Mask) -> Any:
        return values.T[known].ravel()

    mean, lower, upper = (
        cost(outlook.today_failures + outlook.more_failures[:, level], outlook.today_jobs + outlook.more_jobs[:, level])
        for level in (0, *_BOUNDS)
    )
    columns: dict[str, Any] = {
        "group_key": np.repeat(np.array(findings.keys, dtype=object)[known], N_INTERVALS),
        "observed": column((outlook.interval_days <= outlook.well_observed_days) | outlook.stop_observed),
        "cost_per_year": column(mean),
        "cost_lower": column(np.minimum(lower, mean)),
        "cost_upper": column(np.maximum(upper, mean)),
        "log_cost_per_year": column(cost(outlook.own_failures, outlook.own_jobs)),
    }
    columns |= {to: column(getattr(outlook, of)) for of, to in _CURVES.items()}
    columns["interval_days"] = np.where(np.isinf(columns["interval_days"]), np.nan, columns["interval_days"])
    for of, to in _CHANGES.items():
        changes = np.moveaxis(getattr(outlook, of), -1, 0).astype(np.float32, order="C")[known].ravel()
        starts = np.arange(0, len(changes) + 1, 1 + len(LEVELS), dtype=np.int32)
        lists = pa.ListArray.from_arrays(starts, pa.array(changes, from_pandas=True))
        columns[to] = pd.arrays.ArrowExtensionArray(lists)
    return pd.DataFrame(columns, copy=False)


def read_findings(tables: Tables, keys: tuple[str, ...]) -> Findings | None:
    """Without the plots and the explanations. None where the result has no outlook: it is of format 1, or thinned."""
    if any(name not in tables for name in ("findings", "outlook", "practice")):
        return None
    by_group: dict[str, dict[str, Finding]] = {key: {} for key in keys}
    texts = tables["findings"][["group_key", "finding", *_FINDING[:2]]].to_numpy().tolist()
    numbers = tables["findings"][_FINDING[2:]].to_numpy(dtype=float, na_value=np.nan).tolist()
    for (key, name, *said), values in zip(texts, numbers, strict=True):
        by_group[key][name] = Finding(*said, *values)

    index, outlook = pd.Index(keys), Outlook.of([{}] * len(keys))
    practice, curves = tables["practice"], tables["outlook"]
    curves = curves.assign(place=index.get_indexer(curves["group_key"])).sort_values(["place", "interval_days"])
    places, has = index.get_indexer(practice["group_key"]), np.unique(curves["place"])
    for of, to in _PRACTICE.items():
        getattr(outlook, of)[places] = practice[to].to_numpy(dtype=float, na_value=np.nan)
    for of, to in _CURVES.items():
        getattr(outlook, of)[:, has] = curves[to].to_numpy(dtype=float, na_value=np.nan).reshape(-1, N_INTERVALS).T
    for of, to in _CHANGES.items():
        lists = np.array(curves[to].tolist(), dtype=float).reshape(-1, N_INTERVALS, 1 + len(LEVELS))
        getattr(outlook, of)[..., has] = np.moveaxis(lists, 0, -1)
    outlook.interval_days[-1, has] = np.inf
    outlook = replace(
        outlook,
        current_interval_days=_or_never(outlook.current_interval_days, outlook.known),
        interval_before_days=_or_never(outlook.interval_before_days, ~np.isnan(outlook.n_since_change)),
    )
    return Findings(keys, [GroupFindings(by_group[key]) for key in keys], outlook)


def read_earlier_findings(tables: Tables, timezone: str) -> EarlierFindings:
    """Whole, for the groups that have an outlook."""
    keys = tuple(tables["findings"]["group_key"].unique()) if "findings" in tables else ()
    if (found := read_findings(tables, keys)) is None:
        return {}
    plots: dict[str, dict[str, Plot]] = {key: {} for key in keys}
    if (points := tables.get("finding_points")) is not None:
        numbers = points[["x", "observed", "expected"]].to_numpy(dtype=float, na_value=np.nan)
        of_plots = points.groupby(["group_key", "finding"], sort=False).indices
        for (key, name), rows in sorted(of_plots.items(), key=lambda item: item[1][0]):
            plots[key][name] = Plot(*numbers[rows].T)
    weighed: dict[str, list[Weighed]] = {key: [] for key in keys}
    for key, *values in tables["explanations"][["group_key", "explanation", "weight", "status"]].to_numpy().tolist():
        weighed[key].append(Weighed(*values))
    earlier, places = {}, {key: place for place, key in enumerate(keys)}
    for key, changed, mark in tables["practice"][["group_key", "changed_on", "fingerprint"]].to_numpy().tolist():
        figures = {name: values[..., places[key]] for name, values in vars(found.outlook).items()}
        figures["change_day"] = np.nan if pd.isna(changed) else midnight(changed, timezone)
        earlier[key] = GroupFindings(found.groups[places[key]].findings, plots[key], weighed[key], mark), figures
    return earlier


def _or_never(days: Array, given: Mask) -> Array:
    return np.where(np.isnan(days) & given, np.inf, days)
