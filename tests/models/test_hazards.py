import numpy as np
import pytest
from scipy import integrate, stats

from pmfit.models.registry import MODELS, make_hazard

ADDED = {"base_rate": 1e-3, "amplitude": 0.7, "phase": 1.2, "usage_rate": 4e-4, "mean_usage": 1.5}
EFFECT = {"coefficient_usage": 0.5, "centre_usage": 1.5}
SEASON = {"season_cos_1": 1.2, "season_sin_1": 0.3, "season_cos_2": -0.2, "season_sin_2": 0.25}
EXAMPLES = {
    "exponential": {"rate": 0.002},
    "weibull": {"shape": 2.2, "scale": 400.0},
    "lognormal": {"mu": 6.0, "sigma": 0.6},
    "normal": {"mu": 400.0, "sigma": 200.0},
    "loglogistic": {"shape": 2.5, "scale": 400.0},
    "modified_weibull": {"shape": 2.2, "scale": 400.0, **ADDED},
    "modified_weibull_published": {"shape": 2.2, "scale": 900.0, **ADDED},
    "seasonal_weibull": {"shape": 2.2, "scale": 400.0, **SEASON, **EFFECT},
    "weibull_regression": {"shape": 2.2, "scale": 400.0, **EFFECT},
}
every_model = pytest.mark.parametrize("model", MODELS)


@every_model
def test_the_integrals_are_those_of_the_hazards(model):
    hazard, usage = make_hazard(model, EXAMPLES[model]), {"usage": np.array(0.8)}
    assert hazard.cumulative_hazard(700.0) == pytest.approx(integrate.quad(hazard.hazard, 0, 700)[0], rel=1e-8)
    expected = integrate.quad(lambda age: hazard.hazard_at(age, 19000.0, usage), 130, 900, limit=200)[0]
    assert hazard.expected_failures(130.0, 900.0, 19000.0, usage) == pytest.approx(expected, rel=1e-7)


@every_model
def test_the_typical_hazard_is_the_average_over_the_year(model):
    hazard, origins = make_hazard(model, EXAMPLES[model]), np.arange(200) * 365.2425 / 200
    assert np.mean(hazard.hazard_at(300.0, origins, {})) == pytest.approx(hazard.hazard(300.0))
    assert hazard.hazard_at(300.0, 5.0, {"usage": np.array(np.nan)}) == pytest.approx(hazard.hazard_at(300.0, 5.0, {}))


@every_model
def test_array_parameters_broadcast(model):
    ages, factors = np.array([0.0, 50, 500]), np.array([[1.0], [0.9]])
    both = make_hazard(model, {name: value * factors for name, value in EXAMPLES[model].items()})
    second = make_hazard(model, {name: value * 0.9 for name, value in EXAMPLES[model].items()})
    for method in ("hazard", "cumulative_hazard", "wear_cumulative_hazard"):
        np.testing.assert_allclose(getattr(both, method)(ages)[1], getattr(second, method)(ages))
    span = (ages, ages + 200, 77.0, {})
    np.testing.assert_allclose(both.expected_failures(*span)[1], second.expected_failures(*span))


@every_model
def test_the_ends_of_life_are_sane(model):
    hazard = make_hazard(model, EXAMPLES[model])
    np.testing.assert_allclose(hazard.reliability(np.array([0, 1e30, np.inf])), [1, 0, 0], atol=1e-12)
    assert hazard.expected_failures(5.0, 5.0, 0.0, {}) == 0
    assert hazard.expected_failures(np.empty(0), np.empty(0), 0.0, {}).shape == (0,)
    assert 0 <= hazard.wear_cumulative_hazard(300.0) <= hazard.cumulative_hazard(300.0)


@pytest.mark.parametrize(
    ("model", "peer"),
    [
        ("weibull", stats.weibull_min(2.2, scale=400)),
        ("lognormal", stats.lognorm(0.6, scale=np.exp(6))),
        ("normal", stats.truncnorm(-2, np.inf, 400, 200)),
        ("loglogistic", stats.fisk(2.5, scale=400)),
    ],
)
def test_standard_lives_match_scipy(model, peer):
    ages = np.array([1.0, 300, 1500])
    np.testing.assert_allclose(make_hazard(model, EXAMPLES[model]).reliability(ages), peer.sf(ages), rtol=1e-9)


@pytest.mark.parametrize("shape", [0.17, 0.6, 1.0, 6.0])
@pytest.mark.parametrize(("entry", "exit"), [(0, 0.5), (0, 400), (0.01, 80), (9000, 12000)])
def test_the_seasonal_integral_holds_from_age_zero_and_over_years(shape, entry, exit):
    hazard = make_hazard("seasonal_weibull", {"shape": shape, "scale": 400.0, **SEASON})

    def season(level):  # integrating over the cumulative hazard removes the pole at age zero
        age = 400 * level ** (1 / shape)
        return hazard.hazard_at(age, 123.0, {}) / hazard.hazard(age)

    expected = integrate.quad(season, (entry / 400) ** shape, (exit / 400) ** shape, limit=500, epsrel=1e-7)[0]
    assert hazard.expected_failures(entry, exit, 123.0, {}) == pytest.approx(expected, rel=2e-5)
