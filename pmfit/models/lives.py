"""Lognormal, normal and log-logistic lives."""

from dataclasses import dataclass

import numpy as np
from scipy.special import erfcx, log_ndtr

from pmfit.models.hazard import Array, Hazard, Values


def normal_hazard(z: Values) -> Array:
    """The standard normal's density over its survival, exact in both tails."""
    with np.errstate(divide="ignore"):
        return np.sqrt(2 / np.pi) / erfcx(z / np.sqrt(2))


def _log(age: Values) -> Array:
    with np.errstate(divide="ignore"):
        return np.log(np.asarray(age, dtype=float))


@dataclass(frozen=True)
class Lognormal(Hazard):
    """The logarithm of the life is normal."""

    model = "lognormal"

    mu: Values
    sigma: Values

    def hazard(self, age: Values) -> Array:
        with np.errstate(invalid="ignore"):
            value = normal_hazard((_log(age) - self.mu) / self.sigma) / (self.sigma * age)
        return np.where(np.equal(age, 0) | np.isinf(age), 0.0, value)

    def cumulative_hazard(self, age: Values) -> Array:
        return -log_ndtr((self.mu - _log(age)) / self.sigma)

    def wear_cumulative_hazard(self, age: Values) -> Array:
        # With a wider spread the hazard maxima early, and falls over most of the life.
        return np.where(self.sigma < 1, self.cumulative_hazard(age), 0.0)


@dataclass(frozen=True)
class Normal(Hazard):
    """A normal life, given that it is positive."""

    model = "normal"

    mu: Values
    sigma: Values

    def hazard(self, age: Values) -> Array:
        return normal_hazard((np.asarray(age, dtype=float) - self.mu) / self.sigma) / self.sigma

    def cumulative_hazard(self, age: Values) -> Array:
        return log_ndtr(self.mu / self.sigma) - log_ndtr((self.mu - np.asarray(age, dtype=float)) / self.sigma)

    def wear_cumulative_hazard(self, age: Values) -> Array:
        return self.cumulative_hazard(age)


@dataclass(frozen=True)
class LogLogistic(Hazard):
    """Reliability is `1 / (1 + (age / scale)^shape)`; the scale is the median life."""

    model = "loglogistic"

    shape: Values
    scale: Values

    def hazard(self, age: Values) -> Array:
        ratio = np.asarray(age, dtype=float) / self.scale
        with np.errstate(divide="ignore", over="ignore"):
            return self.shape / self.scale / (ratio ** (1 - self.shape) + ratio)

    def cumulative_hazard(self, age: Values) -> Array:
        with np.errstate(invalid="ignore"):
            return np.logaddexp(0, self.shape * (_log(age) - np.log(self.scale)))

    def wear_cumulative_hazard(self, age: Values) -> Array:
        return np.where(self.shape > 1, self.cumulative_hazard(age), 0.0)
