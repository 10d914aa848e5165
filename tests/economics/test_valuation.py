from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from pmfit.errors import InputError
from pmfit.evidence.alarms import Measure
from pmfit.models.fit import Estimate
from tests.economics.support import Valued
from tests.policy.stated_fleets import Group, tables_of

YEAR = 365.2425
TODAY = {"current_interval": 90}
MONITORING = {"detection_share": 0.6}
ANNUITY = (1 - 1.1**-5) / 0.1
PARTS = {"planned": 16_500, "materials": 49_500, "downtime_hours": 2.5, "downtime_per_hour": 9_500}


def points(key="points", **settings):
    """Ten assets of shape 2.2 and scale 400 under minimal repair, where every rate has a closed form."""
    return Group(key, **{"repair": "minimal", "ages": (10.0,) * 10, "error": 1e-6} | settings)


def failures(interval):
    return 10 * YEAR * (interval / 400) ** 2.2 / interval


def cost(interval, each_failure=73_250):
    return failures(interval) * each_failure + 10 * YEAR / interval * 16_500


def advised(run):
    return run.row("recommendations").interval_days


def close(expected):
    """The outlook is summed in steps of age, and tabulated at candidate intervals."""
    return pytest.approx(expected, rel=5e-3)


def test_costs_alone_give_a_scenario_under_stated_defaults():
    run = Valued(points(), policy=TODAY)
    row = run.scenario("intervals")
    assert run.tables["economics"]["headline"].tolist() == [True]
    assert row.npv == close((cost(90) - cost(advised(run))) * ANNUITY)
    assert row.saving_per_year == pytest.approx(run.row("recommendations").saving_per_year)
    assert (row.tco_before, row.tco) == close((5 * cost(90), 5 * cost(advised(run))))
    assert row.npv_lower < row.npv < row.npv_upper
    assert "5 years (default), a discount rate of 10% (default)" in run.said("assumption")


def test_monitoring_is_split_into_intervals_and_what_it_adds():
    settings = {"investment": 300_000, "rollout_cost": 20_000, "opex_per_year": 10_000}
    run = Valued(points(), policy=TODAY, monitoring=MONITORING, economics=settings)
    caught = run.fleet("monitoring").prompted_jobs_per_year / failures(advised(run))
    assert caught == pytest.approx(0.6, abs=0.03), "all but the youngest age's hazard is wear"
    blended = (1 - caught) * 73_250 + caught * 16_500
    alone, whole, added = map(run.scenario, ("intervals", "monitoring", "monitoring_added"))
    assert whole.headline
    assert whole.npv == close((cost(90) - cost(advised(run), blended) - 10_000) * ANNUITY - 320_000)
    assert (alone.investment, alone.npv + added.npv) == pytest.approx((0, whole.npv))
    assert run.rows("cash_flows", scenario="monitoring")["cumulative_discounted"].iloc[-1] == pytest.approx(whole.npv)
    assert run.rows("savings", scenario="monitoring")["saving_per_year"].sum() == pytest.approx(whole.saving_per_year)
    assert run.fleet("today").cost_per_year - run.fleet("monitoring").cost_per_year == pytest.approx(
        whole.cash_flow_per_year
    )


def test_a_warning_dearer_than_the_failure_is_not_heeded():
    run = Valued(points(), costs={"planned": 9, "failure": 5}, monitoring=MONITORING, economics={"investment": 7})
    assert run.scenario("monitoring_added").npv == pytest.approx(-7)
    assert "not heeded" in run.assumed()


def test_an_assumed_k1_replaces_the_prediction_and_keeps_todays_interval():
    run = Valued(
        points(), costs=PARTS, policy=TODAY, monitoring=MONITORING, economics={"k1": 0.3, "k3": 0.25, "k4": 0.1}
    )
    after = failures(90) * 0.7 * (49_500 * 0.9 + 23_750 * 0.75)
    for name in ("monitoring", "monitoring_added"):
        assert run.scenario(name).saving_per_year == close(failures(90) * 73_250 - after)
    assert (run.fleet("monitoring").interval_days, run.fleet("monitoring").restoration_hours) == pytest.approx(
        (90, 1.875)
    )
    assert "as if it were free" in run.said()


