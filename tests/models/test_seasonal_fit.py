from dataclasses import replace

import numpy as np
import pytest
from scipy import special

from benchmarks.known_truth import FIRST_DAY, YEAR, serviced_fleet
from pmfit.models.fitters.fitting import FitOptions, fit_groups
from pmfit.models.seasonal_weibull.likelihood import SeasonalLikelihood
from pmfit.models.spells import Spells
from tests.models.fit_support import assert_exact_derivatives, fit_one, holds, log_likelihood_of


def fleet(size, seed=0, shape=2.2, scale=250.0, **terms):
    return serviced_fleet(np.random.default_rng(seed), size, shape, scale, **({"log_swing": 0.8} | terms))


def process(days):
    """One fleet's failures over ten years, with no ages."""
    ends, counts = np.unique(np.append(days, 10 * YEAR), return_counts=True)
    counts[-1] -= 1
    return Spells(np.append(0, ends[:-1]), ends, counts.astype(float), origin=np.full(len(ends), FIRST_DAY))


@pytest.mark.parametrize(("harmonics", "n_covariates"), [(2, 0), (1, 2), (0, 2)])
def test_derivatives_are_exact(harmonics, n_covariates):
    spells = fleet(200)
    spells = replace(spells, entry=spells.exit * (np.arange(200) % 3) / 4)
    design = np.random.default_rng(0).normal(size=(200, n_covariates))
    with np.errstate(divide="ignore"):
        likelihood = SeasonalLikelihood.of(spells, harmonics, design, 12, 2.0)
    assert_exact_derivatives(likelihood, [0.7, *np.linspace(0.5, -0.3, 2 * harmonics + n_covariates)])


def test_a_large_fleet_gives_back_the_truth():
    fit = fit_one(
        fleet(12_000, 1, usage_effect=0.6, peak_day=200), "seasonal_weibull", harmonics=1, covariates=("usage",)
    )
    for name, truth in {
        "shape": 2.2,
        "coefficient_usage": 0.6,
        "peak_day_of_year": 200,
        "peak_to_trough": np.exp(1.6),
    }.items():
        assert holds(fit.parameters[name], truth), name
    # The yearly mean of exp(k cos) is the Bessel function I0(k).
    factor = special.i0(0.8) * np.exp(0.6 * (fit.values()["centre_usage"] - 1))
    assert holds(fit.parameters["scale"], 250 / factor ** (1 / 2.2))


@pytest.mark.parametrize("harmonics", [1, 3])
@pytest.mark.parametrize(
    "truth",
    [
        {"shape": 0.4, "scale": 5000},
        {"shape": 12, "scale": 110},
        {"scale": 9000, "service_days": 5000},
        {"scale": 0.3, "service_days": 0.1},
        {"scale": 600, "log_swing": 4.0},
    ],
)
def test_the_quadrature_gives_the_likelihood_of_the_stored_parameters(harmonics, truth):
    spells = fleet(600, **truth)
    spells = replace(spells, entry=spells.exit * (np.arange(600) % 2) / 4)
    fit = fit_one(spells, "seasonal_weibull", harmonics=harmonics)
    assert fit.status == "ok"
    assert log_likelihood_of(fit.hazard(), spells) == pytest.approx(fit.log_likelihood, abs=2e-3)


@pytest.mark.parametrize("model", ["seasonal_weibull", "weibull_regression"])
def test_the_unit_and_origin_of_a_covariate_do_not_matter(model):
    spells = fleet(1500, usage_effect=1.0)
    shifted = replace(spells, covariates={"usage": 1e9 + 1e6 * spells.covariates["usage"]})
    plain, other = (fit_one(each, model, covariates=("usage",)) for each in (spells, shifted))
    assert other.values()["coefficient_usage"] == pytest.approx(plain.values()["coefficient_usage"] / 1e6)
    assert log_likelihood_of(other.hazard(), shifted) == pytest.approx(plain.log_likelihood, abs=1e-4)


