"""The models by name. A new one needs its line here, and nothing else outside its own module."""

from collections.abc import Mapping

from pmfit.models import exponential, lives, modified_weibull, seasonal_weibull, weibull
from pmfit.models.hazard import Hazard, Values
from pmfit.models.spec import ModelSpec

MODELS: dict[str, ModelSpec] = {
    spec.name: spec
    for spec in (
        exponential.EXPONENTIAL,
        weibull.WEIBULL,
        lives.LOGNORMAL,
        lives.NORMAL,
        lives.LOGLOGISTIC,
        modified_weibull.MODIFIED_WEIBULL,
        modified_weibull.PUBLISHED_MODIFIED_WEIBULL,
        seasonal_weibull.SEASONAL_WEIBULL,
        seasonal_weibull.WEIBULL_REGRESSION,
    )
}
HAZARDS = {name: spec.hazard for name, spec in MODELS.items()}


def life_models() -> tuple[str, ...]:
    """Those that need only ages, and take every kind of censoring."""
    return tuple(name for name, spec in MODELS.items() if spec.any_censoring)


def make_hazard(model: str, parameters: Mapping[str, Values]) -> Hazard:
    """A model's hazard from its parameters, named as in the store. Arrays broadcast."""
    return MODELS[model].hazard.from_parameters(parameters)
