"""Whole runs on public logs, against figures worked out from the files themselves."""

import pytest

import pmfit
from benchmarks.replacements import kitchener
from tests.support import ROOT

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def _data(public_data, monkeypatch):
    monkeypatch.setenv("PMFIT_DATA", str(public_data))


def test_azures_errors_foretell_their_own_components_a_day_ahead(tmp_path):
    """The counts are of failures with that error of their machine in the 48 hours before."""
    config, prices = ROOT / "config/examples/azure-pdm.toml", {"planned_cost": 1, "failure_cost": 10}
    tables = pmfit.run(config=config, db=tmp_path / "a.duckdb", as_of="2016-01-02", **prices).tables
    credited = tables["alarms"].query("detection_share > 0").set_index(["group_key", "alarm"])
    assert credited["n_detected"].to_dict() == {
        ("comp1", "error1"): 184,
        ("comp2", "error2"): 256,
        ("comp2", "error3"): 256,
        ("comp3", "error4"): 128,
        ("comp4", "error5"): 176,
    }
    assert (credited["lead_days"] == 1).all()
    k1 = tables["coefficients"].query("used and coefficient == 'k1'")
    assert (k1["origin"] == "observed").all() and (k1["lower"] > 0.9).all()
    assert "error2" in tables["asset_risk"].set_index("asset_id").loc["30/comp2", "reason"]


def test_the_head_of_kitcheners_list_holds_over_a_quarter_of_the_later_breaks():
    assert kitchener()["the list"] >= 0.26


@pytest.mark.parametrize(("log", "register"), [("early.csv", "early_assets.csv"), ("log.csv", None)])
def test_stopping_a_service_that_causes_no_failure_averts_none(public_data, tmp_path, log, register):
    case, prices = public_data / "cases/stop_service_cuts_failures", {"planned_cost": 1, "failure_cost": 10}
    tables = pmfit.run(case / log, assets=register and case / register, db=tmp_path / "a.duckdb", **prices).tables
    assert (tables["coefficients"]["estimate"] <= 0).all()
    assert tables["economics"]["saving_per_year"].item() <= tables["recommendations"]["current_jobs_per_year"].item()