def test_indicators_have_closed_forms():
    run = Valued(points(), costs=PARTS, policy=TODAY)
    for regime, interval in (("today", 90), ("intervals", advised(run))):
        row = run.fleet(regime)
        assert (row.interval_days, row.failures_per_year) == close((interval, failures(interval)))
        assert row.trips_per_year == close(failures(interval) + 10 * YEAR / interval)
        assert (row.downtime_hours_per_year, row.cost_per_year) == close((failures(interval) * 2.5, cost(interval)))
        mtbf_hours = 10 * YEAR * 24 / failures(interval)
        assert 1 - row.availability == close(2.5 / (mtbf_hours + 2.5))


def test_unknown_downtime_is_not_perfect_availability():
    run = Valued(points(), points("other", log={"mean_downtime_hours": 3.0}), policy=TODAY)
    assert np.isnan([run.fleet("today").availability, run.fleet("today").downtime_hours_per_year]).all()
    assert run.row("indicators", regime="today", group_key="other").availability < 1


def test_the_plans_intervals_and_trips_are_valued():
    plan = {"trip_cost": 4000, "classes": {"1": {"reliability_floor": 0.9985}}}
    groups = [points(key, criticality="1", sites=("A", "B")) for key in ("points", "gates")]
    run = Valued(*groups, policy=TODAY, plan=plan, monitoring=MONITORING)
    planned = run.row("plan", group_key="points").interval_days
    assert run.row("indicators", regime="monitoring", group_key="points").interval_days == planned
    assert run.fleet("monitoring").cost_per_year == pytest.approx(run.row("plan_totals").cost_per_year)
    assert run.fleet("intervals").interval_days == pytest.approx(planned)
    assert "count on monitoring: points, gates" in run.assumed()
    assert run.row("savings", scenario="intervals", head="trips").cost_before_per_year == pytest.approx(
        40 * YEAR / 90 * 4000
    )


def test_spares_cost_the_interest_on_their_stock():
    run = Valued(points(sites=tuple("ABCDE")), costs=PARTS, policy=TODAY, spares={"lead_time": 120})
    row = run.row("savings", head="spares")
    stocks = [stats.poisson.ppf(0.95, 5 * failures(interval) * 120 / YEAR) for interval in (90, advised(run))]
    assert [row.cost_before_per_year, row.cost_after_per_year] == pytest.approx(np.multiply(stocks, 4950))


def test_npvs_distribution_follows_the_uncertainty_in_todays_rate():
    """NPV is linear in a constant rate, whose log has a standard error of 0.2 after 25 failures."""
    group = Group("relays", {"rate": 0.01}, "exponential", error=0, log={"n_failures": 25})
    row = Valued(group, economics={"k1": 0.5, "investment": 800_000}).scenario("monitoring")
    worth = 2 * 0.01 * YEAR * 0.5 * 73_250 * ANNUITY
    assert row.npv == pytest.approx(worth - 800_000)
    assert np.add([row.npv_lower, row.npv_upper], 800_000) == pytest.approx(worth * np.exp([-0.392, 0.392]), rel=0.08)
    assert row.probability_positive == pytest.approx(stats.norm.sf(np.log(800_000 / worth) / 0.2), abs=0.05)


def test_the_bounds_are_the_recommendations_and_groups_err_independently():
    one = Valued(points(error=0.05), policy=TODAY)
    advice, row = one.row("recommendations"), one.scenario("intervals")
    expected = np.multiply([advice.saving_lower, advice.saving_upper], ANNUITY)
    assert [row.npv_lower, row.npv_upper] == pytest.approx(expected, rel=0.02)
    nine = Valued(*(points(f"g{n}", error=0.05) for n in range(9)), policy=TODAY).scenario("intervals")
    assert nine.npv_upper - nine.npv_lower == pytest.approx(3 * (row.npv_upper - row.npv_lower), rel=0.2)


def test_a_group_that_is_kept_saves_nothing():
    run = Valued(points(error=0.05), policy={"current_interval": 187})
    assert run.row("recommendations").action == "keep"
    assert (run.scenario("intervals").npv, run.row("coefficients", coefficient="k1").estimate) == (0, 0)


