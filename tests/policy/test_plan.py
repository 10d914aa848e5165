import itertools
import math
import subprocess
import sys
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from pmfit.models.hazard import DAYS_PER_YEAR
from tests.policy.stated_fleets import AS_OF, Decided, Group

PARTS = {"planned": 16_500, "materials": 49_500, "downtime_hours": 2.5, "downtime_per_hour": 9_500, "labour_hours": 5}
SITES = ("north", "south")
LIVES = {"points": (2.2, 400), "signals": (1.8, 900)}
SECTION = [Group(key, {"shape": shape, "scale": scale}, sites=SITES) for key, (shape, scale) in LIVES.items()]
DAYS = np.arange(1, 900)
OUTLOOK = Decided(*SECTION, costs=None).decision.fleet.findings.outlook


def yearly(key, interval):
    """Failures and planned jobs of four assets in a year, by the group's outlook."""
    failures, _, jobs = OUTLOOK.mean_at(np.stack([interval, interval], axis=-1).astype(float))
    return (4 * DAYS_PER_YEAR * rate[..., list(LIVES).index(key)] for rate in (failures, jobs))


def every_pair_of_intervals(trip_cost):
    """The section's yearly cost, spend, hours and failures at all pairs of whole days."""
    first, second = DAYS[:, None], DAYS[None, :]
    failures, jobs = map(np.add, yearly("points", first), yearly("signals", second))
    trips = 2 * DAYS_PER_YEAR * np.minimum(1 / first + 1 / second, 1 / np.gcd(first, second))
    spend = 16_500 * jobs + 49_500 * failures + trip_cost * trips
    return spend + 23_750 * failures, spend, 2 * jobs + 5 * failures + 2 * (trips + failures), failures


@pytest.mark.parametrize("limit", [None, "budget_per_year", "system_reliability", "crew_hours_per_year"])
def test_the_plan_is_within_half_a_percent_of_brute_force_over_all_whole_days(limit):
    cost, spend, hours, failures = every_pair_of_intervals(20_000)
    plan, possible = {"trip_cost": 20_000, "travel_hours": 1, "service_hours": 2}, np.ones(cost.shape, dtype=bool)
    if limit == "system_reliability":
        plan[limit], possible = 0.996, np.exp(-failures / DAYS_PER_YEAR) >= 0.996
    elif limit:
        amount = spend if limit == "budget_per_year" else hours
        plan[limit] = (amount.flat[cost.argmin()] + amount.min()) / 2
        possible = amount <= plan[limit]
    decided = Decided(*SECTION, costs=PARTS, plan=plan)
    chosen, totals = tuple(decided.tables["plan"]["interval_days"].astype(int) - 1), decided.row("plan_totals")
    assert possible[chosen] and totals["status"] == "ok"
    stored = totals[["cost_per_year", "spend_per_year", "crew_hours_per_year", "failures_per_year"]]
    assert stored.tolist() == pytest.approx([each[chosen] for each in (cost, spend, hours, failures)])
    assert totals["cost_per_year"] <= 1.005 * cost[possible].min()
    if limit:
        constraint = decided.constraint(limit)
        assert constraint["status"] == "binding"
        assert constraint["cost_per_year"] == pytest.approx(cost[chosen] - cost.min(), abs=0.002 * cost.min())


def test_with_no_constraint_the_plan_is_the_recommendation():
    constant, barely = Group("relays", {"rate": 0.002}, "exponential"), Group("lamps", {"shape": 1.15, "scale": 400})
    groups = (Group("points"), constant, barely, Group("mains", repair="minimal"))
    decided = Decided(*groups, plan={})
    pd.testing.assert_frame_equal(decided.tables["recommendations"], Decided(*groups).tables["recommendations"])
    assert decided.tables["plan"]["meets_constraints"].all() and decided.tables["plan_constraints"].empty


