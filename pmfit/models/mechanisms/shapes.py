"""A fixed set of hazards that never fall with age, with prior weights: every plausible way of wearing.

Age is over the scale of the bins. Summing over the set takes the place of an optimiser, and carries the doubt about
which kind of wear it is along with the doubt about its parameters.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from pmfit.models.hazard import Array
from pmfit.models.mechanisms.ages import RELATIVE_EDGES, YOUNG_BINS

_RANDOM_SHARES = {0.0: 0.36, **dict.fromkeys((0.01, 0.03, 0.06, 0.12, 0.2, 0.3, 0.45, 0.6, 0.75), 0.07), 0.88: 0.01}
"""The share of the hazard, over the ages observed, that comes at random, with its prior weight."""
_FLOOR = 1e-5
_CONSTANTS = np.array([[(share + _FLOOR) / (1 - share)] for share in _RANDOM_SHARES])
"""What each share adds to a shape of wear. A shape's level counts for nothing."""


@dataclass(frozen=True)
class Shapes:
    hazard: Array
    """A row a shape, a column an age bin."""
    wear: Array
    """A row an age bin, a column a shape of wear alone. Each constant, with each of these, makes a row of `hazard`."""
    log_hazard: Array
    """By constant, age bin and shape of wear."""
    log_prior: Array

    def means(self, exposure: Array) -> Array:
        """Each shape's mean hazard under each row of exposures."""
        of_wear = (exposure / exposure.sum(axis=1, keepdims=True)) @ self.wear
        return (of_wear[:, None, :] + _CONSTANTS).reshape(len(exposure), -1)

    def log_likelihoods(self, counts: Array, exposure: Array, power: float) -> Array:
        """Of each shape at its best level, for each row, and to a power. Every row must have a count."""
        seen, counts = counts.sum(axis=0).nonzero()[0], power * counts
        ages = slice(seen[0], seen[-1] + 1)
        found = np.empty((len(counts), len(_CONSTANTS), self.wear.shape[1]))
        np.matmul(counts[:, ages], self.log_hazard[:, ages], out=found.transpose(1, 0, 2))
        levels = self.means(exposure)
        np.log(levels, out=levels)
        levels *= counts.sum(axis=1, keepdims=True)
        return np.subtract(found.reshape(levels.shape), levels, out=levels)

    def mixed(self, weights: Array) -> Array:
        """The weighted sum of the hazards."""
        table = weights.reshape(len(_CONSTANTS), -1)
        return table.sum(axis=1) @ _CONSTANTS + self.wear @ table.sum(axis=0)


def weibull(shapes: Array, onsets: Array | float = 0.0) -> Array:
    """Each bin's mean hazard, a row a shape."""
    ages = np.maximum(RELATIVE_EDGES - np.reshape(onsets, (-1, 1)), 0)
    return np.diff(ages ** shapes[:, None], axis=1) / np.diff(RELATIVE_EDGES)


@cache
def wear_shapes() -> Shapes:
    """Weibull wear, wear that begins late, and wear that levels off; each with some share of random failures."""
    powers = np.geomspace(1.15, 12, 56)
    onsets, late_powers = (each.ravel() for each in np.meshgrid(np.linspace(0.05, 0.95, 16), [1, 1.5, 2, 3]))
    knees, rises = (each.reshape(-1, 1) for each in np.meshgrid(np.geomspace(0.1, 1.2, 12), [1, 1.5, 2.2, 3.2, 5, 8]))
    middles = (RELATIVE_EDGES[1:] + RELATIVE_EDGES[:-1]) / 2
    families = [
        (weibull(powers), np.exp(-0.5 * (np.log(powers / 2.5) / 0.5) ** 2), 0.6),
        (weibull(late_powers, onsets), np.ones(len(onsets)), 0.2),
        (1 / (1 + (knees / middles) ** rises), np.ones(len(knees)), 0.2),
    ]
    wear = np.vstack([hazard for hazard, _, _ in families])
    wear /= (wear * np.diff(RELATIVE_EDGES))[:, :YOUNG_BINS].sum(axis=1, keepdims=True)
    prior = np.concatenate([share * weights / weights.sum() for _, weights, share in families])
    hazard, prior = _CONSTANTS[:, :, None] + wear, np.outer(list(_RANDOM_SHARES.values()), prior).ravel()
    return Shapes(
        hazard.reshape(len(prior), -1), wear.T.copy(), np.log(hazard).transpose(0, 2, 1).copy(), np.log(prior)
    )
