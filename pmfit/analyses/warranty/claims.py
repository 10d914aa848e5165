"""Claims under a warranty, and the longest term for a number of claims.

Results are per unit sold, with an entry for each draw of the hazard, whose parameters are numbers or columns
of draws.
"""

from typing import Literal

import numpy as np

from pmfit.models.hazard import Array, Hazard, Values
from pmfit.models.numerics.inverse import crossing

Remedy = Literal["repair", "replace", "once"]
"""What a claim brings: a repair that leaves the age as it is, a new unit covered for the rest of the term, or a
settlement that ends the cover."""

FINE, COARSE = 512, 48
"""Steps of the renewal equation: for an estimate, and for the draws behind its bounds."""
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_HALVINGS = 2.0 ** np.arange(-24, 0)


def expected_claims(hazard: Hazard, term: Values, remedy: Remedy, steps: int = FINE) -> Array:
    """The mean number of claims on one unit over the term."""
    column = np.reshape(term, (-1, 1))
    if remedy == "replace":
        return _renewals(hazard, column, steps)
    failures = hazard.cumulative_hazard(column)[:, 0]
    return failures if remedy == "repair" else -np.expm1(-failures)


def longest_term(hazard: Hazard, claims: float, remedy: Remedy, start: Array, steps: int = FINE) -> Array:
    """The term at which a unit's mean number of claims reaches `claims`; infinite where it never does."""
    if remedy == "once" and claims >= 1:
        return np.full(start.shape, np.inf)
    return crossing(lambda term: expected_claims(hazard, term, remedy, steps), claims, start)


def _renewals(hazard: Hazard, term: Array, steps: int) -> Array:
    """Solve `M(t) = F(t) + integral of M(t - x) dF(x)` with M linear over each step.

    The weights are differences of F's mean over each step. They keep the mean life, so the solution keeps its
    slope even where a step is longer than a life.
    """
    step = term / steps
    edges = np.concatenate([[0.0], _HALVINGS, np.arange(1, steps + 1)])
    half = np.diff(edges)[:, None] / 2
    failed = -np.expm1(-hazard.cumulative_hazard(step * (edges[:-1, None] + half * (1 + _NODES)).ravel()))
    panels = (failed.reshape(len(failed), len(half), -1) * half * _WEIGHTS).sum(axis=2)
    means = np.add.reduceat(panels, np.append(0, np.arange(len(_HALVINGS) + 1, len(half))), axis=1)
    weights = np.diff(means)
    first_failures = -np.expm1(-hazard.cumulative_hazard(step * np.arange(1, steps + 1)))
    outlasts_step = np.maximum(1 - means[:, 0], 1e-100)
    renewals = np.zeros_like(means)
    for place in range(steps):
        earlier = np.einsum("dj,dj->d", weights[:, :place], renewals[:, :place][:, ::-1])
        renewals[:, place] = (first_failures[:, place] + earlier) / outlasts_step
    return renewals[:, -1]