def test_trips_are_shared_at_a_site_and_not_between_sites():
    decided = Decided(*SECTION, Group("far", sites=("east",)), plan={"trip_cost": 20_000})
    plan, trips = decided.tables["plan"].set_index("group_key"), decided.tables["plan_trips"].set_index("site")
    period = plan["visit_period_days"]["points"]
    assert (plan["interval_days"][list(LIVES)] % period == 0).all()
    expected = [DAYS_PER_YEAR / days for days in (plan["interval_days"]["far"], period, period)]
    assert trips["trips_per_year"].tolist() == pytest.approx(expected)
    assert decided.row("plan_totals")["cost_per_year"] == pytest.approx(
        plan["cost_per_year"].sum() + 20_000 * sum(expected)
    )


def test_a_floor_binds_at_the_last_day_that_keeps_it_and_is_priced():
    decided = Decided(Group("points", criticality="1", sites=SITES), plan={})
    last = DAYS[np.exp(((DAYS - 1) / 400) ** 2.2 - (DAYS / 400) ** 2.2) >= 0.999].max()
    assert decided.row("plan")["interval_days"] == last
    cost = np.dot([73_250, 16_500], list(yearly("points", DAYS)))
    advised = int(Decided(Group("points")).row("recommendations")["interval_days"])
    assert decided.constraint("reliability_floor", "points")["cost_per_year"] == pytest.approx(
        cost[last - 1] - cost[advised - 1]
    )


def test_availability_binds_for_the_group_that_states_it():
    decided = Decided(*SECTION, costs=PARTS, plan={"groups": {"points": {"availability": 0.99995}}})
    availability = 1 / (1 + next(yearly("points", DAYS)) / 4 / DAYS_PER_YEAR * 2.5 / 24)
    assert decided.row("plan", "points")["interval_days"] == DAYS[availability >= 0.99995].max()
    assert decided.tables["plan_constraints"]["status"].tolist() == ["binding"]


def test_class_1s_hour_cannot_be_met_with_the_papers_travel_time_and_the_rest_is_planned():
    groups = [Group("points", criticality="1"), Group("crossings", criticality="2")]
    decided = Decided(*groups, costs=PARTS | {"downtime_hours": 0.5}, plan={"travel_hours": 2.5})
    assert decided.constraint("restoration_hours", "points")[["status", "nearest"]].tolist() == ["unmet", 2.5]
    assert "restored within 1 h, but the crew takes 2.5 h to arrive" in decided.said("warning")
    assert decided.tables["plan"]["unmet"].tolist() == ["restoration_hours", None]
    assert decided.row("plan", "points")["reliability"] >= 0.999


def test_what_cannot_be_checked_is_not_called_met():
    decided = Decided(Group("points", criticality="3"), plan={"availability": 0.99})
    assert {decided.constraint(name, "points")["status"] for name in ("availability", "restoration_hours")} == {
        "unknown"
    }
    assert "availability is not checked for points" in decided.said("warning")


def test_an_unreachable_floor_names_the_nearest():
    sudden = Group(
        "relays", {"shape": 2.2, "scale": 400, "base_rate": 0.002}, "modified_weibull", error=0, criticality="1"
    )
    decided = Decided(sudden, plan={})
    row = decided.constraint("reliability_floor", "relays")
    fewest = decided.decision.fleet.findings.outlook.mean_at(np.ones(1))[0][0]
    assert 0.002 < fewest < 0.0022
    assert (row["status"], row["nearest"]) == ("unmet", pytest.approx(math.exp(-fewest), abs=1e-5))
    assert (
        decided.row("plan")["interval_days"]
        == Decided(replace(sudden, criticality=None)).row("recommendations")["interval_days"]
    )


def test_a_budget_too_small_for_the_floors_gives_way_and_its_nearest_can_be_met():
    def planned(budget):
        return Decided(Group("points", criticality="1"), costs=PARTS, plan={"budget_per_year": budget})

    row = planned(100_000).constraint("budget_per_year")
    assert row["status"] == "unmet" and "without the other constraints" in row["reason"]
    assert planned(math.ceil(row["nearest"])).constraint("budget_per_year")["status"] != "unmet"


