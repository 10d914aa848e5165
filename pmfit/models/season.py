"""The year as an angle."""

import numpy as np

from pmfit.models.hazard import DAYS_PER_YEAR, Array, Values

OMEGA = 2 * np.pi / DAYS_PER_YEAR
"""Radians a day. Angle zero is the start of 1 January."""


def cos_and_sin(angle: Array) -> tuple[Array, Array]:
    """From one tangent, which NumPy works out several times as fast as either. For long arrays."""
    tangent = np.tan(angle / 2)
    twice = 2 / (1 + tangent * tangent)
    return twice - 1, twice * tangent


def fourier_terms(angle: Values, harmonics: int) -> Array:
    """Rows cos(angle), sin(angle), cos(2 angle), sin(2 angle) and so on."""
    terms = np.empty((2 * harmonics, *np.shape(angle)))
    if harmonics:
        terms[0], terms[1] = np.cos(angle), np.sin(angle)
    for row in range(2, 2 * harmonics, 2):
        terms[row] = terms[row - 2] * terms[0] - terms[row - 1] * terms[1]
        terms[row + 1] = terms[row - 1] * terms[0] + terms[row - 2] * terms[1]
    return terms
