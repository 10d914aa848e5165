from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

from benchmarks.known_truth import serviced_fleet
from pmfit.models.modified_weibull import ModifiedWeibull
from pmfit.models.modified_weibull.likelihood import ModifiedLikelihood
from pmfit.models.modified_weibull.screen import likelihood_range
from tests.models.fit_support import assert_exact_derivatives, fit_one, holds, log_likelihood_of

TERMS = {"base_rate": 8e-4, "amplitude": 0.7, "usage_rate": 5e-4}
both_forms = pytest.mark.parametrize("model", ["modified_weibull", "modified_weibull_published"])


def fleet(size, seed=0, shape=3.0, scale=220.0, **terms):
    return serviced_fleet(np.random.default_rng(seed), size, shape, scale, **(TERMS | terms))


@pytest.mark.parametrize("published", [False, True])
def test_derivatives_are_exact(published):
    spells = fleet(300)
    spells = replace(spells, entry=spells.exit * (np.arange(300) % 3) / 4)
    likelihood = ModifiedLikelihood.of(spells, spells.covariates["usage"], True, published)
    assert_exact_derivatives(likelihood, [0.4, 0.6, 0.2, 0.3, 0.9, 0.15])


@pytest.mark.parametrize(
    ("seed", "terms"), list(enumerate([{}, {"amplitude": 1.0}, {"base_rate": 0, "usage_rate": 0}]))
)
def test_the_screen_brackets_the_best_likelihood_at_each_shape(seed, terms):
    spells, shapes = fleet(1000, seed, **terms), np.array([0.3, 0.9, 1.5, 3.0, 6.0, 13.0])
    likelihood = ModifiedLikelihood.of(spells, spells.covariates["usage"], True)
    log_sum = likelihood.log_sums(shapes)[:1]
    [reached], [ceiling] = likelihood_range(likelihood, shapes[None], log_sum, seasonal=True, with_usage=True)
    best = np.array([fit_one(spells, "modified_weibull", shape=shape).log_likelihood for shape in shapes])
    assert (best <= ceiling + 1e-9).all()
    assert (reached <= best + np.log(40)).all()  # a season that gains less than this is dropped from the fit
    assert ceiling[0] < reached[3] - 4


def test_a_large_fleet_gives_back_the_truth():
    spells = fleet(40_000, seed=1)
    fit = fit_one(spells, "modified_weibull")
    assert fit.status == "ok"
    for name, truth in (TERMS | {"shape": 3, "scale": 220, "peak_day_of_year": 20}).items():
        assert holds(fit.parameters[name], truth), name
    shares = {name: fit.parameters[f"{name}_share"].estimate for name in ("wear", "season", "usage")}
    assert sum(shares.values()) == pytest.approx(1)
    assert shares["wear"] == pytest.approx(np.sum((spells.exit / 220) ** 3) / spells.n_failures, abs=0.04)


@both_forms
def test_the_stored_parameters_give_the_stated_likelihood(model):
    spells = fleet(1500)
    spells = replace(spells, entry=spells.exit / 5, weight=np.full(1500, 2.0), failures=2 * spells.failures)
    fit = fit_one(spells, model)
    assert log_likelihood_of(fit.hazard(), spells) == pytest.approx(fit.log_likelihood, abs=1e-6)


@both_forms
@pytest.mark.parametrize("amplitude", [0.5, 1.0])
def test_em_agrees_with_direct_maximisation(model, amplitude):
    spells = fleet(1500, seed=3, amplitude=amplitude, base_rate=1.5e-3)
    direct, em = fit_one(spells, model), fit_one(spells, model, algorithm="em")
    assert (em.method, em.status) == ("em", direct.status)
    assert em.log_likelihood == pytest.approx(direct.log_likelihood, abs=1e-4)
    assert em.parameters["wear_share"].estimate == pytest.approx(direct.parameters["wear_share"].estimate, abs=0.005)


@pytest.mark.parametrize("seed", range(3))
def test_no_start_of_a_general_optimiser_does_better_on_ninety_failures(seed):
    spells, rng = fleet(500, seed, amplitude=1.0, base_rate=1.2e-3, scale=180), np.random.default_rng(seed)
    fit = fit_one(spells, "modified_weibull")

    def loss(x):
        hazard = ModifiedWeibull(np.exp(x[0]), np.exp(x[1]), x[2] / 1000, x[3], x[4], x[5] / 1000)
        return -log_likelihood_of(hazard, spells)

    bounds = [np.log([0.05, 20]), (4, 14), (1e-6, 5), (0, 1), (-3, 6), (0, 5)]
    starts = rng.uniform([-1, 5, 0.2, 0.1, 0, 0.1], [3, 7, 1.5, 0.9, 3, 1], (4, 6))
    best = max(-optimize.minimize(loss, start, bounds=bounds).fun for start in starts)
    assert best - 1e-6 < fit.log_likelihood < best + 0.5


