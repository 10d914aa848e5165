"""The tables of a valuation, and a roll-out's coefficients back from them."""

from typing import Any

import numpy as np
import pandas as pd

from pmfit.economics.case import HEADS, costs_by_head
from pmfit.economics.cashflow import depreciation
from pmfit.economics.coefficients import COEFFICIENTS, UNINFORMED, Coefficient
from pmfit.economics.pilots import Pilots
from pmfit.economics.rollout import Observed
from pmfit.economics.scenarios import Scenario
from pmfit.economics.sensitivity import Sensitivity
from pmfit.economics.valuation import Valuation
from pmfit.present.wording import catalogue
from pmfit.results import Tables
from pmfit.tables.records import cells

VALUATION_TABLES = (
    *("economics", "coefficients", "savings", "cash_flows", "sensitivity", "npv_quantiles", "pilots"),
    *("indicators", "assumptions"),
)
_PROBABILITIES = np.array([0.01, 0.025, *np.arange(5, 100, 5) / 100, 0.975, 0.99])


def valuation_tables(valuation: Valuation) -> dict[str, pd.DataFrame]:
    if (coefficients := valuation.coefficients) is None:
        return {}
    uninformed = cells(UNINFORMED)  # most are, and it is worded once
    rows = [
        (key, name, *(uninformed if k is UNINFORMED else cells(k)).values(), not place)
        for key in coefficients.keys
        for name in COEFFICIENTS
        for place, k in enumerate(coefficients.of(key, name))
    ]
    columns = ["group_key", "coefficient", *Coefficient.__annotations__, "used"]
    tables = {"coefficients": pd.DataFrame(rows, columns=columns)}
    if not valuation.scenarios:
        return tables
    makers = {"economics": _summary, "cash_flows": _cash_flows, "savings": _savings}
    for name, make in (makers | {"sensitivity": _sensitivity, "npv_quantiles": _quantiles}).items():
        tables[name] = _stacked("scenario", {each.name: make(each) for each in valuation.scenarios})
    if valuation.indicators:
        tables["indicators"] = _stacked("regime", {name: vars(each) for name, each in valuation.indicators.items()})
    said = [(catalogue()[each.code]["topic"], str(each)) for each in valuation.assumptions]
    tables["assumptions"] = pd.DataFrame(said, columns=["topic", "assumption"])
    pilots = pd.DataFrame(vars(valuation.pilots) if valuation.pilots else None, columns=list(Pilots.__annotations__))
    return tables | {"pilots": pilots.drop(columns="proven").sort_values("rank", ignore_index=True)}


def read_observed(tables: Tables) -> Observed:
    stored = tables.get("coefficients", pd.DataFrame(columns=["treated_share"]))
    return Observed(
        {
            (k.group_key, k.coefficient): Coefficient(
                "observed", k.estimate, k.lower, k.upper, k.basis, k.treated_share
            )
            for k in stored[stored["treated_share"].notna()].itertuples()
        }
    )


def _stacked(label: str, parts: dict[str, dict[str, Any]]) -> pd.DataFrame:
    """Sets of like columns, one below the other, each with its name in a first column."""
    columns = {name: [value for part in parts.values() for value in part[name]] for name in next(iter(parts.values()))}
    return pd.DataFrame({label: [name for name, part in parts.items() for _ in next(iter(part.values()))], **columns})


def _summary(scenario: Scenario) -> dict[str, Any]:
    case, draws = scenario.case, scenario.npv_draws
    row = {
        **cells(scenario.appraisal),
        **cells(case.outlay),
        **dict(zip(("tco_before", "tco"), case.tco(), strict=True)),
        "headline": scenario.headline,
        "description": str(scenario.description),
        "saving_per_year": float(case.saving_per_year()),
        "npv_lower": scenario.npv.lower,
        "npv_upper": scenario.npv.upper,
        "probability_positive": np.mean(draws > 0) if len(draws) else np.nan,
        **{name: getattr(case.terms, name) for name in ("horizon_years", "discount_rate", "inflation_rate")},
    }
    return {column: [value] for column, value in row.items()}


def _cash_flows(scenario: Scenario) -> dict[str, Any]:
    case = scenario.case
    levels = np.append(0.0, case.terms.price_levels())
    outlay = np.append(case.outlay.upfront, np.zeros(case.terms.horizon_years))
    saving, opex = case.saving_per_year() * levels + 0.0, case.outlay.opex_per_year * levels
    discounted = (saving - opex - outlay) * np.append(1.0, case.terms.discount_factors())
    return {
        "year": range(len(levels)),
        "outlay": outlay,
        "saving": saving,
        "opex": opex,
        "cash_flow": saving - opex - outlay,
        "discounted_cash_flow": discounted,
        "cumulative_discounted": discounted.cumsum(),
        "depreciation": np.append(0.0, depreciation(case.outlay.investment, case.terms)),
    }


def _savings(scenario: Scenario) -> dict[str, Any]:
    case = scenario.case
    before, after = (
        np.array([costs.sum() for costs in costs_by_head(regime, case.prices).values()])
        for regime in (case.before, case.after)
    )
    stated = np.array([case.stated_savings.get(head, 0.0) for head in HEADS])
    return {
        "head": HEADS,
        "cost_before_per_year": np.where(stated != 0, np.nan, before),
        "cost_after_per_year": np.where(stated != 0, np.nan, after),
        "saving_per_year": before - after + stated,
    }


def _sensitivity(scenario: Scenario) -> dict[str, Any]:
    return {name: [getattr(row, name) for row in scenario.sensitivities] for name in Sensitivity.__annotations__}


def _quantiles(scenario: Scenario) -> dict[str, Any]:
    if not len(scenario.npv_draws):
        return {"probability": [], "npv": []}
    return {"probability": _PROBABILITIES, "npv": np.quantile(scenario.npv_draws, _PROBABILITIES)}