def test_an_uncertain_assumption_does_not_average_out_over_groups():
    k1 = {"estimate": 0.3, "lower": 0.1, "upper": 0.4}
    run = Valued(
        *(points(f"g{n}", error=0, log={"n_failures": 10**6}) for n in range(20)), policy=TODAY, economics={"k1": k1}
    )
    row = run.scenario("monitoring")
    assert [row.npv_lower / row.npv, row.npv_upper / row.npv] == pytest.approx([1 / 3, 4 / 3], abs=0.02)
    assert run.rows("npv_quantiles", scenario="monitoring")["npv"].is_monotonic_increasing
    assert np.isnan(run.scenario("intervals").probability_positive), "no uncertainty is known, which is not certainty"


def test_groups_are_ranked_and_chosen_within_the_budget():
    groups = [
        points(key, parameters={"shape": 2.2, "scale": scale}) for key, scale in (("a", 400), ("b", 200), ("c", 9e4))
    ]
    settings = {"priced_per": "asset", "investment": 10_000, "capital_budget": 150_000}
    run = Valued(*groups, policy=TODAY, monitoring=MONITORING, economics=settings)
    pilots = run.tables["pilots"]
    assert pilots[["name", "outlay", "chosen"]].to_numpy().tolist() == [
        ["b", 1e5, True],
        ["a", 1e5, False],
        ["c", 1e5, False],
    ]
    assert pilots["npv"].sum() == pytest.approx(run.scenario("monitoring_added").npv)
    assert pilots["probability_positive"].tolist() == pytest.approx([1, 1, 0], abs=0.03)


def test_sites_pay_alike_and_save_by_their_assets():
    groups = [points(sites=("North", "South")), points("gates", sites=("South", None))]
    run = Valued(*groups, policy=TODAY, monitoring=MONITORING, economics={"priced_per": "site", "investment": 1e5})
    pilots = run.tables["pilots"].set_index("name")
    assert pilots["outlay"].to_dict() == pytest.approx({"South": 1e5, "North": 1e5, "(no site)": 1e5})
    assert pilots["cash_flow_per_year"]["South"] == pytest.approx(2 * pilots["cash_flow_per_year"]["North"])
    assert pilots["npv"].sum() == pytest.approx(run.scenario("monitoring_added").npv)


def test_only_monitored_groups_pay_and_a_types_own_cost_is_paid_once():
    groups = [points("a", log={"asset_type": "points"}), points("b", log={"asset_type": "points"}), points("c")]
    monitoring = {"detection_share": 0.5, "groups": {"c": {"detection_share": 0}}}
    settings = {"priced_per": "asset", "investment": 100, "groups": {"points": {"investment": 5000}}}
    run = Valued(*groups, monitoring=monitoring, economics=settings)
    assert run.scenario("monitoring").investment == 2000 + 5000
    assert run.tables["pilots"]["outlay"].tolist() == [3500, 3500]


def test_pricing_by_site_needs_sites():
    with pytest.raises(InputError, match="no asset has a site"):
        Valued(points(), monitoring=MONITORING, economics={"priced_per": "site", "investment": 1})


def test_pricing_by_asset_needs_asset_ids():
    with pytest.raises(InputError, match="no asset ids"):
        Valued(points(log={"is_fleet": True}), economics={"priced_per": "asset", "investment": 1})


def test_an_unfitted_group_keeps_the_logs_rate_and_an_unpriced_one_is_left_out():
    rare = Group("rare", None, log={"n_failures": 2, "at_risk_days": 4 * YEAR})
    costs = {"planned": 10, "groups": {"rare": {"failure": 1000}}}
    run = Valued(rare, points(), costs=costs, economics={"k1": 0.25})
    assert run.scenario("monitoring").saving_per_year == pytest.approx(2 * 0.5 * 1000 * 0.25)
    assert "for want of a failure cost: points" in run.said()
    assert "keep the log's failure rate and today's interval: rare" in run.assumed()


def test_a_group_with_no_assets_or_no_time_at_risk_is_worth_nothing():
    run = Valued(points(ages=()), Group("new", None, log={"n_failures": 0, "at_risk_days": 0.0}), monitoring=MONITORING)
    assert run.tables["economics"]["npv"].tolist() == [0, 0, 0]


def test_ages_never_seen_are_said():
    run = Valued(points(max_age=100.0, log={"at_risk_days": 10 * 4 * YEAR}), policy=TODAY)
    assert "beyond the ages observed, for: points" in run.assumed()


def test_economics_without_costs_says_what_to_add():
    run = Valued(points(), costs=None, economics={"investment": 5})
    assert "economics" not in run.tables
    assert "Add [costs]" in run.said()


