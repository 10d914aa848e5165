"""The one interface that every model offers and every decision is written against."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from pmfit.models.spec import ModelSpec

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]
Values: TypeAlias = float | Array
Covariates: TypeAlias = Mapping[str, Array]

DAYS_PER_YEAR = 365.2425
LARGEST_LOG = 700.0
"""About the logarithm of the largest float."""


class Hazard(ABC):
    """A model with values for its parameters.

    A parameter may be an array that broadcasts against the ages, so that one object stands for many groups
    or many draws. Ages are in the data's unit (days, in the pipeline); calendar time is in days since
    1970-01-01 UTC. The methods that take an age alone describe the group's typical asset, with any season
    averaged over the year.
    """

    model: ClassVar[str]

    @property
    def spec(self) -> "ModelSpec":
        from pmfit.models.registry import MODELS  # which imports every hazard

        return MODELS[self.model]

    @classmethod
    def from_parameters(cls, parameters: Mapping[str, Values]) -> Self:
        """The hazard for parameters named as in the store."""
        return cls(**parameters)

    @abstractmethod
    def hazard(self, age: Values) -> Array:
        """Failures per unit of time at an age."""

    @abstractmethod
    def cumulative_hazard(self, age: Values) -> Array:
        """The hazard's integral from age zero."""

    @abstractmethod
    def wear_cumulative_hazard(self, age: Values) -> Array:
        """The part of the cumulative hazard that is wear, which monitoring can see coming. Zero if none."""

    def reliability(self, age: Values) -> Array:
        """The chance of no failure from age zero to an age."""
        return np.exp(-self.cumulative_hazard(age))

    def hazard_at(self, age: Values, origin: Values, covariates: Covariates) -> Array:
        """The hazard of a particular asset, whose age was zero at calendar time `origin`."""
        return self.hazard(age)

    def expected_failures(self, entry: Values, exit: Values, origin: Values, covariates: Covariates) -> Array:
        """The integral of `hazard_at` between two ages."""
        return self.cumulative_hazard(exit) - self.cumulative_hazard(entry)
