"""Plausible parameter values, from fits' estimates and covariances."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from pmfit.models.hazard import Array

if TYPE_CHECKING:
    from pmfit.models.fit import Fit


class Sample:
    """Normal noise for each estimated parameter. The covariance may be singular, as it is at a boundary.

    The fits have the same model and parameters. Noise has a row for each, and each one's numbers are columns.
    """

    def __init__(self, fits: Sequence["Fit"], size: int, rngs: Sequence[np.random.Generator]) -> None:
        first = fits[0]
        self.free = free = [name for name, value in first.parameters.items() if value.role == "estimated"]
        numbers = [[fit.n_failures, fit.exposure, *[each.estimate for each in fit.parameters.values()]] for fit in fits]
        self.n_failures, self.exposure, *estimates = np.array(numbers, dtype=float).T[:, :, None]
        self.estimates: dict[str, Array] = dict(zip(first.parameters, estimates, strict=True))
        self.shape = len(fits), size
        self._log_noise = {parameter.name: parameter.log_noise for parameter in first.spec.parameters}
        covariance = np.array([fit.covariance for fit in fits]).reshape(len(fits), len(free), len(free))
        covariance = np.where(np.isfinite(covariance), covariance, 0.0)
        self.covariance = covariance.transpose(1, 2, 0)[..., None]
        errors = np.sqrt(np.maximum(covariance.diagonal(axis1=1, axis2=2), 0))[:, None]
        units = np.where(errors > 0, errors, 1.0)
        values, vectors = np.linalg.eigh(covariance / (units.mT * units))
        # The symmetric root does not depend on the signs that LAPACK gives the eigenvectors.
        root = (vectors * np.sqrt(np.maximum(values, 0))[:, None]) @ vectors.mT
        normals = np.array([rng.standard_normal((size, len(free))) for rng in rngs])
        self._noise = dict(zip(free, (root @ normals.mT * errors.mT).swapaxes(0, 1), strict=True))

    def noise(self, name: str) -> Array:
        return self._noise[name] if name in self._noise else np.zeros(self.shape)

    def normal(self) -> dict[str, Array]:
        """Jointly normal values of the estimated parameters; lognormal for the positive ones."""
        draws = {}
        for name in self.free:
            estimate, noise, limit = self.estimates[name], self.noise(name), self._log_noise.get(name)
            draws[name] = estimate + noise if limit is None else estimate * np.exp(noise.clip(-limit, limit))
        return draws


def draw_each(fits: Sequence["Fit"], size: int, rngs: Sequence[np.random.Generator]) -> dict[str, Array]:
    """For fits that make the same kind of hazard: each parameter's draws, a row for each fit from its own generator."""
    values = [fit.values() for fit in fits]
    draws = {name: np.array([[each[name]] for each in values], dtype=float).repeat(size, axis=1) for name in values[0]}
    alike: dict[tuple[str, ...], list[int]] = {}
    for row, fit in enumerate(fits):
        if fit.covariance is not None and fit.usable:
            alike.setdefault((*fit.parameters, *[each.role for each in fit.parameters.values()]), []).append(row)
    for rows in alike.values():
        sample = Sample([fits[row] for row in rows], size, [rngs[row] for row in rows])
        for name, drawn in fits[0].spec.draw(sample).items():
            draws[name][rows] = drawn
    return draws
