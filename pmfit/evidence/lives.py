"""The mean, B10 and median life that a fit implies."""

from collections.abc import Sequence

import numpy as np

from pmfit.models.fit import Fit
from pmfit.models.hazard import Array, Hazard
from pmfit.models.numerics.inverse import ages_at
from pmfit.models.stacks import stacks

_LEVELS = np.concatenate([np.geomspace(1e-10, 0.1, 12, endpoint=False), np.geomspace(0.1, 40, 14), [60, 100]])
"""Of the cumulative hazard, at which the panels of the mean's integral end."""
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


def life_figures(fits: Sequence[Fit]) -> Array:
    """Rows of mean, B10 and median lives. A mean is NaN where the tail is too heavy to have one."""
    figures = np.empty((3, len(fits)))
    for places, hazard in stacks(fits):
        figures[0, places] = _mean_life(hazard)
        figures[1:, places] = ages_at(hazard, -np.log([[0.9], [0.5]]), 1e-10)
    return figures


@np.errstate(all="ignore")
def _mean_life(hazard: Hazard) -> Array:
    """The area under the reliability, by Gauss's rule in the logarithm of age."""
    ends = ages_at(hazard, _LEVELS[:, None], 1e-3)
    widths = np.diff(np.log(ends), axis=0)
    ages = ends[:-1] * np.exp(widths * (_NODES[:, None, None] + 1) / 2)
    panels = widths * np.tensordot(_WEIGHTS / 2, ages * hazard.reliability(ages), 1)
    mean = ends[0] + panels.sum(axis=0)
    return np.where((panels[-1] < 1e-3 * mean) & (hazard.reliability(ends[-1]) < 1e-9), mean, np.nan)
