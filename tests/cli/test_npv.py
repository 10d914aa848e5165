import shutil
from datetime import date

import numpy as np
import pytest

from pmfit import attempt
from pmfit.config import load_project
from pmfit.demo.fleet import DeviceType, make_log, make_register
from pmfit.store.read import query
from pmfit.worth import value_project
from tests.support import ROOT

pytestmark = pytest.mark.slow

AIRFIELD = ROOT / "config" / "airfield.toml"
PROJECT = """
observation.start = 2020-01-01
assets.path = "assets.csv"
events.path = "events.csv"
fit.models = ["exponential", "weibull"]
costs = { planned = 300, downtime_per_hour = 100 }
monitoring.detection_share = 0.5
"""


@pytest.fixture(scope="module")
def finished_run(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("money"), np.random.default_rng(0)
    types = [DeviceType("[pump]", 12, shape=2.5, scale=300, service_days=200), DeviceType("fan", 5, base_rate=2e-3)]
    register = make_register(types, 3, date(2020, 1, 1), rng)
    register.drop(columns="criticality").to_csv(folder / "assets.csv", index=False)
    make_log(types, register, date(2020, 1, 1), date(2024, 1, 1), rng).to_csv(folder / "events.csv", index=False)
    (folder / "pmfit.toml").write_text(PROJECT)
    attempt.run(load_project(folder / "pmfit.toml"))
    return folder


@pytest.fixture
def project(finished_run, tmp_path):
    shutil.copytree(finished_run, tmp_path, dirs_exist_ok=True)
    return tmp_path / "pmfit.toml"


def stored_npv(project):
    return query(project.with_suffix(".duckdb"), "SELECT npv FROM latest_economics WHERE headline")["npv"].item()


def test_the_airfield_paper_needs_no_store(cli, tmp_path):
    found = cli("npv", AIRFIELD, "--json").json()
    assert (round(found["npv"]), round(found["tco"])) == (23_896_682, 134_595_332)
    assert (found["irr"], found["discounted_payback_years"]) == pytest.approx((0.47408, 2.163), abs=5e-4)
    assert found["probability_positive"] is None
    assert "23,896,682" in cli("npv", AIRFIELD).out
    assert not list(tmp_path.glob("*.duckdb")) + list(AIRFIELD.parent.glob("*.duckdb"))


def test_the_railway_papers_stated_saving_as_a_mapping():
    terms = {"horizon_years": 6, "discount_rate": 0.11, "inflation_rate": 0.065}
    stated = {"investment": 3.8e6, "rollout_cost": 0.45e6, "stated_savings": {"planned_work": 2e6, "trips": 0.7e6}}
    found = value_project({"economics": terms | stated})
    assert found.npv == pytest.approx(8.943e6, abs=500)
    assert np.isnan(found.tco)


def test_stated_groups_are_ranked_with_their_doubt():
    group = {"n_assets": 10, "failures_per_asset_year": 1, "materials": 100, "investment": 300}
    stated = {"sure": group | {"k1": 0.5}, "unsure": group | {"k1": {"estimate": 0.3, "lower": 0.1, "upper": 0.5}}}
    pilots = value_project({"economics": {"horizon_years": 1, "discount_rate": 0, "stated": stated}}).tables["pilots"]
    assert pilots["npv"].tolist() == pytest.approx([200, 0], abs=1e-9)
    assert pilots["probability_positive"].tolist() == pytest.approx([np.nan, 0.5], nan_ok=True)


def test_from_the_store_it_repeats_the_run_and_follows_new_prices(cli, project):
    first = stored_npv(project)
    assert cli("npv", "--json").json()["npv"] == pytest.approx(first)
    project.write_text(PROJECT + "economics.investment = 1000\n")
    assert value_project(project).npv == pytest.approx(first - 1000)
    assert stored_npv(project) == pytest.approx(first), "the function does not write"
    printed = cli("npv", project).out
    assert stored_npv(project) == pytest.approx(first - 1000)
    assert all(words in printed for words in ("Today and the proposal", "[pump]", "Pilots", "Assumptions"))
    project.unlink()
    assert cli("npv", "--db", "pmfit.duckdb", "--json").code == 0


@pytest.mark.parametrize(("text", "message"), [("", "nothing to value"), ("costs.failure = 5", "pmfit run")])
def test_nothing_to_value_is_the_users_error(cli, tmp_path, text, message):
    (tmp_path / "p.toml").write_text(text)
    done = cli("npv", "p.toml")
    assert (done.code, done.out) == (2, "")
    assert message in done.err


def test_simulate_works_with_no_section_and_stores_its_result(cli, project):
    found = cli("simulate", "--runs", 100, "--site", "S02", "--json").json()["simulation"]
    stored = query(project.with_suffix(".duckdb"), "SELECT * FROM latest_simulation")
    assert sorted(row["mean"] for row in found) == sorted(stored["mean"])
    assert set(stored["strategy"]) == {"run_to_failure", "today", "optimised", "monitored"}
    assert "A year of site S01 (17 assets)" in cli("simulate", "--runs", 20).out
    missing = cli("simulate", "--site", "S2")
    assert missing.code == 2
    assert "Did you mean 'S02'" in missing.err


def stored(project, view):
    return query(project.with_suffix(".duckdb"), f"SELECT * FROM latest_{view}")


@pytest.mark.parametrize("command", [("plan",), ("npv",), ("simulate", "--runs", 20)])
def test_after_new_prices_each_command_leaves_the_money_of_a_fresh_run(cli, project, command):
    first = stored_npv(project)
    project.write_text(PROJECT.replace("300", "120") + "plan.trip_cost = 50\n")
    assert cli(*command).code == 0
    amended, intervals = stored_npv(project), stored(project, "plan")["interval_days"]
    attempt.run(load_project(project))
    assert amended == pytest.approx(stored_npv(project)) and amended != pytest.approx(first)
    assert sorted(intervals.dropna()) == sorted(stored(project, "plan")["interval_days"].dropna())


def test_a_plan_made_with_no_section_outlasts_npv_and_simulate(cli, project):
    assert cli("plan").code == 0
    npv, jobs = stored_npv(project), len(stored(project, "work_list"))
    assert cli("simulate", "--runs", 20).code == cli("npv").code == 0
    assert stored_npv(project) == pytest.approx(npv) == value_project(project).npv
    assert len(stored(project, "work_list")) == jobs > 0


def test_a_simulation_stays_only_while_its_decisions_do(cli, project):
    assert cli("simulate", "--runs", 20).code == cli("npv").code == 0
    assert len(stored(project, "simulation"))
    project.write_text(PROJECT.replace("300", "120"))
    assert "simulation was of other prices" in cli("npv").err
    assert stored(project, "simulation").empty and stored(project, "simulation_assumptions").empty
