"""Fits made by lifelines.

lifelines returns numbers even where there is no maximum, so it is asked only where our own fit found one.
"""

import math
import threading
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from pmfit.models.fit import Fit, log_wald, wald
from pmfit.models.hazard import Array
from pmfit.models.spells import Spells

Conversion = Callable[[Array, float], tuple[dict[str, float], Array]]
"""From lifelines' parameters and its unit of age to ours (logarithms for the positive ones), with the Jacobian."""

_SHORTFALL = 0.01
_ONE_AT_A_TIME = threading.Lock()
"""Warning filters, and the tracing by which lifelines gets its gradients, are shared by all threads."""


def is_for_lifelines(fit: Fit) -> bool:
    """There must be a maximum to find, and no fixed shape."""
    fixed_shape = "shape" in fit.parameters and fit.parameters["shape"].role == "fixed"
    return fit.usable and fit.spec.lifelines is not None and not fixed_shape


def ask_lifelines(ours: Fit, spells: Spells) -> Fit | None:
    """lifelines' estimates with Wald bounds; None where it stops."""
    assert ours.spec.lifelines is not None
    try:
        with _ONE_AT_A_TIME, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return replace(ours.spec.lifelines(ours, spells), method="lifelines")
    except (ValueError, ArithmeticError):  # its ConvergenceError is a ValueError
        return None


def refit_with_lifelines(ours: Fit, spells: Spells) -> Fit:
    """lifelines' fit; or ours, with a note, where it stops or falls short of the maximum."""
    fit = ask_lifelines(ours, spells)
    if fit is not None and fit.covariance is not None:
        sound = np.isfinite(fit.covariance).all() and np.diag(fit.covariance).min() > 0
        if sound and abs(fit.log_likelihood - ours.log_likelihood) < _SHORTFALL:
            return fit
    note = "lifelines did not reach the maximum, so these are the scipy engine's estimates."
    return replace(ours, reason=" ".join(filter(None, [ours.reason, note])))


def life_by(fitter: str, convert: Conversion) -> Callable[[Fit, Spells], Fit]:
    """For `ModelSpec.lifelines`, from the name of one of lifelines' univariate fitters."""
    return partial(_life, fitter, convert)


def shape_and_scale_by(fitter: str) -> Callable[[Fit, Spells], Fit]:
    def convert(values: Array, unit: float) -> tuple[dict[str, float], Array]:
        return {"shape": math.log(values[1]), "scale": math.log(values[0] * unit)}, np.diag(1 / values)[::-1]

    return life_by(fitter, convert)


def age_unit(spells: Spells) -> float:
    """lifelines' search expects ages near 1."""
    return float(np.average(spells.exit, weights=spells.weights))


def _life(name: str, convert: Conversion, ours: Fit, spells: Spells) -> Fit:
    import lifelines

    fitter, unit = getattr(lifelines, name)(), age_unit(spells)
    failed = spells.failures > 0
    keywords = {"weights": spells.weights, "entry": spells.entry / unit if spells.entry.any() else None}
    exact = failed
    if spells.upper is not None and spells.has_intervals:
        exact = failed & ~np.isfinite(spells.upper)
        upper = np.where(exact, spells.exit, np.where(failed, spells.upper, np.inf))
        fitter.fit_interval_censoring(np.maximum(spells.exit / unit, 1e-300), upper / unit, **keywords)
    else:
        fitter.fit(spells.exit / unit, failed, **keywords)
    estimates, jacobian = convert(fitter.params_.to_numpy(), unit)
    log_likelihood = fitter.log_likelihood_ - spells.failures[exact].sum() * math.log(unit)
    return with_estimates(ours, log_likelihood, estimates, jacobian, fitter.variance_matrix_.to_numpy())


def with_estimates(
    ours: Fit, log_likelihood: float, estimates: dict[str, float], jacobian: Array, covariance: Array
) -> Fit:
    covariance = jacobian @ covariance @ jacobian.T
    positive = [parameter.name for parameter in ours.spec.parameters if parameter.log_noise]
    parameters = {
        name: (log_wald if name in positive else wald)(value, error)
        for (name, value), error in zip(estimates.items(), np.sqrt(np.diag(covariance)), strict=True)
    }
    return replace(ours, log_likelihood=float(log_likelihood), parameters=parameters, covariance=covariance)
