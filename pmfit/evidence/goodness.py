"""How well a model agrees with the Nelson-Aalen curve: failures seen against failures expected, in bands of age."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from pmfit.models.curves import RiskSet
from pmfit.models.effects import is_by_age_alone
from pmfit.models.hazard import Array, Hazard, Indices
from pmfit.models.numerics.seeding import generator
from pmfit.models.spells import Spells
from pmfit.models.stacks import pick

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
    """Bands of age that hold about equal numbers of failures; shared by all of a group's models.

    Each group has a failure, and a row of `_MOST_BANDS`, of which those that it does not use are empty and last.
    """

    def __init__(self, spells: Spells, risk: RiskSet) -> None:
        self._spells, self._rows = spells, risk.rows.slices
        count, final = risk.groups.cumsum(risk.failures), risk.groups.ends[:, None] - 1
        total, cut = count[final], np.arange(1, _MOST_BANDS)
        n_bands = np.minimum(total // _FAILURES_PER_BAND, _MOST_BANDS)
        last = risk.groups.search_rows(count, total * cut / np.maximum(n_bands, 1))
        last = np.sort(np.where((cut < n_bands) & (np.diff(last, prepend=-1) > 0), np.minimum(last, final), final))
        self._n_bands = (last < final).sum(axis=1) + 1
        self.testable = self._n_bands >= _FEWEST_BANDS
        self._observed = np.diff(count[last], prepend=0.0, append=total)
        self._cuts = np.where(last < final, risk.ages[last], np.inf)
        self._grid = np.sort(np.hstack([risk.grid, np.minimum(self._cuts, risk.grid[:, -1:])]))
        exposure, widths = np.maximum(np.diff(risk.exposure_below(self._grid)), 0), np.diff(self._grid)
        self._at_risk = np.divide(exposure, widths, out=np.zeros(widths.shape), where=widths > 0)
        self._band = (self._grid[:, None, :-1] >= self._cuts[:, :, None]).sum(axis=1, dtype=np.int8)

    def judge(self, hazard: Hazard, groups: Indices) -> list[Goodness]:
        """The hazard has an element for each of these groups."""
        rises = np.diff(pick(hazard, np.s_[:, None]).cumulative_hazard(self._grid[groups]))
        cells = self._band[groups] + _MOST_BANDS * np.arange(len(groups))[:, None]
        sums = np.bincount(cells.ravel(), (self._at_risk[groups] * rises).ravel(), _MOST_BANDS * len(groups))
        expected = sums.astype(float, copy=False).reshape(len(groups), _MOST_BANDS)
        verdicts = self._compare(expected, groups)
        if is_by_age_alone(hazard) or not (poor := [row for row, verdict in enumerate(verdicts) if verdict.poor]):
            return verdicts
        for row in poor:
            expected[row] *= self._as_lived(pick(hazard, row), groups[row])
        return self._compare(expected, groups)

    def _as_lived(self, hazard: Hazard, group: int) -> Array:
        """Each band's hazard in the seasons and with the covariates that its assets had, over the typical hazard."""
        spells, grid = self._spells.take(self._rows[group]), self._grid[group]
        size = len(spells)
        rows = np.arange(size) if size <= _SAMPLED_SPELLS else generator("goodness").choice(size, _SAMPLED_SPELLS)
        edges = np.concatenate([grid[:1], self._cuts[group, : self._n_bands[group] - 1], grid[-1:]])
        entry = np.maximum(spells.entry[rows, None], edges[:-1])
        exit = np.minimum(spells.exit[rows, None], edges[1:])
        row, band = np.nonzero(exit > entry)
        entry, exit, pieces = entry[row, band], exit[row, band], spells.take(rows[row])
        lived = hazard.expected_failures(
            entry, exit, 0.0 if pieces.origin is None else pieces.origin, pieces.covariates
        )
        typical = np.bincount(band, hazard.cumulative_hazard(exit) - hazard.cumulative_hazard(entry), _MOST_BANDS)
        return np.divide(np.bincount(band, lived, _MOST_BANDS), typical, out=np.ones(_MOST_BANDS), where=typical > 0)

    @np.errstate(divide="ignore", invalid="ignore")
    def _compare(self, expected: Array, groups: Indices) -> list[Goodness]:
        """The likelihood-ratio statistic, with Bartlett's correction since each band ends on a failure.

        Only the level of the hazard is taken off the degrees of freedom: for parameters fitted to ungrouped
        data that errs on the side of the model (Chernoff and Lehmann).
        """
        observed, freedom = self._observed[groups], self._n_bands[groups] - 1
        total, whole = observed.sum(axis=1), expected.sum(axis=1)
        expected = expected * total[:, None] / whole[:, None]
        statistic = 2 * special.kl_div(observed, expected).sum(axis=1)
        statistic /= 1 + (np.sum(1 / observed, axis=1, where=observed > 0) - 1 / total) / (6 * freedom)
        misplaced = np.abs(observed - expected).sum(axis=1) / (2 * total)
        tested = self.testable[groups] & (whole > 0) & (whole < math.inf)
        found = np.where(tested, [misplaced, special.chdtrc(freedom, np.maximum(statistic, 0.0))], np.nan)
        return list(map(Goodness, *found.tolist()))
