import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import gamma, gammaincc

from pmfit.analyses.inspection.checks import CheckPolicy, best_period, best_period_of_draws, cost_rate
from pmfit.models.registry import make_hazard

PLAIN = CheckPolicy(40, 25, repair_cost=900, early_repair_cost=500, false_alarm_rate=0.03, miss_rate=0.2)
PREDICTIVE = replace(PLAIN, check_cost=60, foresight=0.7, cost_per_day_ahead=0.5, cost_ceiling=100)


def weibull(shape, scale):
    return make_hazard("weibull", {"shape": shape, "scale": scale})


def simulated(shape, scale, policy, period, cycles=300_000):
    """Play out each cycle check by check. Gives the cost per day and its standard error."""
    rng = np.random.default_rng(7)
    defect = scale * rng.weibull(shape, cycles)
    cost, length = np.zeros(cycles), np.zeros(cycles)
    running, now = np.arange(cycles), 0.0
    while running.size:
        now += period
        cost[running] += min(policy.check_cost + policy.cost_per_day_ahead * period, policy.cost_ceiling)
        broken = defect[running] <= now
        luck = rng.random((3, running.size))
        found = broken & (luck[0] >= policy.miss_rate)
        foreseen = (defect[running] <= now + period) & (luck[1] < policy.foresight)
        early = ~broken & (foreseen | (luck[2] < policy.false_alarm_rate))
        cost[running[found]] += policy.repair_cost + policy.daily_loss * (now - defect[running[found]])
        cost[running[early]] += policy.early_repair_cost
        length[running] = now
        running = running[~(found | early)]
    rate = cost.sum() / length.sum()
    return rate, np.std(cost - rate * length) / length.mean() / math.sqrt(cycles)


@pytest.mark.parametrize("policy", [PLAIN, PREDICTIVE], ids=["plain", "predictive"])
@pytest.mark.parametrize(("shape", "period"), [(2.5, 60), (2.5, 700), (1.0, 8), (0.6, 90), (12, 230)])
def test_agrees_with_simulation(policy, shape, period):
    expected, error = simulated(shape, 500, policy, period)
    assert error < 0.003 * expected
    assert cost_rate(weibull(shape, 500), policy, period)[0] == pytest.approx(expected, abs=3.5 * error)


@pytest.mark.parametrize("policy", [PLAIN, PREDICTIVE], ids=["plain", "predictive"])
def test_the_best_period_is_best_in_simulation_too(policy):
    best = best_period(weibull(2.5, 500), policy)
    shorter, at_best, longer = (simulated(2.5, 500, policy, best.period[0] * f)[0] for f in (0.75, 1, 1.33))
    assert at_best < min(shorter, longer)
    assert best.cost_rate[0] == pytest.approx(at_best, rel=0.01)


@pytest.mark.parametrize(("rate", "tolerance"), [(1e-4, 1e-2), (1e-6, 1e-3), (1e-10, 2e-5)])
def test_square_root_rule_for_perfect_checks_at_a_small_constant_rate(rate, tolerance):
    best = best_period(make_hazard("exponential", {"rate": rate}), CheckPolicy(40, 25))
    assert best.period[0] == pytest.approx(math.sqrt(2 * 40 / (rate * 25)), rel=tolerance)


def test_square_root_rule_for_predictive_checks_counts_the_unforeseen_defects():
    best = best_period(make_hazard("exponential", {"rate": 1e-10}), CheckPolicy(40, 25, foresight=0.75))
    assert best.period[0] == pytest.approx(math.sqrt(2 * 40 / (1e-10 * 0.25 * 25)), rel=1e-3)


@pytest.mark.parametrize("period", [0.01, 3.0, 100.0, 5000.0])
def test_closed_form_at_a_constant_rate(period):
    # With perfect checks each period is a fresh trial, whose defect stays hidden for period - F / rate on average.
    failed = -math.expm1(-period / 1000)
    expected = (40 + 900 * failed + 25 * (period - 1000 * failed)) / period
    found = cost_rate(make_hazard("exponential", {"rate": 1e-3}), CheckPolicy(40, 25, 900), period)[0]
    assert found == pytest.approx(expected, rel=2e-5)


@pytest.mark.parametrize("shape", [0.4, 1.5, 4, 25])
@pytest.mark.parametrize("period", [2.0, 10.5, 150.0, 900.0])
def test_agrees_with_the_plain_sum_over_all_periods(shape, period):
    steps = np.arange(int(500 * 30 ** (1 / shape) / period) + 2)
    cumulative = (np.append(steps, len(steps)) * period / 500) ** shape
    uptime = -np.diff(500 * gamma(1 + 1 / shape) * gammaincc(1 / shape, cumulative)).sum()
    checks = np.exp(-cumulative[:-1]).sum()
    expected = (40 * checks + 900 + 25 * (checks * period - uptime)) / (checks * period)
    assert cost_rate(weibull(shape, 500), CheckPolicy(40, 25, 900), period)[0] == pytest.approx(expected, rel=3e-4)


@pytest.mark.parametrize("policy", [PLAIN, PREDICTIVE], ids=["plain", "predictive"])
def test_the_deepest_of_many_dips_is_found(policy):
    hazard = weibull(30, 500)
    scanned = cost_rate(hazard, policy, np.geomspace(5, 800, 2000)).min()
    assert scanned * (1 - 1e-4) < best_period(hazard, policy).cost_rate[0] <= scanned


@pytest.mark.parametrize("policy", [CheckPolicy(40, 1, repair_cost=900), CheckPolicy(1e6, 1)])
def test_no_period_where_the_defect_is_cheaper_than_finding_it(policy):
    best = best_period(weibull(2, 500), policy)
    assert (best.period[0], best.cost_rate[0]) == (math.inf, 1)


def test_the_unit_of_time_does_not_matter():
    in_seconds = best_period(weibull(2.5, 500 * 86400), replace(PLAIN, daily_loss=25 / 86400))
    assert in_seconds.period / 86400 == pytest.approx(best_period(weibull(2.5, 500), PLAIN).period, rel=1e-4)


def test_each_draw_gets_the_period_it_would_get_alone():
    shapes, scales = np.array([2.5, 1.2, 3.5, 0.8, 2.0]), np.array([500, 4000, 200, 90_000, 10.0])
    draws = best_period_of_draws(weibull(shapes[:, None], scales[:, None]), PLAIN, near=60)
    alone = [best_period(weibull(*pair), PLAIN) for pair in zip(shapes, scales, strict=True)]
    assert draws.period == pytest.approx([each.period[0] for each in alone], rel=0.01)
    assert draws.cost_rate == pytest.approx([each.cost_rate[0] for each in alone], rel=1e-4)
    assert draws.period[-1] == math.inf
