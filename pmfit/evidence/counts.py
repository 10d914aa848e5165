"""Counts of failures against their forecasts."""

import numpy as np
from scipy import special

from pmfit.models.hazard import Array, Values

_AS_GOOD_AS_POISSON = 1e-9


def count_bounds(expected: Values, relative_variance: Values, level: float = 0.95) -> tuple[Array, Array]:
    """Central bounds of a negative binomial count whose variance is `expected + relative_variance * expected**2`."""
    mean, spread = np.broadcast_arrays(np.asarray(expected, dtype=float), np.asarray(relative_variance, dtype=float))
    known = np.isfinite(mean) & np.isfinite(spread)
    mean, spread = np.where(known, mean, 0.0), np.where(known, np.maximum(spread, _AS_GOOD_AS_POISSON), 1.0)
    tail = (1 - level) / 2
    lower, upper = (np.where(known, _quantile(mean, spread, chance), np.nan) for chance in (tail, 1 - tail))
    return lower, upper


@np.errstate(over="ignore")
def _quantile(mean: Array, spread: Array, chance: float) -> Array:
    """By bisection over whole numbers, up to Cantelli's bound. scipy.stats would take a second to import."""
    low = np.full(mean.shape, -1.0)
    high = np.minimum(np.ceil(mean + np.sqrt((mean + spread * mean**2) * chance / (1 - chance))), 2.0**52)
    odds = mean * spread
    while (high - low > 1).any():
        middle = np.ceil((low + high) / 2)
        reached = 1 - special.betainc(middle + 1, 1 / spread, odds / (1 + odds)) >= chance
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return high


def poisson_deviance(observed: Array, expected: Array) -> Array:
    """Each count's part of the deviance; infinite where something happened that was held impossible."""
    return 2 * special.kl_div(observed, expected)


def overdispersion(observed: Array, expected: Array) -> float:
    """The relative variance by which counts scatter about their means beyond Poisson chance, by moments."""
    size = float(expected @ expected)
    return max(float(np.sum((observed - expected) ** 2 - observed)) / size, 0.0) if size > 0 else 0.0


def ranking_scores(risk: Array, failures: Array, size: Array | None = None) -> tuple[float, float]:
    """The AUC of telling assets that failed from those that did not, and the failures' share on the riskiest tenth.

    Assets of equal risk count as if in random order, so that a model that ranks nothing scores 0.5 and 0.1.
    The tenth is of their `size`, if given.
    """
    _, level = np.unique(-risk, return_inverse=True)
    assets, failed = np.bincount(level), np.bincount(level, failures > 0)
    sound = assets - failed
    pairs = failed.sum() * sound.sum()
    auc = float(sound @ (np.cumsum(failed) - failed / 2) / pairs) if pairs else np.nan
    amount = np.r_[0, np.cumsum(np.bincount(level, size))]
    caught = np.interp(amount[-1] / 10, amount, np.r_[0, np.cumsum(np.bincount(level, failures))])
    return auc, float(caught / failures.sum()) if failures.any() and len(risk) >= 10 else np.nan
