"""The models by name."""

from collections.abc import Mapping

from pmfit.models.exponential import Exponential
from pmfit.models.hazard import Hazard, Values
from pmfit.models.lives import LogLogistic, Lognormal, Normal
from pmfit.models.modified_weibull import ModifiedWeibull, PublishedModifiedWeibull
from pmfit.models.seasonal_weibull import SeasonalWeibull, WeibullRegression
from pmfit.models.spec import ModelSpec
from pmfit.models.weibull import Weibull

MODELS: dict[str, ModelSpec] = {
    spec.name: spec
    for spec in (
        ModelSpec(hazard=Exponential, constant=True, any_censoring=True, ageless=True, special_case_of="weibull"),
        ModelSpec(hazard=Weibull, weibull_wear=True, any_censoring=True),
        ModelSpec(hazard=Lognormal, any_censoring=True),
        ModelSpec(hazard=Normal, any_censoring=True),
        ModelSpec(hazard=LogLogistic, any_censoring=True),
        ModelSpec(hazard=ModifiedWeibull, weibull_wear=True, takes_usage=True),
        ModelSpec(hazard=PublishedModifiedWeibull, weibull_wear=True, takes_usage=True),
        ModelSpec(
            hazard=SeasonalWeibull,
            weibull_wear=True,
            ageless=True,
            needs_calendar=True,
            takes_covariates=True,
            proportional=True,
        ),
        ModelSpec(
            hazard=WeibullRegression, weibull_wear=True, takes_covariates=True, needs_covariates=True, proportional=True
        ),
    )
}
HAZARDS = {name: spec.hazard for name, spec in MODELS.items()}


def make_hazard(model: str, parameters: Mapping[str, Values]) -> Hazard:
    """A model's hazard from its parameters, named as in the store. Arrays broadcast."""
    return MODELS[model].hazard.from_parameters(parameters)
