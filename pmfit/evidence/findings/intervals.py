"""The intervals that are tried."""

from functools import cache

import numpy as np

from pmfit.evidence.findings.outlook import N_INTERVALS
from pmfit.models.hazard import Array
from pmfit.models.mechanisms.ages import rung_age, rung_of

_FAR_RUNGS = np.array([9, 12, 16, 21, 28])
_RUNGS = np.concatenate([np.arange(8 - (N_INTERVALS - 1 - len(_FAR_RUNGS)), 8), _FAR_RUNGS])
"""From a thirtieth of the ages observed to eight times them."""


def round_down(days: Array) -> Array:
    """To a figure that people would schedule by, which is never 5% less."""
    decade = 10 ** np.floor(np.log10(days) + 1e-9)
    unit = decade / np.where(days < 3 * decade, 20, 10)
    unit = np.where(days >= 20, np.maximum(unit, 1), unit)
    return np.round(np.floor(days / unit + 1e-9) * unit, 9)


def candidate_intervals(well_observed_days: float) -> Array:
    """Each lies at or just under an edge of the age bins, so that no failure of a later bin is charged to it."""
    return _around(rung_of(well_observed_days)).copy()


@cache
def _around(rung: int) -> Array:
    return np.append(round_down(rung_age(rung + _RUNGS)), np.inf)
