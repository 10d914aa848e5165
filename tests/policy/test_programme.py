"""The integer programme against brute force, on small random problems."""

import itertools

import numpy as np
import pytest

from pmfit.policy.plan.constraints import Floor, make_plan
from pmfit.policy.plan.programme import ALONE, COST, Programme
from pmfit.policy.plan.solver import solve

VISIT_ROUND = np.array([0, 0, 0, 1, 1])
ROUND_OF_GROUP = (0, 0, 0, 1)


def random_programme(rng):
    visit = np.concatenate(
        [[ALONE, ALONE, *rng.choice(np.flatnonzero(each == VISIT_ROUND), 4)] for each in ROUND_OF_GROUP]
    )
    amounts = rng.uniform(1, 10, (4, len(visit))) + 2 * (visit == ALONE)
    return Programme(np.repeat(range(4), 6), visit, amounts, VISIT_ROUND, rng.uniform(0, 3, (4, 5)))


def every_plan(programme):
    """Each choice of options that uses at most one period in a round, with its totals."""
    plans, totals = [], []
    for options in map(list, itertools.product(*np.arange(24).reshape(4, 6))):
        visits = list(set(programme.visit[options]) - {ALONE})
        if len(set(VISIT_ROUND[visits])) == len(visits):
            plans.append(options)
            totals.append(programme.amounts[:, options].sum(axis=1) + programme.visit_amounts[:, visits].sum(axis=1))
    return np.array(plans), np.array(totals)


@pytest.mark.parametrize("seed", range(14))
def test_the_plan_its_prices_and_its_nearest_values_match_brute_force(seed, monkeypatch):
    monkeypatch.setattr("pmfit.policy.plan.solver._FIRST_SEARCH", 0)  # so that most options start outside the search
    rng = np.random.default_rng(seed)
    programme = random_programme(rng)
    plans, totals = every_plan(programme)
    floor = Floor(rng.choice([np.nan, 0.3, 0.5, 0.99], 4), rng.uniform(0, 0.95, 24))
    floor.values[::6] = 0.96
    limits = np.array([np.inf, *(np.quantile(totals[:, row], rng.choice([0.01, 0.2, 0.6])) for row in (1, 2, 3))])
    planned = make_plan(programme, {"floor": floor}, limits)

    holds = {group: floor.values[plans[:, group]] >= floor.required[group] for group in range(4)}
    kept = {("floor", group): met for group, met in holds.items() if met.any()}
    for group in np.flatnonzero(floor.required == 0.99):
        assert (planned.floors["floor", group].status, planned.floors["floor", group].nearest) == ("unmet", 0.96)

    def least(row, without=None):
        possible = np.all([np.ones(len(plans), bool), *(met for name, met in kept.items() if name != without)], axis=0)
        return totals[possible, row].min()

    for row in (1, 2, 3):
        if least(row) <= limits[row]:
            kept[row] = totals[:, row] <= limits[row]
        else:
            verdict = planned.limits[row]
            assert verdict.status == "unmet"
            assert (verdict.nearest, verdict.nearest_alone) == pytest.approx((least(row), totals[:, row].min()))
    assert planned.solution.totals[COST] == pytest.approx(least(COST))
    assert planned.unconstrained_cost == pytest.approx(totals[:, COST].min())
    for name in kept:
        verdict, price = {**planned.floors, **planned.limits}[name], least(COST) - least(COST, without=name)
        assert (verdict.status, verdict.cost) == ("binding" if price > 0 else "slack", pytest.approx(price))


def test_the_nearest_value_is_itself_a_limit_that_can_be_met():
    programme, everything = random_programme(np.random.default_rng(0)), np.ones(24, dtype=bool)
    nearest = make_plan(programme, {}, np.array([np.inf, np.inf, np.inf, 1.0])).limits[3].nearest
    assert solve(programme, everything, np.array([np.inf, np.inf, np.inf, nearest])).totals[3] == pytest.approx(nearest)
    assert solve(programme, everything, np.array([np.inf, np.inf, np.inf, nearest * 0.99999])) is None


@pytest.mark.parametrize("seed", range(20))
def test_pricing_many_floors_at_once_gives_what_solving_again_gives(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    visit = np.concatenate([[ALONE, ALONE, *np.flatnonzero(each == VISIT_ROUND).repeat(2)] for each in ROUND_OF_GROUP])
    amounts = rng.uniform(1, 10, (4, len(visit))) + 2 * (visit == ALONE)
    programme = Programme(np.repeat(range(4), (8, 8, 8, 6)), visit, amounts, VISIT_ROUND, rng.uniform(0, 9, (4, 5)))
    floors = {"floor": Floor(np.full(4, 0.5), rng.random(len(visit)))}
    solved = make_plan(programme, floors, np.full(4, np.inf)).floors
    monkeypatch.setattr("pmfit.policy.plan.constraints._MOST_RESOLVES", 0)
    at_once = make_plan(programme, floors, np.full(4, np.inf)).floors
    assert [each.cost for each in at_once.values()] == pytest.approx(
        [each.cost for each in solved.values()], nan_ok=True
    )
