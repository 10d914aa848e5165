import math

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

from pmfit.evidence.alarms import Alarms
from pmfit.evidence.assets import AssetRisk
from pmfit.evidence.remaining_life import days_until
from pmfit.models.registry import make_hazard
from pmfit.tables.risk import read_asset_risk, risk_tables
from tests.evidence.assessed import Run
from tests.fitting.simulated_logs import DAYS, make_log, shifted, simulate

NOW = 19_700.0


def test_risks_follow_the_weibull_formulas():
    rows = [*simulate(60, 2, 500), (0, DAYS - 0.01, "service"), (1, DAYS - 0.01, "removal")]
    run = Run(make_log(rows, 60))
    table, values = run["asset_risk"], run.fits["pump"].selected.values()
    assert len(table) == 59 and "A00001" not in set(table["asset_id"])
    assert table.loc[0, ["age_days", "days_since_planned"]].tolist() == pytest.approx([0.01, 0.01])
    shape, scale, age = values["shape"], values["scale"], table["age_days"]
    for days in (30, 90, 365):
        chance = 1 - np.exp((age / scale) ** shape - ((age + days) / scale) ** shape)
        np.testing.assert_allclose(table[f"failure_probability_{days}d"], chance)
    median = scale * ((age / scale) ** shape + math.log(2)) ** (1 / shape) - age
    np.testing.assert_allclose(table["remaining_life_days"], median, rtol=1e-6)
    assert (table["relative_risk"] == 1).all()


@pytest.mark.parametrize("scale", [20.0, 300.0, 1500.0, 20_000.0])
@pytest.mark.parametrize(
    ("model", "parameters"),
    [
        ("seasonal_weibull", {"shape": 2.0, "season_cos_1": 1.0, "coefficient_usage": 0.5, "centre_usage": 1.0}),
        ("seasonal_weibull", {"shape": 0.6, "season_sin_1": 0.8}),
        (
            "modified_weibull",
            {"shape": 3.0, "base_rate": 4e-4, "amplitude": 1.0, "usage_rate": 2e-4, "mean_usage": 1.0},
        ),
    ],
)
def test_remaining_life_is_where_the_assets_own_hazard_adds_up_to_ln_2(model, parameters, scale):
    hazard, ages = make_hazard(model, parameters | {"scale": scale}), np.array([0, 0.3, 1.5]) * scale
    usage = np.array([0.0, 1.0, 3.0])
    lives = days_until(hazard, np.full(3, math.log(2)), ages, np.ones(3), NOW, {"usage": usage})
    for age, own, found in zip(ages, usage, lives, strict=True):

        def excess(days, age=age, own=own):
            return hazard.expected_failures(age, age + days, NOW - age, {"usage": own}) - math.log(2)

        exact = optimize.brentq(excess, 1e-6, 4 * scale)
        assert found == pytest.approx(exact, rel=0.015 if exact < 1826 else 0.04)


def at_random(rates, seed=0, season=0.0):
    """Rows of Poisson failures, at each asset's rate a year."""
    rng = np.random.default_rng(seed)
    asset = np.repeat(np.arange(len(rates)), rng.poisson(rates * (1 + season) * DAYS / 365))
    day = rng.uniform(0, DAYS, len(asset))
    kept = rng.random(len(day)) * (1 + season) < 1 + season * np.cos(2 * np.pi * day / 365.25)
    return [(each, when, "failure") for each, when in zip(asset[kept], day[kept], strict=True)]


def test_the_season_ahead_is_the_models_own():
    run = Run(make_log(at_random(np.ones(300), season=0.8), 300), models=["seasonal_weibull"], repair="minimal")
    hazard, table = run.fits["pump"].selected.hazard(), run["asset_risk"]
    for days in (30, 90, 365):
        exact = 1 - np.exp(-hazard.expected_failures(DAYS, DAYS + days, run.history.start_day, {}))
        np.testing.assert_allclose(table[f"failure_probability_{days}d"], exact, rtol=2e-3)
    assert table["failure_probability_30d"][0] > 1.3 * 30 / 365  # January's true rate is 1.76 times the mean


def test_under_gamma_frailty_the_risk_is_the_posterior_mean():
    """With shape k and a mean of one failure a year, n failures in four years leave the rate (k + n) / (k + 4)."""
    rows = at_random(np.random.default_rng(1).gamma(1.5, 1 / 1.5, 1500))
    table = Run(make_log(rows, 1500), models=["exponential"])["asset_risk"]
    n = np.bincount([row[0] for row in rows], minlength=1500)
    rate, chance = (1.5 + n) / 5.5, 1 - (5.5 / (5.5 + 90 / 365)) ** (1.5 + n)
    assert np.mean(np.abs(table["expected_failures_365d"] / rate - 1)) < 0.12
    assert np.mean(np.abs(table["relative_risk"] / rate - 1)) < 0.12
    assert np.mean(np.abs(table["failure_probability_90d"] / chance - 1)) < 0.12
    assert table["reason"][n.argmax()].startswith(f"{n.max()} failures where {n.mean():.2g} were expected; the last ")
    assert table["reason"][n == 0].isna().all()
    for days in (30, 90, 365):
        assert ((table["remaining_life_days"] < days) == (table[f"failure_probability_{days}d"] > 0.5)).all()


def test_like_assets_are_seldom_told_apart():
    runs = [Run(make_log(at_random(np.ones(100), seed), 100), models=["exponential"]) for seed in range(12)]
    assert sum(np.ptp(run.evidence.risk.relative_risk) > 0 for run in runs) <= 1


