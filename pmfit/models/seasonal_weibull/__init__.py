"""A Weibull hazard multiplied by a season and by covariates."""

from dataclasses import replace
from functools import partial

from pmfit.models.seasonal_weibull.fit import fit_regressions, fit_seasonals
from pmfit.models.seasonal_weibull.hazard import CENTRE, COEFFICIENT, SEASON_NAMES, SeasonalWeibull, WeibullRegression
from pmfit.models.seasonal_weibull.lifelines_fit import regression_by_lifelines
from pmfit.models.spec import ModelSpec, Parameter, as_one_of_many
from pmfit.models.weibull import WEIBULL

__all__ = ["CENTRE", "COEFFICIENT", "SEASONAL_WEIBULL", "SEASON_NAMES", "WEIBULL_REGRESSION", "SeasonalWeibull"]

SEASONAL_WEIBULL = ModelSpec(
    hazard=SeasonalWeibull,
    parameters=(
        *WEIBULL.parameters,
        *(Parameter(name, required=False) for name in SEASON_NAMES),
        *(Parameter(prefix, is_prefix=True) for prefix in (COEFFICIENT, CENTRE)),
    ),
    fit=partial(as_one_of_many, fit_seasonals),
    fit_many=fit_seasonals,
    draw=WEIBULL.draw,
    sql=WEIBULL.sql,
    weibull_wear=True,
    ageless=True,
    takes_calendar=True,
    needs_calendar=True,
    takes_covariates=True,
    proportional=True,
)
WEIBULL_REGRESSION = replace(
    SEASONAL_WEIBULL,
    hazard=WeibullRegression,
    fit=partial(as_one_of_many, fit_regressions),
    fit_many=fit_regressions,
    lifelines=regression_by_lifelines,
    ageless=False,
    takes_calendar=False,
    needs_calendar=False,
    needs_covariates=True,
)
