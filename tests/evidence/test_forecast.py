import math
from datetime import date

import numpy as np
import pytest
from scipy import special, stats

from pmfit.evidence.counts import count_bounds
from pmfit.evidence.level import _log_negative_binomial, track_levels
from pmfit.evidence.months import months_between
from pmfit.tables.forecast import read_forecast
from tests.evidence.assessed import Run
from tests.fitting.simulated_logs import DAYS, make_log, simulate

PAST = months_between(date(2018, 1, 1), date(2024, 1, 1), "UTC")


def test_time_under_repair_is_not_forecast_as_time_at_risk():
    """Ten days at work and ten under repair make a failure every twenty days."""
    rows = [(asset, day, "failure") for asset in range(5) for day in np.arange(10.0, DAYS, 20)]
    log = make_log(rows, 5)
    log.events["restored_day"] = log.events["day"] + 10
    table = Run(log, models=["exponential"])["forecast"]
    assert table["expected_failures"].sum() == pytest.approx(5 * 366 / 20, rel=0.01)


def test_the_forecast_starts_on_the_as_of_date_and_has_twelve_whole_months():
    table = Run(make_log(simulate(60, 2, 500), 60), days=DAYS - 10)["forecast"]
    assert table["month"].iloc[[0, -1]].tolist() == [date(2023, 12, 1), date(2024, 12, 1)]
    assert table["period_days"][:3].tolist() == [10, 31, 29]


@pytest.mark.slow
@pytest.mark.parametrize(("kept", "service"), [(0, 90), (1, 120), (0, np.inf), (1, np.inf)])
def test_the_forecast_comes_true_and_its_bounds_cover(kept, service):
    forecasts, outcomes = [], []
    for seed in range(12):
        rows = simulate(100, 2.2, 300 if kept == 0 or service < np.inf else 700, kept=kept, service=service, seed=seed)
        run = Run(make_log(rows, 100), days=1096)
        days = [day for _, day, kind in rows if kind == "failure"]
        forecasts.append(run["forecast"][["expected_failures", "lower", "upper"]].to_numpy())
        outcomes.append(np.histogram(days, 1096 + np.cumsum([0, *run["forecast"]["period_days"]]))[0])
    (expected, lower, upper), observed = np.concatenate(forecasts).T, np.concatenate(outcomes)
    assert observed.sum() == pytest.approx(expected.sum(), abs=3.5 * math.sqrt(expected.sum()))
    assert ((lower <= observed) & (observed <= upper)).mean() > 0.92
    assert np.mean((upper - lower) / np.sqrt(expected)) < 5  # a Poisson count's alone is about 4


@pytest.mark.parametrize("repair", ["renew", "minimal"])
def test_a_cliff_of_wear_gives_numbers_and_no_warnings(repair):
    """All fail within two days of one age, so the shape is in the hundreds and the hazard soon overflows."""
    rows = [(n, 28 + n / 10, "failure") for n in range(20)]
    run = Run(make_log(rows, 20), days=31, repair=repair)
    assert run["asset_risk"]["failure_probability_365d"].tolist() == [1.0] * 20
    assert run["asset_risk"]["remaining_life_days"].between(0, 31).all()
    assert run["forecast"]["expected_failures"][0] > 10 and not np.isinf(run["forecast"]["upper"]).any()


def test_a_forecast_far_above_last_year_is_warned_of():
    """At shape 8 under minimal repair, year five has (5**8 - 4**8) / (4**8 - 3**8) = 5.5 times year four's failures."""
    steep, mild = (Run(make_log(simulate(80, shape, 1400, kept=1), 80), repair="minimal") for shape in (8, 2))
    assert f"The forecast is {steep['forecast']['expected_failures'].sum():,.0f} failures" in steep.said("forecast")
    assert mild["forecast"]["expected_failures"].sum() > 20 and not mild.said("forecast")


def test_a_trend_that_the_model_lacks_is_warned_of():
    """With shape 2 under minimal repair, 7/16 of four years' failures fall in the last, where a flat rate puts 1/4."""
    log = make_log(simulate(80, 2, 600, kept=1), 80)
    assert "is too low" in Run(log, models=["exponential"]).said("forecast")
    assert not Run(log).said("forecast")


