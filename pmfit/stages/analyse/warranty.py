"""`[warranty]`: claims and their cost for each term, the longest term for a budget, and the best reliability."""

import math
from typing import Any

import numpy as np
import pandas as pd

from pmfit.config.warranty import Level, Warranty
from pmfit.economics.warranty import COARSE, Remedy, expected_claims, longest_term
from pmfit.economics.warranty_level import RepairCurve, ReplacementCurve, best_level
from pmfit.models.hazard import Array
from pmfit.notices import Notice
from pmfit.stages.analyse.lives import DRAWS, Lifetime, Unavailable, lifetime, with_bounds
from pmfit.stages.context import Context, Output

_TOPIC = "warranty_claims"
_REMEDIES = {
    "repair": "a claim is met by a repair that leaves the unit's age as it is",
    "replace": "a claim is met by a new unit, covered for the rest of the term",
}


def compute(context: Context) -> Output:
    settings = context.project.warranty
    if settings is None:
        return Output()
    claims, notices = _claims(settings, context)
    levels = _levels(settings.level, settings.units) if settings.level else []
    return Output({"warranty_claims": pd.DataFrame(claims), "warranty_levels": pd.DataFrame(levels)}, tuple(notices))


def _claims(settings: Warranty, context: Context) -> tuple[list[dict[str, Any]], list[Notice]]:
    if settings.life is None:
        return [], []
    common: dict[str, Any] = {"status": "ok", "reason": None, "n_units": settings.units}
    common["group_key"] = settings.life.group
    rows: list[dict[str, Any]] = [
        common | {"basis": "stated", "term_days": term} for term in dict.fromkeys(settings.terms)
    ]
    if settings.claim_budget is not None:
        rows.append(common | {"basis": "budget", "term_days": math.nan})
    try:
        life = lifetime(settings.life, context.tables)
    except Unavailable as gap:
        warning = Notice("warning", _TOPIC, f"Warranty claims are not assessed. {gap.reason}")
        return [row | {"status": gap.status, "reason": gap.reason} for row in rows], [warning]
    notices = []
    remedy: Remedy = settings.remedy or ("replace" if life.group and life.group.repair == "renew" else "repair")
    if settings.remedy is None and life.hazard.model != "exponential":
        notices.append(Notice("assumption", _TOPIC, f"[warranty] has no `remedy`, so {_REMEDIES[remedy]}."))
    for row in rows:
        row |= life.columns() | {"remedy": remedy}
        if row["basis"] == "budget":
            row |= _longest(settings, life, remedy)
        if math.isfinite(row["term_days"]):
            row |= _over_term(settings, life, remedy, row["term_days"])
    terms = [row["term_days"] for row in rows if math.isfinite(row["term_days"])]
    if any(map(life.before_the_data, terms)):
        notices.append(life.youth_warning(_TOPIC))
    if life.group and any(map(life.beyond_the_data, terms)):
        message = f"A warranty term runs past the oldest age well observed, {life.group.trusted_age_days:,.0f} days."
        notices.append(Notice("warning", _TOPIC, message, life.group.group_key))
    return rows, notices


def _longest(settings: Warranty, life: Lifetime, remedy: Remedy) -> dict[str, Any]:
    assert settings.claim_budget is not None and settings.claim_cost is not None
    claims = settings.claim_budget / settings.claim_cost / settings.units
    guess = longest_term(life.hazard, claims, "once" if claims < 1 else "repair", np.ones(1))
    term = float(longest_term(life.hazard, claims, remedy, np.clip(guess, 1e-20, 1e20))[0])
    if not 0 < term < math.inf:
        return (
            {"status": "no_limit", "reason": "The budget covers the claims of any term."}
            if term
            else {"term_days": 0.0}
        )
    draws = None if life.draws is None else longest_term(life.draws, claims, remedy, np.full(DRAWS, term), COARSE)
    return with_bounds("term", term, draws, "_days")


def _over_term(settings: Warranty, life: Lifetime, remedy: Remedy, term: float) -> dict[str, Any]:
    claims = float(expected_claims(life.hazard, term, remedy)[0]) * settings.units
    price = math.nan if settings.claim_cost is None else settings.claim_cost
    survivals: Array | None = None
    draws: Array | None = None
    if life.draws is not None:
        survivals = life.draws.reliability(term).ravel()
        draws = expected_claims(life.draws, term, remedy, COARSE) * settings.units
    return {
        **with_bounds("survival", float(life.hazard.reliability(term)), survivals),
        **with_bounds("expected_claims", claims, draws),
        **with_bounds("expected_cost", claims * price, None if draws is None else draws * price),
        "reason": None if math.isfinite(claims) else "The model expects more claims than a number can hold.",
        "extrapolated": life.before_the_data(term) or life.beyond_the_data(term),
    }


def _levels(level: Level, units: int) -> list[dict[str, Any]]:
    curves: dict[str, RepairCurve | ReplacementCurve] = {}
    if level.repair:
        curves["repair"] = RepairCurve(**level.repair.model_dump())
    if level.replacement:
        curves["replacement"] = ReplacementCurve(**level.replacement.model_dump())
    rows = []
    for remedy, curve in curves.items():
        best = best_level(curve, level.floor, level.ceiling)
        row = {"remedy": remedy, "reliability": best.reliability, "position": best.position}
        row |= {"cost_per_unit": best.cost, "total_cost": best.cost * units}
        if isinstance(curve, ReplacementCurve) and (published := curve.published_level) <= 1:
            row |= {"published_reliability": published, "published_cost_per_unit": curve.cost(published)}
        rows.append(row)
    return rows
