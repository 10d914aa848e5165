"""Runs as indicators, with their bounds."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from pmfit.models.fit import Z_95
from pmfit.models.hazard import Array


@dataclass(frozen=True)
class Indicator:
    """A total over the runs divided by another: by the number of runs, or for a mean time by the failures."""

    amounts: Array
    counts: Array

    @classmethod
    def per_run(cls, values: Array) -> Self:
        return cls(values, np.ones(len(values)))

    @property
    def mean(self) -> float:
        return float(self.amounts.sum() / self.counts.sum()) if self.counts.any() else math.nan

    def bounds(self) -> tuple[float, float]:
        return _bounds(self.mean, self._influence())

    def run_range(self) -> tuple[float, float]:
        """Where 95% of single runs fall."""
        if math.isnan(self.mean):
            return math.nan, math.nan
        lower, upper = np.quantile(self.amounts[self.counts > 0] / self.counts[self.counts > 0], [0.025, 0.975])
        return float(lower), float(upper)

    def change_from(self, other: Self) -> tuple[float, float, float]:
        """The difference and its bounds. Runs are paired, so the luck that they share cancels."""
        change = self.mean - other.mean
        return change, *_bounds(change, self._influence() - other._influence())

    def _influence(self) -> Array:
        """Each run's pull on the ratio (the delta method)."""
        return (self.amounts - self.mean * self.counts) / (self.counts.mean() or 1.0)


def _bounds(value: float, influence: Array) -> tuple[float, float]:
    half_width = Z_95 * float(influence.std(ddof=1)) / math.sqrt(len(influence))
    return value - half_width, value + half_width
