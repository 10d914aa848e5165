"""The worked example of Rebnitskaya, Rovein and Spiridonov; its figures were recomputed from its inputs."""

from dataclasses import replace

import numpy as np
import pytest

from pmfit.economics.case import Case, Prices, Regime, costs_by_head, failure_cost, yearly_cost
from pmfit.economics.cashflow import Outlay, Terms, appraise
from pmfit.economics.coefficients import draw_coefficient
from pmfit.economics.sensitivity import sensitivities

PRICES = Prices(95_000, 14, 2_800, 6, 180_000, 1.35)
TODAY = Regime(np.array([120 * 0.18]))
FALLS = {"k1": 0.30, "k2": 0.20, "k3": 0.25, "k4": 0.10}
AIRFIELD = Case(TODAY, TODAY.improved(**FALLS), PRICES, Outlay(24e6, opex_per_year=3.2e6), Terms(5, 0.12))


def by_input(case):
    return {row.input: row for row in sensitivities(case)}


def test_costs_before_and_after():
    regimes = (AIRFIELD.before, AIRFIELD.after)
    assert [round(failure_cost(each, PRICES)) for each in regimes] == [1_639_170, 1_251_261]
    assert [round(yearly_cost(each, PRICES).sum()) for each in regimes] == [35_406_072, 18_919_066]
    assert [round(tco) for tco in AIRFIELD.tco()] == [177_030_360, 134_595_332]


def test_worth():
    found = appraise(AIRFIELD.saving_per_year(), AIRFIELD.outlay, AIRFIELD.terms)
    assert round(found.cash_flow_per_year) == 13_287_006
    assert round(found.npv) == round(AIRFIELD.npv()) == 23_896_682
    assert found.discounted_payback_years == pytest.approx(2.163, abs=5e-4)
    assert found.irr == pytest.approx(0.47408, abs=5e-6)


def test_break_evens():
    rows = by_input(AIRFIELD)
    assert rows["k1"].break_even == pytest.approx(0.054723, abs=5e-7)
    assert round(rows["downtime_per_hour"].break_even) == 100_232
    assert round(rows["investment"].break_even) == 47_896_682
    assert rows["discount_rate"].break_even == pytest.approx(0.47408, abs=5e-6)
    assert np.isnan(rows["materials"].break_even), "even free materials leave NPV positive"
    assert "planned_cost" not in rows


@pytest.mark.parametrize("name", FALLS)
def test_a_coefficients_swing_is_the_case_worked_anew(name):
    row = by_input(AIRFIELD)[name]
    for value, npv in ((0.8 * FALLS[name], row.npv_at_low), (1.2 * FALLS[name], row.npv_at_high), (row.break_even, 0)):
        assert replace(AIRFIELD, after=TODAY.improved(**FALLS | {name: value})).npv() == pytest.approx(npv, abs=1e-3)


def test_swings_of_prices_and_rates_widest_first():
    rows = by_input(AIRFIELD)
    dearer = replace(AIRFIELD, prices=replace(PRICES, downtime_per_hour=216_000))
    assert rows["downtime_per_hour"].npv_at_high == pytest.approx(dearer.npv())
    assert rows["discount_rate"].npv_at_low == pytest.approx(replace(AIRFIELD, terms=Terms(5, 0.096)).npv())
    assert list(rows)[:3] == ["failures_per_year", "downtime_per_hour", "k1"]


def test_break_even_of_several_groups_is_their_common_k1():
    today = Regime(np.array([10.0, 30.0]))
    case = Case(today, today.improved(0.3), Prices(np.array([500.0, 100.0])), Outlay(4000), Terms(2, 0.0))
    assert by_input(case)["k1"].break_even == pytest.approx(4000 / 2 / (10 * 500 + 30 * 100))


def test_five_heads_add_up():
    regime = Regime(np.array([2.0]), planned_jobs=3, trips=5, spares_held=7)
    prices = Prices(100, 2, 10, 4, 50, 1.5, planned_cost=11, trip_cost=13, spare_per_year=17)
    heads = {head: cost.item() for head, cost in costs_by_head(regime, prices).items()}
    assert heads == {"planned_work": 33, "repairs": 360, "downtime": 600, "trips": 65, "spares": 119}
    assert yearly_cost(regime, prices) == sum(heads.values())


def test_draws_pass_through_the_estimate_and_its_bounds():
    noise = np.array([-1.959964, 0, 1.959964])
    assert draw_coefficient(0.3, -0.1, 0.4, noise) == pytest.approx([-0.1, 0.3, 0.4], abs=1e-6)
    assert draw_coefficient(1.0, np.nan, np.nan, noise) == pytest.approx([1, 1, 1])