def held_out(rates, rng, mean=20.0):
    """The share of the last twelve months inside the bounds that the 72 before give, and the levels."""
    counts = rng.poisson(mean * rates).astype(float)
    fitted = np.repeat(counts[:, :72].mean(axis=1, keepdims=True), 72, axis=1)
    levels = track_levels(counts[:, :72], fitted, PAST, 12)
    expected, shared = fitted[:, :12] * levels.factor, levels.variance + 1 / (72 * mean)
    variance = levels.inflation * (1 / expected + shared + (1 + shared) * levels.scatter) - 1 / expected
    lower, upper = count_bounds(expected, variance)
    return np.mean((lower <= counts[:, 72:]) & (counts[:, 72:] <= upper)), levels


@pytest.mark.parametrize("world", ["steady", "scatter", "storms", "walk", "growth", "step"])
def test_bounds_hold_where_counts_are_not_poisson(world):
    rng, shape = np.random.default_rng(1), (150, 84)
    rates = {
        "steady": np.ones(shape),
        "scatter": rng.gamma(4, 1 / 4, shape),
        "storms": 1 + 2 * rng.poisson(0.1, shape) * rng.exponential(1, shape),
        "walk": np.exp(rng.normal(0, 0.07, shape).cumsum(axis=1)),
        "growth": np.ones(shape) * 1.15 ** (np.arange(84) / 12),
        "step": np.ones(shape) * np.where(np.arange(84) < 40, 0.5, 1),
    }[world]
    covered, levels = held_out(rates, rng)
    assert 0.92 <= covered <= 0.99
    if world == "steady":
        assert (levels.factor == 1).all(axis=1).mean() > 0.95
    if world == "step":  # the past's mean is (40 * 0.5 + 32) / 72 of the level now
        assert levels.factor[:, 0].mean() == pytest.approx(72 / 52, rel=0.1)


def test_the_forecast_follows_a_level_that_has_doubled():
    rng = np.random.default_rng(0)
    days = np.append(rng.uniform(0, DAYS, 800), rng.uniform(DAYS / 2, DAYS, 400))  # 200 a year, then 400
    run = Run(make_log([(rng.integers(200), day, "failure") for day in days], 200), models=["exponential"])
    assert run["forecast"]["expected_failures"].sum() == pytest.approx(400, rel=0.15)


def test_scatter_averages_out_over_a_year_and_the_level_does_not():
    rng = np.random.default_rng(0)
    days = np.repeat(rng.uniform(0, DAYS - 1, 100), 10) + rng.random(1000)  # ten at a time: the variance is 11 means
    run = Run(make_log([(rng.integers(500), day, "failure") for day in days], 500), models=["exponential"])
    forecast, table = read_forecast(run.tables, ["other", "pump"]), run["forecast"]
    january = table["expected_failures"][0]
    by_table = january + table["relative_variance"][0] * january**2
    assert forecast.variance(np.array([3.0, january]), 31) == pytest.approx([3, by_table])
    for days in (3, 31, 365):
        mean = forecast.total(days)
        assert 8 < forecast.variance(mean, days)[1] / mean[1] < (16 if days < 365 else 35)
    old = read_forecast({"forecast": table.drop(columns="level_variance")}, ["pump"])
    np.testing.assert_array_equal(old.level_variance, old.relative_variance)


def test_the_filters_chances_are_the_negative_binomials():
    rng, count = np.random.default_rng(0), np.array([3.0, 0, 200, 24, 1, 25])
    mean, spread = rng.uniform(0.1, 50, (6, 20)), rng.uniform(0.001, 0.5, (6, 20))
    exact = (
        stats.nbinom.logpmf(count[:, None], 1 / spread, 1 / (1 + mean * spread)) + special.gammaln(count + 1)[:, None]
    )
    np.testing.assert_allclose(_log_negative_binomial(count, mean, spread), exact, atol=1e-9)
