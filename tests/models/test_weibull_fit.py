from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from benchmarks.known_truth import as_groups, weibull_lives
from pmfit.models.fitters.bounds import allowed_drop
from pmfit.models.fitters.fitting import fit_groups
from pmfit.models.weibull import Weibull
from tests.models.fit_support import fit_one, holds, log_likelihood_of, table

# Inputs of the kinds that trip other libraries, with the results of an independent refit.
HARD = {
    "mostly survivors": (table([2, 3, 5, 7, 8, 9], [1, 1, 1, 1, 1, 0], [1, 1, 1, 1, 1, 120]), 1.419979, 85.51917),
    "one failure": (table([910, 1180, 1420, 1530, 1700], [0, 0, 1, 0, 0]), 8.421191, 1808.387),
    "far scale": (
        table([3, 11, 40, 95, 260, 700, 1500], [1] * 6 + [0], [4, 3, 3, 2, 2, 1, 6000]),
        0.249111,
        4.19993e13,
    ),
}
TRUNCATED = weibull_lives(np.random.default_rng(1), 60, 3, 100, 40, late=100)


@pytest.mark.parametrize("case", HARD)
@pytest.mark.parametrize("unit", [1, 1e-6, 1e8])
def test_hard_inputs_on_any_time_scale_and_in_any_order(case, unit):
    spells, shape, scale = HARD[case]
    spells = replace(spells, exit=spells.exit * unit).take(np.random.default_rng(0).permutation(len(spells)))
    fit = fit_one(spells, "weibull")
    assert fit.status == "ok"
    assert fit.values() == pytest.approx({"shape": shape, "scale": scale * unit}, rel=2e-6)
    assert all(0 < value.lower < value.estimate < value.upper for value in fit.parameters.values())


def test_one_failure_gives_very_wide_bounds():
    shape = fit_one(HARD["one failure"][0], "weibull").parameters["shape"]
    assert shape.lower < 1
    assert shape.upper > 30


@pytest.mark.parametrize(
    "spells",
    [
        table([910, 1180, 1420, 1530, 1700], [0, 0, 0, 0, 1]),
        table([5, 5, 5, 3], [1, 1, 1, 0]),
        table([11, 12, 1000], [1, 1, 0], entry=[10, 10, 10]),  # a hazard that falls faster than 1/age
    ],
)
def test_no_maximum_is_said_and_the_exponential_still_fits(spells):
    [[exponential, weibull]] = fit_groups(spells, [0, len(spells)], ["exponential", "weibull"])
    assert (weibull.status, weibull.parameters) == ("no_maximum", {})
    assert weibull.reason
    assert exponential.values() == pytest.approx({"rate": spells.n_failures / spells.exposure})


def test_no_failures_give_one_sided_bounds():
    spells = table([300, 400], [0, 0])
    fit = fit_one(spells, "exponential")
    assert fit.status == fit_one(spells, "weibull").status == "too_few_failures"
    # At each bound, both units survive with a chance of 5%.
    assert np.exp(-700 * fit.parameters["rate"].upper) == pytest.approx(0.05)
    floor = fit_one(spells, "weibull", shape=2.0).parameters["scale"].lower
    assert np.exp(-((500 / floor) ** 2)) == pytest.approx(0.05)


def test_a_fixed_shape_has_the_closed_form_scale():
    fit = fit_one(table([300, 400], [0, 1]), "weibull", shape=2.0)
    assert fit.values() == pytest.approx({"shape": 2, "scale": 500})
    assert (fit.method, fit.n_parameters) == ("weibayes", 1)


def test_the_rates_bounds_are_by_likelihood_ratio():
    rate = fit_one(table([10, 20, 70], [1, 1, 1]), "exponential").parameters["rate"]
    for bound in (rate.lower, rate.upper):
        fall = stats.poisson.logpmf(3, 3) - stats.poisson.logpmf(3, 100 * bound)
        assert 2 * fall == pytest.approx(stats.chi2.ppf(0.95, 1))


