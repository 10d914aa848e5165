"""Likelihood-ratio bounds that several models share."""

import math

import numpy as np

from pmfit.models.fit import DROP_95
from pmfit.models.hazard import Array, Values

UNSEEN_FAILURES = -math.log(0.05)
"""The expected number of failures at which seeing none has a chance of 5%."""


def allowed_drop(n_failures: Values, n_units: Values) -> Array:
    """The fall in log-likelihood at a 95% bound of a two-parameter life.

    Without Bartlett's factor the bounds are too narrow for a handful of failures. It is 1 + 1/(3n) or so for a
    Poisson count, which heavy censoring approaches, and 1 + 11/(6n) for the spread of a complete normal sample.
    """
    return DROP_95 * (1 + (1 / 3 + 1.5 * np.minimum(n_failures / n_units, 1)) / np.maximum(n_failures, 1))


def log_rate_bounds(n_failures: Array) -> Array:
    """Likelihood-ratio bounds of a rate, as the logarithms of their ratios to its estimate."""
    return np.array([log_rate_ratio(DROP_95 / n_failures, side) for side in (-1, 1)])


def log_rate_ratio(drop: Array, sign: float) -> Array:
    """The `x` of a given sign at which `exp(x) - 1 - x` equals `drop`.

    A rate that is `exp(x)` times its estimate has a log-likelihood lower by that much per failure.
    """
    root = sign * np.sqrt(2 * np.maximum(drop, 1e-16))
    x = np.log1p(root + drop * 2 / 3) if sign > 0 else root - drop / 3
    for _ in range(3):
        growth = np.expm1(x)
        x = x - (growth - x - np.maximum(drop, 1e-16)) / growth
    return x
