"""A group's time at risk, measured by its meters."""

from dataclasses import dataclass

import numpy as np

from pmfit.fitting.meters.use import LEAST_PACE, UseCurves
from pmfit.models.hazard import Array, Indices

_PIECE_DAYS = 15.0
_RESETS_MISSED = 0.75
"""Expected at the group's rate. With fewer, an asset that wears out has most likely had none."""


@dataclass(frozen=True)
class GroupUse:
    curves: UseCurves
    """Of the group's assets."""
    per_day: float
    """The use that counts as a day of age."""
    unit: str
    covered_days: float
    """The time at risk of the assets that have a rate of their own."""
    faulty_share: float
    first_day: float
    """Of the observed window."""
    installed: Array

    def days(self, asset: Indices, since: Array, until: Array) -> Array:
        """The age gained between two calendar days."""
        return np.maximum(self.curves.at(asset, until) - self.curves.at(asset, since), 0) / self.per_day

    def trusted(self, asset: Indices, origin: Array, start: Array, end: Array) -> Array:
        """The origins of age, with NaN for an install so much use before the log that a reset went unrecorded.

        The calendar cannot tell: a busy truck bought last year may have had three repairs, and an idle one none.
        """
        resets = np.sum((asset[1:] == asset[:-1]) & (origin[1:] == start[1:]))
        before = self.days(asset, origin, np.full(len(asset), self.first_day))
        missed = before * resets > _RESETS_MISSED * self.days(asset, start, end).sum()
        return np.where(missed & (origin == self.installed[asset]), np.nan, origin)

    def ages(self, asset: Indices, origin: Array, start: Array, end: Array) -> tuple[Array, Array]:
        """At entry and at exit."""
        entry = self.days(asset, origin, start)
        return entry, np.maximum(self.days(asset, origin, end), entry + LEAST_PACE * (end - start))

    def pieces(self, asset: Indices, start: Array, end: Array) -> tuple[Indices, Array, Array]:
        """Stretches cut so short, on both clocks, that the season hardly moves: each piece's row, start and end."""
        counts = np.ceil(np.maximum(end - start, self.days(asset, start, end)) / _PIECE_DAYS).astype(int)
        row = np.repeat(np.arange(len(counts)), counts)
        to_come, width = np.cumsum(counts)[row] - 1 - np.arange(len(row)), ((end - start) / counts)[row]
        return row, np.maximum(end[row] - (to_come + 1) * width, start[row]), end[row] - to_come * width
