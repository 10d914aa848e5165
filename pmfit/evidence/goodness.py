"""How well a model agrees with the Nelson-Aalen curve: failures seen against failures expected, in bands of age."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from pmfit.models.curves import RiskSet
from pmfit.models.effects import is_by_age_alone
from pmfit.models.hazard import Array, Hazard
from pmfit.models.numerics.seeding import generator
from pmfit.models.spells import Spells

SIGNIFICANCE = 0.01
TOLERATED_SHARE = 0.05
"""Enough data reject any model, so a poor fit must also misplace more than this share of the failures."""
_FAILURES_PER_BAND = 5
_FEWEST_BANDS, _MOST_BANDS = 3, 10
_SAMPLED_SPELLS = 1500


@dataclass(frozen=True)
class Goodness:
    misplaced_share: float = math.nan
    p_value: float = math.nan

    @property
    def poor(self) -> bool | None:
        if math.isnan(self.p_value):
            return None
        return self.p_value < SIGNIFICANCE and self.misplaced_share > TOLERATED_SHARE


class AgeBands:
    """Bands of age that hold about equal numbers of failures; shared by all of a group's models."""

    def __init__(self, spells: Spells, risk: RiskSet) -> None:
        self._spells = spells
        count = np.cumsum(risk.failures)
        n_bands = min(int(risk.failures.sum()) // _FAILURES_PER_BAND, _MOST_BANDS)
        last = np.unique(np.searchsorted(count, risk.failures.sum() * np.arange(1, n_bands) / max(n_bands, 1)))
        last = last[last < len(count) - 1]
        self.testable = len(last) + 1 >= _FEWEST_BANDS
        if self.testable:
            self._observed = np.diff(np.concatenate(([0.0], count[last], count[-1:])))
            self._grid = np.union1d(risk.grid(48), risk.ages[last])
            self._at_risk = np.maximum(np.diff(risk.exposure_below(self._grid)), 0) / np.diff(self._grid)
            self._first_cells = np.append(0, np.searchsorted(self._grid, risk.ages[last]))

    def judge(self, hazard: Hazard) -> Goodness:
        if not self.testable:
            return Goodness()
        expected = np.add.reduceat(self._at_risk * np.diff(hazard.cumulative_hazard(self._grid)), self._first_cells)
        verdict = self._compare(expected)
        if verdict.poor and not is_by_age_alone(hazard):
            return self._compare(expected * self._as_lived(hazard))
        return verdict

    def _as_lived(self, hazard: Hazard) -> Array:
        """Each band's hazard in the seasons and with the covariates that its assets had, over the typical hazard."""
        size = len(self._spells)
        rows = np.arange(size) if size <= _SAMPLED_SPELLS else generator("goodness").choice(size, _SAMPLED_SPELLS)
        edges = np.append(self._grid[self._first_cells], self._grid[-1])
        entry = np.maximum(self._spells.entry[rows, None], edges[:-1])
        exit = np.minimum(self._spells.exit[rows, None], edges[1:])
        row, band = np.nonzero(exit > entry)
        entry, exit, pieces = entry[row, band], exit[row, band], self._spells.take(rows[row])
        lived = hazard.expected_failures(
            entry, exit, 0.0 if pieces.origin is None else pieces.origin, pieces.covariates
        )
        typical = np.bincount(band, hazard.cumulative_hazard(exit) - hazard.cumulative_hazard(entry), len(edges) - 1)
        return np.divide(np.bincount(band, lived, len(typical)), typical, out=np.ones(len(typical)), where=typical > 0)

    def _compare(self, expected: Array) -> Goodness:
        """The likelihood-ratio statistic, with Bartlett's correction since each band ends on a failure.

        Only the level of the hazard is taken off the degrees of freedom: for parameters fitted to ungrouped
        data that errs on the side of the model (Chernoff and Lehmann).
        """
        observed, total, freedom = self._observed, self._observed.sum(), len(self._observed) - 1
        if not 0 < expected.sum() < math.inf:
            return Goodness()
        expected = expected * total / expected.sum()
        statistic = 2 * special.kl_div(observed, expected).sum()
        statistic /= 1 + (np.sum(1 / observed) - 1 / total) / (6 * freedom)
        misplaced = np.abs(observed - expected).sum() / (2 * total)
        return Goodness(float(misplaced), float(special.chdtrc(freedom, max(statistic, 0.0))))
