"""Poisson regression with a normal prior, which keeps a term only where the data speak for it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pmfit.models.hazard import Array, Mask, Values
from pmfit.models.numerics.newton import Derivatives, maximise


@dataclass(frozen=True)
class Counts:
    """`failures` has the mean `expected * exp(coefficients @ features)`."""

    features: Array
    """A row for each feature, and a column for each observation."""
    failures: Array
    expected: Array
    weight: Array


def fit_coefficients(data: Counts, prior: Array, spread: Values, free: Mask) -> tuple[Array, Array]:
    """The posterior's mode, with those that are not free at the prior's mean; and the free ones' covariance."""
    rows = np.flatnonzero(data.expected > 0)
    features, weight = data.features.take(rows, axis=1), data.weight[rows]
    expected, failures = weight * data.expected[rows] * np.exp(prior @ features), weight * data.failures[rows]
    x, precision = features[free], np.broadcast_to(spread, len(prior))[free] ** -2.0

    def objective(points: Array) -> Derivatives:
        shift = points[0] @ x
        mean = expected * np.exp(np.minimum(shift, 30))
        value = failures @ shift - mean.sum() - precision @ points[0] ** 2 / 2
        gradient = x @ (failures - mean) - precision * points[0]
        return np.array([value]), gradient[None], -((x * mean) @ x.T + np.diag(precision))[None]

    found, coefficients = maximise(objective, np.zeros((1, len(x))), tolerance=1e-6), prior.copy()
    coefficients[free] += found.points[0]
    return coefficients, np.linalg.inv(-found.hessians[0])


def select_coefficients(data: Counts, terms: Sequence[str], prior: Array, spread: Array, least_support: float) -> Array:
    """Features of one term stay or go together, by backward elimination on Savage and Dickey's log Bayes factor.

    The first feature is the intercept, which goes last. A term that goes keeps the prior's mean exactly.
    """
    names = np.array(terms)
    found, covariance = fit_coefficients(data, prior, spread, np.ones(len(names), dtype=bool))
    shift, kept = found - prior, list(dict.fromkeys(terms))
    places = {term: np.flatnonzero(names == term) for term in kept}

    def support(term: str) -> float:
        own = places[term]
        block = covariance[own[:, None], own]
        return (
            float(shift[own] @ np.linalg.solve(block, shift[own]) + np.linalg.slogdet(block / spread[own] ** 2)[1]) / 2
        )

    while kept and support(weakest := min(kept[1:] or kept, key=support)) < least_support:
        own = names == weakest
        gain = np.linalg.solve(covariance[np.ix_(own, own)], covariance[own]).T
        shift, covariance = shift - gain @ shift[own], covariance - gain @ covariance[own]
        kept.remove(weakest)
    return fit_coefficients(data, prior, spread, np.isin(names, kept))[0] if kept else prior
