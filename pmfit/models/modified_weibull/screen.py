"""A cheap proof that a shape is far from the best, which spares the scan most of its searches.

At a fixed shape the hazard is a mixture of fixed profiles. Take any mixture, and for each profile the ratio of the
failures that it would claim to those that it expects. By Jensen's inequality, no other mixture's log-likelihood is
higher by more than the number of failures times the logarithm of the largest ratio. A few steps of EM make that tight.
"""

from dataclasses import fields

import numpy as np

from pmfit.models.hazard import Array
from pmfit.models.modified_weibull.likelihood import Mixture

_STEPS = 8
_PEAKS = np.linspace(0, 2 * np.pi, 8, endpoint=False)
_WAVES = np.column_stack([np.cos(_PEAKS), np.sin(_PEAKS)])
_REACH = 1 / np.cos(np.pi / len(_PEAKS))
"""Seasons of this amplitude at `_PEAKS` make a polygon that holds every season of amplitude 1."""


def likelihood_range(mixture: Mixture, shapes: Array, log_sum: Array, seasonal: bool, with_usage: bool) -> Array:
    """A log-likelihood that is reached and one that cannot be passed. Like `shapes`, each has a row for each group."""
    own = Mixture(*(np.reshape(getattr(mixture, each.name), (len(shapes), 1, -1)) for each in fields(Mixture)))
    wear, total = own.wear_profiles(shapes[..., None], log_sum[..., None]), np.asarray(own.n_failures)
    inner = outer = plain = np.hstack([np.ones(own.usage.shape), *([own.usage] if with_usage else [])])
    crowded = np.zeros(len(shapes), dtype=bool)
    if seasonal:
        waves, means = _WAVES @ np.hstack([own.cos, own.sin]), _WAVES @ np.hstack([own.mean_cos, own.mean_sin])
        crowded = _REACH * means.min(axis=(1, 2)) <= -0.99  # nearly all the time at risk falls on one day of the year
        inner, outer = (np.hstack([plain, (1 + size * waves) / (1 + size * means)]) for size in (1, _REACH))
    share, others = np.full((*shapes.shape, 1), 0.5), np.full((*shapes.shape, inner.shape[1]), 0.5 / inner.shape[1])
    weights, across = own.counts / total, np.ascontiguousarray(inner.mT)
    for step in range(_STEPS + 1):
        hazard = others @ inner
        hazard += share * wear
        pull = weights / hazard
        claim = np.vecdot(pull, wear)[..., None]
        if step < _STEPS:
            share, others = share * claim, others * (pull @ across)
    reached = np.vecdot(np.log(hazard), own.counts) + (total * (np.log(total / own.exposure) - 1))[:, 0]
    ceiling = reached + total[:, 0] * np.log(np.maximum(claim[..., 0], (outer @ pull.mT).max(axis=1)))
    reached[crowded], ceiling[crowded] = -np.inf, np.inf
    return np.array([reached, ceiling])
