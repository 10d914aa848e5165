import math

import numpy as np
import pandas as pd
import pytest

from pmfit.fitting.fits import Fits, GroupFits
from pmfit.models.fitters.fitting import fit_groups
from pmfit.models.hazard import DAYS_PER_YEAR
from pmfit.models.registry import MODELS
from pmfit.models.spells import Spells
from pmfit.models.weibull import Weibull
from pmfit.policy.interval import optimal_interval
from pmfit.tables.fits import fits_tables
from tests.policy import by_quadrature
from tests.policy.stated_fleets import Decided, Group, tables_of

VOUCHED = {"detection_share": 0.5, "groups": {"pump": {"detection_share": 0.5}}}
EVERY_90_DAYS = {"current_interval": 90}


def test_the_railway_points():
    decided = Decided(Group("renewed"), Group("patched", repair="minimal"), policy=EVERY_90_DAYS)
    row = decided.row("intervals", "renewed")
    assert (row["interval_days"], row["cost_per_day"]) == pytest.approx((213.6732, 147.0810), abs=5e-5)
    today = by_quadrature.cost_rate(Weibull(2.2, 400), 90, 16_500, 73_250, "renew")
    assert row["saving_per_year"] == pytest.approx((today - 147.0810) * 2 * DAYS_PER_YEAR, rel=1e-5)
    assert (row["policy"], row["planned_job"], row["extrapolated"], row["probability_better"]) == (
        "interval",
        "service",
        False,
        1,
    )
    assert decided.row("intervals", "patched")["interval_days"] == pytest.approx(186.9952, abs=5e-5)
    assert not decided.notices


def test_the_other_forms_stand_beside_the_plain_one():
    costs = {"planned": 16_500, "materials": 49_500, "downtime_hours": 2.5, "downtime_per_hour": 9_500}
    settings = {"costs": costs, "policy": {"discount_rate": 0.11}, "monitoring": {"detection_share": 0.5}}
    row = Decided(Group("points"), **settings).row("intervals")
    stated = (2.2, 400, 16_500, 73_250)
    assert row["monitored_interval_days"] == pytest.approx(optimal_interval(*stated, detection_share=0.5).interval)
    assert row["discounted_interval_days"] == pytest.approx(optimal_interval(*stated, discount_rate=0.11).interval)
    paper = optimal_interval(*stated, repair_cost=49_500, loss_per_day=228_000)
    assert (row["paper_interval_days"], row["paper_cost_per_day"]) == pytest.approx(
        (paper.paper_interval, paper.paper_cost_rate)
    )


@pytest.mark.parametrize("repair", ["renew", "minimal"])
def test_every_model_gets_a_policy_and_a_curve_that_bottoms_out_there(repair):
    special = {"exponential": {"rate": 0.002}, "lognormal": {"mu": 6, "sigma": 0.3}, "normal": {"mu": 400, "sigma": 90}}
    groups = [Group(name, special.get(name, {"shape": 4, "scale": 400}), name, repair) for name in MODELS]
    decided = Decided(
        *groups, monitoring={"detection_share": 0.3}, policy={"discount_rate": 0.1}, plan={"trip_cost": 9}
    )
    table = decided.tables["intervals"].set_index("group_key")
    least = decided.tables["cost_curves"].groupby("group_key")["cost_per_day"].min()
    assert table["policy"].notna().all() and len(decided.tables["plan"]) == len(MODELS)
    table = table[table["policy"] == "interval"]
    assert len(table) >= 7
    assert (least[table.index] / table["cost_per_day"]).between(1, 1.005).all()
    assert (table["lower_days"] < table["interval_days"]).all()


def fitted_fleets(n_groups, n_assets, shape, cut, models=("weibull",)):
    """Each group's fits to lives from a Weibull with a scale of 400 days, cut short at an age."""
    lives = 400 * np.random.default_rng(5).weibull(shape, n_groups * n_assets)
    spells = Spells(np.zeros_like(lives), np.minimum(lives, cut), (lives < cut).astype(float))
    return fit_groups(spells, np.arange(n_groups + 1) * n_assets, models)


