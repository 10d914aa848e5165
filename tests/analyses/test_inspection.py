import math
from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit
from scipy.stats import norm

from pmfit.errors import InputError
from tests.analyses.support import AS_OF, Z, analysed, exponential_group, messages, tables_of, unfitted_group

MATRIX = {"fit": [0.8, 0.18, 0.02], "unfit": [0.05, 0.2, 0.75]}
LOSSES = {"missed_defect": 100, "false_alarm": 20}
STATED = {"prior_fit": 0.8, "matrix": MATRIX, "losses": LOSSES}


@pytest.fixture
def inspect(tmp_path):
    def run(text, settings=STATED, tables=None, as_of=AS_OF):
        (tmp_path / "records.csv").write_text(text)
        section = {"records": {"path": "records.csv"}, **settings}
        output = analysed({"inspection": section}, tables, tmp_path, as_of)
        return (
            output.tables["inspection_repairs"].set_index("asset_id"),
            output.tables["inspection_rule"].iloc[0],
            output,
        )

    return run


def test_the_likelier_diagnosis_and_the_least_risk_can_differ(inspect):
    repairs, rule, _ = inspect("asset_id,score\na,0.9\nb,0.55\nc,0.2\n")
    slab = repairs.loc["b"]
    assert 1 - slab["probability_unfit"] == pytest.approx(0.782609, abs=5e-7)  # 0.144 / 0.184
    assert (slab["diagnosis"], slab["decision"]) == ("fit", "repair")
    assert (slab["loss_if_left"], slab["expected_loss"]) == pytest.approx((21.7391, 15.6522), abs=1e-4)
    assert repairs.index.tolist() == ["c", "b", "a"]
    assert repairs["repair_rank"].tolist() == [1, 2, pd.NA]
    assert (rule["threshold_ratio"], rule["threshold_score"]) == pytest.approx((1.25, 0.75))
    assert rule["mean_risk"] == pytest.approx(0.8 * 0.2 * 20 + 0.2 * 0.05 * 100)


def test_the_budget_goes_where_it_avoids_most_for_the_money(inspect):
    text = "asset_id,score,repair_cost\ndear,0.4,90\ncheap,0.4,30\nmild,0.6,20\nunpriced,0.4,\nsound,0.9,1\n"
    repairs, rule, output = inspect(text, STATED | {"budget": 100})
    assert list(repairs["funded"].items()) == [
        *[("cheap", True), ("dear", False), ("mild", True)],
        *[("unpriced", pd.NA), ("sound", pd.NA)],
    ]
    assert rule["funded_cost"] == 50
    assert "no cost are left out of the budget: 1" in messages(output)
    with pytest.raises(InputError, match="budget but no costs"):
        inspect("asset_id,score\na,0.4\n", STATED | {"budget": 100})


def test_each_element_is_judged_by_its_latest_record_before_the_as_of_date(inspect):
    text = "asset_id,inspected_at,score\na,2023-06-01,0.9\na,2024-01-01,0.4\na,2022-01-01,0.6\n"
    text += "b,2023-01-01,0.45\nb,2023-01-01,0.8\nb,2023-02-01,oops\n"
    repairs, rule, output = inspect(text)
    assert repairs["score"].to_dict() == {"a": 0.9, "b": 0.45}
    assert repairs.loc["a", "inspected_on"] == date(2023, 6, 1)
    assert "was rejected" in repairs.loc["b", "reason"]
    assert rule[["rows_read", "rows_used", "rows_filtered", "rows_rejected"]].tolist() == [6, 4, 1, 1]
    assert "row 7: unreadable score" in messages(output)


@pytest.mark.parametrize("settings", [STATED, {"life": {"mean_life": 9}, "matrix": MATRIX, "losses": LOSSES}])
def test_before_the_first_inspection_the_list_is_empty(inspect, settings):
    assert inspect("asset_id,inspected_at,score\na,2023-06-01,0.9\n", settings, as_of=date(2020, 1, 1))[0].empty


