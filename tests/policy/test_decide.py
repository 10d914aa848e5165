"""One recommendation, bound by the constraints, and followed by all that comes after it."""

import math
from datetime import timedelta

import numpy as np
import pytest

from pmfit.models.hazard import DAYS_PER_YEAR
from tests.policy.stated_fleets import AS_OF, Decided, Group, tables_of

EVERY_90_DAYS = {"current_interval": 90}
QUICK = {"planned": 16_500, "failure": 73_250, "downtime_hours": 0.5}
DAYS = np.arange(1, 900)
LAST_DAY_OF_CLASS_1 = DAYS[np.exp(((DAYS - 1) / 400) ** 2.2 - (DAYS / 400) ** 2.2) >= 0.999].max()


def constant(key, rate, **more):
    return Group(key, {"rate": rate}, "exponential", **more)


@pytest.mark.parametrize("plan", [None, {}])
@pytest.mark.parametrize(("today", "action"), [(365, "shorten"), (200, "shorten"), ("none", "start"), (40, "lengthen")])
def test_a_floor_binds_the_recommendation_with_or_without_a_plan(plan, today, action):
    decided = Decided(Group("points", criticality="1"), policy={"current_interval": today}, plan=plan)
    row = decided.row("recommendations")
    assert row[["action", "interval_days", "limited_by"]].tolist() == [action, LAST_DAY_OF_CLASS_1, "constraint"]
    assert decided.row("intervals")["interval_days"] == pytest.approx(213.6732)
    assert ("plan" in decided.tables) == (plan is not None)
    assert (row["saving_per_year"] < 0) == (today in (200, 365))
    assert "reliability floor of 0.999 needs this interval" in row["reason"]


@pytest.mark.parametrize("plan", [None, {}])
def test_a_group_that_cannot_meet_a_constraint_gets_no_less_work(plan):
    groups = [
        constant("below the floor", 0.002, criticality="1"),
        constant("slow to restore", 0.0005, criticality="1"),
        constant("within both", 0.0005, criticality="1"),
    ]
    costs = QUICK | {"groups": {"slow to restore": {"downtime_hours": 3}}}
    decided = Decided(*groups, costs=costs, policy=EVERY_90_DAYS, plan=plan)
    table = decided.tables["recommendations"]
    assert table["action"].tolist()[:2] == ["keep", "keep"] and table["action"][2] in ("lengthen", "stop")
    assert table["limited_by"].tolist()[:2] == ["constraint", "constraint"]
    assert table["saving_per_year"].tolist()[:2] == [0, 0] and "less work is never advised" in table["reason"][0]
    assert "below the floor: No interval gives a 24 h reliability of 0.999" in decided.said("warning")


def test_a_system_reliability_out_of_reach_takes_work_from_no_group():
    decided = Decided(
        Group("points"), constant("relays", 0.002), policy=EVERY_90_DAYS, plan={"system_reliability": 0.9999}
    )
    assert decided.constraint("system_reliability")["status"] == "unmet"
    assert decided.tables["recommendations"]["action"].tolist() == ["keep", "keep"]


def test_a_budget_cannot_take_an_interval_beyond_the_evidence():
    young = Group("points", max_age=100)
    free = Decided(young, policy=EVERY_90_DAYS).row("recommendations")
    assert (free["action"], free["limited_by"]) == ("lengthen", "evidence") and free["interval_days"] <= 150
    decided = Decided(young, policy=EVERY_90_DAYS, plan={"budget_per_year": 50_000, "trip_cost": 50_000})
    assert decided.constraint("budget_per_year")["status"] == "unmet"
    assert decided.row("recommendations")["interval_days"] <= 150


def test_jobs_that_may_be_prompted_by_condition_are_not_replaced_even_for_a_floor():
    policy = {"current_interval": 365, "groups": {"said": {"jobs": "calendar"}, "watched": {"jobs": "condition"}}}
    groups = [Group(key, criticality="1") for key in ("unsaid", "said", "watched")]
    decided = Decided(*groups, policy=policy, plan={"trip_cost": 5000}, outlook={"irregular": True})
    assert decided.tables["recommendations"]["action"].tolist() == ["keep", "shorten", "keep"]
    assert set(decided.tables["work_list"]["group_key"]) == {"said"}
    assert "does not show surely enough" in decided.constraint("reliability_floor", "watched")["reason"]