def test_an_amplitude_at_its_limit_is_a_boundary():
    fit = fit_one(
        replace(fleet(2000, shape=1, scale=900, log_swing=2.0, base_rate=0, usage_rate=0), covariates={}),
        "modified_weibull",
    )
    amplitude = fit.parameters["amplitude"]
    assert (fit.status, amplitude.estimate) == ("boundary", 1)
    assert 0.9 < amplitude.lower < amplitude.upper == 1
    assert "amplitude" in fit.reason


def test_the_shape_is_bounded_when_the_oldest_exit_is_a_failure():
    spells = fleet(600, shape=1, scale=1e9)
    failures = spells.failures.copy()
    failures[spells.exit.argmax()] = 6
    fit = fit_one(replace(spells, failures=failures), "modified_weibull")
    assert (fit.status, fit.values()["shape"]) == ("boundary", pytest.approx(20))


@pytest.mark.parametrize(
    ("usage", "why"), [(2.0, "does not vary"), (np.nan, "does not vary"), ([-1.0, 1.0], "negative")]
)
def test_usage_that_says_nothing_is_dropped_with_a_reason(usage, why):
    spells = fleet(1500, base_rate=2e-3)
    fit = fit_one(replace(spells, covariates={"usage": np.resize(usage, 1500)}), "modified_weibull")
    assert why in fit.reason
    assert (fit.parameters["usage_rate"].role, fit.n_parameters) == ("fixed", 5)
    assert fit.log_likelihood == pytest.approx(
        fit_one(replace(spells, covariates={}), "modified_weibull").log_likelihood
    )


def test_a_winner_by_usage_has_no_chance_season():
    fit = fit_one(fleet(4000, amplitude=0.0, usage_rate=2e-3), "modified_weibull")
    assert "season was dropped" in fit.reason
    assert "peak_day_of_year" not in fit.parameters


def test_a_winner_by_season_has_no_chance_wear():
    fits = [fit_one(fleet(2000, seed, scale=1e9, base_rate=1.5e-3), "modified_weibull") for seed in range(8)]
    assert [float(fit.hazard().wear_cumulative_hazard(500.0)) for fit in fits] == [0] * 8
    assert any("do not support wear" in (fit.reason or "") for fit in fits)


def test_with_no_calendar_the_season_is_dropped_and_a_fixed_shape_is_kept():
    fit = fit_one(replace(fleet(1500), origin=None), "modified_weibull", shape=3.0)
    assert "no calendar dates" in fit.reason
    assert (fit.values()["shape"], fit.n_parameters) == (pytest.approx(3), 3)


@pytest.mark.parametrize("seed", [0, 1])
def test_an_amplitude_at_its_limit_has_a_likelihood_ratio_bound(seed):
    """Against scipy's optimiser on the hazard's own likelihood, with the amplitude held at the bound."""
    fleets = (fleet(1000, 10 * seed + n, amplitude=1.0, base_rate=2e-3) for n in range(10))
    spells, fit = next((s, fit) for s in fleets if (fit := fit_one(s, "modified_weibull")).values()["amplitude"] == 1)
    bounds, values = fit.parameters["amplitude"], fit.values()
    assert fit.status == "boundary" and 0 < bounds.lower < bounds.upper == 1
    free = ("shape", "scale", "base_rate", "phase", "usage_rate")
    units = np.array([1, 100, 1e-3, 1, 1e-3])

    def loss(point):
        held = values | dict(zip(free, point * units, strict=True)) | {"amplitude": bounds.lower}
        return -log_likelihood_of(ModifiedWeibull(**held), spells)

    limits = [(0.5, 20), (0.5, 20), (1e-3, 20), (None, None), (0, 20)]
    found = optimize.minimize(loss, [values[name] for name in free] / units, bounds=limits)
    assert fit.log_likelihood + found.fun == pytest.approx(3.8415 / 2, abs=0.04)


def test_the_scale_bounds_cover_the_truth_on_ninety_failures():
    fleets = [serviced_fleet(np.random.default_rng(seed), 600, scale=300, **TERMS) for seed in range(150)]
    scales = [fit_one(spells, "modified_weibull").parameters["scale"] for spells in fleets]
    assert sum(scale.lower > 300 or scale.upper < 300 for scale in scales) <= 10


@pytest.mark.parametrize("model", ["modified_weibull", "seasonal_weibull"])
@pytest.mark.parametrize("day", [1.0, 183.0])
def test_the_peaks_bounds_stay_in_the_year_and_in_order(model, day):
    found = fit_one(fleet(4000, base_rate=2e-3, peak_day=day), model, harmonics=1).parameters
    peak = found["peak_day_of_year"]
    assert 1 <= peak.lower <= peak.estimate <= peak.upper < 366.25
    if day == 1:
        assert (peak.lower, round(peak.upper)) == (1, 366)
        assert found["peak_from_day_of_year"].estimate > 335 and found["peak_to_day_of_year"].estimate < 30
    else:
        assert day - 30 < peak.lower < day < peak.upper < day + 30 and "peak_from_day_of_year" not in found
