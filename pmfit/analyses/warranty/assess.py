"""Claims and their cost for each term, the longest term for a budget, and the best reliability."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pmfit.analyses.lives import DRAWS, UNKNOWN, FittedFleet, Lifetime, Unavailable, with_bounds
from pmfit.analyses.warranty.claims import COARSE, Remedy, expected_claims, longest_term
from pmfit.analyses.warranty.level import RepairCurve, ReplacementCurve, best_level
from pmfit.config.warranty import Level, Warranty
from pmfit.models.fit import Estimate
from pmfit.notices import Notice
from pmfit.present.wording import Phrase, phrase


@dataclass(frozen=True)
class Claims:
    """Over one term: a stated one, or the longest within the budget."""

    basis: str
    term_days: Estimate
    n_units: int
    group_key: str | None
    status: str = "ok"
    reason: Phrase | None = None
    model: str | None = None
    remedy: Remedy | None = None
    survival: Estimate = UNKNOWN
    expected_claims: Estimate = UNKNOWN
    expected_cost: Estimate = UNKNOWN
    extrapolated: bool | None = None


@dataclass(frozen=True)
class BestLevel:
    remedy: str
    reliability: float
    position: str
    cost_per_unit: float
    total_cost: float
    published_reliability: float = math.nan
    published_cost_per_unit: float = math.nan


@dataclass(frozen=True)
class WarrantyAnalysis:
    claims: Sequence[Claims]
    levels: Sequence[BestLevel]
    notices: tuple[Notice, ...]


def assess_warranty(settings: Warranty, fleet: FittedFleet) -> WarrantyAnalysis:
    claims, notices = _claims(settings, fleet)
    levels = list(_levels(settings.level, settings.units)) if settings.level else []
    return WarrantyAnalysis(claims, levels, tuple(notices))


def _claims(settings: Warranty, fleet: FittedFleet) -> tuple[list[Claims], list[Notice]]:
    if settings.life is None:
        return [], []
    key = settings.life.group
    rows = [Claims("stated", Estimate(term), settings.units, key) for term in dict.fromkeys(settings.terms)]
    if settings.claim_budget is not None:
        rows.append(Claims("budget", UNKNOWN, settings.units, key))
    try:
        life = fleet.lifetime(settings.life)
    except Unavailable as gap:
        warning = Notice.of("warranty_not_assessed", reason=gap.reason)
        return [replace(row, status=gap.status, reason=gap.reason) for row in rows], [warning]
    notices = []
    remedy: Remedy = settings.remedy or ("replace" if life.renews else "repair")
    if settings.remedy is None and life.ages_matter:
        notices.append(Notice.of("warranty_replace_assumed" if life.renews else "warranty_repair_assumed"))
    rows = [replace(row, model=life.hazard.model, remedy=remedy) for row in rows]
    if settings.claim_budget is not None:
        rows[-1] = _longest(rows[-1], settings, life, remedy)
    terms = [row.term_days.estimate for row in rows if row.status == "ok"]
    if any(map(life.before_the_data, terms)):
        notices.append(Notice.of("warranty_youth_unseen", key, youngest=life.youngest_seen))
    if any(map(life.beyond_the_data, terms)):
        notices.append(Notice.of("warranty_term_unseen", key, oldest=life.trusted_age))
    return [_over_term(row, settings, life, remedy) if row.status == "ok" else row for row in rows], notices


def _longest(row: Claims, settings: Warranty, life: Lifetime, remedy: Remedy) -> Claims:
    assert settings.claim_budget is not None and settings.claim_cost is not None
    claims = settings.claim_budget / settings.claim_cost / settings.units
    guess = longest_term(life.hazard, claims, "once" if claims < 1 else "repair", np.ones(1))
    term = float(longest_term(life.hazard, claims, remedy, np.clip(guess, 1e-20, 1e20))[0])
    if term == math.inf:
        return replace(row, status="no_limit", reason=phrase("warranty_no_limit"))
    if life.draws is None or not term:
        return replace(row, term_days=Estimate(term))
    draws = longest_term(life.draws, claims, remedy, np.full(DRAWS, term), COARSE)
    return replace(row, term_days=with_bounds(term, draws))


def _over_term(row: Claims, settings: Warranty, life: Lifetime, remedy: Remedy) -> Claims:
    term, price = row.term_days.estimate, settings.claim_cost or math.nan
    claims = float(expected_claims(life.hazard, term, remedy)[0]) * settings.units
    survivals = None if life.draws is None else life.draws.reliability(term).ravel()
    draws = None if life.draws is None else expected_claims(life.draws, term, remedy, COARSE) * settings.units
    return replace(
        row,
        survival=with_bounds(float(life.hazard.reliability(term)), survivals),
        expected_claims=with_bounds(claims, draws),
        expected_cost=with_bounds(claims * price, None if draws is None else draws * price),
        reason=None if math.isfinite(claims) else phrase("warranty_overflow"),
        extrapolated=life.before_the_data(term) or life.beyond_the_data(term),
    )


def _levels(level: Level, units: int) -> Iterator[BestLevel]:
    curves: dict[str, RepairCurve | ReplacementCurve] = {}
    if level.repair:
        curves["repair"] = RepairCurve(**level.repair.model_dump())
    if level.replacement:
        curves["replacement"] = ReplacementCurve(**level.replacement.model_dump())
    for remedy, curve in curves.items():
        best = best_level(curve, level.floor, level.ceiling)
        row = BestLevel(remedy, best.reliability, best.position, best.cost, best.cost * units)
        if isinstance(curve, ReplacementCurve) and (published := curve.published_level) <= 1:
            row = replace(row, published_reliability=published, published_cost_per_unit=curve.cost(published))
        yield row
