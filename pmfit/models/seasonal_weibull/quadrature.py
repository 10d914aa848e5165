"""The integral of `age^(shape - 1)` times a season over many spells, at a cost that hardly grows with them.

A season is a short Fourier series, and its term `exp(i k w (origin + age))` splits into a factor of the spell
and a factor of the age. So one grid of ages serves every spell: Gauss's rule on each panel of the grid, and
the integral of the same interpolating polynomial for the part of a panel before a spell's entry or exit. The
result is a weight for each of a few days of the year, against which any smooth season is simply summed.
"""

import math
from functools import cache

import numpy as np
from numpy.polynomial import legendre, polynomial
from numpy.typing import NDArray

from pmfit.models.hazard import Array
from pmfit.models.season import OMEGA
from pmfit.models.spells import Spells

_ORDER = 6
_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
_PARTIAL_WEIGHTS = polynomial.polyint(np.linalg.inv(polynomial.polyvander(_NODES, _ORDER - 1)), lbnd=-1)
"""Polynomials in a place in [-1, 1]: each node's weight in the integral up to that place."""
_FIRST_AGE_DAYS = 1e-3
"""Up to this age the season stands still, and the integral is the Weibull's own."""


def _waves(days: Array, count: int) -> NDArray[np.complex128]:
    """Columns `exp(i k w day)` for k from 0 to `count`."""
    waves = np.empty((count + 1, len(days)), dtype=complex)
    waves[0] = 1
    waves[1].real, waves[1].imag = np.cos(OMEGA * days), np.sin(OMEGA * days)
    for k in range(2, count + 1):
        np.multiply(waves[k - 1], waves[1], out=waves[k])
    return np.ascontiguousarray(waves.T)


def _panel_edges(youngest: float, oldest: float, widest: float, shape: float) -> Array:
    """Panels that grow with the age, so that its power is smooth on each, until the season limits their width."""
    growth = min(0.25, 1 / shape)
    turn = min(max(widest / growth, youngest), oldest)
    n_young, n_old = math.ceil(math.log(turn / youngest) / growth), math.ceil((oldest - turn) / widest)
    young = youngest * (turn / youngest) ** (np.arange(n_young) / max(n_young, 1))
    return np.concatenate([young, turn + (oldest - turn) / max(n_old, 1) * np.arange(n_old), [oldest]])


@cache
def _days_of_year(resolution: int) -> tuple[Array, Array]:
    """Their angles, and the matrix from the harmonics' integrals, as (real, imaginary) pairs, to weights on them."""
    angles = np.linspace(0, 2 * np.pi, 2 * resolution + 1, endpoint=False)
    to_days = _waves(angles / OMEGA, resolution) * np.where(np.arange(resolution + 1), 2, 1) / len(angles)
    return angles, to_days.view(float).T


class SeasonQuadrature:
    """Exact for seasons with no harmonic above `resolution`, and accurate for shapes up to about twice `shape`."""

    def __init__(self, spells: Spells, resolution: int, shape: float, per_spell: bool) -> None:
        assert spells.origin is not None
        from scipy import sparse  # slow to import, and the registry is imported by every command

        self.angles, self.to_days = _days_of_year(resolution)
        ages = np.column_stack([spells.entry, spells.exit]).ravel()
        points = np.flatnonzero(ages > 0)
        youngest = min(ages[points].min(), _FIRST_AGE_DAYS if len(points) < len(ages) else np.inf)
        ages, oldest = ages[points], spells.exit.max()
        edges = _panel_edges(youngest, oldest, 480 / resolution, shape)
        half = (edges[1:] - edges[:-1]) / 2
        nodes = ((edges[:-1] + half)[:, None] + half[:, None] * _NODES).ravel()
        self._log_youngest, self._log_nodes = math.log(youngest / oldest), np.log(nodes / oldest)
        self._node_logs = np.array([np.ones(len(nodes)), self._log_nodes, self._log_nodes**2])
        self._panel_weights = half[:, None] * _WEIGHTS / oldest
        self._node_waves, self._spell_waves = _waves(nodes, resolution), _waves(spells.origin, resolution)

        # Each entry or exit is a part of its own panel, by a weight on each node, and all that comes before that.
        panel = np.searchsorted(edges[1:-1], ages, side="right")
        signed, width = spells.weights[points >> 1] * (2.0 * (points & 1) - 1), half[panel]
        place = ((ages - edges[panel]) / width - 1).clip(-1, 1)
        powers = np.empty((_ORDER + 1, len(ages)))
        powers[0] = signed * width / oldest
        for k in range(_ORDER):
            np.multiply(powers[k], place, out=powers[k + 1])
        weights = np.column_stack([powers.T @ _PARTIAL_WEIGHTS, signed])
        rows = (panel * (_ORDER + 1))[:, None] + np.arange(_ORDER + 1)
        firsts = (_ORDER + 1) * np.concatenate([[0], np.bincount(points >> 1, minlength=len(spells)).cumsum()])
        self._spells = sparse.csc_array(
            (weights.ravel(), rows.ravel(), firsts), (len(half) * (_ORDER + 1), len(spells))
        )
        """A column for each spell. Each panel has a row for each node, and then one for all that comes before it."""
        self._pooled = None if per_spell else self._pool()

    def _pool(self) -> tuple[Array, Array]:
        """The weights of all the spells together: of the stretch before the first panel, and of each node."""
        waves = self._spell_waves.view(float)
        by_panel = (self._spells @ waves).reshape(-1, _ORDER + 1, waves.shape[1])
        from_panel, weights = by_panel[::-1, -1].cumsum(axis=0)[::-1], by_panel[:, :-1].copy()
        weights[:-1] += self._panel_weights[:-1, :, None] * from_panel[1:, None]
        return from_panel[0], (weights.reshape(-1, waves.shape[1]).view(complex) * self._node_waves).view(float)

    def __call__(self, shape: float) -> Array:
        """The harmonics' integrals and their first two derivatives by the shape, as [derivative, row, harmonic].

        Ages are relative to the oldest. The rows are the spells, or there is one for them all. Multiplying by
        `to_days` gives the weights of the days at `angles`.
        """
        powers = np.exp((shape - 1) * self._log_nodes) * self._node_logs
        plain, lever = math.exp(shape * self._log_youngest) / shape, self._log_youngest - 1 / shape
        first = np.array([[plain], [plain * lever], [plain * (lever**2 + 1 / shape**2)]])
        if self._pooled is not None:
            return (first * self._pooled[0] + powers @ self._pooled[1])[:, None]
        return np.array([self._per_spell(*pair) for pair in zip(first[:, 0], powers, strict=True)])

    def _per_spell(self, first: float, powers: Array) -> Array:
        values = (powers[:, None] * self._node_waves).view(float)
        panels = np.einsum("pn,pnk->pk", self._panel_weights, values.reshape(-1, _ORDER, values.shape[1]))
        before = np.cumsum(np.vstack([np.tile([first, 0.0], values.shape[1] // 2), panels[:-1]]), axis=0)
        by_panel = np.concatenate([values.reshape(-1, _ORDER, values.shape[1]), before[:, None]], axis=1)
        integrals = self._spells.T @ by_panel.reshape(-1, values.shape[1])
        return np.multiply(integrals.view(complex), self._spell_waves, out=integrals.view(complex)).view(float)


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
