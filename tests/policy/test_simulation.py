from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from pmfit.models.exponential import Exponential
from pmfit.models.modified_weibull import ModifiedWeibull, PublishedModifiedWeibull
from pmfit.models.weibull import Weibull
from pmfit.policy.rates import long_run_rates
from pmfit.policy.simulation import engine
from pmfit.policy.simulation.chance import branch, uniform
from pmfit.policy.simulation.engine import simulate
from pmfit.policy.simulation.model import Effects, Site, Strategy
from pmfit.policy.simulation.summary import Indicator

YEAR = 365.2425
POINTS = Weibull(2.2, 400.0)
NO_EFFECTS = Effects()


def site(*hazards, n_assets=20, renews=True, priority=1, repair=0.0, service=0.0, lead=0.0, **others):
    def each(value):
        return np.broadcast_to(value, len(hazards)).copy()

    parts = map(each, (renews, n_assets, priority, repair, service))
    return replace(Site(hazards, *parts, each(0.0)[None], each(False), each(lead), each(float(lead > 0))), **others)


def play(where, interval=np.inf, share=0.0, effects=NO_EFFECTS, *, visits=np.nan, stock=0, demand=0, runs=1000, seed=0):
    values = (
        np.broadcast_to(value, len(where.hazards)).astype(float) for value in (interval, share, visits, stock, demand)
    )
    return simulate(where, Strategy(*values), effects, runs, YEAR, seed)


def agrees(values, expected):
    """Within 3.5 standard errors."""
    values = np.sum(values, axis=1)
    return abs(values.mean() - expected) <= 3.5 * values.std() / np.sqrt(len(values)) + 1e-9


def restoration(tally, group=0):
    return tally.restoration_hours[:, group].sum() / tally.failures[:, group].sum()


@pytest.mark.parametrize(("renews", "interval", "rate"), [(True, 213.6732, 147.0810), (False, 186.9952, 161.7689)])
def test_with_no_effects_one_year_costs_the_analytic_rate(renews, interval, rate):
    """The optima for shape 2.2, scale 400 and costs of 16,500 and 73,250, from the renewal-reward formulas."""
    tally = play(site(POINTS, n_assets=49, renews=renews), interval, runs=2000)
    assert agrees((16_500 * tally.planned_jobs + 73_250 * tally.failures) / 49 / YEAR, rate)


@pytest.mark.parametrize(
    "hazard",
    [POINTS, Weibull(0.6, 300.0), ModifiedWeibull(3.0, 300.0, 2e-3), PublishedModifiedWeibull(2.0, 400.0, 1e-3)],
)
@pytest.mark.parametrize(("repair", "interval"), [("renew", np.inf), ("renew", 250.0), ("minimal", 250.0)])
def test_any_hazard_with_monitoring_gives_the_analytic_rates(hazard, repair, interval):
    tally = play(site(hazard, renews=repair == "renew"), interval, 0.6)
    rates = long_run_rates(hazard, interval, repair, 0.6)
    assert agrees(tally.failures, rates.failures * 20 * YEAR)
    assert agrees(tally.planned_jobs, rates.planned * 20 * YEAR)
    assert agrees(tally.prompted_jobs, rates.prompted * 20 * YEAR)


def test_a_fleet_never_renewed_starts_from_its_ages():
    old = site(POINTS, renews=False, ages=np.array([[300.0], [900.0]]), never_renewed=np.array([True]))
    expected = sum(10 * (((age + YEAR) / 400) ** 2.2 - (age / 400) ** 2.2) for age in (300, 900))
    assert agrees(play(old).failures, expected)


def test_groups_keep_their_own_hazards():
    tally = play(site(Exponential(1e-15), Exponential(0.01), Weibull(8.0, 1e9)))
    assert tally.failures.sum(axis=0)[[0, 2]].tolist() == [0, 0]
    assert agrees(tally.failures, 20 * 0.01 * YEAR)


def test_one_crew_queues_as_pollaczek_and_khinchine_say():
    """400 assets are nearly an endless source: an M/G/1 queue at a load of 0.3, with lognormal repairs of 18 h."""
    tally = play(site(Exponential(1e-3), n_assets=400, repair=18.0), effects=Effects(crews=1), runs=200)
    wait = 0.3 * 18 * np.exp(0.25) / (2 * (1 - 0.3))
    assert restoration(tally) == pytest.approx(18 + wait, rel=0.02)


def test_classes_wait_as_cobham_says_and_more_crews_end_the_wait():
    busy = site(Exponential(1e-3), Exponential(1e-3), n_assets=200, priority=(3, 1), repair=30.0)
    tally, residual = play(busy, effects=Effects(crews=1), runs=200), 0.5 * 30 * np.exp(0.25) / 2
    assert restoration(tally, 1) == pytest.approx(30 + residual / (1 - 0.25), rel=0.03)
    assert restoration(tally, 0) == pytest.approx(30 + residual / (1 - 0.25) / (1 - 0.5), rel=0.05)
    assert restoration(play(busy, effects=Effects(crews=6), runs=50)) == pytest.approx(30, rel=0.03)


