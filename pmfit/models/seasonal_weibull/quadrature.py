"""The integral of `age^(shape - 1)` times a season over many spells, at a cost that hardly grows with them.

A season is a short Fourier series, and its term `exp(i k w (origin + age))` splits into a factor of the spell
and a factor of the age. So one grid of ages serves every spell: Gauss's rule on each panel of the grid, and
the integral of the same interpolating polynomial for the part of a panel before a spell's entry or exit. The
result is a weight for each of a few days of the year, against which any smooth season is simply summed.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import legendre, polynomial
from numpy.typing import NDArray

from pmfit.models.hazard import Array
from pmfit.models.numerics.segments import Segments
from pmfit.models.season import OMEGA, cos_and_sin
from pmfit.models.spells import Spells

_ORDER = 6
_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
_PARTIAL_WEIGHTS = polynomial.polyint(np.linalg.inv(polynomial.polyvander(_NODES, _ORDER - 1)), lbnd=-1)
_PARTIAL_WEIGHTS = np.pad(_PARTIAL_WEIGHTS, ((0, 0), (0, 1)))
"""Polynomials in a place in [-1, 1]: each node's weight in the integral up to that place; and a spare column."""
_FIRST_AGE_DAYS = 1e-3
"""Up to this age the season stands still, and the integral is the Weibull's own."""


def _waves(days: Array, count: int) -> NDArray[np.complex128]:
    """Columns `exp(i k w day)` for k from 0 to `count`."""
    waves = np.empty((count + 1, len(days)), dtype=complex)
    waves[0] = 1
    waves[1].real, waves[1].imag = cos_and_sin(OMEGA * days)
    for k in range(2, count + 1):
        np.multiply(waves[k - 1], waves[1], out=waves[k])
    return np.ascontiguousarray(waves.T)


def _panel_ends(youngest: Array, oldest: Array, widest: float, shapes: Array) -> tuple[Array, Array, Segments]:
    """Panels that grow with the age, so that its power is smooth on each, until the season limits their width."""
    growth = np.minimum(0.25, 1 / shapes)
    turn = np.minimum(np.maximum(widest / growth, youngest), oldest)
    n_young, n_old = np.ceil([np.log(turn / youngest) / growth, (oldest - turn) / widest]).astype(int)
    panels = Segments.of_sizes(n_young + n_old)
    rank, group = np.arange(panels.starts[-1]) - panels.spread(panels.firsts), panels.owner
    young = youngest[group] * (turn / youngest)[group] ** (
        np.minimum(rank, n_young[group]) / np.maximum(n_young, 1)[group]
    )
    old = turn[group] + ((oldest - turn) / np.maximum(n_old, 1))[group] * (rank - n_young[group])
    low = np.where(rank < n_young[group], young, old)
    high = np.roll(low, -1)
    high[panels.ends - 1] = oldest
    return low, high, panels


@cache
def _days_of_year(resolution: int) -> tuple[Array, Array]:
    """Their angles, and the matrix from the harmonics' integrals, as (real, imaginary) pairs, to weights on them."""
    angles = np.linspace(0, 2 * np.pi, 2 * resolution + 1, endpoint=False)
    to_days = _waves(angles / OMEGA, resolution) * np.where(np.arange(resolution + 1), 2, 1) / len(angles)
    return angles, to_days.view(float).T


@dataclass(frozen=True)
class _Quadrature:
    """One group's. Ages are relative to its oldest."""

    angles: Array
    to_days: Array
    log_youngest: float
    node_logs: Array
    """The powers 0, 1 and 2 of the nodes' log ages."""

    def powers(self, shape: float) -> tuple[list[float], Array]:
        """The age's power and its two derivatives by the shape: summed up to the first panel, and at each node."""
        plain, lever = math.exp(shape * self.log_youngest) / shape, self.log_youngest - 1 / shape
        first = [plain, plain * lever, plain * (lever**2 + 1 / shape**2)]
        return first, np.exp((shape - 1) * self.node_logs[1]) * self.node_logs


@dataclass(frozen=True)
class PooledQuadrature(_Quadrature):
    """With the weights of all the spells together: of the stretch before the first panel, and of each node."""

    before: Array
    weights: Array


def pooled_integrals(quadratures: Sequence[PooledQuadrature], shapes: Array) -> Array:
    """The harmonics' integrals and their first two derivatives by the shape, as [group, derivative, harmonic].

    Multiplying by `to_days` gives the weights of the days at `angles`.
    """
    firsts, found = [], np.empty((len(shapes), 3, len(quadratures[0].before)))
    for each, shape, own in zip(quadratures, shapes.tolist(), found, strict=True):
        first, powers = each.powers(shape)
        firsts.append(first)
        np.dot(powers, each.weights, out=own)
    return found + np.array(firsts)[:, :, None] * np.array([each.before for each in quadratures])[:, None]