@pytest.mark.parametrize("spells", [*(case[0] for case in HARD.values()), TRUNCATED])
def test_the_bounds_are_where_a_numerical_profile_falls_by_the_allowed_amount(spells):
    fit = fit_one(spells, "weibull")
    shape, scale = fit.parameters.values()
    floor = fit.log_likelihood - allowed_drop(spells.n_failures, spells.weights.sum())

    def highest(hazard_of, low, high):
        def loss(x):
            with np.errstate(all="ignore"):
                return np.nan_to_num(-log_likelihood_of(hazard_of(np.exp(x)), spells), nan=1e100, posinf=1e100)

        return -optimize.minimize_scalar(loss, bounds=np.log([low, high]), options={"xatol": 1e-9}).fun

    for b in (shape.lower, shape.upper):
        assert highest(lambda e, b=b: Weibull(b, e), scale.lower / 2, scale.upper * 2) == pytest.approx(floor, abs=1e-3)
    for e in (scale.lower, scale.upper):
        assert highest(lambda b, e=e: Weibull(b, e), shape.lower, shape.upper) == pytest.approx(floor, abs=1e-3)


def test_the_covariance_is_the_inverse_of_a_numerical_hessian():
    fit, step = fit_one(TRUNCATED, "weibull"), 1e-4 * np.eye(2)
    best = np.log(list(fit.values().values()))

    def at(point):
        return log_likelihood_of(Weibull(*np.exp(point)), TRUNCATED)

    bend = [[at(best + a + b) - at(best + a - b) - at(best - a + b) + at(best - a - b) for a in step] for b in step]
    np.testing.assert_allclose(fit.covariance, np.linalg.inv(-np.array(bend) / 4e-8), rtol=1e-4)


@given(st.integers(0, 10**6), st.floats(0.3, 12), st.sampled_from([0.0, 0.8]), st.floats(-6, 8))
def test_no_nearby_values_are_likelier(seed, shape, late, magnitude):
    scale = 10**magnitude
    spells = weibull_lives(np.random.default_rng(seed), 40, shape, scale, 1.5 * scale, late * scale)
    fit = fit_one(spells, "weibull")
    assert fit.status == "ok" or (late and fit.status == "no_maximum")
    if fit.usable:
        assert log_likelihood_of(fit.hazard(), spells) == pytest.approx(fit.log_likelihood, abs=1e-8)
        for factors in ([1.001, 1], [0.999, 1], [1, 1.001], [1, 0.999]):
            assert (
                log_likelihood_of(Weibull(*np.multiply(factors, list(fit.values().values()))), spells)
                < fit.log_likelihood
            )


def test_counts_equal_repeated_rows_and_a_split_spell_equals_a_whole_one():
    counted = fit_one(table([2, 5, 9], [1, 1, 0], [2, 1, 3]), "weibull")
    repeated = fit_one(table([2, 2, 5, 9, 9, 9], [1, 1, 1, 0, 0, 0]), "weibull")
    split = fit_one(table([2, 5, 4, 9], [1, 1, 0, 0], [2, 1, 3, 3], entry=[0, 0, 0, 4]), "weibull")
    for other in (repeated, split):
        assert other.values() == pytest.approx(counted.values())
        assert other.log_likelihood == pytest.approx(counted.log_likelihood)


def test_a_group_fits_the_same_alone_as_among_others():
    rng = np.random.default_rng(2)
    groups = [
        weibull_lives(rng, size, 2, 100, 150, late) for size, late in [(5, 0), (70_000, 0), (0, 0), (300, 50), (40, 0)]
    ]
    for group, [fit] in zip(groups, fit_groups(*as_groups(groups), ["weibull"]), strict=True):
        alone = fit_one(group, "weibull")
        assert (fit.status, fit.parameters) == (alone.status, alone.parameters)


@pytest.mark.parametrize(("size", "least"), [(5, 0.91), (30, 0.935)])
def test_the_bounds_cover_the_truth(size, least):
    spells = weibull_lives(np.random.default_rng(3), 3000 * size, 2, 100, 1e6)
    fits = [fit for [fit] in fit_groups(spells, np.arange(3001) * size, ["weibull"])]
    for name, truth in {"shape": 2, "scale": 100}.items():
        assert least < np.mean([holds(fit.parameters[name], truth) for fit in fits]) < 0.965
