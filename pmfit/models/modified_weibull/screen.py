"""A cheap proof that a shape is far from the best, which spares the scan most of its searches.

At a fixed shape the hazard is a mixture of fixed profiles. Take any mixture, and for each profile the ratio of the
failures that it would claim to those that it expects. By Jensen's inequality, no other mixture's log-likelihood is
higher by more than the number of failures times the logarithm of the largest ratio. A few steps of EM make that tight.
"""

import numpy as np

from pmfit.models.hazard import Array
from pmfit.models.modified_weibull.likelihood import ModifiedLikelihood

_STEPS = 8
_PEAKS = np.linspace(0, 2 * np.pi, 8, endpoint=False)
_WAVES = np.column_stack([np.cos(_PEAKS), np.sin(_PEAKS)])
_REACH = 1 / np.cos(np.pi / len(_PEAKS))
"""Seasons of this amplitude at `_PEAKS` make a polygon that holds every season of amplitude 1."""


def likelihood_range(likelihood: ModifiedLikelihood, shapes: Array, seasonal: bool, with_usage: bool) -> Array:
    """For each shape, a log-likelihood that is reached and one that cannot be passed: two rows."""
    counts, total = likelihood.counts, likelihood.n_failures
    wear = likelihood.wear_profiles(shapes[:, None], likelihood.log_sums(shapes)[0][:, None])
    plain = [np.ones(len(counts)), *([likelihood.usage] if with_usage else [])]
    inner = outer = np.array(plain)
    if seasonal:
        waves = _WAVES @ np.array([likelihood.cos, likelihood.sin])
        means = _WAVES @ np.array([[likelihood.mean_cos], [likelihood.mean_sin]])
        if _REACH * means.min() <= -0.99:  # nearly all the time at risk falls on one day of the year
            return np.outer([-np.inf, np.inf], np.ones(len(shapes)))
        inner, outer = (np.vstack([*plain, (1 + size * waves) / (1 + size * means)]) for size in (1, _REACH))
    share, others = np.full((len(shapes), 1), 0.5), np.full((len(shapes), len(inner)), 0.5 / len(inner))
    for step in range(_STEPS + 1):
        hazard = share * wear + others @ inner
        pull = counts / total / hazard
        claim = np.vecdot(pull, wear)[:, None]
        if step < _STEPS:
            share, others = share * claim, others * (pull @ inner.T)
    reached = np.log(hazard) @ counts + total * (np.log(total / likelihood.exposure) - 1)
    return np.array([reached, reached + total * np.log(np.maximum(claim[:, 0], (pull @ outer.T).max(axis=1)))])
