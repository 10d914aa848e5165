"""Long-run failures and jobs, against closed forms, quadrature and a simulator that shares no code with them."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import gamma, gammainc, gammaincinv

from benchmarks.fleets.simulator import long_run
from benchmarks.fleets.world import WEAR, Mode, World
from pmfit.models.mechanisms.ages import AgeBins, rung_of
from pmfit.models.mechanisms.draws import N_DRAWS, Hazards, gamma_quantiles
from pmfit.models.mechanisms.long_run import Causes, JobAges, minimal_rates, renewing_rates

NEVER = JobAges.every(np.inf)
SLIPPING = JobAges(np.linspace(0.91, 1.09, 10), np.full(10, 0.1))


def weibull(shape, scale, **clock):
    bins = AgeBins(rung_of(scale))
    return Hazards(bins, (np.diff((bins.edges / scale) ** shape) / np.diff(bins.edges))[None], **clock)


def causes(common=0.0, repeats=0.0, induced=0.0, **more):
    """A defect is given as its chance."""
    return Causes(np.array([common]), -np.log1p(-np.array([repeats])), -np.log1p(-np.array([induced])), **more)


def renewing(hazards, intervals, others=None, today=(NEVER, NEVER)):
    """A row for failures and one for jobs; a column an interval, and a last one for today."""
    return np.hstack(renewing_rates([hazards], others or causes(), np.asarray(intervals, dtype=float), *today)).T


def minimal(hazards, intervals, others=None, today=NEVER):
    return np.hstack(minimal_rates(hazards, others or causes(), np.asarray(intervals, dtype=float), today, 1000.0)).T


def exact(shape, scale, interval):
    """Failures and jobs a day of a Weibull that both renew, by the incomplete gamma function."""
    used = (interval / scale) ** shape
    return np.array([-np.expm1(-used), np.exp(-used)]) / (scale * gamma(1 + 1 / shape) * gammainc(1 / shape, used))


def simulated(world, policy):
    """Some 10,000 failures, so within 3%."""
    return long_run(world, np.random.default_rng(0), np.ones(800), policy)


@pytest.mark.parametrize(("rates", "interval", "cost"), [(renewing, 213.6732, 147.0810), (minimal, 186.9952, 161.7689)])
def test_the_known_optima_of_the_railway_s_points(rates, interval, cost):
    costs = [73250, 16500] @ rates(weibull(2.2, 400), interval * np.array([0.85, 1, 1.15]))[:, :-1]
    assert costs[1] == pytest.approx(cost, rel=2e-3)
    assert costs.argmin() == 1


@pytest.mark.parametrize("scale", [0.5, 1000, 1e5])
@pytest.mark.parametrize("shape", [1, 2.5, 6])
def test_renewal_at_any_scale_and_with_no_job(shape, scale):
    hazards = weibull(shape, scale)
    intervals = [*hazards.bins.edges[[40, 52, 60]], np.inf]
    expected = np.transpose([exact(shape, scale, interval) for interval in [*intervals, np.inf]])
    assert renewing(hazards, intervals) == pytest.approx(expected, rel=5e-3)


def test_minimal_repair_counts_every_failure_of_a_cycle():
    today = JobAges(np.array([100.0, 1000.0]), np.array([0.75, 0.25]))
    failures, jobs = minimal(weibull(2, 200), [100, 1000], causes(common=0.001), today)
    assert failures == pytest.approx(0.001 + np.array([0.25 / 100, 25 / 1000, (0.75 * 0.25 + 0.25 * 25) / 325]))
    assert jobs == pytest.approx([1 / 100, 1 / 1000, 1 / 325])


def test_minimal_repair_with_defects_is_a_branching_process():
    # Each job brings 0.1 failures, and each failure 1 / (1 - 0.2) in all.
    failures, _ = minimal(weibull(1, 500), [100], causes(repeats=0.2, induced=0.1))
    assert failures[0] == pytest.approx((1 / 500 + 0.1 / 100) / 0.8)


@pytest.mark.parametrize("interval", [100, 400, np.inf])
def test_frailty_is_averaged_over_assets_and_not_over_cycles(interval):
    factors, shares = np.array([0.2, 1.0, 4.2]), np.array([0.4, 0.5, 0.1])

    def of_class(factor):
        def alive(age):
            return np.exp(-factor * (age / 400) ** 2.5 - 0.0005 * age)

        return np.array([1 - alive(interval), alive(interval)]) / quad(alive, 0, min(interval, 5000))[0]

    found = renewing(weibull(2.5, 400), [interval], causes(common=0.0005, frailty=(factors, shares)))
    assert found[:, 0] == pytest.approx(shares @ [of_class(factor) for factor in factors], rel=5e-3)


def test_hazards_on_different_bins_do_not_bear_on_each_other():
    second = weibull(2.5, 400)
    hazards = [weibull(2, 300), weibull(3, 500, left_by_job=0.3)]
    hazards.append(weibull(2.5, 3000, left_by_job=1.0, renewed=(second.bins, second.hazard)))
    intervals, today = np.array([30, 200, np.inf]), (replace(SLIPPING, ages=300 * SLIPPING.ages),) * 2
    together = renewing_rates(hazards, Causes(*np.zeros((3, 3))), intervals, *today)
    apart = np.stack([renewing(each, intervals, today=today) for each in hazards], axis=-1)
    assert np.array(together) == pytest.approx(apart, rel=1e-10)


@pytest.mark.parametrize("shape", [0.1, 0.5, 1, 1.5, 7, 100.5, 1e4, 1e6])
def test_interpolated_gamma_quantiles(shape):
    ranks = np.arange(N_DRAWS)[::-1]
    assert gamma_quantiles(shape, ranks) == pytest.approx(gammaincinv(shape, (ranks + 0.5) / N_DRAWS), 1e-12, 0)


def test_today_s_jobs_at_one_age_are_that_interval():
    today = (JobAges.every(150),) * 2
    rates = renewing(weibull(2.5, 400, left_by_job=0.5), [150], causes(0.001, 0.2, 0.05), today)
    assert rates[:, 1] == pytest.approx(rates[:, 0])


@pytest.mark.parametrize("interval", [60, 250])
@pytest.mark.parametrize("left", [0.3, 0.7, 1.0])
def test_partial_service(left, interval):
    truth = simulated(World("", (replace(WEAR, kept_by_job=left),)), interval)
    assert renewing(weibull(2.5, 400, left_by_job=left), [interval])[:, 0] == pytest.approx(truth, rel=0.04)


def test_a_job_that_renews_nothing_prevents_nothing():
    failures, _ = renewing(weibull(2.5, 400, left_by_job=1.0), [10, 30, 100, 300, 1000])
    assert failures == pytest.approx(exact(2.5, 400, np.inf)[0], rel=0.02)


def test_a_second_mode_that_every_job_renews():
    world = World("", (Mode(2.5, 600, kept_by_job=1), WEAR))
    renewed = weibull(2.5, 400)
    hazards = weibull(2.5, 600, left_by_job=1.0, renewed=(renewed.bins, renewed.hazard))
    assert renewing(hazards, [150])[:, 0] == pytest.approx(simulated(world, 150), rel=0.03)


@pytest.mark.parametrize("interval", [200, np.inf])
@pytest.mark.parametrize(
    ("world", "others"),
    [
        (World("repairs that fail again", rework=0.2), causes(repeats=0.2, repeat_days=3)),
        (World("defects", infant=0.1), causes(repeats=0.1, induced=0.1, repeat_days=15, induced_days=15)),
        (World("storms", storms=3), causes(common=3 * 0.08 / 365.2425)),
    ],
    ids=["rework", "defects", "storms"],
)
def test_other_causes(world, others, interval):
    assert renewing(weibull(2.5, 400), [interval], others)[:, 0] == pytest.approx(simulated(world, interval), rel=0.03)


def test_jobs_that_slip():
    today = (replace(SLIPPING, ages=300 * SLIPPING.ages),) * 2
    truth = simulated(World("", today=300), None)
    assert renewing(weibull(2.5, 400), [], today=today)[:, 0] == pytest.approx(truth, rel=0.03)


def test_jobs_that_keep_their_dates():
    # At a constant rate the answer is plain: the failures' own rate, and a job every 180 days.
    waits = (np.arange(200) + 0.5) * 180 / 200
    after_repair = JobAges(waits, np.full(200, 1 / 200))
    rates = renewing(weibull(1, 300), [], today=(after_repair, JobAges.every(180)))
    assert rates[:, 0] == pytest.approx([1 / 300, 1 / 180], rel=1e-3)
