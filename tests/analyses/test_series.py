import math

import numpy as np
import pytest
from scipy.integrate import quad

from pmfit.analyses.system.series import Part, longest_available_round, longest_round, series_down_risk, series_risk
from pmfit.models.registry import make_hazard

ONE = np.ones(1)


def constant(mean_life):
    return make_hazard("exponential", {"rate": 1 / mean_life})


def weibull(shape, scale):
    return make_hazard("weibull", {"shape": shape, "scale": scale})


@pytest.mark.parametrize(("no_neighbours", "expected"), [(False, 0.837611), (True, 0.809361)])
def test_sixty_lights_over_720_hours(no_neighbours, expected):
    # The binomial sum to 3 with q = 1 - exp(-720 / 20000); with no neighbours, C(61 - j, j) for C(60, j).
    lights = Part(constant(20_000), np.zeros(60), 3, no_neighbours)
    assert math.exp(-lights.risk(720.0)[0]) == pytest.approx(expected, abs=5e-7)


def test_cable_lines_are_a_power_and_not_a_multiple():
    assert math.exp(-Part(constant(1000), np.zeros(3)).risk(50.0)[0]) == pytest.approx(math.exp(-0.05) ** 3)


def test_each_unit_is_judged_from_its_own_age():
    out = [1 - math.exp((age / 400) ** 2 - ((age + 30) / 400) ** 2) for age in (0, 600)]
    pair = Part(weibull(2, 400), np.array([0.0, 600.0]), max_out=1)
    assert -math.expm1(-pair.risk(30.0)[0]) == pytest.approx(out[0] * out[1], rel=1e-12)


def test_a_short_mission_at_a_great_age_is_not_lost_in_rounding():
    # For shape 2 the risk is exactly (2 age span + span^2) / scale^2.
    risk = Part(weibull(2, 1e4), np.array([1e4])).risk(1e-9)[0]
    assert risk == pytest.approx(2e4 * 1e-9 / 1e8, rel=1e-9, abs=0)


def test_a_unit_whose_hazard_overflows_is_sure_to_fail():
    hazard = make_hazard("modified_weibull_published", {"shape": 3, "scale": 10})
    assert math.exp(-Part(hazard, np.array([1000.0, 1000.0]), max_out=1).risk(1.0)[0]) < 1e-200


def test_a_dated_mission_follows_the_season():
    hazard = make_hazard("seasonal_weibull", {"shape": 1.5, "scale": 900, "season_cos_1": 1.0})
    winter, summer = (Part(hazard, np.array([200.0]), now=day).risk(20.0)[0] for day in (0.0, 180.0))
    assert winter == pytest.approx(quad(lambda age: hazard.hazard_at(age, -200.0, {}), 200, 220)[0], rel=1e-8)
    assert summer < Part(hazard, np.array([200.0])).risk(20.0)[0] < winter


def test_availability_is_the_supplys_times_the_lights_probability():
    lights, cables = Part(constant(20_000), np.zeros(60), 3), Part(constant(5000), np.zeros(2), restore=6.0)
    availability = math.exp(-series_down_risk([lights, cables], 720.0, 720.0)[0])
    assert availability == pytest.approx((5000 / 5006) ** 2 * 0.837611, abs=5e-7)


def test_longest_round_has_a_closed_form_for_each_draw():
    scales = np.array([[1e-3], [400.0], [1e9]])
    rounds = longest_round([Part(weibull(2.5, scales), np.zeros(7))], 0.99, np.ones(3))
    assert rounds == pytest.approx(scales.ravel() * (-math.log(0.99) / 7) ** (1 / 2.5), rel=1e-9)


@pytest.mark.parametrize("norm", [0.01, 0.9, 1 - 1e-9])
def test_longest_round_meets_the_norm_exactly(norm):
    parts = [Part(weibull(3, 500), np.linspace(0, 700, 40), 4, True), Part(constant(9000), np.zeros(2), 1)]
    assert series_risk(parts, longest_round(parts, norm, ONE))[0] == pytest.approx(-math.log(norm), rel=1e-7, abs=0)


def test_longest_round_for_availability():
    supply, light = Part(constant(99), np.zeros(1), restore=1.0), Part(constant(1000), np.zeros(1))
    assert longest_available_round([supply, light], 0.9, 1.0, ONE) == pytest.approx(1000 * math.log(0.99 / 0.9))
    assert longest_available_round([supply, light], 0.995, 1.0, ONE) == 0
    assert longest_available_round([supply], 0.9, 1.0, ONE) == math.inf


def test_a_system_that_cannot_fail_has_no_longest_round():
    assert longest_round([Part(constant(10), np.zeros(1), 1, True)], 0.9, ONE) == math.inf
