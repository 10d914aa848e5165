"""Turnbull's survival curve, for failures that are known only to lie between two ages."""

import numpy as np

from pmfit.models.curves import Curve, thinned
from pmfit.models.spells import Spells

_MOST_STEPS = 5000
_TOLERANCE = 1e-9


def turnbull_curve(spells: Spells, most_points: int) -> Curve:
    """By EM, for units that were all watched from new. It has no bounds and no number at risk.

    The data cannot say where within an interval the curve falls, so it is given at the intervals' upper ends.
    """
    assert spells.upper is not None
    exact = ~np.isfinite(spells.upper)
    low = np.concatenate([np.where(exact, np.nextafter(spells.exit, 0), spells.exit), spells.exit])
    high = np.concatenate([np.where(exact, spells.exit, spells.upper), np.full(len(spells), np.inf)])
    count = np.concatenate([spells.failures, spells.weights - spells.failures])
    low, high, count = low[count > 0], high[count > 0], count[count > 0]

    # Only an upper end with a lower end since the previous one can carry mass.
    ends = np.unique(high)
    ends = ends[np.unique(np.searchsorted(ends, low, side="right"))]
    first, last = (np.searchsorted(ends, ages, side="right") for ages in (low, high))
    spans, place = np.unique(first * (len(ends) + 1) + last, return_inverse=True)
    first, last = np.divmod(spans, len(ends) + 1)
    share, mass = np.bincount(place, count) / count.sum(), np.full(len(ends), 1 / len(ends))
    for _ in range(_MOST_STEPS):
        below = np.append(0.0, np.cumsum(mass))
        pull = share / (below[last] - below[first])
        gain = np.cumsum(np.bincount(first, pull, len(below)) - np.bincount(last, pull, len(below)))[:-1]
        mass, change = mass * gain, np.abs(mass * (gain - 1)).max()
        if change < _TOLERANCE:
            break

    survival = np.append(np.cumsum(mass[::-1])[-2::-1], 0.0).clip(max=1.0)
    shown = np.flatnonzero(np.isfinite(ends) & (mass * count.sum() > 1e-3))
    shown = shown[thinned(mass[shown] * count.sum(), most_points)]
    survival, none = survival[shown], np.full(len(shown), np.nan)
    cumulative = -np.log(np.where(survival > 0, survival, np.nan))
    return Curve(ends[shown], none, survival, none, none, cumulative, none, none)
