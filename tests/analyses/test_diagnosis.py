import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from pmfit.analyses.inspection.diagnosis import (
    BandMatrix,
    Losses,
    NormalScores,
    band_counts,
    band_of,
    condition_score,
    estimate_matrix,
    probability_unfit,
)
from pmfit.economics.budget import within_budget

EDGES = np.array([0.75, 0.5])


def matrix(fit, unfit):
    return BandMatrix(EDGES, np.array(fit), np.array(unfit))


TABLE_1 = matrix([0.80, 0.18, 0.02], [0.05, 0.20, 0.75])
TABLE_2 = matrix([0.9, 0.095, 0.005], [0.007, 0.043, 0.95])


@pytest.mark.parametrize(
    ("table", "score", "fit"),
    # Bayes' rule on the paper's two tables, with a prior of 0.8: 0.144 / 0.184, 0.076 / 0.0846, 0.004 / 0.194.
    [(TABLE_1, 0.55, 0.782609), (TABLE_2, 0.55, 0.898345), (TABLE_2, 0.4, 1 - 0.979381)],
)
def test_the_papers_examples(table, score, fit):
    assert 1 - probability_unfit(0.2, table.log_ratio(np.array([score])))[0] == pytest.approx(fit, abs=5e-7)


def test_a_score_on_an_edge_is_in_the_lower_band():
    assert band_of(np.array([1, 0.7501, 0.75, 0.5001, 0.5, 0.35, 0]), EDGES).tolist() == [0, 0, 1, 1, 2, 2, 2]


def test_rounding_does_not_lift_a_weighted_mean_over_an_edge():
    grades, weights = np.array([[0.55, 0.8, 0.8], [0.75, 0.75, 0.75]]), np.array([0.2, 0.7, 0.1])
    assert condition_score(grades, weights).tolist() == [0.75, 0.75]


@given(
    st.floats(0.01, 0.99), st.floats(1, 100), st.floats(1, 100), st.floats(-50, 0), st.floats(-50, 0), st.floats(-6, 6)
)
def test_the_ratio_rule_is_the_lesser_expected_loss(prior, missed, alarm, passed, repaired, log_ratio):
    losses = Losses(missed, alarm, passed, repaired)
    unfit = probability_unfit(prior, np.array(log_ratio))
    gain = losses.if_left(unfit) - losses.if_repaired(unfit)
    assert abs(gain) < 1e-9 or (gain > 0) == (log_ratio < losses.log_threshold(prior))


def test_a_matrix_has_its_threshold_on_an_edge():
    # Table 1's ratios are 16, 0.9 and 0.0267.
    found = TABLE_1.threshold_score(np.log([0.01, 0.25, 1.0, 20.0]))
    np.testing.assert_array_equal(found, [np.nan, 0.5, 0.75, 1.0])
    assert TABLE_1.error_rates(math.log(0.25)) == pytest.approx((0.02, 0.25))


def test_no_threshold_where_a_worse_band_is_passed():
    assert np.isnan(matrix([0.6, 0.1, 0.3], [0.1, 0.8, 0.1]).threshold_score(np.zeros(1))[0])


def test_bands_of_no_chance():
    table = matrix([1.0, 0.0, 0.0], [0.0, 1.0, 0.0])
    np.testing.assert_array_equal(probability_unfit(0.2, table.band_log_ratios), [0, 1, np.nan])
    assert table.threshold_score(np.zeros(1))[0] == 0.75


def test_equal_spreads_give_the_textbook_threshold():
    expected = (0.85 + 0.45) / 2 + 0.1**2 * math.log(2.5) / (0.85 - 0.45)
    assert NormalScores(0.85, 0.1, 0.45, 0.1).threshold_score(np.log([2.5]))[0] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("spreads", [(0.08, 0.15), (0.2, 0.05), (0.12, 0.12)])
def test_the_threshold_score_is_where_the_mean_risk_is_least(spreads):
    scores, losses = NormalScores(0.9, spreads[0], 0.45, spreads[1]), Losses(10, 2, -1, -3)
    cuts = np.linspace(0.3, 1, 70_001)
    alarms, misses = norm.cdf(cuts, 0.9, spreads[0]), norm.sf(cuts, 0.45, spreads[1])
    best = np.argmin(0.8 * (2 * alarms - (1 - alarms)) + 0.2 * (10 * misses - 3 * (1 - misses)))
    assert scores.threshold_score(losses.log_threshold(np.array([0.2])))[0] == pytest.approx(cuts[best], abs=1e-5)
    assert scores.error_rates(losses.log_threshold(0.2)) == pytest.approx((alarms[best], misses[best]), abs=1e-4)


@pytest.mark.parametrize("spreads", [(0.03, 0.3), (0.3, 0.03)])
def test_a_better_score_never_counts_against_an_element(spreads):
    scores = NormalScores(0.7, spreads[0], 0.5, spreads[1])
    assert np.all(np.diff(scores.log_ratio(np.linspace(0, 1, 101))) >= -1e-12)
    expected = norm.logpdf(0.6, 0.7, spreads[0]) - norm.logpdf(0.6, 0.5, spreads[1])
    assert scores.log_ratio(np.array([0.6]))[0] == pytest.approx(expected)
    np.testing.assert_array_equal(scores.threshold_score(np.array([-1e4, 1e4])), [np.nan, 1.0])


def test_an_estimated_matrix_has_no_empty_cell():
    counts = band_counts(np.array([0.9, 0.8, 0.6, 0.4]), np.array([False, False, False, True]), EDGES)
    estimated = estimate_matrix(counts, EDGES)
    assert estimated.fit == pytest.approx(np.array([2.5, 1.5, 0.5]) / 4.5)
    assert estimated.unfit == pytest.approx([0.2, 0.2, 0.6])


@given(st.lists(st.integers(0, 30), max_size=12), st.integers(0, 100))
def test_the_budget_is_spent_down_the_list(costs, budget):
    expected, left = [], budget
    for cost in costs:
        expected.append(cost <= left)
        left -= cost * expected[-1]
    assert within_budget(np.array(costs, dtype=float), budget).tolist() == expected