def test_monitoring_is_counted_on_only_where_it_helps_and_is_allowed():
    groups = (Group("points"), Group("relays", {"rate": 0.002}, "exponential"))
    watched = Decided(*groups, monitoring={"detection_share": 0.5}, plan={})
    assert watched.tables["plan"]["monitored"].tolist() == [True, False]
    assert watched.row("plan")["interval_days"] == pytest.approx(
        watched.row("intervals")["monitored_interval_days"], rel=0.05
    )
    not_yet = Decided(*groups, monitoring={"detection_share": 0.5}, plan={"with_monitoring": False})
    assert not_yet.row("plan")[["monitored", "interval_days"]].tolist() == [False, pytest.approx(214, rel=0.05)]


def test_the_work_list_puts_the_urgent_first_and_the_undatable_last():
    minor, major = (
        Group("lamps", ages=(300.0, 14.0, math.nan), criticality="3"),
        Group("gates", ages=(250.0,), criticality="2"),
    )
    decided = Decided(minor, major, Group("relays", {"rate": 0.002}, "exponential"), plan={})
    jobs, days = decided.tables["work_list"], decided.row("plan")["interval_days"]
    assert jobs["asset_id"].tolist() == ["gates-None-0", "lamps-None-0", "lamps-None-1", "lamps-None-2"]
    assert jobs["planned_on"].tolist() == [AS_OF, AS_OF, AS_OF + timedelta(days - 14), pd.NA]
    assert (jobs["overdue_days"][1], jobs["due_on"][1]) == (300 - days, AS_OF - timedelta(300 - days))
    assert "age is unknown: 1." in decided.said("warning")


def test_jobs_fall_on_their_sites_visits_and_are_never_late():
    ages = tuple(np.linspace(0, 200, 9))
    groups = [
        Group(key, {"shape": shape, "scale": scale}, sites=SITES, ages=ages) for key, (shape, scale) in LIVES.items()
    ]
    decided = Decided(*groups, plan={"trip_cost": 90_000})
    jobs, period = decided.tables["work_list"], decided.row("plan")["visit_period_days"]
    assert all(
        0 <= (due - planned).days < period for due, planned in zip(jobs["due_on"], jobs["planned_on"], strict=True)
    )
    assert {(one - other).days % period for one, other in itertools.combinations(jobs["planned_on"], 2)} == {0}


def test_groups_left_out_are_named():
    decided = Decided(Group("points"), Group("rare", None), Group("gone", ages=()), plan={"groups": {"point": {}}})
    assert decided.tables["plan"]["group_key"].tolist() == ["points"]
    assert "leave out rare" in decided.said("warning") and "[plan.groups.point]" in decided.said("warning")
    assert "There is no plan. No model" in Decided(Group("rare", None), plan={}).said("warning")


@pytest.mark.skipif(sys.platform == "win32", reason="prints through the POSIX C library")
def test_prints_from_c_do_not_reach_standard_output():
    script = (
        "import ctypes; from pmfit.quiet import stdout_to_stderr\n"
        "print('before')\n"
        "with stdout_to_stderr(): ctypes.CDLL(None).puts(b'solver')\n"
        "print('after')"
    )
    finished = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert (finished.stdout, finished.stderr) == ("before\nafter\n", "solver\n")


def test_odd_hazards_are_planned_near_their_optimum_or_left_as_they_are():
    hump = Group("hump", {"shape": 3, "scale": 150}, "loglogistic", "minimal")
    bathtub = Group("bathtub", {"shape": 0.65, "scale": 70}, "modified_weibull_published", "minimal", error=0)
    explosive = Group("explosive", {"shape": 2.5, "scale": 0.04}, "modified_weibull_published", "minimal", error=0)
    decided = Decided(hump, bathtub, explosive, policy={"current_interval": 90}, plan={}, spares={"lead_time": 30})
    advised = decided.tables["intervals"].iloc[:2]
    assert (advised["saving_per_year"] > 0).all()
    assert decided.tables["plan"]["interval_days"].tolist() == pytest.approx([*advised["interval_days"], 90], rel=0.05)
    assert decided.tables["spares"]["asset_type"].tolist() == ["bathtub", "hump"]
