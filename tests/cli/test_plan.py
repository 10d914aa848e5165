import shutil

import pandas as pd
import pytest

from pmfit import attempt
from pmfit.config import load_project
from pmfit.demo.railway import write_railway
from pmfit.store.read import query

COSTS = "[costs]\nplanned = 16500\ndowntime_per_hour = 9500\n"


@pytest.fixture(scope="module")
def fitted_store(tmp_path_factory):
    """The synthetic railway, run with costs and nothing that follows from them."""
    project = load_project(write_railway(tmp_path_factory.mktemp("railway")).project_file)
    left_out = dict.fromkeys(("plan", "spares", "monitoring", "economics", "simulation", "backtest"))
    fit = project.fit.model_copy(update={"models": ("exponential", "weibull")})
    attempt.run(project.model_copy(update={"fit": fit, **left_out}))
    return project.store


@pytest.fixture
def store(fitted_store, tmp_path):
    return shutil.copy(fitted_store, tmp_path / "pmfit.duckdb")


def test_with_no_project_file_the_runs_own_costs_and_the_default_classes_apply(cli, store):
    advice = "SELECT * EXCLUDE (run_id) FROM latest_recommendations ORDER BY group_key"
    before = query(store, advice)
    answer = cli("plan", "--json").json()
    pd.testing.assert_frame_equal(query(store, advice), before)
    assert len(answer["plan"]) == 6 and answer["plan_totals"]["status"] == "constraints_unmet"
    dates = [job["planned_on"] for job in answer["work_list"]]
    assert dates == sorted(dates) and dates[0] == answer["as_of"]
    assert len(query(store, "SELECT * FROM latest_work_list")) == len(dates)


def test_the_project_file_is_read_as_it_is_now(cli, store, tmp_path):
    settings = "[plan]\ntravel_hours = 2.5\ntrip_cost = 20000\n[spares]\nlead_time = 30\n"
    (tmp_path / "pmfit.toml").write_text(COSTS.replace("16500", "9000") + settings)
    finished = cli("plan")
    assert finished.code == 0
    assert all(title in finished.out for title in ("The plan", "restoration_hours", "Work list", "Spares"))
    assert "the crew takes 2.5 h to arrive" in finished.err
    assert set(query(store, "SELECT planned_cost FROM latest_costs")["planned_cost"]) == {9000}
    views = ["recommendations", "plan", "summary", "indicators WHERE regime = 'intervals' AND group_key IS NOT NULL"]
    first, *others = (query(store, f"SELECT group_key, interval_days FROM latest_{view} ORDER BY 1") for view in views)
    assert len(first) == 6 and all(first.equals(other) for other in others)

    (tmp_path / "pmfit.toml").write_text(COSTS)
    assert cli("plan").code == 0
    assert query(store, "SELECT * FROM latest_spares").empty


def test_a_binding_limit_leaves_standard_output_to_the_json(cli, store, tmp_path):
    reliability = cli("plan", "--json").json()["plan_totals"]["system_reliability"] * 1.05
    (tmp_path / "pmfit.toml").write_text(f"{COSTS}[plan]\nsystem_reliability = {reliability}\n")
    constraint = cli("plan", "--json").json()["plan_constraints"][0]
    assert (constraint["constraint_name"], constraint["status"]) == ("system_reliability", "binding")
    assert constraint["achieved"] >= reliability


def test_without_costs_or_a_store_it_says_what_to_do(cli, store, tmp_path):
    (tmp_path / "pmfit.toml").write_text("")
    finished = cli("plan", "--json")
    assert (finished.code, finished.out) == (2, "") and "[costs]" in finished.err
    finished = cli("plan", "--db", "other.duckdb")
    assert finished.code == 2 and "pmfit run" in finished.err


def test_a_warning_that_no_longer_holds_leaves_the_store(cli, store, tmp_path):
    def warnings():
        return query(store, "SELECT * FROM latest_notices WHERE code = 'constraint_unmet'")

    assert len(warnings())
    no_floors = "".join(
        f"[plan.classes.{number}]\nreliability_floor = 0\nrestore_within_hours = 9\n" for number in (1, 2, 3)
    )
    (tmp_path / "pmfit.toml").write_text(COSTS + no_floors)
    assert cli("plan").code == 0
    assert warnings().empty
