import numpy as np
import pytest

from pmfit.evidence import periods
from pmfit.evidence.periods import Periods
from pmfit.evidence.renewal import Fleet, expected_failures, fit_variance
from pmfit.evidence.resets import Resets
from pmfit.models.effects import asset_effect, calendar_effect
from pmfit.models.fit import Estimate, Fit
from pmfit.models.registry import MODELS, make_hazard
from pmfit.models.spells import Spells
from pmfit.models.weibull import Weibull

WEAR = {"shape": 2.2, "scale": 400.0}
ADDED = WEAR | {"base_rate": 0.002, "amplitude": 0.8, "phase": 1.0, "usage_rate": 0.001, "mean_usage": 1.0}
USAGE = WEAR | {"coefficient_usage": 0.9, "centre_usage": 1.0}
PARAMETERS = {
    "exponential": {"rate": 0.01},
    "weibull": WEAR,
    "lognormal": {"mu": 6.0, "sigma": 0.7},
    "normal": {"mu": 400.0, "sigma": 150.0},
    "loglogistic": WEAR,
    "modified_weibull": ADDED,
    "modified_weibull_published": ADDED | {"scale": 900.0},
    "seasonal_weibull": USAGE | {"season_cos_1": 0.7, "season_sin_2": 0.3},
    "weibull_regression": USAGE,
}
EDGES = 19_000 + np.cumsum([0.0, 17, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


@pytest.mark.parametrize("model", MODELS)
def test_every_model_splits_into_age_calendar_and_asset(model):
    hazard, usage, age = make_hazard(model, PARAMETERS[model]), {"usage": np.array([0.2, 1.0, 3.0])}, 250.0
    day, own = calendar_effect(hazard, np.array([19_100.0, 19_100.0001])), asset_effect(hazard, usage, 3)
    rebuilt = hazard.hazard(age) * day.factor * own.factor + day.addition + own.addition
    np.testing.assert_allclose(rebuilt, hazard.hazard_at(age, 19_100 - age, usage) + np.zeros(3), rtol=1e-5)


@pytest.mark.parametrize("model", MODELS)
def test_sums_by_period_match_the_models_own_integral(model, monkeypatch):
    monkeypatch.setattr(periods, "_CROSSINGS_AT_ONCE", 100)
    rng, hazard = np.random.default_rng(0), make_hazard(model, PARAMETERS[model])
    start = rng.uniform(EDGES[0] - 100, EDGES[-1] + 20, 1000)
    end, origin = start + rng.uniform(1, 200, 1000), start - rng.uniform(0, 100, 1000)
    usage = {"usage": rng.uniform(0, 2, 1000)}
    cut = np.clip(EDGES[:, None], start, end) - origin
    exact = hazard.expected_failures(cut[:-1], cut[1:], origin, usage).sum(axis=1)
    found = Periods(EDGES, start, end)
    np.testing.assert_allclose(
        found.expected(hazard, Spells(start - origin, end - origin, np.ones(1000), covariates=usage)), exact, rtol=5e-3
    )
    np.testing.assert_allclose(found.exposure(), np.diff(cut, axis=0).sum(axis=1))
    np.testing.assert_array_equal(found.failures(np.ones(1000)), np.histogram(end, EDGES)[0])


def by_simulation(hazard, ages, usage, renews, service, copies=40, step=0.25):
    """Assets stepped through time, with a service whenever the age reaches `service`."""
    rng, age, usage = np.random.default_rng(1), np.tile(ages, copies), {"usage": np.tile(usage, copies)}
    days = np.arange(EDGES[0], EDGES[-1], step)
    counts = []
    for day in days:
        chance = hazard.hazard_at(age + step / 2, day - age, usage) * step
        counts.append(chance.sum())
        age = np.where((renews & (rng.random(len(age)) < chance)) | (age + step >= service), 0.0, age + step)
    return np.histogram(days, EDGES, weights=counts)[0] / copies


@pytest.mark.parametrize(
    ("model", "renews", "service"),
    [
        ("weibull", True, np.inf),
        ("weibull", False, 91.0),
        ("modified_weibull", True, 200.0),
        ("seasonal_weibull", True, np.inf),
    ],
)
def test_forecast_matches_a_simulation(model, renews, service):
    rng, hazard = np.random.default_rng(0), make_hazard(model, PARAMETERS[model])
    ages, usage = rng.uniform(0, min(service, 500), 150), rng.uniform(0, 2, 150)
    [resets] = Resets.seen_in(Spells(np.zeros(1), np.array([service]), np.ones(1)))
    [found] = expected_failures(hazard, [Fleet(ages, {"usage": usage}, renews, resets)], EDGES)
    truth = by_simulation(hazard, ages, usage, renews, service, copies=20 if renews else 1)
    np.testing.assert_allclose(found, truth, rtol=0.04)
    assert found.sum() == pytest.approx(truth.sum(), rel=0.015)


@pytest.mark.parametrize("renews", [True, False])
@pytest.mark.parametrize("model", MODELS)
def test_a_fleets_forecast_is_the_same_in_company(model, renews):
    rng, stretch = np.random.default_rng(0), np.array([1.0, 0.6, 1.3, 0.9])
    values = {name: value * stretch for name, value in PARAMETERS[model].items()}
    [resets] = Resets.seen_in(Spells(np.zeros(9), rng.uniform(5, 30, 9), np.ones(9)))
    fleets = [
        Fleet(rng.uniform(0, 300, size), {"usage": rng.uniform(0, 2, size)}, renews, *jobs)
        for size, jobs in ((3, [resets]), (400, []), (1, []), (70, [resets]))
    ]
    for row, found in enumerate(expected_failures(make_hazard(model, values), fleets, EDGES)):
        alone = make_hazard(model, {name: column[row] for name, column in values.items()})
        np.testing.assert_allclose(found, expected_failures(alone, [fleets[row]], EDGES)[0], rtol=1e-10)


@pytest.mark.parametrize(
    ("shape", "scale", "mean_life"), [(1, 0.3, 0.3), (0.5, 2, 4), (2, 1, 0.886227), (2, 20, 17.72454)]
)
def test_short_lives_settle_at_the_renewal_theorems_rate(shape, scale, mean_life):
    [found] = expected_failures(Weibull(shape, scale), [Fleet(np.zeros(10), {}, True)], EDGES)
    assert found[-1] == pytest.approx(10 * 31 / mean_life, rel=0.01)


def test_doubt_grows_as_a_fit_is_carried_beyond_its_data():
    parameters = {"shape": Estimate(2.0), "scale": Estimate(100.0)}
    fit = Fit("weibull", "ok", 50, 5000.0, -300.0, parameters, np.diag([0.61 / 50, 1.11 / 200]))
    [doubt] = fit_variance([fit], [Fleet(np.full(5, 80.0), {}, False)], EDGES, [np.random.default_rng(0)])
    assert 1 / 50 <= doubt[0] < 0.06 and doubt[-1] > 3 * doubt[0]