def test_the_typical_asset_has_the_fleets_average_hazard():
    spells = fleet(3000, usage_effect=2.0)
    hazard = fit_one(spells, "weibull_regression", covariates=("usage",)).hazard()
    average = np.average(hazard.hazard_at(50.0, 0.0, spells.covariates), weights=spells.exit)
    assert hazard.hazard(50.0) == pytest.approx(average)


def test_covariates_with_no_estimate_are_dropped_by_name():
    spells = fleet(1500, usage_effect=1.0)
    usage = spells.covariates["usage"]
    spared = ((spells.failures == 0) & (np.arange(1500) < 200)).astype(float)
    covariates = {"usage": usage, "same": np.ones(1500), "twice": 2 * usage, "site=North": spared}
    fit = fit_one(replace(spells, covariates=covariates), "seasonal_weibull", covariates=(*covariates, "absent"))
    assert all(f"{name} was dropped" in fit.reason for name in ("same", "twice", "site=North", "absent"))
    assert fit.values() == pytest.approx(fit_one(spells, "seasonal_weibull", covariates=("usage",)).values(), rel=1e-5)


def test_a_winner_by_covariates_has_no_chance_season_and_one_by_season_no_chance_wear():
    fit = fit_one(fleet(2000, log_swing=0.0, usage_effect=1.0), "seasonal_weibull", covariates=("usage",))
    assert "peak_day_of_year" not in fit.parameters
    fits = [fit_one(fleet(1500, seed, shape=1, scale=600), "seasonal_weibull") for seed in range(6)]
    assert max(fit.values()["shape"] for fit in fits) == 1


def test_a_fleets_process_has_a_rate_and_a_season_only():
    rng = np.random.default_rng(0)
    days = rng.uniform(0, 10 * YEAR, 6000)
    days = np.ceil(days[rng.random(6000) < np.exp(np.cos(2 * np.pi * (days - 100) / YEAR) - 1)])
    spells = process(days[days < 10 * YEAR])
    models = ["exponential", "weibull", "modified_weibull", "seasonal_weibull"]
    [[constant, seasonal]] = fit_groups(spells, [0, len(spells)], models, FitOptions(ageless=True, harmonics=1))
    assert (seasonal.parameters["shape"].role, seasonal.n_parameters) == ("fixed", 3)
    assert seasonal.hazard().hazard(1.0) == pytest.approx(constant.values()["rate"], rel=1e-5)  # over whole years
    assert holds(seasonal.parameters["peak_to_trough"], np.exp(2))


def test_failures_on_one_day_of_the_year_have_no_smooth_season():
    assert (
        fit_one(process(np.repeat(np.arange(10) * YEAR + 30, 5)), "seasonal_weibull", ageless=True).status
        == "no_maximum"
    )


def test_what_cannot_show_a_season_is_refused():
    spells = fleet(2000, scale=80, service_days=30)
    short = replace(spells, origin=FIRST_DAY + spells.origin % 200)
    assert "less than a year" in fit_one(short, "seasonal_weibull").reason
    assert "no calendar" in fit_one(replace(spells, origin=None), "seasonal_weibull").reason
    assert fit_one(spells.take(slice(100)), "seasonal_weibull").status == "too_few_failures"


def test_a_hazard_that_falls_faster_than_any_weibull_keeps_its_season():
    spells = fleet(3000, shape=0.5, scale=3000)
    older = Spells(spells.entry + 200, spells.exit + 200, spells.failures, origin=spells.origin - 200)
    fit = fit_one(older, "seasonal_weibull")
    assert (fit_one(older, "weibull").status, fit.status) == ("no_maximum", "boundary")
    assert log_likelihood_of(fit.hazard(), older) == pytest.approx(fit.log_likelihood, abs=1e-3)


@pytest.mark.parametrize("wrong", [1.0, -2.0, 1e6, np.nan])
def test_earlier_values_do_not_change_the_answer(wrong):
    spells = fleet(1000)
    cold = fit_one(spells, "seasonal_weibull")
    starts = [{"seasonal_weibull": {name: wrong * value for name, value in cold.values().items()}}]
    [[warm]] = fit_groups(spells, [0, 1000], ["seasonal_weibull"], starts=starts)
    assert warm.values() == pytest.approx(cold.values(), abs=1e-5)
