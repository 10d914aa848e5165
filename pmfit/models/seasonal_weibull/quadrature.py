"""The integral of `age^(shape - 1)` times a season over many spells, at a cost that hardly grows with them.

A season is a short Fourier series, and its term `exp(i k w (origin + age))` splits into a factor of the spell
and a factor of the age. So one grid of ages serves every spell: Gauss's rule on each panel of the grid, and
the integral of the same interpolating polynomial for the part of a panel before a spell's entry or exit. The
result is a weight for each of a few days of the year, against which any smooth season is simply summed.
"""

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
    turn = float(np.clip(widest / growth, youngest, oldest))
    young = np.geomspace(youngest, turn, int(np.ceil(np.log(turn / youngest) / growth)) + 1)
    return np.concatenate([young[:-1], np.linspace(turn, oldest, int(np.ceil((oldest - turn) / widest)) + 1)])


class SeasonQuadrature:
    """Exact for seasons with no harmonic above `resolution`, and accurate for shapes up to about twice `shape`."""

    def __init__(self, spells: Spells, resolution: int, shape: float, per_spell: bool) -> None:
        assert spells.origin is not None
        self.angles = np.linspace(0, 2 * np.pi, 2 * resolution + 1, endpoint=False)
        ages = np.column_stack([spells.entry, spells.exit]).ravel()
        youngest = min(ages[ages > 0].min(), _FIRST_AGE_DAYS if ages.min() == 0 else np.inf)
        oldest = spells.exit.max()
        edges = _panel_edges(youngest, oldest, 480 / resolution, shape)
        half = np.diff(edges) / 2
        nodes = ((edges[:-1] + half)[:, None] + half[:, None] * _NODES).ravel()
        self._log_youngest, self._log_nodes = np.log(youngest / oldest), np.log(nodes / oldest)
        self._panel_weights = half[:, None] * _WEIGHTS / oldest
        self._node_waves, self._spell_waves = _waves(nodes, resolution), _waves(spells.origin, resolution)

        # Each entry or exit is the whole panels before it, and a part of its own.
        panel = np.clip(np.searchsorted(edges, ages, side="right") - 1, 0, len(half) - 1)
        signed = np.outer(spells.weights, [-1.0, 1.0]).ravel() * (ages > 0)
        place = np.clip((ages - edges[panel]) / half[panel] - 1, -1, 1)
        parts = polynomial.polyvander(place, _ORDER) @ _PARTIAL_WEIGHTS * (signed * half[panel] / oldest)[:, None]
        columns = panel[:, None] * _ORDER + np.arange(_ORDER)
        rows = np.arange(len(spells) + 1)
        from scipy import sparse  # slow to import, and the registry is imported by every command

        self._whole = sparse.csr_array((signed, panel, 2 * rows), shape=(len(spells), len(half)))
        self._part = sparse.csr_array((parts.ravel(), columns.ravel(), 2 * _ORDER * rows), (len(spells), len(nodes)))
        self._pooled = None if per_spell else self._pool()
        # From the integrals of the harmonics, as (real, imaginary) pairs, to weights on the days of the year.
        to_days = _waves(self.angles / OMEGA, resolution) * np.where(np.arange(resolution + 1), 2, 1) / len(self.angles)
        self.to_days = to_days.view(float).T

    def _pool(self) -> tuple[Array, Array]:
        """The weights of all the spells together: of the stretch before the first panel, and of each node."""
        waves = self._spell_waves.view(float)
        from_panel = np.cumsum((self._whole.T @ waves)[::-1], axis=0)[::-1]
        beyond = np.vstack([from_panel[1:], np.zeros(waves.shape[1])])
        weights = (self._panel_weights[:, :, None] * beyond[:, None]).reshape(len(self._log_nodes), -1)
        weights += self._part.T @ waves
        return from_panel[0], (weights.view(complex) * self._node_waves).view(float)

    def __call__(self, shape: float) -> Array:
        """The harmonics' integrals and their first two derivatives by the shape, as [derivative, row, harmonic].

        Ages are relative to the oldest. The rows are the spells, or there is one for them all. Multiplying by
        `to_days` gives the weights of the days at `angles`.
        """
        powers = np.exp((shape - 1) * self._log_nodes) * np.array([self._log_nodes**k for k in range(3)])
        first = power_integrals(np.array([self._log_youngest]), shape)
        if self._pooled is not None:
            return (first * self._pooled[0] + powers @ self._pooled[1])[:, None]
        return np.array([self._per_spell(*pair) for pair in zip(first[:, 0], powers, strict=True)])

    def _per_spell(self, first: float, powers: Array) -> Array:
        values = (powers[:, None] * self._node_waves).view(float)
        panels = np.einsum("pn,pnk->pk", self._panel_weights, values.reshape(-1, _ORDER, values.shape[1]))
        before = np.cumsum(np.vstack([np.tile([first, 0.0], values.shape[1] // 2), panels[:-1]]), axis=0)
        integrals = self._part @ values
        integrals += self._whole @ before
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
