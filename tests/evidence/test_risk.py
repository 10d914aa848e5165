import math
from datetime import date

import numpy as np
import pytest
from scipy import optimize

from pmfit.evidence.remaining_life import asset_outlook
from pmfit.models.registry import make_hazard
from tests.evidence.assessed import Run
from tests.stages.simulated_logs import DAYS, make_log, simulate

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
    for age, own, found in zip(ages, usage, asset_outlook(hazard, ages, NOW, {"usage": usage})[-1], strict=True):

        def excess(days, age=age, own=own):
            return hazard.expected_failures(age, age + days, NOW - age, {"usage": own}) - math.log(2)

        exact = optimize.brentq(excess, 1e-6, 4 * scale)
        assert found == pytest.approx(exact, rel=0.015 if exact < 1826 else 0.04)


def test_winter_raises_the_next_months_risk():
    hazard = make_hazard("seasonal_weibull", {"shape": 1.0, "scale": 5000.0, "season_cos_1": 1.0})
    january, july = (asset_outlook(hazard, np.array([900.0]), now, {})[:, 0] for now in (19_708.0, 19_890.0))
    assert january[0] / july[0] == pytest.approx(math.e**2, rel=0.05)
    assert january[2] == pytest.approx(july[2], rel=0.01)


def test_an_asset_of_unknown_age_has_a_risk_only_where_age_does_not_matter():
    log = make_log(simulate(60, 2, 500), 61, installed=[0] * 60 + [np.nan])
    assert Run(log)["asset_risk"].iloc[-1][["age_days", "failure_probability_30d"]].isna().all()
    flat = Run(log, models=["exponential"])
    rate = flat["parameters"]["estimate"][0]
    assert flat["asset_risk"].iloc[-1]["remaining_life_days"] == pytest.approx(math.log(2) / rate)
    assert flat["forecast"]["expected_failures"][0] == pytest.approx(61 * 31 * rate, rel=1e-3)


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
    assert "may be too low" in Run(log, models=["exponential"]).said("forecast")
    assert not Run(log).said("forecast")
