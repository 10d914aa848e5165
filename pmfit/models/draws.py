"""Plausible parameter values, from a fit's estimates and covariance."""

from typing import TYPE_CHECKING

import numpy as np

from pmfit.models.hazard import Array

if TYPE_CHECKING:
    from pmfit.models.fit import Fit


class Sample:
    """Normal noise for each estimated parameter. The covariance may be singular, as it is at a boundary."""

    def __init__(self, fit: "Fit", size: int, rng: np.random.Generator) -> None:
        assert fit.covariance is not None
        free = [name for name, value in fit.parameters.items() if value.role == "estimated"]
        self.estimates = {name: value.estimate for name, value in fit.parameters.items()}
        self.free, self.size, self.n_failures, self.exposure = free, size, fit.n_failures, fit.exposure
        self._log_noise = {parameter.name: parameter.log_noise for parameter in fit.spec.parameters}
        self.covariance = np.nan_to_num(fit.covariance, posinf=0.0, neginf=0.0).reshape(len(free), len(free))
        errors = np.sqrt(np.maximum(np.diag(self.covariance), 0))
        units = np.where(errors > 0, errors, 1.0)
        values, vectors = np.linalg.eigh(self.covariance / np.outer(units, units))
        # The symmetric root does not depend on the signs that LAPACK gives the eigenvectors.
        root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
        self._noise = dict(zip(free, (rng.standard_normal((size, len(free))) @ root * errors).T, strict=True))

    def noise(self, name: str) -> Array:
        return self._noise.get(name, np.zeros(self.size))

    def normal(self) -> dict[str, Array]:
        """Jointly normal values of the estimated parameters; lognormal for the positive ones."""
        draws = {}
        for name in self.free:
            estimate, noise, limit = self.estimates[name], self.noise(name), self._log_noise.get(name)
            draws[name] = estimate + noise if limit is None else estimate * np.exp(np.clip(noise, -limit, limit))
        return draws
