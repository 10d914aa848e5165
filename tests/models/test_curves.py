from dataclasses import replace

import numpy as np
import pytest
from lifelines import KaplanMeierFitter
from scipy import optimize

from pmfit.evidence.turnbull import turnbull_curve
from pmfit.models.curves import RiskSet, cumulative_incidence, estimate_curve, thinned, through_lifelines
from pmfit.models.exponential import Exponential
from pmfit.models.spells import Spells


def sample(seed, weighted=False):
    """Whole-number ages, so that failures, exits and entries tie."""
    rng = np.random.default_rng(seed)
    entry = np.where(rng.random(200) < 0.5, 0, rng.integers(0, 15, 200)).astype(float)
    weight = rng.integers(1, 5, 200).astype(float) if weighted else None
    failures = (rng.random(200) < 0.6) * (1.0 if weight is None else weight)
    return Spells(entry, entry + rng.integers(1, 20, 200), failures, weight)


@pytest.mark.parametrize("weighted", [False, True])
def test_estimates_equal_lifelines_under_truncation_and_ties(weighted):
    spells = sample(3, weighted)
    ours = estimate_curve(RiskSet(spells))
    blank = replace(ours, survival=ours.survival * np.nan, cumulative_hazard=ours.survival * np.nan)
    theirs = through_lifelines(blank, spells)
    np.testing.assert_allclose(ours.survival, theirs.survival, atol=1e-12)
    np.testing.assert_allclose(ours.cumulative_hazard, theirs.cumulative_hazard, rtol=1e-12)


def test_survival_bounds_equal_lifelines():
    spells = sample(4)
    ours = estimate_curve(RiskSet(spells), slice(-1))
    bounds = (
        KaplanMeierFitter().fit(spells.exit, spells.failures, entry=spells.entry).confidence_interval_.loc[ours.age]
    )
    np.testing.assert_allclose(np.column_stack([ours.survival_lower, ours.survival_upper]), bounds, rtol=1e-9)


def test_a_few_failures_among_many_survivors_stay_in_range():
    exit, counts = np.array([2.0, 3, 5, 7, 8, 9]), np.array([1.0, 1, 1, 1, 1, 120])
    curve = estimate_curve(RiskSet(Spells(np.zeros(6), exit, np.array([1.0] * 5 + [0]), counts)))
    assert curve.survival[-1] == pytest.approx(120 / 125)
    assert (curve.survival_lower > 0).all() and (curve.survival_upper < 1).all()
    # One failure among 125: H = 1/125 with a standard error of the same size.
    assert curve.cumulative_hazard_upper[0] == pytest.approx(np.exp(1.959964) / 125)


def test_the_fitted_curve_skips_ages_at_which_nobody_is_at_risk():
    risk = RiskSet(Spells(np.array([10.0, 12, 50]), np.array([20.0, 15, 60]), np.ones(3)))
    np.testing.assert_allclose(risk.fitted_cumulative_hazard(Exponential(0.1), risk.ages), [0.5, 1.0, 2.0])
    np.testing.assert_allclose(risk.exposure_below(np.array([[5.0, 14, 100]])), [[0, 6, 23]])


@pytest.mark.parametrize("size", [1, 60, 61, 5000])
def test_thinning_keeps_the_first_and_last_failure(size):
    places = thinned(np.ones(size), 60)
    assert (places[0], places[-1]) == (0, size - 1)
    assert min(size, 40) <= len(places) <= 60


def test_incidence_of_competing_exponentials():
    rng = np.random.default_rng(0)
    lives, end = rng.exponential([[1.0], [3.0]], (2, 20_000)), rng.uniform(0, 2, 20_000).clip(max=1)
    exit = np.minimum(lives.min(axis=0), end)
    spells = Spells(0 * exit, exit, (exit < end).astype(float))
    first = cumulative_incidence(RiskSet(spells), replace(spells, failures=(exit == lives[0]).astype(float)))
    assert first == pytest.approx(0.75 * (1 - np.exp(-4 / 3)), abs=0.01)  # its share of the hazard, times F(1)


def test_turnbull_of_units_inspected_once_is_the_isotonic_regression_of_the_shares_failed():
    ages, failed, sound = np.array([[4.0, 10, 14, 18, 22], [0, 4, 2, 7, 5], [39, 49, 31, 66, 25]])
    exit, upper = np.r_[0 * ages[1:], ages], np.r_[ages[1:], ages * np.nan]
    curve = turnbull_curve(
        Spells(0 * exit, exit, np.r_[failed[1:], 0 * ages], np.r_[failed[1:], sound], upper=upper), 60
    )
    shares = optimize.isotonic_regression(failed / (failed + sound), weights=failed + sound).x
    assert curve.age.tolist() == [10, 18, 22]
    np.testing.assert_allclose(1 - curve.survival, shares[[1, 3, 4]], atol=1e-5)


def test_turnbull_of_exact_ages_is_kaplan_meier():
    spells = replace(sample(5, weighted=True), entry=np.zeros(200), upper=np.full(200, np.nan))
    np.testing.assert_allclose(turnbull_curve(spells, 60).survival, estimate_curve(RiskSet(spells)).survival, atol=1e-6)
