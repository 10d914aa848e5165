import itertools

import numpy as np
import pytest

from pmfit.economics.budget import best_set, ranks


@pytest.mark.parametrize("seed", range(15))
def test_best_set_against_brute_force(seed):
    rng = np.random.default_rng(seed)
    npv, upfront = rng.normal(1, 1, 9) * 10.0 ** (seed - 4), rng.uniform(1, 10, 9) * 1e6
    budget = rng.uniform(0, upfront.sum() / 2)
    sets = np.array(list(itertools.product([0, 1], repeat=9)))
    chosen, proven = best_set(npv, upfront, budget)
    assert proven
    assert upfront[chosen].sum() <= budget
    assert npv[chosen].sum() == pytest.approx((sets @ npv)[sets @ upfront <= budget].max())


def test_the_best_set_need_not_hold_the_first_in_rank():
    npv, upfront = np.array([7.0, 5.0, 5.0]), np.array([6.0, 5.0, 5.0])
    assert ranks(npv, upfront).tolist() == [1, 2, 3]
    assert best_set(npv, upfront, 10)[0].tolist() == [False, True, True]


def test_like_candidates_are_taken_in_order_up_to_the_exact_budget():
    assert best_set(np.ones(30), np.full(30, 0.1), 0.3)[0].tolist() == [True] * 3 + [False] * 27


def test_with_no_budget_all_that_pay_are_chosen_and_free_ones_rank_first():
    npv, upfront = np.array([9.0, -1.0, 1.0, 0.0]), np.array([1.0, 0.0, 0.0, 0.0])
    assert best_set(npv, upfront, None)[0].tolist() == [True, False, True, False]
    assert best_set(npv, upfront, 0)[0].tolist() == [False, False, True, False]
    assert ranks(npv, upfront).tolist() == [2, 4, 1, 3]


def test_a_thousand_candidates_against_dynamic_programming():
    rng = np.random.default_rng(0)
    npv, upfront = rng.uniform(1, 100, 1000), rng.integers(1, 30, 1000)
    best = np.zeros(3001)
    for worth, price in zip(npv, upfront, strict=True):
        best[price:] = np.maximum(best[price:], best[:-price] + worth)
    chosen, proven = best_set(npv, upfront.astype(float), 3000)
    assert proven
    assert upfront[chosen].sum() <= 3000
    assert npv[chosen].sum() == pytest.approx(best[-1])


def test_like_candidates_among_others_are_taken_in_order():
    chosen, _ = best_set(np.array([1.0, 1.0, 1.0, 5.0]), np.array([1.0, 1.0, 1.0, 2.0]), 4)
    assert chosen.tolist() == [True, True, False, True]
