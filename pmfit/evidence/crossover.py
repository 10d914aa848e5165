"""Whether alarms come before failures more often than by chance: a case-crossover design.

Each failure is compared with control moments on the same asset, whole weeks before and after it. So an asset that
raises many alarms, a season, a trend or the hour of a shift cannot pass for a warning.

Times are on one axis, on which the assets lie one after another, further apart than any window or control reaches.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import bdtrc

from pmfit.models.fit import Z_95, Estimate
from pmfit.models.hazard import Array, Indices, Mask, Values

WINDOW_DAYS = (0.125, 0.5, 2.0, 4.0, 7.0, 14.0, 30.0, 60.0, 120.0)
_STEPS = np.array([0, -2, 2, -3, 3, -4, 4, -5, 5])
ASSET_GAP_DAYS = 10 * WINDOW_DAYS[-1]
MOMENT = 1e-5
"""Under a second, and above the axis's rounding."""


@dataclass(frozen=True)
class Comparison:
    """For one length of window: row 0 is the failures, and the other rows are their controls."""

    window: float
    times: Array
    valid: Mask
    """No failure lies in the window, and none so soon after a control that an alarm there may have foretold it."""
    independent: float
    """The share of failures that are not repeats beyond chance, which no alarm is taken to foretell."""

    def leads(self, alarms: Array) -> Array:
        """How long before each time the first alarm in its window came; 0 where there was none."""
        first = np.append(alarms, np.inf)[np.searchsorted(alarms, self.times - self.window - MOMENT)]
        return np.where(self.valid & (first < self.times - MOMENT), self.times - first, 0.0)

    def chance(self, warned: Mask) -> float:
        """The share of failures that would have had a warning anyway."""
        controls = self.valid[1:].sum(axis=0)
        return float(np.mean(warned[1:].sum(axis=0)[controls > 0] / controls[controls > 0])) if controls.any() else 1.0

    def net_share(self, warned: Mask) -> Estimate:
        """`(seen - chance) / (1 - chance)`, with Wilson's bounds widened by the error of the chance."""
        n, chance = self.valid[0].sum(), self.chance(warned)
        if chance >= 1:
            return Estimate(0.0, 0.0, 1.0)
        seen = warned[0].sum() / n
        centre = (seen + Z_95**2 / (2 * n)) / (1 + Z_95**2 / n)
        half = Z_95 * np.sqrt(seen * (1 - seen) / n + Z_95**2 / (4 * n**2)) / (1 + Z_95**2 / n)
        of_chance = Z_95 * np.sqrt(chance * (1 - chance) / self.valid[1:].sum()) * (1 - seen) / (1 - chance)
        below, above = np.hypot([seen - centre + half, centre + half - seen], of_chance)
        shares = (np.array([seen, seen - below, seen + above]) - chance) / (1 - chance)
        return Estimate(*(np.clip(shares, 0, 1) * self.independent).tolist())

    def p_value(self, warned: Mask) -> float:
        """Given how many of each column were warned. The binomial's tail bounds that of the exact sum."""
        some, of = warned.sum(axis=0), self.valid.sum(axis=0)
        telling = (some > 0) & (some < of)
        if not (hits := warned[0, telling].sum()):
            return 1.0
        return float(bdtrc(hits - 1, telling.sum(), np.mean(some[telling] / of[telling])))

    def among(self, failures: Mask) -> "Comparison":
        return Comparison(self.window, self.times, self.valid & failures, self.independent)


def compare(cases: Array, failures: Array, start: Array, end: Array, rate: float, window: float) -> Comparison:
    """`cases` are some of the sorted `failures`, each on an asset watched from `start` to `end`, at a daily `rate`."""
    times = cases + _STEPS[:, None] * 7 * np.ceil(window / 7)
    valid = (count_between(failures, times - window, times + window) == 0) & (times - window >= start)
    valid &= times + window <= end
    valid[0] = (count_between(failures, cases - window, cases - MOMENT) == 0) & (np.diff(cases, prepend=-np.inf) > 0)
    first = valid[0].mean() if len(cases) else 0.0
    return Comparison(window, times, valid & valid[0], min(first / np.exp(-min(rate * window, 30)), 1.0))


def count_between(sorted_times: Array, low: Values, high: Values) -> Indices:
    return np.searchsorted(sorted_times, high, side="right") - np.searchsorted(sorted_times, low)