def test_the_prior_comes_from_the_age_at_inspection(inspect):
    assets = [("old", "g", None, 531.0), ("renewed", "g", None, 10.0), ("other", "h", None, 5000.0)]
    text = "asset_id,inspected_at,score,installed_at\nown,2023-12-01,0.6,2023-11-01\n"
    text += "".join(f"{name},2023-12-01,0.6,\n" for name in ("old", "renewed", "other"))
    settings = {"life": {"group": "g"}, "matrix": MATRIX, "losses": LOSSES}
    repairs, rule, output = inspect(
        text, settings, tables_of(exponential_group("g", 1e-3, 0.3), unfitted_group("h"), assets=assets)
    )
    priors = [-math.expm1(-0.5), -math.expm1(-0.03)]
    assert repairs.loc[["old", "own", "other"], "prior_unfit"].tolist() == pytest.approx([*priors, np.mean(priors)])
    assert repairs.loc[["old", "own", "renewed"], "decision"].tolist() == ["repair", "leave", None]
    assert "inspect it again" in repairs.loc["renewed", "reason"] and "unknown age" in messages(output)
    expected = expit(logit(-np.expm1(-0.5 * np.exp([-0.3 * Z, 0.3 * Z]))) + math.log(0.2 / 0.18))
    assert repairs.loc["old", ["probability_unfit_lower", "probability_unfit_upper"]].tolist() == pytest.approx(
        expected, abs=0.03
    )
    assert rule["prior_origin"] == "age"


def test_matrix_and_prior_are_estimated_from_past_outcomes(inspect):
    counts = {("fit", 0.9): 800, ("fit", 0.6): 180, ("fit", 0.4): 20}
    counts |= {("unfit", 0.9): 12, ("unfit", 0.6): 50, ("unfit", 0.4): 188}
    past = [f"{state}{score}-{n},{score},{state}\n" for (state, score), count in counts.items() for n in range(count)]
    repairs, rule, output = inspect("asset_id,score,outcome\nnew,0.55,\n" + "".join(past), {"losses": LOSSES})
    assert output.tables["inspection_bands"]["n_unfit"].tolist() == [12, 50, 188]
    assert (rule["diagnostic"], rule["prior_origin"], rule["prior_unfit"]) == ("estimated", "outcomes", 0.2)
    new = repairs.loc["new"]
    assert new["probability_unfit"] == pytest.approx(50 / 230, abs=1e-3)
    # The delta method for the log ratio of two binomial shares.
    error = Z * math.sqrt(1 / 50 - 1 / 250 + 1 / 180 - 1 / 1000)
    expected = expit(logit(50 / 230) + np.array([-error, error]))
    assert [new["probability_unfit_lower"], new["probability_unfit_upper"]] == pytest.approx(expected, abs=0.012)
    assert repairs.loc[["unfit0.9-0", "fit0.4-0"], "decision"].tolist() == ["repair", "leave"]


def test_densities_judge_the_score_itself(inspect):
    densities = {"fit": {"mean": 0.85, "sd": 0.1}, "unfit": {"mean": 0.45, "sd": 0.1}}
    settings = {"prior_fit": 0.8, "densities": densities, "losses": LOSSES}
    repairs, rule, _ = inspect("asset_id,score\nbelow,0.655\nabove,0.656\n", settings)
    assert rule["threshold_score"] == pytest.approx(0.65 + 0.025 * math.log(1.25))
    assert repairs["decision"].to_dict() == {"below": "repair", "above": "leave"}
    unfit, fit = 0.2 * norm.pdf(0.655, 0.45, 0.1), 0.8 * norm.pdf(0.655, 0.85, 0.1)
    assert repairs.loc["below", "probability_unfit"] == pytest.approx(unfit / (unfit + fit))


