import math

import pandas as pd
import pytest
from scipy import stats

from pmfit.models.hazard import DAYS_PER_YEAR
from pmfit.policy.spares import stock_for
from tests.policy.stated_fleets import PAPER_COSTS, Decided, Group, tables_of

HUNDRED = (50.0,) * 100


@pytest.mark.parametrize("demand", [0, 0.01, 3.7, 2000])
@pytest.mark.parametrize("level", [0.3, 0.95, 0.999])
def test_with_a_known_rate_the_stock_is_the_poisson_quantile(demand, level):
    stock, achieved = stock_for(demand, 0.0, level)
    assert stock == stats.poisson.ppf(level, demand)
    assert achieved == pytest.approx(stats.poisson.cdf(stock, demand), rel=1e-5)


def test_a_types_groups_share_one_stock_that_allows_for_the_fits_doubt():
    groups = [Group(key, {"rate": 0.01}, "exponential", ages=HUNDRED, log={"asset_type": "relay"}) for key in "ab"]
    row = Decided(*groups, costs=None, spares={"lead_time": "30d"}).row("spares", "relay")
    assert row["lead_time_demand"] == pytest.approx(60)
    assert row["stock"] == stats.nbinom.ppf(0.95, 800, 800 / 860)


def test_the_stock_covers_the_worst_season():
    seasonal = {"shape": 1, "scale": 1e12, "base_rate": 0.01, "amplitude": 0.8, "phase": 1.0}
    row = Decided(Group("radio", seasonal, "modified_weibull", ages=HUNDRED), spares={"lead_time": 60}).row("spares")
    half_angle = math.pi * 60 / DAYS_PER_YEAR
    assert row["lead_time_demand"] == pytest.approx(60 * (1 + 0.8 * math.sin(half_angle) / half_angle), rel=2e-3)
    assert row["demand_per_year"] == pytest.approx(DAYS_PER_YEAR)


def test_demand_follows_the_recommendation_and_without_costs_todays_interval():
    settings = {"policy": {"current_interval": 90}, "spares": {"lead_time": 30, "per_planned_job": 0.5}}
    group = Group("points", repair="minimal", ages=HUNDRED)
    advised = Decided(group, **settings)
    longer = advised.row("recommendations")["interval_days"]
    assert longer > 150
    for days, decided in ((90, Decided(group, costs=None, **settings)), (longer, advised)):
        expected = 100 * 30 * ((days / 400) ** 2.2 + 0.5) / days
        assert decided.row("spares")["lead_time_demand"] == pytest.approx(expected)


def test_a_young_long_lived_fleet_needs_spares_for_its_present_ages():
    group = Group("breakers", {"shape": 3, "scale": 30_000}, ages=(5000.0,) * 100)
    expected = 100 * (((5000 + DAYS_PER_YEAR) / 30_000) ** 3 - (5000 / 30_000) ** 3)
    for plan in (None, {}):
        row = Decided(group, plan=plan, spares={"lead_time": 30}).row("spares")
        assert row["demand_per_year"] == pytest.approx(expected)


def test_overrides_and_groups_without_a_fit():
    spares = {"lead_time": 30, "groups": {"points": {"lead_time": "2y", "per_failure": 0}}}
    decided = Decided(Group("points"), Group("rare", None), spares=spares)
    assert decided.row("spares")[["lead_time_days", "stock"]].tolist() == [2 * DAYS_PER_YEAR, 0]
    assert "leaves out rare" in decided.said("warning")


@pytest.mark.parametrize("costs", [None, PAPER_COSTS])
def test_demand_is_the_forecasts_with_its_variance_scaled_by_the_recommendation(costs):
    tables = tables_of([Group("points", ages=HUNDRED, error=0)])
    months = pd.date_range("2024-01-01", periods=12, freq="MS")
    tables["forecast"] = pd.DataFrame(
        {"group_key": "points", "month": months, "period_days": months.days_in_month}
    ).assign(model="weibull", expected_failures=2.0 * months.days_in_month, relative_variance=0.09, level_variance=0.09)
    decided = Decided(tables=tables, costs=costs, policy={"current_interval": 500}, spares={"lead_time": 20})
    row, work = decided.row("spares"), decided.decision.recommended.work
    ratio = work.failures[1:, 0].mean() / decided.decision.today.work.failures[0, 0]
    assert ratio < 0.7 if costs else ratio == pytest.approx(1)
    assert row["lead_time_demand"] == pytest.approx(40 * ratio)
    assert row["stock"] == stats.nbinom.ppf(0.95, 1 / 0.09, 1 / (1 + 0.09 * 40 * ratio))
