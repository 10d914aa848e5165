"""A whole model in one file: the Rayleigh life, whose hazard grows in step with the age."""

import math
from dataclasses import dataclass

import numpy as np

from pmfit.models.fit import Fit, log_wald
from pmfit.models.hazard import Hazard, Values
from pmfit.models.spec import ModelSpec, Parameter, Sql


@dataclass(frozen=True)
class Rayleigh(Hazard):
    model = "rayleigh"

    growth: Values

    def hazard(self, age):
        return self.growth * np.asarray(age, dtype=float)

    def cumulative_hazard(self, age):
        return self.growth * np.asarray(age, dtype=float) ** 2 / 2

    def wear_cumulative_hazard(self, age):
        return self.cumulative_hazard(age)


def fit(problem):
    spells, count = problem.spells, problem.spells.n_failures
    growth = 2 * count / (spells.weights @ (spells.exit**2 - spells.entry**2))
    height = spells.failures @ np.log(growth * spells.exit) - count
    parameters = {"growth": log_wald(math.log(growth), count**-0.5)}
    return Fit(problem.model, "ok", count, spells.exposure, height, parameters, np.array([[1 / count]]))


RAYLEIGH = ModelSpec(
    hazard=Rayleigh,
    parameters=(Parameter.positive("growth"),),
    fit=fit,
    sql=Sql("{growth} * {age}", "{growth} * {age} * {age} / 2"),
)