def test_old_failures_fade_where_the_bad_assets_change():
    rates = np.where(np.arange(600) < 60, 6.0, 0.5)
    rows = [row for row in at_random(rates) if row[1] < 900]
    rows += [row for row in at_random(rates[::-1], seed=1) if row[1] >= 900]
    expected = Run(make_log(rows, 600), models=["exponential"]).evidence.risk.expected_failures_365d
    assert expected[-60:].mean() > 3 * expected[:60].mean()  # though the first have had more failures


def test_a_failure_raises_the_next_weeks_risk_where_repairs_fail_again():
    rng, first = np.random.default_rng(0), at_random(np.full(800, 0.5))
    again = [(asset, day + rng.exponential(3), kind) for asset, day, kind in first if rng.random() < 0.4]
    rows = [*first, *(row for row in again if row[1] < DAYS), (800, DAYS - 0.5, "failure"), (801, 700, "failure")]
    risk = Run(make_log(rows, 802), models=["exponential"]).evidence.risk
    assert risk.probability[0, 800] > 3 * risk.probability[0, 801]
    assert risk.steady_failures_per_year[800] < 1.5 * risk.steady_failures_per_year[801]


def test_size_and_covariates_count_only_where_the_past_bears_them_out():
    rng = np.random.default_rng(0)
    size, load, site = rng.lognormal(0, 1, 2000), rng.normal(0, 1, 2000), rng.choice(list("abcdef"), 2000)
    rates = 0.1 * size * np.exp(0.5 * load) * np.where(site == "a", 3, 1)
    register = {"size": size, "load": load, "site": site, "noise": rng.normal(0, 1, 2000)}
    risk = Run(make_log(at_random(rates), 2000, **register), models=["exponential"]).evidence.risk
    terms = np.column_stack([np.ones(2000), np.log(size), load, site == "a", register["noise"]])
    slopes = np.linalg.lstsq(terms, np.log(risk.expected_failures_365d))[0][1:]
    assert slopes == pytest.approx([1, 0.5, math.log(3), 0], rel=0.2, abs=0.02)
    said = " ".join(risk.reason.categories)
    assert "like it in load" in said and "like it in site" in said and "mean size" in said and "noise" not in said


def test_with_no_age_or_no_model_the_groups_rate_stands_in():
    rows = simulate(60, 2, 500)
    log = make_log(rows, 71, installed=[0] * 60 + [np.nan] + [0] * 10, asset_type=["pump"] * 61 + ["valve"] * 10)
    run = Run(log)
    table, rate = run["asset_risk"].set_index("asset_id"), len(rows) / (61 * DAYS)
    unknown, unfailed = table.loc["A00060"], table.loc["A00070"]
    assert np.isnan(unknown["age_days"]) and run.fits["valve"].selected is None
    assert unknown["failure_probability_30d"] == pytest.approx(1 - math.exp(-30 * rate), rel=0.01)
    assert unknown["remaining_life_days"] == pytest.approx(math.log(2) / rate, rel=0.01)
    assert 0 < unfailed["failure_probability_365d"] < 3 * 365 / (10 * DAYS)  # the rule of three


def test_where_nothing_has_failed_no_risk_is_given():
    table = Run(make_log([(0, 5.0, "service")], 3))["asset_risk"]
    assert len(table) == 3 and table.filter(regex="probability|risk|expected|life").isna().all(axis=None)


def test_a_serviced_groups_assets_add_up_to_its_forecast():
    rows = simulate(100, 2.5, 300, service=150) + shifted(simulate(50, 1, 600, service=150), 100)
    run = Run(make_log(rows, 150, asset_type=["a"] * 100 + ["b"] * 50))
    totals = [
        run[name].groupby("group_key", observed=True)[column].sum().to_numpy()
        for name, column in [("asset_risk", "expected_failures_365d"), ("forecast", "expected_failures")]
    ]
    np.testing.assert_allclose(totals[0], totals[1] * 365 / 366, rtol=2e-3)


def test_an_open_alarm_adds_its_chance():
    log = make_log(at_random(np.full(50, 0.5)), 50)
    alarms = Alarms((), np.where(np.arange(50) == 7, 0.6, 0), np.where(np.arange(50) == 7, "E4", None))
    quiet, raised = (Run(log, alarms=each, models=["exponential"]).evidence.risk for each in (None, alarms))
    np.testing.assert_allclose(1 - raised.probability, (1 - quiet.probability) * (1 - alarms.open_probability))
    np.testing.assert_allclose(raised.expected_failures_365d, quiet.expected_failures_365d + alarms.open_probability)
    np.testing.assert_array_equal(raised.steady_failures_per_year, quiet.steady_failures_per_year)
    assert raised.remaining_life_days[7] < 7 and raised.reason[7].startswith("Alarm E4 is open")


def test_a_stub_costs_as_much_as_the_median_asset():
    risk = AssetRisk.of([0, 0, 0, 1, 1], size=np.array([0.1, 20, np.nan, 100, np.nan]))
    assert risk.effective_size.tolist() == [20, 20, 20, 100, 100]
    assert AssetRisk.of([0, 1]).effective_size.tolist() == [1, 1]


def test_the_table_is_read_back_whole():
    run = Run(make_log(simulate(30, 2, 500), 30, size=np.arange(1.0, 31), site=list("xyz") * 10))
    again = risk_tables(read_asset_risk(run.tables, ["pump"]), ["pump"], np.full(30, np.inf))["asset_risk"]
    assert again.pop("interval_days").isna().all()
    pd.testing.assert_frame_equal(again, run["asset_risk"])
