"""Partial repair by Kijima's first model: a repair takes back part of the age gained since the last failure."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from pmfit.models.fit import DROP_95, Estimate, Fit, Status
from pmfit.models.fitters.fitting import fit_groups
from pmfit.models.hazard import Array
from pmfit.models.spells import Spells
from pmfit.models.weibull import WEIBULL

_GRID = (0.0, 0.001, 0.01, 0.03, 0.1, 0.2, 0.4, 0.7, 1.0)
"""The likelihood can have more than one peak, and moves fastest near renewal."""
_FEWEST_FAILURES = 10


@dataclass(frozen=True)
class PartialRepair:
    status: Status
    n_failures: float
    reason: str | None = None
    age_kept: Estimate = Estimate(math.nan)  # noqa: RUF009 (frozen)
    weibull: Fit | None = None
    renew_log_likelihood: float = math.nan
    minimal_log_likelihood: float = math.nan


def fit_partial_repair(renewed: Spells, age_at_repair: Array) -> PartialRepair:
    """From spells whose ages count from the last failure, and the age that each asset had at that failure.

    The virtual age is the time since that failure plus `age_kept` times `age_at_repair`.
    """
    from scipy import optimize  # slow to import, and seldom asked for

    n_failures = renewed.n_failures
    if n_failures < _FEWEST_FAILURES or not age_at_repair.any():
        reason = f"It needs {_FEWEST_FAILURES} failures at a known age, and time at risk after a repair."
        return PartialRepair("too_few_failures", n_failures, reason)

    @cache
    def fitted(kept: float) -> Fit:
        shift = kept * age_at_repair
        spells = Spells(renewed.entry + shift, renewed.exit + shift, renewed.failures)
        return fit_groups(spells, [0, len(spells)], [WEIBULL.name])[0][0]

    def height(kept: float) -> float:
        return fitted(kept).log_likelihood if fitted(kept).usable else -1e300

    peak = int(np.argmax([height(kept) for kept in _GRID]))
    if not fitted(_GRID[peak]).usable:
        return PartialRepair(fitted(0.0).status, n_failures, fitted(0.0).reason)
    around = _GRID[max(peak - 1, 0)], _GRID[min(peak + 1, len(_GRID) - 1)]
    with np.errstate(all="ignore"):
        inner = optimize.minimize_scalar(lambda kept: -height(kept), bounds=around, options={"xatol": 1e-6}).x
    best = max(_GRID[peak], float(inner), key=height)
    floor = height(best) - DROP_95
    points = sorted({*_GRID, best})
    plausible = [place for place, kept in enumerate(points) if height(kept) >= floor]

    def bound(inside: int, outside: int) -> float:
        if not 0 <= outside < len(points):
            return points[inside]
        return optimize.brentq(lambda kept: max(height(kept) - floor, -1e3), points[inside], points[outside], xtol=1e-5)

    age_kept = Estimate(best, bound(plausible[0], plausible[0] - 1), bound(plausible[-1], plausible[-1] + 1))
    at_end = {0.0: "Repairs renew fully.", 1.0: "Repairs leave the age as it was."}.get(best)
    ends = fitted(0.0).log_likelihood, fitted(1.0).log_likelihood
    return PartialRepair("boundary" if at_end else "ok", n_failures, at_end, age_kept, fitted(best), *ends)
