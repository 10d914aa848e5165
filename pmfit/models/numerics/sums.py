"""Sums by class."""

import numpy as np

from pmfit.models.hazard import Array, Indices, Mask


def sum_by(classes: Indices, values: Array | Mask, n_classes: int = 0) -> Array:
    return np.bincount(classes, values, n_classes).astype(float, copy=False)
