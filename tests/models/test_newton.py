import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der, rosen_hess

from pmfit.models.fitters.bounds import log_rate_ratio
from pmfit.models.numerics.newton import invert, maximise
from pmfit.models.numerics.roots import falling_roots


def valley(points):
    return tuple(-np.array([part(point) for point in points]) for part in (rosen, rosen_der, rosen_hess))


def test_every_start_reaches_rosenbrocks_minimum():
    maxima = maximise(valley, np.array([[-1.2, 1.0], [0.0, 3.0], [2.0, -1.0]]))
    assert maxima.converged.all()
    np.testing.assert_allclose(maxima.points, 1, atol=1e-4)


def test_a_bound_is_met_exactly():
    # With x at 0.5, the second term vanishes at y = x^2.
    maxima = maximise(valley, np.array([[-1.2, 1.0]]), upper=np.array([0.5, np.inf]))
    assert maxima.points[0, 0] == 0.5
    assert maxima.points[0, 1] == pytest.approx(0.25)


def test_a_search_cut_short_is_not_called_converged():
    assert not maximise(valley, np.array([[-1.2, 1.0]]), max_iterations=2).converged[0]


def test_a_ridge_has_no_covariance():
    assert invert(np.ones((2, 2)), np.array([True, True])) is None
    np.testing.assert_allclose(invert(np.full((2, 2), 4.0), np.array([False, True])), [[0, 0], [0, 0.25]])


def test_roots_are_found_where_newton_alone_diverges_or_there_is_none():
    targets = np.array([-7.0, 2.0, 50.0])

    def function(x, which):
        return -np.arctan(x - targets[which]), -1 / (1 + (x - targets[which]) ** 2)

    roots = falling_roots(function, np.zeros(3), np.full(3, -20.0), np.full(3, 20.0), 1e-6)
    np.testing.assert_allclose(roots, [-7, 2, 20], atol=1e-6)


@pytest.mark.parametrize("sign", [-1, 1])
def test_the_rate_ratio_solves_its_equation(sign):
    drop = np.geomspace(1e-8, 8, 40)
    x = log_rate_ratio(drop, sign)
    assert (np.sign(x) == sign).all()
    np.testing.assert_allclose(np.expm1(x) - x, drop, rtol=1e-8)
