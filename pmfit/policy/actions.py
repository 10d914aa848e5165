"""Whether going from one interval to another is a change, and of which kind. An infinite one is no planned job."""

import numpy as np
from numpy.typing import NDArray

from pmfit.models.hazard import Array, Mask

_SAME = 0.01
"""Intervals closer than this share are one interval."""


def is_change(before: Array, after: Array, tolerance: float = _SAME) -> Mask:
    return (after * (1 + tolerance) < before) | (after > before * (1 + tolerance))


def actions(before: Array, after: Array, changed: Mask) -> NDArray[np.str_]:
    """A regular age in place of irregular jobs is a change even at the same mean, and counts as shortening."""
    cases = {"keep": ~changed, "start": np.isinf(before), "stop": np.isinf(after), "shorten": after <= before}
    return np.select(list(cases.values()), list(cases), "lengthen")
