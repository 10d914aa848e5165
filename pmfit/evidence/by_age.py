"""Each group's failures by age: the curves that need no model, and each fit's agreement with them."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pmfit.evidence.goodness import AgeBands, Goodness
from pmfit.evidence.turnbull import turnbull_curve
from pmfit.fitting.fits import GroupFits
from pmfit.models.curves import Curve, RiskSet, estimate_curve, thinned, through_lifelines
from pmfit.models.hazard import Array, Indices
from pmfit.models.spells import Spells

_CURVE_POINTS = 60


@dataclass(frozen=True)
class Curves:
    """The fields are the columns of `latest_curves`."""

    group: Indices
    age_days: Array
    n_at_risk: Array
    from_age_days: Array
    survival: Array
    survival_lower: Array
    survival_upper: Array
    cumulative_hazard: Array
    cumulative_hazard_lower: Array
    cumulative_hazard_upper: Array
    fitted_cumulative_hazard: Array


@dataclass(frozen=True)
class ByAge:
    """One group's."""

    from_age_days: float = math.nan
    curve: dict[str, Any] = field(default_factory=dict)
    """The columns of `Curves`, but for the group; empty where there is none."""
    goodness: dict[str, Goodness] = field(default_factory=dict)
    """By model."""


@np.errstate(over="ignore", invalid="ignore")  # a poor model may overflow at ages that others reach
def by_age(group: GroupFits, spells: Spells, use_lifelines: bool) -> ByAge:
    youngest, hazard = float(spells.entry.min(initial=math.inf)), group.selected and group.selected.hazard()
    # Turnbull's curve needs all to be watched from new, and the test of fit needs exact ages.
    if not group.fits[0].n_failures or (spells.has_intervals and spells.entry.any()):
        return ByAge(youngest)
    if spells.has_intervals:
        curve = turnbull_curve(spells, _CURVE_POINTS)
        return ByAge(youngest, _columns(curve, youngest, hazard.cumulative_hazard(curve.age) if hazard else math.nan))
    risk = RiskSet(spells)
    bands = AgeBands(spells, risk)
    goodness = {fit.model: bands.judge(fit.hazard()) for fit in group.fits if fit.usable and bands.testable}
    since = risk.well_observed_from()
    if youngest < since < risk.ages[-1]:
        youngest, spells = since, spells.take(spells.exit > since)
        spells = replace(spells, entry=np.maximum(spells.entry, since))
        risk = RiskSet(spells)
    curve = estimate_curve(risk, thinned(risk.failures, _CURVE_POINTS))
    if use_lifelines:
        curve = through_lifelines(curve, spells)
    fitted = risk.fitted_cumulative_hazard(hazard, curve.age) if hazard else math.nan
    return ByAge(youngest, _columns(curve, youngest, fitted), goodness)


def _columns(curve: Curve, youngest: float, fitted: Array | float) -> dict[str, Any]:
    return vars(curve) | {
        "age_days": curve.age,
        "n_at_risk": curve.at_risk,
        "from_age_days": youngest,
        "fitted_cumulative_hazard": fitted,
    }