def test_a_failure_goes_before_a_visits_planned_jobs():
    """The crew spends a third of its time on visits of 60 jobs; a failure waits for the job in hand alone."""
    where = site(Exponential(1e-3), n_assets=60, repair=1.0, service=4.0)
    tally = play(where, 30.0, effects=Effects(crews=1), visits=30.0, runs=100)
    assert restoration(tally) == pytest.approx(1 + 4 / 2 / 3, rel=0.08)


def test_travel_night_and_weather_lengthen_a_repair():
    effects = Effects(travel_hours=2.5, night_slowdown=1.6, bad_weather_share=0.25, bad_weather_slowdown=3.0)
    tally = play(site(Exponential(0.005), repair=2.0), effects=effects)
    assert effects.mean_slowdown() == pytest.approx(1.2 * 1.5)
    assert restoration(tally) == pytest.approx(2.5 + 2 * 1.2 * 1.5, rel=0.01)
    assert tally.downtime_hours.sum() == pytest.approx(tally.restoration_hours.sum(), rel=0.005)


@pytest.mark.parametrize("stock", [0, 2, 5])
def test_the_wait_for_a_spare_is_the_backlog_over_the_demand(stock):
    """Little's law on the expected backorders of a base stock with Poisson demand."""
    tally = play(site(Exponential(0.002), lead=20.0), stock=stock, demand=0.15)
    backlog = stats.poisson(3.0).expect(lambda demand: np.maximum(demand - stock, 0))
    assert restoration(tally) / 24 == pytest.approx(backlog / 0.15, rel=0.06)


def test_faulty_jobs_add_failures_that_monitoring_misses():
    tally = play(site(Weibull(3.0, 1e6)), 120.0, 1.0, Effects(faulty_job_share=0.1))
    assert tally.failures.sum() / tally.planned_jobs.sum() == pytest.approx(0.1, rel=0.05)
    assert not tally.prompted_jobs.any()


@pytest.mark.parametrize("crews", [None, 1])
def test_jobs_at_one_visit_share_a_trip(crews):
    sound = site(Exponential(1e-12), Exponential(1e-12), service=1.0)
    tally = play(sound, (60.0, 120.0), effects=Effects(crews, 2.5), visits=60.0, runs=300)
    assert agrees(tally.planned_trips, YEAR / 60)
    assert agrees(tally.planned_jobs, 20 * YEAR * (1 / 60 + 1 / 120))
    apart = play(sound, 60.0, runs=20)
    assert np.array_equal(apart.planned_trips, apart.planned_jobs)


def test_strategies_share_their_luck():
    """Servicing does nothing for a constant rate, so with common random numbers each run has the same failures."""
    constant = site(Exponential(0.004))
    assert np.array_equal(play(constant, 90.0, runs=200).failures, play(constant, runs=200).failures)
    one, other = (play(site(POINTS), interval).failures[:, 0] for interval in (180.0, 220.0))
    assert np.corrcoef(one, other)[0, 1] > 0.6


def test_runs_depend_on_the_seed_alone(monkeypatch):
    effects = Effects(1, 2.5, 1.3, 0.2, 1.5, 0.05)
    where = site(POINTS, repair=3.0, service=1.0, lead=10.0)
    whole = play(where, 150.0, 0.5, effects, runs=60).downtime_hours
    assert not np.array_equal(whole, play(where, 150.0, 0.5, effects, runs=60, seed=1).downtime_hours)
    monkeypatch.setattr(engine, "_CELLS_AT_ONCE", 20 * 15)
    assert np.array_equal(whole[:40], play(where, 150.0, 0.5, effects, runs=40).downtime_hours)


def test_an_overloaded_crew_ends_with_downtime_within_the_year():
    tally = play(site(Exponential(0.05), repair=200.0), 30.0, effects=Effects(crews=1), runs=20)
    assert 0.8 < tally.downtime_hours.mean() / (20 * YEAR * 24) < 1


def test_random_numbers_are_splitmix64s_and_uniform():
    # The reference implementation's first two outputs for the seed 1234567.
    assert branch(np.array([1234567], dtype=np.uint64), np.arange(2)).tolist() == [
        6457827717110365317,
        3203168211198807973,
    ]
    assert stats.kstest(uniform(branch(np.zeros(1, dtype=np.uint64), np.arange(20_000)), 0), "uniform").pvalue > 0.01


def test_bounds_of_a_ratio_and_of_a_paired_change_cover():
    rng, hits = np.random.default_rng(0), []
    for _ in range(600):
        counts = rng.poisson(3, 200).astype(float)
        one = Indicator(rng.gamma(counts, 4.0), counts)
        other = Indicator(one.amounts + rng.gamma(counts, 0.5), counts)
        (lower, upper), (_, least, most) = one.bounds(), other.change_from(one)
        hits.append((lower <= 4 <= upper, least <= 0.5 <= most))
    assert np.mean(hits, axis=0) == pytest.approx([0.95, 0.95], abs=0.025)
