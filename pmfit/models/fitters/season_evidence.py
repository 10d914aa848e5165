"""What the seasonal fitters share: whether data can show a season, and how its peak is reported."""

import math

import numpy as np

from pmfit.models.fit import Estimate
from pmfit.models.hazard import DAYS_PER_YEAR
from pmfit.models.season import OMEGA
from pmfit.models.spells import Spells

_SHORTEST_YEAR_DAYS = 360


def why_no_season(spells: Spells) -> str | None:
    """Why these spells cannot show a season; None if they can."""
    end = math.nan if spells.origin is None else (spells.origin + spells.exit).max()
    if spells.origin is None or not math.isfinite(span := end - (spells.origin + spells.entry).min()):
        return "the data have no calendar dates"
    if span < _SHORTEST_YEAR_DAYS:
        return "less than a year was observed"
    return None


def peak_estimates(angle: float, before: float, after: float) -> dict[str, Estimate]:
    """The peak's day of the year, from 1 (the start of 1 January) to just over 366, from an angle and its margins.

    Bounds that take in New Year cannot be both in order and tight. They are then the whole year, and two more
    parameters hold the ends of the plausible stretch.
    """
    day = float(angle % (2 * np.pi) / OMEGA)
    first, last = day - before / OMEGA, day + after / OMEGA
    if first >= 0 and last <= DAYS_PER_YEAR:
        return {"peak_day_of_year": Estimate(day + 1, first + 1, last + 1, "derived")}
    found = {"peak_day_of_year": Estimate(day + 1, 1.0, max(366.0, day + 1), "derived")}
    if before + after < 2 * np.pi:
        found["peak_from_day_of_year"] = Estimate(float(first % DAYS_PER_YEAR + 1), role="derived")
        found["peak_to_day_of_year"] = Estimate(float(last % DAYS_PER_YEAR + 1), role="derived")
    return found
