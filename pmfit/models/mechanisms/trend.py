"""The level of the failure rate through the log: steady, growing, changed at a stroke, or wandering."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, xlogy

from pmfit.models.fit import Estimate
from pmfit.models.hazard import DAYS_PER_YEAR, Array

_STEADY_GAIN, _STEP_GAIN = 2.05, 7.5
"""In log-likelihood. Chance gives these in about 4% and 0.5% of logs."""
_CLEAR_GAIN = 10.0
_STEP_PENALTY = 1.5
"""For a step's date, which a steady trend has no need of."""
_LEAST_CHANGE = 0.1
"""On the log scale, over the whole log."""
_WIDTHS = np.array([1.0, 2, 4, 8, 16])
"""Of the smoother, in periods."""
_WANDERING_GAIN = 5.0


@dataclass(frozen=True)
class Periods:
    """Those of the log, mostly months, that have time at risk."""

    middles: Array
    failures: Array
    expected: Array
    """With the season, and no trend."""
    dispersion: float
    """How many times Poisson's the counts vary."""


@dataclass(frozen=True)
class Trend:
    factor: Array
    """Each day's; the last is 1."""
    slope: Estimate
    """Of the log hazard, a year, whether or not it is present."""
    present: bool = False
    wanders: bool = False
    """Whether the level has moved in a way that neither a line nor a step describes."""
    change: float = np.nan
    """The rate in the last third of the log over that in the first."""
    step_chance: float = 0.0
    step_day: float = np.nan
    step_ratio: float = np.nan

    @property
    def moves(self) -> bool:
        return self.present or self.wanders


def fit_trend(periods: Periods, slope: Estimate, gain: float, raw_slope: Estimate | None, n_days: int) -> Trend:
    """`gain` is the log-likelihood that the `slope` gains.

    A small fault in what is expected can pass for a trend, and so can a vintage. So the `raw_slope`, of the failures
    per day at risk, must lean the same way, and visibly unless the trend is clear.
    """
    counts, means, days = periods.failures, periods.expected, np.arange(n_days) + 0.5
    step_gain, place, ratio = _best_step(counts, means)
    step_gain, step_day = step_gain / periods.dispersion, float(periods.middles[place : place + 2].mean())
    passed = np.cumsum(means) / means.sum()
    first, last = (
        (counts @ third + 0.5) / (means @ third) for third in (passed - means / means.sum() < 1 / 3, passed > 2 / 3)
    )
    present = (gain > _STEADY_GAIN or step_gain > _STEP_GAIN) and np.log(last / first) * slope.estimate > 0
    present &= max(abs(slope.estimate) * n_days / DAYS_PER_YEAR, abs(np.log(ratio))) > _LEAST_CHANGE
    if raw_slope is not None:
        visible = 0.0 if max(gain, step_gain) > _CLEAR_GAIN else (raw_slope.upper - raw_slope.lower) / 3
        present &= np.sign(slope.estimate) * raw_slope.estimate > visible

    chance = float(expit(step_gain - gain - _STEP_PENALTY)) * present
    logs = chance * np.log(ratio) * (days > step_day) + (present - chance) * slope.estimate * days / DAYS_PER_YEAR
    smoothed = _wandering(periods, np.exp(np.interp(periods.middles, days, logs)))
    if smoothed is not None:
        logs = np.interp(days, periods.middles, np.log(smoothed))
    factor = np.exp(logs - logs[-1])
    return Trend(factor, slope, bool(present), smoothed is not None, last / first, chance, step_day, ratio)


def _wandering(periods: Periods, level: Array) -> Array | None:
    """A smoothed level, if each period's neighbours foretell it clearly better than the `level` given."""
    if periods.dispersion == 1:
        return None
    counts, means, places = periods.failures, periods.expected, np.arange(len(level))
    kernels, mean = (
        np.exp(-0.5 * ((places[:, None] - places) / _WIDTHS[:, None, None]) ** 2),
        counts.sum() / means.sum(),
    )
    seen, expected = kernels @ counts + 1, kernels @ means + 1 / mean
    fitted = np.vstack([(seen - counts) / (expected - means), level * counts.sum() / (level @ means)]) * means
    scores = (xlogy(counts, fitted) - fitted).sum(axis=1) / periods.dispersion
    best = int(np.argmax(scores[:-1]))
    return seen[best] / expected[best] if scores[best] > scores[-1] + _WANDERING_GAIN else None


def _best_step(counts: Array, means: Array) -> tuple[float, int, float]:
    """The log-likelihood gained by one change of level, the last period before it, and the ratio of the levels."""
    total = counts.sum()
    before, share = np.cumsum(counts)[:-1], np.cumsum(means)[:-1] / means.sum()
    after = np.maximum(total - before, 0)
    gains = xlogy(before, before / total / share) + xlogy(after, after / total / (1 - share))
    gains = np.where((share > 0.1) & (share < 0.9), gains, 0)
    place = int(np.argmax(gains))
    return (
        float(gains[place]),
        place,
        float((after[place] + 0.5) / (before[place] + 0.5) * share[place] / (1 - share[place])),
    )
