"""The Weibull life: by age t, the cumulative hazard is `(t / scale)^shape`.

A shape above 1 is wear-out, 1 is a constant rate, and below 1 is early failure. Under minimal repair the same
hazard is the power-law process. This module is the pattern for a new model: a hazard, and a `ModelSpec`.
"""

from dataclasses import dataclass

import numpy as np

from pmfit.models.fit import Fit, Problem
from pmfit.models.fitters.life_fit import fit_life
from pmfit.models.fitters.life_likelihood import EXTREME_VALUE
from pmfit.models.fitters.lifelines_fit import shape_and_scale_by
from pmfit.models.hazard import Array, Hazard, Values
from pmfit.models.spec import ModelSpec, Parameter, Sql
from pmfit.models.weibull.draws import draw_shape_and_scale
from pmfit.models.weibull.fit import fit_by_profile


@dataclass(frozen=True)
class Weibull(Hazard):
    model = "weibull"

    shape: Values
    scale: Values

    def hazard(self, age: Values) -> Array:
        with np.errstate(divide="ignore", over="ignore"):
            return self.shape / self.scale * (np.asarray(age, dtype=float) / self.scale) ** (self.shape - 1)

    def cumulative_hazard(self, age: Values) -> Array:
        with np.errstate(over="ignore"):
            return (np.asarray(age, dtype=float) / self.scale) ** self.shape

    def wear_cumulative_hazard(self, age: Values) -> Array:
        return np.where(self.shape > 1, self.cumulative_hazard(age), 0.0)


def _fit(problem: Problem) -> Fit:
    """The logarithm of a Weibull life has the extreme-value distribution."""
    return fit_life(problem, EXTREME_VALUE, shape=problem.options.shape)


WEIBULL = ModelSpec(
    hazard=Weibull,
    parameters=(
        # A shape that the data can hardly tell from zero has a huge error on the log scale, but is not huge itself.
        Parameter("shape", low=0.05, high=100, log_noise=2.0),
        Parameter.positive("scale"),
    ),
    fit=_fit,
    fit_together=fit_by_profile,
    draw=draw_shape_and_scale,
    lifelines=shape_and_scale_by("WeibullFitter"),
    sql=Sql(
        hazard="{shape} / {scale} * pow({age} / {scale}, {shape} - 1)",
        cumulative_hazard="pow({age} / {scale}, {shape})",
    ),
    weibull_wear=True,
    any_censoring=True,
)
