"""The level of the failure rate through the log: steady, growing, changed at a stroke, or wandering."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, xlogy

from pmfit.models.fit import Estimate
from pmfit.models.hazard import DAYS_PER_YEAR, Array, Indices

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
_TIE = 1e-9
"""Under even exposure a period may end at just a third of it, and rounding must not decide its side."""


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
class Shift:
    """How a log's level differs between its earlier periods and its later ones."""

    change: float
    """The rate in the last third over that in the first."""
    step_gain: float
    """The log-likelihood gained by one change of level, were the counts Poisson's."""
    step_place: int
    """The last period before it."""
    step_ratio: float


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


def fit_trend(
    periods: Periods, shift: Shift, slope: Estimate, gain: float, raw_slope: Estimate | None, n_days: int
) -> Trend:
    """`gain` is the log-likelihood that the `slope` gains.

    A small fault in what is expected can pass for a trend, and so can a vintage. So the `raw_slope`, of the failures
    per day at risk, must lean the same way, and visibly unless the trend is clear.
    """
    step_gain, place, ratio = shift.step_gain / periods.dispersion, shift.step_place, shift.step_ratio
    step_day = float(periods.middles[place] + periods.middles[place + 1]) / 2
    present = (gain > _STEADY_GAIN or step_gain > _STEP_GAIN) and (shift.change - 1) * slope.estimate > 0
    present = present and max(abs(slope.estimate) * n_days / DAYS_PER_YEAR, abs(np.log(ratio))) > _LEAST_CHANGE
    if present and raw_slope is not None:
        visible = 0.0 if max(gain, step_gain) > _CLEAR_GAIN else (raw_slope.upper - raw_slope.lower) / 3
        present = np.sign(slope.estimate) * raw_slope.estimate > visible
    if not present and periods.dispersion == 1:
        return Trend(np.ones(n_days), slope, False, False, shift.change, 0.0, step_day, ratio)

    chance, days = float(expit(step_gain - gain - _STEP_PENALTY)) * bool(present), np.arange(n_days) + 0.5
    logs = chance * np.log(ratio) * (days > step_day) + (present - chance) * slope.estimate * days / DAYS_PER_YEAR
    smoothed = _wandering(periods, np.exp(np.interp(periods.middles, days, logs)))
    if smoothed is not None:
        logs = np.interp(days, periods.middles, np.log(smoothed))
    factor = np.exp(logs - logs[-1])
    return Trend(factor, slope, bool(present), smoothed is not None, shift.change, chance, step_day, ratio)


def _wandering(periods: Periods, level: Array) -> Array | None:
    """A smoothed level, if each period's neighbours foretell it clearly better than the `level` given."""
    if periods.dispersion == 1:
        return None
    counts, means, places = periods.failures, periods.expected, np.arange(len(level))
    bells = np.exp(-0.5 * (places / _WIDTHS[:, None]) ** 2)
    # Subnormal numbers are slow.
    bells[bells < 1e-100] = 0
    kernels, mean = bells.take(np.abs(places[:, None] - places), axis=1), counts.sum() / means.sum()
    seen, expected = kernels @ counts + 1, kernels @ means + 1 / mean
    fitted = np.vstack([(seen - counts) / (expected - means), level * counts.sum() / (level @ means)]) * means
    scores = (xlogy(counts, fitted) - fitted).sum(axis=1) / periods.dispersion
    best = int(np.argmax(scores[:-1]))
    return seen[best] / expected[best] if scores[best] > scores[-1] + _WANDERING_GAIN else None


def shifts_of(counts: Array, means: Array) -> Iterator[Shift]:
    """A row a log, a column a period. Shorter logs end in zeros."""
    came, passed = counts.cumsum(axis=1), means.cumsum(axis=1)
    total, whole = came[:, -1:], passed[:, -1:]
    share, after = passed / whole, np.maximum(total - came, 0)
    first, last = (
        ((counts * third).sum(axis=1) + 0.5) / (means * third).sum(axis=1)
        for third in (share - means / whole < 1 / 3 - _TIE, share > 2 / 3 + _TIE)
    )
    inside = (share > 0.1 + _TIE) & (share < 0.9 - _TIE)
    part = np.where(inside, share, 0.5)
    gains = (xlogy(came, came / total / part) + xlogy(after, after / total / (1 - part))) * inside
    step: tuple[Indices, Indices] = np.arange(len(counts)), gains.argmax(axis=1)
    ratios = (after[step] + 0.5) / (came[step] + 0.5) * share[step] / (1 - share[step])
    return map(Shift, (last / first).tolist(), gains[step].tolist(), step[1].tolist(), ratios.tolist())
