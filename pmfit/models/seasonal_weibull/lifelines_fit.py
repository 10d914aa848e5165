"""The Weibull regression, fitted by lifelines."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from pmfit.models.fit import Estimate, Fit
from pmfit.models.fitters.lifelines_fit import age_unit, with_estimates
from pmfit.models.seasonal_weibull.covariates import Design
from pmfit.models.seasonal_weibull.hazard import CENTRE, COEFFICIENT
from pmfit.models.spells import Spells


def regression_by_lifelines(ours: Fit, spells: Spells) -> Fit:
    """lifelines fits the log scale as linear in the covariates; times minus the shape, that is the log hazard."""
    import pandas as pd
    from lifelines import WeibullAFTFitter

    names = [name.removeprefix(COEFFICIENT) for name in ours.parameters if name.startswith(COEFFICIENT)]
    design, unit = Design.of(spells, names), age_unit(spells)
    columns = [f"x{place}" for place in range(len(names))]
    frame = pd.DataFrame(design.matrix, columns=columns)
    frame = frame.assign(age=spells.exit / unit, failed=spells.failures > 0, weight=spells.weights)
    entry: dict[str, Any] = {}
    if spells.entry.any():
        frame["entry"], entry = spells.entry / unit, {"entry_col": "entry"}
    fitter = WeibullAFTFitter().fit(frame, "age", "failed", weights_col="weight", **entry)
    order = [("rho_", "Intercept"), ("lambda_", "Intercept"), *(("lambda_", column) for column in columns)]
    log_shape, intercept, *rest = fitter.params_.loc[order].tolist()
    shape, slopes = math.exp(log_shape), np.array(rest)

    typical, coefficients = design.typical(-shape * slopes), -shape * slopes / design.spreads
    jacobian = np.diag([1, 1, *(-shape / design.spreads)])
    jacobian[1, 2:], jacobian[2:, 0] = typical, coefficients
    estimates = {"shape": log_shape, "scale": intercept + slopes @ typical + math.log(unit)}
    estimates |= {COEFFICIENT + name: value for name, value in zip(names, coefficients, strict=True)}
    log_likelihood = fitter.log_likelihood_ - spells.n_failures * math.log(unit)
    fit = with_estimates(
        ours, log_likelihood, estimates, jacobian, fitter.variance_matrix_.loc[order, order].to_numpy()
    )
    centres = zip(names, (design.means + typical * design.spreads).tolist(), strict=True)
    fixed = {CENTRE + name: Estimate(centre, role="fixed") for name, centre in centres}
    return replace(fit, parameters={**fit.parameters, **fixed})
