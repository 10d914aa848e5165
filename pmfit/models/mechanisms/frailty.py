"""Unlike assets: a factor on each asset's hazard.

The test and the variance are those of gamma frailty. The factors themselves come from a mixture that starts at that
gamma and is let bend towards the data, since a few bad assets among sound ones are not gamma.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import gammainc, gammaln

from pmfit.models.fit import DROP_95
from pmfit.models.hazard import Array

_VARIANCES = np.geomspace(0.02, 12, 20)[:, None]
_SHAPES = 1 / _VARIANCES
_FINE = np.geomspace(_VARIANCES[0, 0], _VARIANCES[-1, 0], 200)
_LOG_FINE, _LOG_VARIANCES, _LOG_GAMMAS = np.log(_FINE), np.log(_VARIANCES[:, 0]), gammaln(_SHAPES)
_EDGES = np.concatenate([[0], np.geomspace(0.02, 150, 36), [np.inf]])
_MIDDLES = np.concatenate([[0.01], np.sqrt(_EDGES[1:-2] * _EDGES[2:-1]), [200]])
_CLASSES = np.array([0, 0.12, 0.35, 0.62, 0.83, 0.94, 0.985, 1])
"""Shares of the assets, soundest first, by which the mixture is summed up."""
_KEPT_GAIN, _PRESENT_GAIN = 1.0, 3.3
"""In log-likelihood. Wear masks frailty until both are fitted, so a weak sign is enough to try it."""
_BENDS = 6


@dataclass(frozen=True)
class Frailty:
    factors: Array
    """Each asset's, given its own failures; their mean is 1."""
    variances: Array
    gain: float = 0.0
    variance: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    classes: tuple[Array, Array] = field(default_factory=lambda: (np.ones(1), np.ones(1)))
    """The factor of each class of assets, and its share of them."""

    @classmethod
    def none(cls, n_assets: int) -> "Frailty":
        return cls(np.ones(n_assets), np.zeros(n_assets))

    @property
    def kept(self) -> bool:
        return self.gain > _KEPT_GAIN

    @property
    def present(self) -> bool:
        return self.gain > _PRESENT_GAIN and self.variance >= 0.05

    def share_of_worst(self, part: float) -> float:
        """The share of the hazard that lies on the worst part of the assets."""
        factors, shares = self.classes
        assets, hazard = (np.append(0, np.cumsum(each[::-1])) for each in (shares, factors * shares))
        return float(np.interp(part, assets, hazard))


def fit_frailty(failures: Array, expected: Array) -> Frailty:
    """From each asset's failures and what an average asset would have had in its place."""
    seen, none = expected > 0, Frailty.none(len(failures))
    counts, means = failures[seen], expected[seen]
    if len(counts) < 3 or (total := counts.sum()) < 3:
        return none
    gains, levels = _gains(counts, means * (total / expected.sum()))
    best = int(gains.argmax())
    gain = max(float(gains[best]), 0.0)
    inside = _FINE[np.interp(_LOG_FINE, _LOG_VARIANCES, gains) >= gain - DROP_95]
    variance = float(_VARIANCES[best, 0]) if gain else 0.0
    lower = min(float(inside[0]), variance) if gain > DROP_95 else 0.0
    upper = max(float(inside[-1] if len(inside) else _FINE[0]), variance)
    if gain <= _KEPT_GAIN:
        return Frailty(none.factors, none.variances, gain, variance, lower, upper)

    weights = np.diff(gammainc(1 / variance, _EDGES / variance)) + 1e-12
    means = expected * levels[best] * total / expected.sum()
    logs = (failures * seen)[:, None] * np.log(_MIDDLES) - means[:, None] * _MIDDLES
    likelihood = np.exp(logs - logs.max(axis=1, keepdims=True))
    for _ in range(_BENDS):
        weights = weights * ((seen / (likelihood @ weights)) @ likelihood) / len(counts)
    nodes, totals = _MIDDLES / (weights @ _MIDDLES), likelihood @ weights
    factors, squares = (likelihood @ (weights * nodes**power) / totals for power in (1, 2))
    held = np.interp(_CLASSES, np.append(0, np.cumsum(weights)), np.append(0, np.cumsum(weights * nodes)))
    classes = np.diff(held) / np.diff(_CLASSES), np.diff(_CLASSES)
    return Frailty(factors, np.maximum(squares - factors**2, 0), gain, variance, lower, upper, classes)


def _gains(counts: Array, means: Array) -> tuple[Array, Array]:
    """For each variance, the log-likelihood gained over like assets, and the level that goes with it."""
    both, ratios, levels = np.array([counts, means]), _VARIANCES * means, np.ones(len(_VARIANCES))
    for _ in range(4):
        damping = ratios * levels[:, None]
        damping += 1
        seen, expected = both @ np.reciprocal(damping, out=damping).T
        levels = seen / expected
    ratios *= levels[:, None]
    logs, total = np.log1p(ratios, out=ratios), counts.sum()
    # Most assets share their count with many others.
    values, sizes = np.unique(counts, return_counts=True)
    gains = (gammaln(_SHAPES + values) - _LOG_GAMMAS) @ sizes + total * (1 + np.log(levels) + _LOG_VARIANCES)
    return gains - _SHAPES[:, 0] * logs.sum(axis=1) - logs @ counts, levels
