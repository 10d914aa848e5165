"""What the selected fits say of the time ahead: each asset's risk, and each group's failures by month."""

import numpy as np
import pandas as pd

from pmfit.evidence.counts import count_bounds, overdispersion
from pmfit.evidence.forecast_checks import drift, surge
from pmfit.evidence.months import add_months, months_between
from pmfit.evidence.remaining_life import HORIZON_DAYS, asset_outlook
from pmfit.history import History
from pmfit.models.fit import Fit
from pmfit.models.hazard import Array
from pmfit.notices import Notice
from pmfit.stages.assess.columns import Columns, filled
from pmfit.stages.assess.forecasting import InService, fleet_of, forecast, in_service
from pmfit.stages.context import Context, Output
from pmfit.stages.fit.group_logs import group_logs
from pmfit.stages.fitted import selected_fits

FORECAST_MONTHS = 12
_RISK_COLUMNS = (*(f"failure_probability_{days:.0f}d" for days in HORIZON_DAYS), "remaining_life_days")


def compute(context: Context) -> Output:
    history = context.history
    if history is None or "fits" not in context.tables:
        return Output()
    selected, past = selected_fits(context.tables), _past_months(context.tables.get("monthly_failures"))
    repairs = dict(zip(context.tables["fits"]["group_key"], context.tables["fits"]["repair"], strict=True))
    until = add_months(context.as_of, FORECAST_MONTHS + (context.as_of.day > 1))
    months = months_between(context.as_of, until, context.project.timezone)
    periods = {"month": months.first_days, "period_days": np.diff(months.edges)}
    ages, risks = np.full(len(history.assets), np.nan), np.full((len(_RISK_COLUMNS), len(history.assets)), np.nan)
    ahead, notices = Columns(), list[Notice]()
    for log in group_logs(history, context.project.fit):
        repair = repairs[log.key]
        assets = in_service(history, log, repair)
        ages[log.assets][assets.rows] = assets.ages
        if log.key not in selected:
            continue
        fit = selected[log.key].fit
        if history.has_asset_ids:
            risks[:, log.assets][:, assets.rows] = _risks(fit, assets, history.end_day)
        if (fleet := fleet_of(history, log, repair, assets)) is not None:
            observed, fitted = past.get(log.key, np.empty((2, 0)))
            scatter = overdispersion(observed, fitted)
            expected, variance = forecast(log.key, fit, fleet, months.edges, scatter)
            counts = {"expected_failures": expected, "relative_variance": variance}
            ahead.add(len(expected), group_key=log.key, model=fit.model, **periods, **counts)
            runaway = list(surge(log, fit, len(fleet.ages) * fleet.uptime, expected, months.edges))
            notices += runaway or drift(log.key, observed, fitted, scatter)
    table = ahead.frame()
    if len(table):
        table["lower"], table["upper"] = count_bounds(table["expected_failures"], table["relative_variance"])
    assets_table = _asset_table(history, ages, risks) if history.has_asset_ids else pd.DataFrame()
    return Output(filled(asset_risk=assets_table, forecast=table), tuple(notices))


def _past_months(monthly: pd.DataFrame | None) -> dict[str, Array]:
    """For each group, a row of failures by month and a row of those that its model expects."""
    if monthly is None:
        return {}
    counts = monthly[["n_failures", "expected_failures"]].to_numpy(dtype=float).T
    return {key: counts[:, rows] for key, rows in monthly.groupby("group_key").indices.items()}


def _risks(fit: Fit, assets: InService, now: float) -> Array:
    """An asset of unknown age has a risk only under a model in which age does not matter."""
    ages = assets.ages
    if fit.model == "exponential":
        ages = np.zeros_like(ages)
    known = ~np.isnan(ages)
    risks = np.full((len(_RISK_COLUMNS), len(ages)), np.nan)
    covariates = {name: values[known] for name, values in assets.covariates.items()}
    risks[:, known] = asset_outlook(fit.hazard(), ages[known], now, covariates)
    return risks


def _asset_table(history: History, ages: Array, risks: Array) -> pd.DataFrame:
    assets, in_use = history.assets, history.state.in_service
    columns = {
        **{name: assets[name].array for name in ("asset_id", "site", "criticality") if name in assets},
        "group_key": pd.Categorical.from_codes(assets["group"], history.group_keys),
        "age_days": ages,
        "days_since_planned": np.maximum(history.end_day - history.state.last_planned_day, 0.0),
        **dict(zip(_RISK_COLUMNS, risks, strict=True)),
    }
    rows = slice(None) if in_use.all() else in_use
    return pd.DataFrame({name: values[rows] for name, values in columns.items()}, copy=False)
