import numpy as np
from scipy import optimize, stats

from pmfit.evidence.regression import Counts, fit_coefficients, select_coefficients
from pmfit.evidence.track_record import frailty_shapes


def counts(truth, seed):
    rng = np.random.default_rng(seed)
    features, expected = np.vstack([np.ones(500), rng.normal(size=(3, 500))]), rng.uniform(0.5, 2, 500)
    return Counts(features, rng.poisson(expected * np.exp(truth @ features)) * 1.0, expected, np.ones(500))


def test_the_mode_is_that_of_a_general_optimiser():
    data, prior = counts(np.array([0.2, 0.5, 0, -0.3]), 0), np.array([0, 0.3, 0, 0])

    def loss(point):
        mean = data.expected * np.exp(point @ data.features)
        return -stats.poisson.logpmf(data.failures, mean).sum() - stats.norm.logpdf(point, prior, 0.1).sum()

    found, _ = fit_coefficients(data, prior, 0.1, np.ones(4, dtype=bool))
    np.testing.assert_allclose(found, optimize.minimize(loss, prior).x, atol=1e-4)


def test_real_terms_stay_and_others_are_exactly_zero():
    truth = np.array([0, 0.3, 0, 0])
    found = np.array(
        [select_coefficients(counts(truth, seed), list("iabb"), 0 * truth, np.full(4, 0.4), 1.5) for seed in range(40)]
    )
    np.testing.assert_allclose(found[:, 1], 0.3, atol=0.12)
    assert np.count_nonzero(found[:, 2]) <= 1


def test_each_groups_frailty_is_recovered():
    rng, group = np.random.default_rng(0), np.repeat([0, 1, 2], 3000)
    shape, expected = np.array([0.5, 4, 1e9])[group], rng.uniform(1, 5, 9000)
    found = frailty_shapes(rng.poisson(expected * rng.gamma(shape, 1 / shape)) * 1.0, expected, group, 3)
    np.testing.assert_allclose(found[:2], [0.5, 4], rtol=0.2)
    assert found[2] > 30