@pytest.mark.slow
def test_the_bounds_cover_the_true_interval_95_times_in_100():
    groups = [
        GroupFits(f"g{place}", tuple(fits), fits[0], "renew", 300)
        for place, fits in enumerate(fitted_fleets(400, 150, 2.2, 300))
    ]
    tables = tables_of([Group(group.group_key) for group in groups]) | fits_tables(Fits(tuple(groups)))
    table = Decided(tables=tables).tables["intervals"]
    covered = (table["lower_days"] <= 213.6732) & ~(table["upper_days"] < 213.6732)
    assert covered.mean() == pytest.approx(0.95, abs=0.03)


def test_weak_evidence_of_wear_is_said_to_be_weak():
    decided = Decided(Group("pump", {"shape": 1.35, "scale": 400}, error=0.25), monitoring=VOUCHED)
    row = decided.row("intervals")
    assert row["policy"] == "interval" and math.isnan(row["upper_days"]) and 0.5 < row["probability_better"] < 0.9
    assert all(words in row["reason"] for words in ("evidence of wear-out is weak", "is only", "may catch nothing"))


@pytest.mark.parametrize("repair", ["renew", "minimal"])
def test_an_interval_that_is_both_unproven_and_unseen_is_set_aside(repair):
    faint = Group("radio", {"shape": 1.15, "scale": 1000}, repair=repair, error=0.15, max_age=200)
    decided = Decided(faint, costs={"planned": 1, "failure": 9}, policy=EVERY_90_DAYS)
    row = decided.row("intervals")
    assert (row["policy"], row["wear_unproven"]) == ("run_to_failure", True)
    assert "not established" in row["reason"] and row["saving_per_year"] > 0
    assert row["lower_days"] < 1000


def test_it_is_not_set_aside_where_running_to_failure_looks_dearer_than_today():
    steep = Group("pump", error=0.6, max_age=200)
    row = Decided(steep, policy={"current_interval": 150}).row("intervals")
    assert row["policy"] == "interval" and row["extrapolated"] and math.isnan(row["upper_days"])


def test_monitoring_is_credited_only_where_wear_is_established_or_vouched_for():
    faint = [Group(key, {"shape": 1.05, "scale": 400}) for key in ("faint", "vouched")]
    monitoring = {"detection_share": 0.7, "groups": {"vouched": {"detection_share": 0.4}}}
    decided = Decided(Group("worn"), *faint, monitoring=monitoring)
    assert decided.tables["costs"]["detection_share"].tolist() == [0.7, 0, 0.4]
    assert "faint: Monitoring is credited with nothing" in decided.said("assumption")


def test_a_constant_rate_takes_its_uncertainty_from_the_weibull():
    (fits,) = fitted_fleets(1, 60, 1.3, 90, ("exponential", "weibull"))
    tables = tables_of([Group("pump")]) | fits_tables(Fits((GroupFits("pump", tuple(fits), fits[0], "renew", 90.0),)))
    decided = Decided(tables=tables, policy=EVERY_90_DAYS)
    row = decided.row("intervals")
    assert (row["policy"], row["extrapolated"]) == ("run_to_failure", True)
    assert row["probability_better"] < 1 and row["lower_days"] < 400
    assert "does not rule out wear-out" in row["reason"]


def test_with_no_covariance_there_are_no_bounds():
    row = Decided(Group("pump", error=0), policy=EVERY_90_DAYS).row("intervals")
    assert row[["lower_days", "upper_days", "probability_better"]].isna().all()


def test_a_falling_hazard_under_minimal_repair_costs_what_todays_fleet_does():
    row = Decided(Group("mains", {"shape": 0.5, "scale": 400}, repair="minimal", ages=(900.0,))).row("intervals")
    failures = math.sqrt((900 + DAYS_PER_YEAR) / 400) - 1.5
    assert (row["policy"], row["cost_basis"], row["saving_per_year"]) == ("run_to_failure", "coming_year", 0)
    assert row["cost_per_day"] == pytest.approx(73_250 * failures / DAYS_PER_YEAR)
    assert math.isnan(row["probability_better"])


def test_a_first_interval_saves_only_on_the_assets_past_it():
    young, mixed = (
        Group(key, repair="minimal", ages=ages) for key, ages in (("young", (9.0,)), ("mixed", (9.0, 900.0)))
    )
    decided = Decided(young, mixed)
    old_cost = 73_250 * (((900 + DAYS_PER_YEAR) / 400) ** 2.2 - (900 / 400) ** 2.2)
    assert decided.row("intervals", "young")[["saving_per_year", "planned_job"]].tolist() == [0, "replacement"]
    assert "Nothing is saved yet" in decided.row("intervals", "young")["reason"]
    assert decided.row("intervals", "mixed")["saving_per_year"] == pytest.approx(old_cost - 161.76885 * DAYS_PER_YEAR)


