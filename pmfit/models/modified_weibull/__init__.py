"""Wear, a seasonal rate and usage as three hazards that add (Gorelik and Kuzmina, 2026)."""

from dataclasses import replace
from functools import partial

from pmfit.models.modified_weibull.draws import draw_terms
from pmfit.models.modified_weibull.fit import fit_modified, fit_published
from pmfit.models.modified_weibull.hazard import ModifiedWeibull, PublishedModifiedWeibull
from pmfit.models.spec import ModelSpec, Parameter, Sql, as_one_of_many
from pmfit.models.weibull import WEIBULL

__all__ = ["MODIFIED_WEIBULL", "PUBLISHED_MODIFIED_WEIBULL", "ModifiedWeibull", "PublishedModifiedWeibull"]

_TERMS = {
    "wear_rate": WEIBULL.sql.hazard,
    "wear": WEIBULL.sql.cumulative_hazard,
    "steady": "coalesce({base_rate}, 0) + coalesce({usage_rate} * {mean_usage}, 0)",
}

MODIFIED_WEIBULL = ModelSpec(
    hazard=ModifiedWeibull,
    parameters=(
        *WEIBULL.parameters,
        Parameter("base_rate", low=0, required=False),
        Parameter("amplitude", low=0, high=1, required=False),
        Parameter("phase", required=False),
        Parameter("usage_rate", low=0, required=False),
        Parameter("mean_usage", low=0, required=False),
    ),
    fit=partial(as_one_of_many, fit_modified),
    fit_many=fit_modified,
    draw=draw_terms,
    sql=Sql("{wear_rate} + {steady}", "{wear} + {steady} * {age}", _TERMS),
    weibull_wear=True,
    takes_calendar=True,
    takes_usage=True,
)
PUBLISHED_MODIFIED_WEIBULL = replace(
    MODIFIED_WEIBULL,
    hazard=PublishedModifiedWeibull,
    fit=partial(as_one_of_many, fit_published),
    fit_many=fit_published,
    sql=Sql("{wear_rate} * exp({wear}) + {steady}", "exp({wear}) - 1 + {steady} * {age}", _TERMS),
)
