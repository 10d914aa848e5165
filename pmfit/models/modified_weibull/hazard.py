"""The modified Weibull's hazard, in its usual and its published form."""

from dataclasses import dataclass

import numpy as np

from pmfit.models.hazard import Array, Covariates, Hazard, Values
from pmfit.models.season import OMEGA
from pmfit.models.weibull import Weibull

LEAST_SHAPE, MOST_SHAPE = 0.05, 20.0
"""The likelihood has no maximum in an unlimited shape when the oldest exit is a failure."""


@dataclass(frozen=True)
class ModifiedWeibull(Hazard):
    """`weibull(age) + base_rate (1 + amplitude sin(OMEGA day + phase)) + usage_rate usage`."""

    model = "modified_weibull"

    shape: Values
    scale: Values
    base_rate: Values = 0.0
    amplitude: Values = 0.0
    phase: Values = 0.0
    usage_rate: Values = 0.0
    mean_usage: Values = 0.0
    """The typical asset's usage, and that of an asset whose own is unknown."""

    def _ageing_hazard(self, age: Values) -> Array:
        return Weibull(self.shape, self.scale).hazard(age)

    def _ageing(self, age: Values) -> Array:
        return Weibull(self.shape, self.scale).cumulative_hazard(age)

    def _steady_rate(self, covariates: Covariates) -> Values:
        usage = covariates.get("usage", self.mean_usage)
        return self.base_rate + self.usage_rate * np.where(np.isnan(usage), self.mean_usage, usage)

    def hazard(self, age: Values) -> Array:
        return self._ageing_hazard(age) + self._steady_rate({})

    def cumulative_hazard(self, age: Values) -> Array:
        rate = self._steady_rate({})
        return self._ageing(age) + rate * np.where(rate > 0, age, 0.0)

    def wear_cumulative_hazard(self, age: Values) -> Array:
        return np.where(self.shape > 1, self._ageing(age), 0.0)

    def hazard_at(self, age: Values, origin: Values, covariates: Covariates) -> Array:
        swing = self.base_rate * self.amplitude * np.sin(OMEGA * (origin + age) + self.phase)
        return self._ageing_hazard(age) + self._steady_rate(covariates) + swing

    def expected_failures(self, entry: Values, exit: Values, origin: Values, covariates: Covariates) -> Array:
        length, middle = exit - entry, origin + (entry + exit) / 2
        sine_integral = 2 / OMEGA * np.sin(OMEGA * length / 2) * np.sin(OMEGA * middle + self.phase)
        steady = self._steady_rate(covariates) * length + self.base_rate * self.amplitude * sine_integral
        by_exit = self._ageing(exit)
        return by_exit - np.where(np.isinf(by_exit), 0.0, self._ageing(entry)) + steady


@dataclass(frozen=True)
class PublishedModifiedWeibull(ModifiedWeibull):
    """The paper's own wear term, whose integral is `exp((age / scale)^shape) - 1`."""

    model = "modified_weibull_published"

    def _ageing_hazard(self, age: Values) -> Array:
        with np.errstate(over="ignore"):
            return super()._ageing_hazard(age) * np.exp(super()._ageing(age))

    def _ageing(self, age: Values) -> Array:
        with np.errstate(over="ignore"):
            return np.expm1(super()._ageing(age))