@pytest.mark.parametrize("seed", range(6))
def test_every_table_has_the_one_interval_and_it_obeys_the_rules(seed):
    rng = np.random.default_rng(seed)
    groups = [
        Group(
            f"g{place}",
            {"shape": rng.uniform(0.8, 3), "scale": rng.uniform(200, 2000)},
            repair=rng.choice(["renew", "minimal"]),
            error=rng.choice([0.03, 0.3]),
            max_age=rng.uniform(200, 1000),
            criticality=rng.choice([None, "1", "2"]),
            sites=("north", "south"),
        )
        for place in range(6)
    ]
    policy = {"groups": {group.key: {"current_interval": int(rng.choice([0, 60, 190]))} for group in groups}}
    decided = Decided(
        *groups, policy=policy, plan={"trip_cost": 5000 * (seed % 2)}, monitoring={"detection_share": seed // 3 / 2}
    )
    table, plan = decided.tables["recommendations"], decided.tables["plan"]
    np.testing.assert_array_equal(table["interval_days"], plan["interval_days"])
    days, today = (table[name].fillna(np.inf) for name in ("interval_days", "current_interval_days"))
    kept = table["action"] == "keep"
    assert (days[kept] == today[kept]).all() and (table["saving_per_year"][kept] == 0).all()
    assert (days <= today)[~plan["meets_constraints"]].all()
    assert (table["probability_better"] >= 0.89)[~kept & (table["limited_by"] != "constraint")].all()
    jobs = decided.tables["work_list"]
    due = np.array([(day - AS_OF).days for day in jobs["due_on"]]) + jobs["age_days"]
    np.testing.assert_allclose(
        due, jobs["group_key"].map(dict(zip(table["group_key"], days, strict=True))).astype(float), atol=1
    )
    np.testing.assert_allclose(decided.decision.recommended.work.failures[0], plan["failures_per_year"], rtol=1e-9)


def test_today_is_what_the_log_shows():
    logged = {"logged_failures": 0.002, "logged_jobs": 0.008}
    unfitted = Group("rare", None, log={"n_failures": 2, "n_planned_jobs": 30, "at_risk_days": 4000.0})
    table = Decided(Group("points"), unfitted, policy=EVERY_90_DAYS, outlook=logged).tables["recommendations"]
    per_asset_day = np.array([0.002 * 73_250 + 0.008 * 16_500, (2 * 73_250 + 30 * 16_500) / 4000])
    np.testing.assert_allclose(table["current_cost_per_year"], per_asset_day * 2 * DAYS_PER_YEAR)
    assert table.loc[1, ["status", "action", "interval_days"]].tolist() == ["no_fit", "keep", 90]


def test_where_usage_is_the_clock_each_asset_has_its_own_interval():
    tables = tables_of([Group("pumps", ages=(10.0, 10.0, 10.0, 150.0), log={"mean_usage": 10.0})])
    tables["asset_risk"]["usage"] = [20.0, math.nan, 0.0, 20.0]
    decided = Decided(tables=tables, plan={}, outlook={"per_asset": True})
    row = decided.row("recommendations")
    days = row["interval_days"]
    assert row["per_asset"] and row["jobs_due_now"] == 1
    assert decided.decision.asset_interval_days.tolist() == [days / 2, days, days * 100, days / 2]
    assert decided.tables["work_list"]["due_on"].tolist() == [
        AS_OF + timedelta(math.floor(left)) for left in (days / 2 - 150, days / 2 - 10, days - 10, days * 100 - 10)
    ]


def test_a_meter_gives_due_readings_and_dates_at_each_assets_pace():
    tables = tables_of([Group("buses", ages=(100.0, 100.0, 100.0))])
    tables["fits"] = tables["fits"].assign(clock="meter", meter_per_day=50.0)
    tables["asset_risk"] = tables["asset_risk"].assign(pace=[2, 0.5, 0], meter_per_day=[100, 25, 0], reading=8000.0)
    decided = Decided(tables=tables, plan={})
    row, jobs = decided.row("recommendations"), decided.tables["work_list"]
    left = row["interval_days"] - 100
    assert row["per_asset"] and row["interval_meter"] == 50 * row["interval_days"]
    assert jobs["due_on"].tolist() == [AS_OF + timedelta(left // 2), AS_OF + timedelta(left * 2)]
    assert jobs["due_reading"].tolist() == pytest.approx([8000 + 50 * left] * 2)


def test_with_no_asset_in_service_nothing_is_advised_and_it_is_said_why():
    decided = Decided(Group("pumps", ages=()))
    row = decided.row("recommendations")
    assert (row["status"], row["action"]) == ("none_in_service", "keep") and math.isnan(row["interval_days"])
    assert "pumps: no asset is in service" in decided.said("warning")
