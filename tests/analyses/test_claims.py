import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pmfit.analyses.warranty.claims import COARSE, expected_claims, longest_term
from pmfit.analyses.warranty.level import RepairCurve, ReplacementCurve, best_level
from pmfit.models.registry import make_hazard


def weibull(shape, scale):
    return make_hazard("weibull", {"shape": shape, "scale": scale})


def smith_leadbetter(shape, term, terms=45):
    """The Weibull renewal function at scale 1, by Smith and Leadbetter's power series."""
    moments = [math.gamma(k * shape + 1) / math.factorial(k) for k in range(terms + 1)]
    series = [0.0]
    for k in range(1, terms + 1):
        series.append(moments[k] - sum(moments[j] * series[k - j] for j in range(1, k)))
    return sum(
        (-1) ** (k - 1) * series[k] * term ** (k * shape) / math.gamma(k * shape + 1) for k in range(1, terms + 1)
    )


def test_repair_counts_every_failure_and_once_only_the_first():
    assert expected_claims(weibull(2, 100), 150.0, "repair")[0] == pytest.approx(2.25)
    assert expected_claims(weibull(2, 100), 150.0, "once")[0] == pytest.approx(1 - math.exp(-2.25))


@pytest.mark.parametrize("term", [1e-6, 0.3, 40.0, 1e5])
def test_replacements_at_a_constant_rate_are_poisson(term):
    assert expected_claims(make_hazard("exponential", {"rate": 1.0}), term, "replace")[0] == pytest.approx(
        term, rel=2e-4
    )


@pytest.mark.parametrize(("shape", "tolerance"), [(0.5, 1e-4), (1.5, 1e-5), (3.0, 1e-5)])
@pytest.mark.parametrize("term", [0.2, 1.0, 1.8])
def test_replacements_agree_with_the_power_series(shape, tolerance, term):
    expected = smith_leadbetter(shape, term)
    assert expected_claims(weibull(shape, 1), term, "replace")[0] == pytest.approx(expected, rel=tolerance)
    assert expected_claims(weibull(shape, 1), term, "replace", COARSE)[0] == pytest.approx(expected, rel=3e-3)


@pytest.mark.parametrize("term", [20.0, 300.0, 5000.0])
def test_replacements_over_many_lives_follow_the_renewal_theorem(term):
    mean, square = math.gamma(1.5), math.gamma(2)
    expected = term / mean + square / (2 * mean**2) - 1
    assert expected_claims(weibull(2, 1), term, "replace")[0] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("remedy", ["repair", "replace", "once"])
def test_the_longest_term_spends_the_budget_in_every_draw(remedy):
    draws = weibull(np.array([[0.7], [2.0], [6.0]]), np.array([[3e4], [500.0], [2.0]]))
    terms = longest_term(draws, 0.4, remedy, np.ones(3), COARSE)
    assert expected_claims(draws, terms, remedy, COARSE) == pytest.approx(0.4, rel=1e-8)


def test_one_claim_a_unit_covers_any_term_that_ends_at_the_first():
    assert longest_term(weibull(2, 100), 1.0, "once", np.ones(1)) == math.inf


def test_best_level_with_repair():
    # (20 * 2 / (100 * 3))^(1/5), and the cost there.
    curve = RepairCurve(100, 3, 20, 2)
    best = best_level(curve, 0.5)
    assert (best.reliability, best.position) == (pytest.approx(0.668325, abs=5e-7), "inner")
    assert best.cost == pytest.approx(74.62825, abs=5e-6)
    assert (best_level(curve, 0.8).reliability, best_level(curve, 0.8).position) == (0.8, "floor")
    assert best_level(RepairCurve(10, 3, 20, 2), 0.5).position == "ceiling"


def test_the_published_optimum_with_replacement_is_the_maximum():
    curve = ReplacementCurve(1, 0.6)
    assert curve.published_level == pytest.approx(0.75)
    assert [curve.cost(p) for p in (0.75, 0.5, 0.99)] == pytest.approx([1.0518, 0.9896, 1.0039], abs=5e-5)
    assert max(np.linspace(0.01, 1, 100), key=curve.cost) == pytest.approx(0.75)
    assert best_level(curve, 0.5, 0.99).position == "floor"
    assert best_level(curve, 0.6, 0.99).position == "ceiling"


def test_a_cost_per_claim_can_give_an_inner_optimum():
    # The slope is 12 p^5 - 7 p^6 - claim_cost, which this cost makes zero at 0.8.
    best = best_level(ReplacementCurve(1, 6, 12 * 0.8**5 - 7 * 0.8**6), 0.5)
    assert (best.reliability, best.position) == (pytest.approx(0.8), "inner")


@given(st.floats(0.1, 9), st.floats(0.1, 9), st.floats(0.01, 4), st.floats(0.05, 0.9))
def test_no_level_on_a_grid_is_cheaper(exponent, other_exponent, price, floor):
    for curve in (RepairCurve(1, exponent, price, other_exponent), ReplacementCurve(1, exponent, price)):
        best = best_level(curve, floor)
        assert floor <= best.reliability <= 1
        assert best.cost <= min(map(curve.cost, np.linspace(floor, 1, 300))) + 1e-12
