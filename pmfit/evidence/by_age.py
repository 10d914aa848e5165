"""Each group's failures by age: the curves that need no model, and each fit's agreement with them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pmfit.evidence.goodness import AgeBands, Goodness
from pmfit.evidence.turnbull import turnbull_curve
from pmfit.fitting.fits import Fits
from pmfit.models.curves import Curve, RiskSet, estimate_curve, thinned, through_lifelines
from pmfit.models.hazard import Array, Hazard, Indices
from pmfit.models.numerics.segments import Segments
from pmfit.models.spells import Spells, group_rows
from pmfit.models.stacks import pick, stacks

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
    """Some groups'."""

    from_age_days: Array
    curves: dict[str, Any] = field(default_factory=dict)
    """The columns of `Curves`; empty where there are none."""
    goodness: Mapping[tuple[int, str], Goodness] = field(default_factory=dict)
    """By the group's place and the model."""


@np.errstate(over="ignore", invalid="ignore")  # a poor model may overflow at ages that others reach
def by_age(
    fits: Fits, places: Indices, hazard: Hazard | None, spells: Spells, groups: Segments, use_lifelines: bool
) -> ByAge:
    """`hazard` is that of the selected fits. A group with interval-censored failures comes alone."""
    youngest = groups.reduce(np.minimum, spells.entry, math.inf)
    failing = np.flatnonzero([fits[place].fits[0].n_failures for place in places.tolist()])
    # Turnbull's curve needs all to be watched from new, and the test of fit needs exact ages.
    if not len(failing) or (spells.has_intervals and spells.entry.any()):
        return ByAge(youngest)
    if spells.has_intervals:
        curve = turnbull_curve(spells, _CURVE_POINTS)
        fitted = hazard.cumulative_hazard(curve.age) if hazard else math.nan
        return ByAge(youngest, _columns(curve, places[0], youngest[0], fitted))
    if len(failing) < len(places):
        rows, starts = group_rows(groups.starts, failing)
        places, hazard, spells, groups = (
            places[failing],
            hazard and pick(hazard, failing),
            spells.take(rows),
            Segments(starts),
        )
    risk = RiskSet(spells, groups)
    goodness = _judged(fits, places, AgeBands(spells, risk))
    since = risk.well_observed_from()
    if (late := (youngest[failing] < since) & (since < risk.ages[risk.groups.ends - 1])).any():
        youngest[failing[late]] = since[late]
        floor = groups.spread(np.where(late, since, -np.inf))
        rows = np.flatnonzero(spells.exit > floor)
        spells, groups = replace(spells, entry=np.maximum(spells.entry, floor)).take(rows), groups.among(rows)
        risk = RiskSet(spells, groups)
    shown = thinned(risk.failures, _CURVE_POINTS, risk.groups)
    curve, points = estimate_curve(risk, shown), risk.groups.among(shown)
    if use_lifelines:
        for own, theirs in zip(points.slices, groups.slices, strict=True):
            again = through_lifelines(Curve(*(values[own] for values in vars(curve).values())), spells.take(theirs))
            curve.survival[own], curve.cumulative_hazard[own] = again.survival, again.cumulative_hazard
    fitted = risk.fitted_cumulative_hazard(hazard, curve.age, points) if hazard else math.nan
    return ByAge(youngest, _columns(curve, points.spread(places), points.spread(youngest[failing]), fitted), goodness)


def _judged(fits: Fits, places: Indices, bands: AgeBands) -> dict[tuple[int, str], Goodness]:
    tested = [
        (group, place, fit)
        for group, place in enumerate(places.tolist())
        for fit in fits[place].fits
        if fit.usable and bands.testable[group]
    ]
    groups, found = np.array([group for group, _, _ in tested]), {}
    for rows, hazard in stacks([fit for _, _, fit in tested]):
        for row, verdict in zip(rows.tolist(), bands.judge(hazard, groups[rows]), strict=True):
            _, place, fit = tested[row]
            found[place, fit.model] = verdict
    return found


def _columns(curve: Curve, group: Indices | int, youngest: Array | float, fitted: Array | float) -> dict[str, Any]:
    return vars(curve) | {
        "group": group,
        "age_days": curve.age,
        "n_at_risk": curve.at_risk,
        "from_age_days": youngest,
        "fitted_cumulative_hazard": fitted,
    }