@dataclass(frozen=True)
class SpellQuadrature(_Quadrature):
    """For spells whose covariates differ."""

    grid: "AgeGrid"

    def __call__(self, shape: float) -> Array:
        """As `pooled_integrals`, but as [derivative, spell, harmonic]."""
        return np.array([self._per_spell(*pair) for pair in zip(*self.powers(shape), strict=True)])

    def _per_spell(self, first: float, powers: Array) -> Array:
        values = (powers[:, None] * self.grid.node_waves).view(float)
        panels = np.einsum("pn,pnk->pk", self.grid.panel_weights, values.reshape(-1, _ORDER, values.shape[1]))
        before = np.cumsum(np.vstack([np.tile([first, 0.0], values.shape[1] // 2), panels[:-1]]), axis=0)
        by_panel = np.concatenate([values.reshape(-1, _ORDER, values.shape[1]), before[:, None]], axis=1)
        integrals = self.grid.spells.T @ by_panel.reshape(-1, values.shape[1])
        return np.multiply(integrals.view(complex), self.grid.spell_waves, out=integrals.view(complex)).view(float)


class AgeGrid:
    """Some groups' panels of age, end to end.

    It is exact for seasons with no harmonic above `resolution`, and accurate for up to about twice each group's shape.
    """

    def __init__(self, spells: Spells, groups: Segments, resolution: int, shapes: Array) -> None:
        assert spells.origin is not None
        from scipy import sparse  # slow to import, and the registry is imported by every command

        self._days, ages = _days_of_year(resolution), np.column_stack([spells.entry, spells.exit]).ravel()
        points = np.flatnonzero(ages > 0)
        ages, theirs = ages[points], Segments(points.searchsorted(2 * groups.starts))
        youngest, oldest = np.minimum.reduceat(ages, theirs.firsts), np.maximum.reduceat(spells.exit, groups.firsts)
        youngest = np.minimum(youngest, np.where(theirs.sizes < 2 * groups.sizes, _FIRST_AGE_DAYS, np.inf))
        low, high, self._panels = _panel_ends(youngest, oldest, 480 / resolution, shapes)
        half, unit = (high - low) / 2, self._panels.spread(oldest)[:, None]
        nodes = (low + half)[:, None] + half[:, None] * _NODES
        self._log_youngest, log_nodes = np.log(youngest / oldest).tolist(), np.log(nodes / unit).ravel()
        self._node_logs = np.array([np.ones(nodes.size), log_nodes, log_nodes**2])
        self.panel_weights = half[:, None] * _WEIGHTS / unit
        self.node_waves, self.spell_waves = _waves(nodes.ravel(), resolution), _waves(spells.origin, resolution)

        # Each entry or exit is a part of its own panel, by a weight on each node, and all that comes before that.
        panel = self._panels.search(low, ages, theirs, "right") - 1
        signed, width = spells.weights[points >> 1] * (2.0 * (points & 1) - 1), half[panel]
        place = ((ages - low[panel]) / width - 1).clip(-1, 1)
        powers = np.empty((_ORDER + 1, len(ages)))
        powers[0] = signed * width / theirs.spread(oldest)
        for k in range(_ORDER):
            np.multiply(powers[k], place, out=powers[k + 1])
        weights = powers.T @ _PARTIAL_WEIGHTS
        weights[:, _ORDER] = signed
        rows = np.arange(len(half) * (_ORDER + 1), dtype=np.int32).reshape(len(half), -1).take(panel, axis=0)
        firsts = (_ORDER + 1) * Segments.of_sizes(np.bincount(points >> 1, minlength=len(spells))).starts
        self.spells: Any = sparse.csc_array(
            (weights.ravel(), rows.ravel(), firsts.astype(np.int32)), (len(half) * (_ORDER + 1), len(spells))
        )
        """A column for each spell. Each panel has a row for each node, and then one for all that comes before it."""

    def pooled(self) -> list[PooledQuadrature]:
        waves = self.spell_waves.view(float)
        by_panel = (self.spells @ waves).reshape(-1, _ORDER + 1, waves.shape[1])
        from_panel = np.concatenate([by_panel[own, -1][::-1].cumsum(axis=0)[::-1] for own in self._panels.slices])
        later = np.roll(from_panel, -1, axis=0)
        later[self._panels.ends - 1] = 0.0
        weights = self.panel_weights[:, :, None] * later[:, None]
        weights += by_panel[:, :-1]
        weights = weights.reshape(-1, waves.shape[1])
        np.multiply(weights.view(complex), self.node_waves, out=weights.view(complex))
        nodes = Segments(_ORDER * self._panels.starts).slices
        return [
            PooledQuadrature(*self._days, youngest, self._node_logs[:, own], before, weights[own])
            for youngest, own, before in zip(self._log_youngest, nodes, from_panel[self._panels.firsts], strict=True)
        ]

    def per_spell(self) -> SpellQuadrature:
        """Where there is one group."""
        return SpellQuadrature(*self._days, self._log_youngest[0], self._node_logs, self)


def power_integrals(log_age: Array, shape: float) -> Array:
    """The integrals of `age^(shape - 1) log(age)^k` from zero, as rows for k = 0, 1, 2."""
    plain = np.exp(shape * log_age) / shape
    lever = np.where(plain > 0, log_age - 1 / shape, 0.0)
    return np.array([plain, plain * lever, plain * (lever**2 + 1 / shape**2)])


class NoSeason:
    """The same weights in closed form, where there is no season and so one day stands for the year."""

    def __init__(self, spells: Spells) -> None:
        self.angles, self.to_days = np.zeros(1), np.ones((1, 1))
        self._log_entry, self._log_exit = np.log(np.array([spells.entry, spells.exit]) / spells.exit.max())
        self._weights = spells.weights

    def __call__(self, shape: float) -> Array:
        integrals = power_integrals(self._log_exit, shape) - power_integrals(self._log_entry, shape)
        return (integrals * self._weights)[:, :, None]
