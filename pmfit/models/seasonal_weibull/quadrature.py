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

from pmfit.models.hazard import Array, Indices
from pmfit.models.numerics.segments import Segments
from pmfit.models.season import OMEGA, cos_and_sin
from pmfit.models.spells import Spells

_ORDER = 6
_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
_PARTIAL_WEIGHTS = polynomial.polyint(np.linalg.inv(polynomial.polyvander(_NODES, _ORDER - 1)), lbnd=-1)
"""Polynomials in a place in [-1, 1]: each node's weight in the integral up to that place."""
_FIRST_AGE_DAYS = 1e-3
"""Up to this age the season stands still, and the integral is the Weibull's own."""


def _real_waves(days: Array, count: int) -> Array:
    """Rows `cos(k w day)` and `sin(k w day)` in turn, for k from 0 to `count`, by Chebyshev's recurrence."""
    waves = np.empty((count + 1, 2, len(days)))
    waves[0, 0], waves[0, 1], waves[1] = 1.0, 0.0, cos_and_sin(OMEGA * days)
    twice = 2 * waves[1, 0]
    for k in range(2, count + 1):
        np.multiply(waves[k - 1], twice, out=waves[k])
        waves[k] -= waves[k - 2]
    return waves.reshape(-1, len(days))


def _waves(days: Array, count: int) -> NDArray[np.complex128]:
    """Columns `exp(i k w day)` for k from 0 to `count`."""
    return np.ascontiguousarray(_real_waves(days, count).T).view(complex)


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
    spells: Any
    """A sparse row for each. Each panel has a column for each node, and then one for all that comes before it."""
    spell_waves: NDArray[np.complex128]

    def __call__(self, shape: float) -> Array:
        """As `pooled_integrals`, but as [derivative, spell, harmonic]."""
        return np.array([self._per_spell(*pair) for pair in zip(*self.powers(shape), strict=True)])

    def _per_spell(self, first: float, powers: Array) -> Array:
        values = (powers[:, None] * self.grid.node_waves).view(float)
        panels = np.einsum("pn,pnk->pk", self.grid.panel_weights, values.reshape(-1, _ORDER, values.shape[1]))
        before = np.cumsum(np.vstack([np.tile([first, 0.0], values.shape[1] // 2), panels[:-1]]), axis=0)
        by_panel = np.concatenate([values.reshape(-1, _ORDER, values.shape[1]), before[:, None]], axis=1)
        integrals = self.spells @ by_panel.reshape(-1, values.shape[1])
        return np.multiply(integrals.view(complex), self.spell_waves, out=integrals.view(complex)).view(float)


class AgeGrid:
    """Some groups' panels of age, end to end.

    It is exact for seasons with no harmonic above `resolution`, and accurate for up to about twice each group's shape.
    """

    def __init__(self, spells: Spells, groups: Segments, resolution: int, shapes: Array) -> None:
        assert spells.origin is not None
        self._origin, self._resolution = spells.origin, resolution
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
        self.node_waves = _waves(nodes.ravel(), resolution)

        # Each entry or exit is a part of its own panel, by a weight on each node, and all that comes before that.
        self._spell, self._panel = points >> 1, self._panels.search(low, ages, theirs, "right") - 1
        self._signed = spells.weights[self._spell] * (2.0 * (points & 1) - 1)
        self._place = ((ages - low[self._panel]) / half[self._panel] - 1).clip(-1, 1)
        self._scale = half / unit[:, 0]

    def _powers(self, points: Indices | slice) -> Array:
        """Rows of the powers of some points' places in their panels, times their signed weights."""
        place = self._place[points]
        powers = np.empty((_ORDER + 1, len(place)))
        powers[0] = self._signed[points]
        for k in range(_ORDER):
            np.multiply(powers[k], place, out=powers[k + 1])
        return powers

    def _moments(self) -> Array:
        """For each panel, the sums over its points of `_powers` times the waves of their origins."""
        sizes = np.bincount(self._panel, minlength=len(self._scale))
        order = np.argsort(self._panel.astype(np.min_scalar_type(len(sizes))), kind="stable")  # a radix sort
        powers, waves = self._powers(order), _real_waves(self._origin[self._spell[order]], self._resolution).T
        moments, filled = np.zeros((len(sizes), _ORDER + 1, waves.shape[1])), np.flatnonzero(sizes)
        for panel, own in zip(filled.tolist(), Segments.of_sizes(sizes[filled]).slices, strict=True):
            np.matmul(powers[:, own], waves[own], out=moments[panel])
        return moments

    def pooled(self) -> list[PooledQuadrature]:
        moments = self._moments()
        from_panel = np.concatenate([moments[own, 0][::-1].cumsum(axis=0)[::-1] for own in self._panels.slices])
        later = np.roll(from_panel, -1, axis=0)
        later[self._panels.ends - 1] = 0.0
        # A later point takes in the whole panel, as one at its upper end would, all of whose powers are 1.
        moments += later[:, None]
        moments *= self._scale[:, None, None]
        weights = (_PARTIAL_WEIGHTS.T @ moments).reshape(-1, moments.shape[2])
        np.multiply(weights.view(complex), self.node_waves, out=weights.view(complex))
        nodes = Segments(_ORDER * self._panels.starts).slices
        return [
            PooledQuadrature(*self._days, youngest, self._node_logs[:, own], before, weights[own])
            for youngest, own, before in zip(self._log_youngest, nodes, from_panel[self._panels.firsts], strict=True)
        ]

    def per_spell(self) -> SpellQuadrature:
        """Where there is one group."""
        from scipy import sparse  # slow to import, and only covariates need it

        partial = self._powers(slice(None)).T @ _PARTIAL_WEIGHTS * self._scale[self._panel, None]
        weights, columns = (
            np.column_stack([partial, self._signed]),
            self._panel[:, None] * (_ORDER + 1) + np.arange(_ORDER + 1),
        )
        firsts = (_ORDER + 1) * Segments.of_sizes(np.bincount(self._spell, minlength=len(self._origin))).starts
        spells = sparse.csr_array(
            (weights.ravel(), columns.ravel(), firsts), (len(self._origin), len(self._scale) * (_ORDER + 1))
        )
        waves = _waves(self._origin, self._resolution)
        return SpellQuadrature(*self._days, self._log_youngest[0], self._node_logs, self, spells, waves)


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
