"""What a model declares of itself. Code outside a model's own module asks this, and never tests its name."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from pmfit.errors import did_you_mean
from pmfit.models.draws import Sample
from pmfit.models.fit import Fit, FitOptions, Problem
from pmfit.models.hazard import Array, Hazard, Indices
from pmfit.models.spells import Spells


@dataclass(frozen=True)
class Parameter:
    name: str
    low: float = -math.inf
    high: float = math.inf
    """The range of a value that a user states."""
    log_noise: float | None = None
    """For a positive parameter, whose covariance and draws are of its logarithm: the most that a draw moves that."""
    required: bool = True
    is_prefix: bool = False
    """It stands for one parameter for each covariate, whose name follows."""

    @classmethod
    def positive(cls, name: str) -> "Parameter":
        return cls(name, low=1e-30, log_noise=50.0)

    def check(self, value: float) -> None:
        if not self.low <= value <= self.high:
            floor = "above 0" if self.low else "0 or more"
            allowed = f"from {self.low:g} to {self.high:g}" if math.isfinite(self.high) else floor
            raise ValueError(f"{self.name} must be {allowed}, not {value:g}")


@dataclass(frozen=True)
class Sql:
    """The typical asset's hazard and its integral, for the store's macros: `{age}` and `{PARAMETER}` are filled in."""

    hazard: str
    cumulative_hazard: str
    terms: Mapping[str, str] = field(default_factory=dict)
    """Named parts of the two, each of which may use those before it."""


@dataclass(frozen=True, kw_only=True)
class ModelSpec:
    hazard: type[Hazard]
    parameters: tuple[Parameter, ...]
    fit: Callable[[Problem], Fit]
    """Fits one group that has a failure. It may raise: the group then gets the status `failed`."""
    sql: Sql
    fit_together: Callable[[Spells, Indices, FitOptions], list[Fit]] | None = None
    """Fits all groups at once, with failures or none. `fit` is then asked only where failures are interval-censored."""
    fit_many: Callable[[Sequence[Problem]], list[Fit]] | None = None
    """What `fit` gives for each of several groups, sooner. If it raises, the group at fault is sought by halves."""
    draw: Callable[[Sample], dict[str, Array]] = Sample.normal
    """Plausible values of the estimated parameters."""
    lifelines: Callable[[Fit, Spells], Fit] | None = None
    """The same fit made by lifelines, if it has the model."""

    constant: bool = False
    """The hazard is the same at every age and on every day."""
    weibull_wear: bool = False
    """`shape` and `scale` are those of a Weibull wear term, so a shape above 1 is wear-out, and one can be stated."""
    any_censoring: bool = False
    """A life distribution: it needs only ages, and takes failures known only to lie between two."""
    ageless: bool = False
    """It can be fitted to a fleet's process, where there are no ages."""
    takes_calendar: bool = False
    needs_calendar: bool = False
    takes_covariates: bool = False
    needs_covariates: bool = False
    takes_usage: bool = False
    proportional: bool = False
    """The season and covariates multiply a Weibull hazard; otherwise they add to the hazard."""
    special_case_of: str | None = None
    """The wider model, whose fit says how uncertain this one's restriction is."""

    @property
    def name(self) -> str:
        return self.hazard.model

    def check(self, values: Mapping[str, float]) -> None:
        """Raise a ValueError unless these are a whole set of the model's parameters, each in its range."""
        named = {parameter.name: parameter for parameter in self.parameters if not parameter.is_prefix}
        prefixes = tuple(parameter.name for parameter in self.parameters if parameter.is_prefix)
        for name, value in values.items():
            if name in named:
                named[name].check(value)
            elif not name.startswith(prefixes):
                hint = did_you_mean(name, named) or f" Its parameters: {', '.join(named)}."
                raise ValueError(f"{self.name} has no parameter {name!r}.{hint}")
        for name, parameter in named.items():
            if parameter.required and name not in values:
                raise ValueError(f"{self.name} needs the parameter {name!r}")


def as_one_of_many(fit_many: Callable[[Sequence[Problem]], list[Fit]], problem: Problem) -> Fit:
    """The `fit` of a model that has a `fit_many`."""
    return fit_many([problem])[0]
