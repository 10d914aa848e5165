"""Lognormal, normal and log-logistic lives."""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy  # `special` is loaded on first use

from pmfit.models.draws import Sample
from pmfit.models.fit import Fit, Problem
from pmfit.models.fitters.life_fit import fit_life
from pmfit.models.fitters.life_likelihood import GAUSSIAN, LOG_GAUSSIAN, LOGISTIC, normal_hazard
from pmfit.models.fitters.lifelines_fit import life_by, shape_and_scale_by
from pmfit.models.hazard import Array, Hazard, Values
from pmfit.models.spec import ModelSpec, Parameter, Sql
from pmfit.models.weibull import WEIBULL


def _log(age: Values) -> Array:
    with np.errstate(divide="ignore"):
        return np.log(np.asarray(age, dtype=float))


@dataclass(frozen=True)
class Lognormal(Hazard):
    """The logarithm of the life is normal."""

    model = "lognormal"

    mu: Values
    sigma: Values

    def hazard(self, age: Values) -> Array:
        with np.errstate(invalid="ignore"):
            value = normal_hazard((_log(age) - self.mu) / self.sigma) / (self.sigma * age)
        return np.where(np.equal(age, 0) | np.isinf(age), 0.0, value)

    def cumulative_hazard(self, age: Values) -> Array:
        return -scipy.special.log_ndtr((self.mu - _log(age)) / self.sigma)

    def wear_cumulative_hazard(self, age: Values) -> Array:
        # With a wider spread the hazard maxima early, and falls over most of the life.
        return np.where(self.sigma < 1, self.cumulative_hazard(age), 0.0)


@dataclass(frozen=True)
class Normal(Hazard):
    """A normal life, given that it is positive."""

    model = "normal"

    mu: Values
    sigma: Values

    def hazard(self, age: Values) -> Array:
        return normal_hazard((np.asarray(age, dtype=float) - self.mu) / self.sigma) / self.sigma

    def cumulative_hazard(self, age: Values) -> Array:
        return scipy.special.log_ndtr(self.mu / self.sigma) - scipy.special.log_ndtr(
            (self.mu - np.asarray(age, dtype=float)) / self.sigma
        )

    def wear_cumulative_hazard(self, age: Values) -> Array:
        return self.cumulative_hazard(age)


@dataclass(frozen=True)
class LogLogistic(Hazard):
    """Reliability is `1 / (1 + (age / scale)^shape)`; the scale is the median life."""

    model = "loglogistic"

    shape: Values
    scale: Values

    def hazard(self, age: Values) -> Array:
        ratio = np.asarray(age, dtype=float) / self.scale
        with np.errstate(divide="ignore", over="ignore"):
            return self.shape / self.scale / (ratio ** (1 - self.shape) + ratio)

    def cumulative_hazard(self, age: Values) -> Array:
        with np.errstate(invalid="ignore"):
            return np.logaddexp(0, self.shape * (_log(age) - np.log(self.scale)))

    def wear_cumulative_hazard(self, age: Values) -> Array:
        return np.where(self.shape > 1, self.cumulative_hazard(age), 0.0)


def _fit_normal(problem: Problem) -> Fit:
    fit = fit_life(problem, GAUSSIAN)
    if fit.usable and (negative := scipy.special.ndtr(-fit.values()["mu"] / fit.values()["sigma"])) > 0.01:
        return replace(
            fit, reason=f"This normal gives {negative:.0%} of units a negative life; its hazard is for the rest."
        )
    return fit


def _draw_mu_and_sigma(sample: Sample) -> dict[str, Array]:
    """As for the Weibull, the data fix the share failed by the ages observed, which may lie far from `mu`."""
    draws = sample.normal()
    if "sigma" in draws:
        variance, ratio = sample.covariance[1, 1], draws["sigma"] / sample.estimates["sigma"]
        offset = -sample.covariance[0, 1] / np.where(variance > 0, variance, np.inf)
        distance = offset - sample.noise("mu") - offset * sample.noise("sigma")
        draws["mu"] = sample.estimates["mu"] + offset - ratio * distance
    return draws


def _from_lifelines(values: Array, unit: float) -> tuple[dict[str, float], Array]:
    return {"mu": values[0] + math.log(unit), "sigma": math.log(values[1])}, np.diag([1, 1 / values[1]])


def _log_survival_sql(name: str, z: str) -> dict[str, str]:
    """The terms `NAME_z` and `NAME`, the logarithm of the standard normal's survival there. DuckDB has no erf."""
    at, y, tail = (f"{{{name}_{part}}}" for part in ("z", "y", "tail"))
    return {
        f"{name}_z": z,
        f"{name}_y": f"6 / (3 + abs({at})) - 1",
        f"{name}_tail": f"pmfit_normal_tail({y})",
        name: f"pmfit_log_survival({at}, {tail})",
    }


_NORMAL_HAZARD_SQL = "exp(-{left_z} * {left_z} / 2 - {left}) / sqrt(2 * pi()) / {sigma}"

LOGNORMAL = ModelSpec(
    hazard=Lognormal,
    parameters=(Parameter("mu"), Parameter.positive("sigma")),
    fit=lambda problem: fit_life(problem, LOG_GAUSSIAN),
    draw=_draw_mu_and_sigma,
    lifelines=life_by("LogNormalFitter", _from_lifelines),
    sql=Sql(
        "CASE WHEN {age} = 0 THEN 0 ELSE " + _NORMAL_HAZARD_SQL + " / {age} END",
        "-{left}",
        _log_survival_sql("left", "(CASE WHEN {age} > 0 THEN ln({age}) END - {mu}) / {sigma}"),
    ),
    any_censoring=True,
)
NORMAL = ModelSpec(
    hazard=Normal,
    parameters=LOGNORMAL.parameters,
    fit=_fit_normal,
    draw=_draw_mu_and_sigma,
    sql=Sql(
        _NORMAL_HAZARD_SQL,
        "{new} - {left}",
        _log_survival_sql("left", "({age} - {mu}) / {sigma}") | _log_survival_sql("new", "-{mu} / {sigma}"),
    ),
    any_censoring=True,
)
LOGLOGISTIC = ModelSpec(
    hazard=LogLogistic,
    parameters=WEIBULL.parameters,
    fit=lambda problem: fit_life(problem, LOGISTIC),
    draw=WEIBULL.draw,
    lifelines=shape_and_scale_by("LogLogisticFitter"),
    sql=Sql(WEIBULL.sql.hazard + " / (1 + {odds})", "ln(1 + {odds})", {"odds": WEIBULL.sql.cumulative_hazard}),
    any_censoring=True,
)