@pytest.mark.parametrize(
    ("settings", "status"),
    [
        ({"prior_fit": 0.8}, "too_few_outcomes"),
        ({"matrix": MATRIX}, "no_prior"),
        ({"matrix": MATRIX, "life": {"group": "young"}}, "no_fit"),
    ],
)
def test_what_cannot_be_decided_is_still_listed(inspect, settings, status):
    tables = tables_of(unfitted_group("young"))
    repairs, rule, output = inspect("asset_id,score\na,0.4\n", settings | {"losses": LOSSES}, tables)
    assert rule["status"] == status
    assert repairs.loc["a", "reason"] == rule["reason"] and rule["reason"] in messages(output)


def test_a_threshold_needs_no_records():
    tables = analysed({"inspection": STATED}).tables
    assert tables["inspection_bands"]["decision"].tolist() == ["leave", "repair", "repair"]
    assert tables["inspection_repairs"].empty


def periods(tables, **checks):
    section = {"life": {"group": "g"}, "repair_cost": 0, "checks": {"cost": 40, "daily_loss": 25, **checks}}
    return analysed({"inspection": section}, tables).tables["inspection_periods"].set_index("policy")


@pytest.mark.parametrize(("cost", "cheapest"), [(120, "predictive"), (200, "plain")])
def test_periods_with_bounds_and_the_cheaper_policy(cost, cheapest):
    # By the square-root rule the cost goes as sqrt(check cost * unforeseen share): even at a check cost of 160.
    found = periods(tables_of(exponential_group("g", 1e-6, 0.4)), predictive={"foresight": 0.75, "cost": cost})
    assert found.index[found["cheapest"]].tolist() == [cheapest]
    assert found.loc[cheapest, "probability_cheapest"] == 1
    plain = found.loc["plain", ["period_lower_days", "period_days", "period_upper_days"]].astype(float)
    assert np.log(plain / math.sqrt(80 / 25e-6)).tolist() == pytest.approx([-0.2 * Z, 0, 0.2 * Z], abs=0.09)
    assert found.loc["plain", "extrapolated"]


def test_neither_policy_is_cheaper_in_a_draw_where_no_checks_pay():
    # Checks pay only where a defect-free life is worth more than one check: at a rate below 25 / 40.
    found = periods(tables_of(exponential_group("g", 0.5, 1.0)), predictive={"foresight": 0, "cost": 41})
    assert found["probability_cheapest"].tolist() == pytest.approx([norm.cdf(math.log(0.625 / 0.5)), 0], abs=0.1)
    assert np.isnan(found.loc["plain", "period_upper_days"])


def test_periods_that_cannot_be_given_have_a_status():
    assert periods(tables_of(unfitted_group("g")))["status"].tolist() == ["no_fit"]
    assert periods(tables_of(exponential_group("g", 1.0)))["status"].tolist() == ["no_checks"]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        # The paper's first table, as it is printed.
        (STATED | {"matrix": MATRIX | {"unfit": [0.005, 0.2, 0.75]}}, r"row 'unfit'.*sums to 0\.955"),
        (STATED | {"bands": [0.5]}, "3 entries"),
        (STATED | {"bands": [0.5, 0.75]}, "highest first"),
        (STATED | {"losses": LOSSES | {"right_repair": 100}}, "right_repair must be below"),
        (STATED | {"budget": 5}, "needs .inspection.records"),
        ({"matrix": MATRIX, "prior_fit": 0.8}, "needs .inspection.losses"),
        ({"checks": {"cost": 1, "daily_loss": 1}}, "needs a `life`"),
        ({"life": {"mean_life": 9}, "checks": {"cost": 1, "daily_loss": 1, "false_alarm_rate": 0.1}}, "repair_cost"),
        ({}, "add .inspection.records"),
    ],
)
def test_wrong_settings_are_explained(settings, words):
    with pytest.raises(InputError, match=words):
        analysed({"inspection": settings})
