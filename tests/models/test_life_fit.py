from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from benchmarks.known_truth import weibull_lives
from pmfit.models.fit import FitOptions, Problem
from pmfit.models.fitters.bounds import allowed_drop
from pmfit.models.fitters.life_likelihood import EXTREME_VALUE, GAUSSIAN, LOG_GAUSSIAN, LOGISTIC, LifeLikelihood
from pmfit.models.registry import MODELS, life_models
from tests.models.fit_support import assert_exact_derivatives, fit_one, table

NAN = np.nan
# Exact, right, left and interval censored.
MIXED = {"ages": [3, 8, 12, 9, 15, 0, 4, 10], "failed": [1, 1, 1, 0, 0, 1, 1, 1], "upper": [NAN] * 5 + [5, 7, 14]}


@pytest.mark.parametrize("family", [EXTREME_VALUE, LOGISTIC, GAUSSIAN, LOG_GAUSSIAN])
def test_derivatives_are_exact(family):
    spells = table(**MIXED, counts=[1, 2, 1, 5, 3, 2, 1, 4], entry=[0, 2, 0, 1, 0, 0, 4, 3])
    with np.errstate(divide="ignore"):
        assert_exact_derivatives(LifeLikelihood.of(family, spells), [0.4, 0.8])


@pytest.mark.parametrize(
    ("model", "peer", "convert"),
    [
        ("exponential", stats.expon, lambda _, scale: [1 / scale]),
        ("weibull", stats.weibull_min, lambda shape, _, scale: [shape, scale]),
        ("loglogistic", stats.fisk, lambda shape, _, scale: [shape, scale]),
        ("lognormal", stats.lognorm, lambda sigma, _, scale: [np.log(scale), sigma]),
        ("normal", stats.norm, lambda mean, deviation: [mean, deviation]),
    ],
)
def test_every_kind_of_censoring_matches_scipy(model, peer, convert):
    data = stats.CensoredData([3, 8, 12], right=[9, 15], left=[5], interval=[[4, 7], [10, 14]])
    expected = convert(*peer.fit(data, **({} if model == "normal" else {"floc": 0})))
    assert list(fit_one(table(**MIXED), model).values().values()) == pytest.approx(expected, rel=1e-3)


def test_a_complete_normal_sample_has_closed_form_estimates_and_bounds():
    ages = np.array([48.0, 51, 55, 43, 60, 49])
    fit = fit_one(table(ages, [1] * 6), "normal")
    assert fit.values() == pytest.approx({"mu": ages.mean(), "sigma": ages.std()})
    # The profile of the mean falls by n/2 log(1 + d^2 / variance) at a distance d.
    margin = ages.std() * np.sqrt(np.expm1(2 * allowed_drop(6, 6) / 6))
    assert [fit.parameters["mu"].lower, fit.parameters["mu"].upper] == pytest.approx([51 - margin, 51 + margin])
    np.testing.assert_allclose(fit.covariance, np.diag([ages.var() / 6, 1 / 12]), atol=1e-6)


@pytest.mark.parametrize(("model", "shape"), [("exponential", None), ("weibull", None), ("weibull", 2.5)])
def test_the_general_fitter_agrees_with_the_profile_root(model, shape):
    spells = weibull_lives(np.random.default_rng(1), 60, 3, 100, 40, late=100)
    with np.errstate(all="ignore"):
        general, special = (
            MODELS[model].fit(Problem(model, spells, FitOptions(shape=shape))),
            fit_one(spells, model, shape=shape),
        )
    assert general.log_likelihood == pytest.approx(special.log_likelihood)
    np.testing.assert_allclose(general.covariance, special.covariance, rtol=1e-5)
    for a, b in zip(general.parameters.values(), special.parameters.values(), strict=True):
        np.testing.assert_allclose([a.estimate, a.lower, a.upper], [b.estimate, b.lower, b.upper], rtol=1e-4)


@pytest.mark.parametrize("model", life_models())
@pytest.mark.parametrize("unit", [1e-6, 1e8])
def test_the_unit_of_time_does_not_matter(model, unit):
    spells = table(**MIXED)
    scaled = fit_one(replace(spells, exit=spells.exit * unit, upper=spells.upper * unit), model)
    assert scaled.hazard().reliability(9 * unit) == pytest.approx(fit_one(spells, model).hazard().reliability(9.0))


@pytest.mark.parametrize("model", life_models()[1:])
@pytest.mark.parametrize(
    "spells",
    [
        table([910, 1700], [0, 1]),
        table([2, 4, 3], [1, 1, 0], upper=[6, 9, NAN]),  # all could have failed at 5
        table([0, 0], [1, 1], upper=[6, 9]),
        table([0, 5, 0, 10], [1, 0, 1, 0], [8, 2, 2, 8], upper=[5, NAN, 10, NAN]),  # fewer found failed when older
    ],
)
def test_data_with_no_maximum_get_no_numbers(model, spells):
    fit = fit_one(spells, model)
    assert (fit.status, fit.parameters) == ("no_maximum", {})


@pytest.mark.parametrize("model", life_models()[2:])
@pytest.mark.parametrize(
    "spells",
    [
        table([910, 1180, 1420, 1530, 1700], [0, 0, 1, 0, 0]),
        table([3, 11, 40, 95, 260, 700, 1500], [1] * 6 + [0], [4, 3, 3, 2, 2, 1, 6000]),
        table([5, 9], [1, 0], [3, 1e9]),
        table([1000, 1000.001, 1000.003, 2], [1, 1, 1, 0]),
    ],
)
def test_hard_inputs_fit_with_bounds_in_order(model, spells):
    fit = fit_one(spells, model)
    assert fit.status == "ok"
    assert not any(value.lower >= value.estimate or value.upper <= value.estimate for value in fit.parameters.values())
