"""The result of fitting one model to one group."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np

from pmfit.errors import InputError
from pmfit.models.draws import draw_each
from pmfit.models.hazard import LARGEST_LOG, Array, Hazard
from pmfit.models.spells import Spells

if TYPE_CHECKING:
    from pmfit.models.spec import ModelSpec

Status = Literal["ok", "boundary", "too_few_failures", "no_maximum", "failed"]
Role = Literal["estimated", "fixed", "derived"]

Z_95 = 1.959963984540054
DROP_95 = Z_95**2 / 2
"""How far the log-likelihood falls at a 95% likelihood-ratio bound, in a large sample."""


@dataclass(frozen=True)
class Estimate:
    """A value with its 95% bounds; NaN where there is none."""

    estimate: float
    lower: float = math.nan
    upper: float = math.nan
    role: Role = "estimated"
    """Estimated and fixed values make the hazard; derived ones only describe it."""
    placeholder: bool = False
    """Of a wear term that has vanished: the value rebuilds the hazard, but says nothing of the assets."""


@dataclass(frozen=True)
class Fit:
    model: str
    status: Status
    n_failures: float
    exposure: float
    log_likelihood: float = math.nan
    parameters: Mapping[str, Estimate] = field(default_factory=dict)
    covariance: Array | None = None
    """Of the estimated parameters, in their order: of the logarithm for the positive ones."""
    method: str = "mle"
    reason: str | None = None

    @property
    def spec(self) -> "ModelSpec":
        from pmfit.models.registry import MODELS  # which imports every fitter

        return MODELS[self.model]

    @property
    def wear_vanished(self) -> bool:
        return any(value.placeholder for value in self.parameters.values())

    @property
    def usable(self) -> bool:
        return self.status in ("ok", "boundary")

    @cached_property
    def n_parameters(self) -> int:
        return sum(value.role == "estimated" for value in self.parameters.values())

    @property
    def aic(self) -> float:
        return 2 * self.n_parameters - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """With n the number of failures: survivors add little information."""
        return self.n_parameters * math.log(max(self.n_failures, 1)) - 2 * self.log_likelihood

    def values(self) -> dict[str, float]:
        """The parameters that `make_hazard` takes."""
        return {name: value.estimate for name, value in self.parameters.items() if value.role != "derived"}

    def hazard(self) -> Hazard:
        return self.spec.hazard.from_parameters(self.values())

    def draw(self, size: int, rng: np.random.Generator) -> dict[str, Array]:
        """Plausible parameter values given the data, `size` of each, for `make_hazard`."""
        return {name: values[0] for name, values in draw_each([self], size, [rng]).items()}


@dataclass(frozen=True)
class FitOptions:
    engine: Literal["scipy", "lifelines"] = "scipy"
    shape: float | None = None
    """A known Weibull shape, held fixed in every model that has one (Weibayes)."""
    harmonics: int = 2
    """Of `seasonal_weibull`: one to three. Fewer are fitted where the failures cannot carry them."""
    covariates: tuple[str, ...] = ()
    """Keys of `Spells.covariates`, for `seasonal_weibull` and `weibull_regression`."""
    algorithm: Literal["direct", "em"] = "direct"
    """How the modified Weibull's likelihood is maximised."""
    ageless: bool = False
    """The spells are one fleet's process, so only a rate and a season mean anything."""
    bounds: bool = True
    """Where only the likelihood is wanted, a fitter may leave the bounds out."""

    def __post_init__(self) -> None:
        if self.shape is not None and not 0.01 <= self.shape <= 100:
            raise InputError.of("shape_out_of_range", shape=self.shape)
        allowed = {"harmonics": (1, 2, 3), "engine": ("scipy", "lifelines"), "algorithm": ("direct", "em")}
        for option, choices in allowed.items():
            if (value := getattr(self, option)) not in choices:
                raise InputError.of(
                    "fit_option_unknown", option=option, value=value, choices=" or ".join(map(repr, choices))
                )


@dataclass(frozen=True)
class Problem:
    """One model to be fitted to one group."""

    model: str
    spells: Spells
    options: FitOptions = FitOptions()
    shape_guess: float = 1.0
    """The plain Weibull's shape."""
    bic_to_beat: float = math.inf
    """That of the better of the exponential and the plain Weibull."""
    start: Mapping[str, float] = field(default_factory=dict)
    """The model's values in an earlier run, if any. They may speed a search up, but must not change its answer."""

    def refuse(self, status: Status, reason: str) -> Fit:
        """A result with no estimates, and why."""
        return Fit(self.model, status, self.spells.n_failures, self.spells.exposure, reason=reason)


def wald(estimate: float, error: float, role: Role = "estimated") -> Estimate:
    """A value with symmetric bounds, from its standard error."""
    return Estimate(float(estimate), float(estimate - Z_95 * error), float(estimate + Z_95 * error), role)


def from_logs(estimate: float, lower: float, upper: float, role: Role = "estimated") -> Estimate:
    """A positive value and its bounds from their logarithms. An upper bound too large for a float is none."""
    top = math.exp(upper) if upper < LARGEST_LOG else math.nan
    return Estimate(math.exp(estimate), math.exp(lower), top, role)


def log_wald(log_estimate: float, error: float, role: Role = "estimated") -> Estimate:
    """A positive value with bounds that are symmetric on the log scale."""
    return from_logs(log_estimate, log_estimate - Z_95 * error, log_estimate + Z_95 * error, role)
