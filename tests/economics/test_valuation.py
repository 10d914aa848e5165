from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from pmfit.errors import InputError
from pmfit.fitting.fits import Fits, GroupFits
from pmfit.tables.fits import fits_tables
from tests.economics.support import Valued
from tests.policy.stated_fleets import Group, tables_of

YEAR = 365.2425
TODAY = {"current_interval": 90}
MONITORING = {"detection_share": 0.6}
ANNUITY = (1 - 1.1**-5) / 0.1
PARTS = {"planned": 16_500, "materials": 49_500, "downtime_hours": 2.5, "downtime_per_hour": 9_500}


def points(key="points", **settings):
    """Ten assets of shape 2.2 and scale 400 under minimal repair, where every rate has a closed form."""
    return Group(key, **{"repair": "minimal", "ages": (10.0,) * 10} | settings)


def failures(interval):
    return 10 * YEAR * (interval / 400) ** 2.2 / interval


def cost(interval, each_failure=73_250):
    return failures(interval) * each_failure + 10 * YEAR / interval * 16_500


def best(each_failure=73_250):
    return 400 * (16_500 / (each_failure * 1.2)) ** (1 / 2.2)


def test_costs_alone_give_a_scenario_under_stated_defaults():
    run = Valued(points(), policy=TODAY)
    row = run.scenario("intervals")
    assert run.tables["economics"]["headline"].tolist() == [True]
    assert row.npv == pytest.approx((cost(90) - cost(best())) * ANNUITY)
    assert row.saving_per_year == pytest.approx(run.row("intervals").saving_per_year)
    assert (row.tco_before, row.tco) == pytest.approx((5 * cost(90), 5 * cost(best())))
    assert row.npv_lower < row.npv < row.npv_upper
    assert "5 years (default), a discount rate of 10% (default)" in run.said("assumption")


def test_monitoring_is_split_into_intervals_and_what_it_adds():
    settings = {"investment": 300_000, "rollout_cost": 20_000, "opex_per_year": 10_000}
    run = Valued(points(), policy=TODAY, monitoring=MONITORING, economics=settings)
    blended = 0.4 * 73_250 + 0.6 * 16_500
    alone, whole, added = map(run.scenario, ("intervals", "monitoring", "monitoring_added"))
    assert whole.headline
    assert whole.npv == pytest.approx((cost(90) - cost(best(), blended) - 10_000) * ANNUITY - 320_000)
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
        assert run.scenario(name).saving_per_year == pytest.approx(failures(90) * 73_250 - after)
    assert (run.fleet("monitoring").interval_days, run.fleet("monitoring").restoration_hours) == pytest.approx(
        (90, 1.875)
    )
    assert "as if it were free" in run.said()


def test_indicators_have_closed_forms():
    run = Valued(points(), costs=PARTS, policy=TODAY)
    for regime, interval in (("today", 90), ("intervals", best())):
        row = run.fleet(regime)
        assert (row.interval_days, row.failures_per_year) == pytest.approx((interval, failures(interval)))
        assert row.trips_per_year == pytest.approx(failures(interval) + 10 * YEAR / interval)
        assert (row.downtime_hours_per_year, row.cost_per_year) == pytest.approx(
            (failures(interval) * 2.5, cost(interval))
        )
        mtbf_hours = 10 * YEAR * 24 / failures(interval)
        assert row.availability == pytest.approx(mtbf_hours / (mtbf_hours + 2.5), abs=1e-9)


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
    stocks = [stats.poisson.ppf(0.95, 5 * failures(interval) * 120 / YEAR) for interval in (90, best())]
    assert [row.cost_before_per_year, row.cost_after_per_year] == pytest.approx(np.multiply(stocks, 4950))


def test_npvs_distribution_follows_the_fits_uncertainty():
    """NPV is linear in a constant rate, whose log has a standard error of 0.2."""
    group = Group("relays", {"rate": 0.01}, "exponential", error=0.2)
    row = Valued(group, economics={"k1": 0.5, "investment": 800_000}).scenario("monitoring")
    worth = 2 * 0.01 * YEAR * 0.5 * 73_250 * ANNUITY
    assert row.npv == pytest.approx(worth - 800_000)
    assert np.add([row.npv_lower, row.npv_upper], 800_000) == pytest.approx(worth * np.exp([-0.392, 0.392]), rel=0.08)
    assert row.probability_positive == pytest.approx(stats.norm.sf(np.log(800_000 / worth) / 0.2), abs=0.05)


def test_dropping_a_service_is_as_risky_as_wear_is_plausible():
    """The Weibull's BIC is worse by 2 log 3, so it has a quarter of the draws; under it, running to failure loses."""
    constant = Group("relays", {"rate": 1e-3}, "exponential").fitted().selected
    wearing = replace(
        Group("relays", {"shape": 3.0, "scale": 200.0}).fitted().selected, log_likelihood=-1 + np.log(20 / 3)
    )
    tables = tables_of([Group("relays")]) | fits_tables(
        Fits((GroupFits("relays", (constant, wearing), constant, "renew", 90),))
    )
    row = Valued(tables=tables, policy=TODAY).scenario("intervals")
    assert row.npv_lower < 0 < row.npv < row.npv_upper
    assert row.probability_positive == pytest.approx(0.75, abs=0.01)


def test_an_uncertain_assumption_does_not_average_out_over_groups():
    k1 = {"estimate": 0.3, "lower": 0.1, "upper": 0.4}
    run = Valued(*(points(f"g{n}", error=0) for n in range(20)), policy=TODAY, economics={"k1": k1})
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
    assert pilots["probability_positive"].tolist() == [1, 1, 0]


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
