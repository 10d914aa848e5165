import numpy as np
import pytest
from scipy import stats

from pmfit.evidence.counts import count_bounds, overdispersion, poisson_deviance, ranking_scores

MEANS = np.array([1e-4, 0.3, 2.0, 17.5, 1234.5, 3e6])


@pytest.mark.parametrize("spread", [1e-3, 0.2, 5.0])
@pytest.mark.parametrize("level", [0.95, 0.999])
def test_bounds_are_scipys_negative_binomial_quantiles(spread, level):
    expected = stats.nbinom(1 / spread, 1 / (1 + spread * MEANS)).interval(level)
    np.testing.assert_array_equal(count_bounds(MEANS, spread, level), expected)


def test_bounds_without_spread_are_poissons():
    np.testing.assert_array_equal(count_bounds(MEANS[:-1], 0.0), stats.poisson(MEANS[:-1]).interval(0.95))


def test_bounds_of_nothing_and_of_the_unknown():
    np.testing.assert_array_equal(count_bounds(np.array([0.0, np.nan]), 0.1), [[0, np.nan], [0, np.nan]])


def test_deviance_is_twice_the_log_likelihood_ratio():
    observed, expected = np.array([0.0, 3, 10]), np.array([0.5, 3, 4])
    ratio = stats.poisson.logpmf(observed, observed) - stats.poisson.logpmf(observed, expected)
    np.testing.assert_allclose(poisson_deviance(observed, expected), 2 * ratio, atol=1e-12)


def test_overdispersion_recovers_a_gamma_factors_variance():
    rng = np.random.default_rng(0)
    mean = rng.uniform(5, 30, 20_000)
    assert overdispersion(rng.poisson(mean * rng.gamma(5, 0.2, len(mean))), mean) == pytest.approx(0.2, abs=0.01)
    assert overdispersion(rng.poisson(mean), mean) < 0.002


def test_auc_is_mann_whitneys_with_ties():
    rng = np.random.default_rng(1)
    risk = rng.integers(1, 6, 300).astype(float)
    failures = rng.poisson(risk / 5).astype(float)
    failed = failures > 0
    statistic = stats.mannwhitneyu(risk[failed], risk[~failed]).statistic
    assert ranking_scores(risk, failures)[0] == pytest.approx(statistic / (failed.sum() * (~failed).sum()))


def test_ranking_of_a_perfect_and_of_a_blind_model():
    failures = np.array([3.0, 1] + [0] * 8)
    assert ranking_scores(-np.arange(10.0), failures) == (1.0, 0.75)
    assert ranking_scores(np.ones(10), failures) == pytest.approx((0.5, 0.1))
    assert np.isnan(ranking_scores(np.ones(10), np.zeros(10))).all()