def test_jobs_that_fall_due_at_once_are_an_outlay():
    """Two of the assets are past the new interval but not today's; the third is overdue already."""
    run = Valued(points(ages=(10.0,) * 7 + (300.0, 400.0, 700.0)), policy={"current_interval": 600})
    row = run.scenario("intervals")
    assert row.catch_up_cost == run.row("cash_flows", year=0).outlay == 2 * 16_500
    assert row.npv == close((cost(600) - cost(advised(run))) * ANNUITY - 2 * 16_500)
    price = run.row("sensitivity", input="planned_cost")
    jobs = 10 * YEAR * (1 / advised(run) - 1 / 600) * ANNUITY + 2
    assert price.npv_at_low - price.npv_at_high == close(0.4 * 16_500 * jobs)


def test_a_slow_fleet_is_valued_from_its_real_ages():
    """Three mains are due at once, one in the third year, and one long after the horizon."""
    life = {"parameters": {"shape": 2.2, "scale": 40_000}, "max_age": 60_000}
    no_backlog = {"overdue_share": 0}  # or else the change would not be advised
    interval = advised(Valued(points(**life), outlook=no_backlog))
    ages = (5e4, 5e4, 5e4, interval - 2.5 * YEAR, 1000.0)
    tables = tables_of([points(ages=ages, **life)])
    tables["asset_risk"]["steady_failures_per_year"] = [3, 3, 3, 1, 0]
    logged = 0.02 / YEAR
    run = Valued(tables=tables, outlook=no_backlog | {"logged_failures": logged, "settled": False})
    long_run = YEAR * (interval / 40_000) ** 2.2 / interval
    assert run.fleet("today").failures_per_year == pytest.approx(0.1)
    assert run.fleet("intervals").failures_per_year == close(0.1 * 0.1 * 0.5 + 3.5 * long_run)
    assert run.fleet("intervals").planned_jobs_per_year == pytest.approx(1 / 5)
    assert run.scenario("intervals").catch_up_cost == 3 * 16_500
    assert run.scenario("intervals").npv < 0 and "3 jobs due at once, for 49,500, which 5 years" in run.said()


def alarm(code, share, false_alarms):
    added = Estimate(share, share - 0.1, share + 0.05) if share else Estimate(0.0)
    measure = Measure("points", code, "credited" if share else "chance", None, 100, 100, 0.5)
    return replace(measure, added_share=added, false_alarms_per_year=false_alarms)


def test_measured_alarms_replace_the_typed_share_and_pay_for_their_false_ones():
    """The second code averts 0.2 of 3.7 failures a year, for 42,000, which is less than its false alarms cost."""
    alarms = [alarm("hot", 0.5, 10), alarm("loud", 0.2, 50), alarm("idle", 0, np.nan)]
    run = Valued(points(), alarmed=alarms, policy=TODAY, monitoring=MONITORING, alarms={"false_alarm_cost": 1000})
    k1, row = run.row("coefficients", coefficient="k1", used=True), run.scenario("monitoring_added")
    assert (k1.origin, k1.estimate, k1.lower, k1.upper) == ("observed", 0.5, pytest.approx(0.4), pytest.approx(0.55))
    worth = (np.array([0.5, 0.4, 0.55]) * failures(advised(run)) * (73_250 - 16_500) - 10_000) * ANNUITY
    assert [row.npv, row.npv_lower, row.npv_upper] == pytest.approx(worth, rel=0.01)
    assert run.fleet("monitoring").false_alarms_per_year == 10
    assert "takes the place of the typed" in run.said() and run.scenario("monitoring").headline


def test_alarms_that_nobody_proposed_are_valued_but_are_not_the_headline():
    run = Valued(points(), alarmed=[alarm("hot", 0.5, 100)], policy=TODAY)
    assert run.scenario("intervals").headline and run.scenario("monitoring_added").npv < 0
    assert "costs more than it saves" in run.assumed() and "12 hours ahead" in run.said("assumption")
    assert "another time_to_act" in Valued(points(), alarmed=[alarm("hot", 0.5, 1)], alarms={"time_to_act": 2}).said()


def test_alarms_that_foretell_nothing_save_nothing():
    run = Valued(points(), alarmed=[alarm("idle", 0, np.nan)], policy=TODAY, monitoring=MONITORING)
    assert run.scenario("monitoring_added").npv == 0
