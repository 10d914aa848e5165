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


def life_models(repeated_events: bool = False) -> tuple[str, ...]:
    """Those that need only ages, and take every kind of censoring. For repeated events, the usual processes."""
    lives = [spec for spec in MODELS.values() if spec.any_censoring]
    return tuple(spec.name for spec in lives if not repeated_events or spec.constant or spec.weibull_wear)


def make_hazard(model: str, parameters: Mapping[str, Values]) -> Hazard:
    """A model's hazard from its parameters, named as in the store. Arrays broadcast."""
    return MODELS[model].hazard.from_parameters(parameters)
