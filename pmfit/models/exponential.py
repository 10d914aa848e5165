"""A constant hazard."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pmfit.models.fit import Estimate, Fit, FitOptions, Problem
from pmfit.models.fitters.bounds import UNSEEN_FAILURES, log_rate_bounds
from pmfit.models.fitters.life_fit import fit_life
from pmfit.models.fitters.life_likelihood import EXTREME_VALUE
from pmfit.models.fitters.lifelines_fit import life_by
from pmfit.models.fitters.selection import NO_FAILURES
from pmfit.models.hazard import Array, Hazard, Indices, Values
from pmfit.models.spec import ModelSpec, Parameter, Sql
from pmfit.models.spells import Spells
from pmfit.models.weibull import WEIBULL


@dataclass(frozen=True)
class Exponential(Hazard):
    model = "exponential"

    rate: Values

    def hazard(self, age: Values) -> Array:
        return self.rate * np.ones_like(age, dtype=float)

    def cumulative_hazard(self, age: Values) -> Array:
        return self.rate * np.asarray(age, dtype=float)

    def wear_cumulative_hazard(self, age: Values) -> Array:
        return np.zeros_like(self.cumulative_hazard(age))


def _fit_together(spells: Spells, starts: Indices, _: FitOptions) -> list[Fit]:
    n_failures, exposure = spells.totals(starts)
    rate = n_failures / exposure
    lower, upper = rate * np.exp(log_rate_bounds(n_failures))
    columns = np.array([n_failures, exposure, n_failures * (np.log(rate) - 1), rate, lower, upper])
    fits = []
    for (count, time, log_likelihood, *value), variance in zip(columns.T.tolist(), 1 / n_failures, strict=True):
        if count > 0 and time > 0:
            parameters = {"rate": Estimate(*value)}
            fits.append(Fit("exponential", "ok", count, time, log_likelihood, parameters, np.array([[variance]])))
        elif time > 0:
            parameters = {"rate": Estimate(0.0, 0.0, UNSEEN_FAILURES / time)}
            reason = f"{NO_FAILURES} The rate has an upper bound only."
            fits.append(Fit("exponential", "too_few_failures", count, time, parameters=parameters, reason=reason))
        else:
            fits.append(Fit("exponential", "too_few_failures", count, time, reason="There is no time at risk."))
    return fits


def _fit(problem: Problem) -> Fit:
    """As a Weibull with the shape 1, whose scale is the rate's reciprocal."""
    fit = fit_life(problem, EXTREME_VALUE, shape=1.0)
    if not fit.usable:
        return fit
    scale = fit.parameters["scale"]
    lower = 0.0 if math.isnan(scale.upper) else 1 / scale.upper
    rate = Estimate(1 / scale.estimate, lower, 1 / scale.lower if scale.lower else math.nan)
    return replace(fit, parameters={"rate": rate}, method="mle")


def _from_lifelines(values: Array, unit: float) -> tuple[dict[str, float], Array]:
    return {"rate": -math.log(values[0] * unit)}, np.diag(-1 / values)


EXPONENTIAL = ModelSpec(
    hazard=Exponential,
    parameters=(Parameter.positive("rate"),),
    fit=_fit,
    fit_together=_fit_together,
    lifelines=life_by("ExponentialFitter", _from_lifelines),
    sql=Sql("{rate}", "{rate} * {age}"),
    constant=True,
    any_censoring=True,
    ageless=True,
    special_case_of=WEIBULL.name,
)