def test_an_interval_beyond_the_ages_observed_is_flagged():
    decided = Decided(Group("points", max_age=120))
    assert decided.row("intervals")["extrapolated"]
    assert "214 days is beyond the oldest age well observed, 120 days" in decided.row("intervals")["reason"]


def test_a_broken_floor_is_said_without_a_plan_section():
    constant = Group("relays", {"rate": 0.002}, "exponential", criticality="1")
    decided = Decided(Group("points", criticality="1"), Group("lamps", criticality="3"), constant, Group("huts"))
    table = decided.tables["intervals"]
    assert table["meets_floor"].tolist() == [False, True, False, pd.NA]
    kept = table["floor_interval_days"][0]
    assert math.exp(((kept - 1) / 400) ** 2.2 - (kept / 400) ** 2.2) == pytest.approx(0.999, abs=1e-9)


def test_a_register_on_another_scale_is_asked_about_and_then_read():
    groups = (Group("points", criticality="10"), Group("huts", criticality="1"))
    unlabelled = Decided(*groups)
    assert unlabelled.tables["intervals"]["criticality_class"].isna().all()
    assert "belong to no class" in unlabelled.said("warning")
    labelled = Decided(*groups, plan={"classes": {"1": {"labels": [10]}, "3": {"labels": [1]}}})
    assert labelled.tables["intervals"]["criticality_class"].tolist() == [1, 3]


def test_groups_that_cannot_be_decided_get_a_reason():
    decided = Decided(Group("city", log={"is_fleet": True}), Group("rare", None))
    table = decided.tables["intervals"]
    assert table["policy"].tolist() == [None, None] and decided.tables["cost_curves"].empty
    assert "no asset ids" in table["reason"][0] and "No model" in table["reason"][1]


def test_where_services_do_not_renew_the_job_is_a_replacement():
    decided = Decided(Group("pump"), fit={"service_renews": False})
    assert decided.row("intervals")["planned_job"] == "replacement"
    assert "age at which to replace" in decided.said("assumption")


def test_a_groups_result_does_not_depend_on_the_others(monkeypatch):
    monkeypatch.setattr("pmfit.policy.optima.search._GROUPS_PER_TASK", 4)
    others = [Group(f"g{place}", {"shape": 0.6 + place, "scale": 10.0**place}, criticality="1") for place in range(6)]
    alone = Decided(Group("pump", criticality="1"), policy=EVERY_90_DAYS).row("intervals", "pump")
    among = Decided(*others, Group("pump", criticality="1"), policy=EVERY_90_DAYS).row("intervals", "pump")
    pd.testing.assert_series_equal(alone, among, rtol=1e-12)


def test_a_stray_old_asset_does_not_make_an_age_observed():
    decided = Decided(Group("points", max_age=5000, well_observed_age=120), plan={})
    assert decided.row("intervals")["extrapolated"] and decided.row("plan")["extrapolated"]


def test_decades_are_said_in_years():
    mains = Group("mains", {"shape": 2.2, "scale": 40_000}, max_age=7305)
    assert "59 years is beyond the oldest age well observed, 20 years" in Decided(mains).row("intervals")["reason"]


def test_a_constant_rate_is_not_called_proof_of_no_wear():
    reason = Decided(Group("relays", {"rate": 0.002}, "exponential")).row("intervals")["reason"]
    assert reason.startswith("With 400 failures, the log shows no wear-out")


def test_checks_rarer_than_the_warning_catch_fewer_failures():
    """A warning of 3 days is always seen by daily checks, by 3 in 7 weekly ones and by 3 in 30 monthly ones."""
    groups = [Group(f"class {number}", criticality=number) for number in "123"]
    decided = Decided(*groups, Group("unclassed"), monitoring={"detection_share": 0.7, "warning_time": "3d"})
    assert decided.tables["costs"]["detection_share"].tolist() == pytest.approx([0.7, 0.3, 0.07, 0.7])
    weekly = optimal_interval(2.2, 400, 16_500, 73_250, detection_share=0.3).interval
    assert decided.row("intervals", "class 2")["monitored_interval_days"] == pytest.approx(weekly)
    assert "class 2, class 3: The class's monitoring period" in decided.said("assumption")
