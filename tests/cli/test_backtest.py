from datetime import datetime, timedelta

import pytest

from benchmarks.backtests import EXAMPLES
from pmfit import attempt
from pmfit.config import load_project
from pmfit.store.read import query
from tests.fitting.simulated_logs import simulate

PROJECT = (
    '[[events]]\npath = "log.csv"\nkind = "failure"\ncolumns = { asset_id = "asset_id", occurred_at = "occurred_at" }\n'
)


@pytest.fixture
def project_file(tmp_path):
    rows = [f"P{n},{datetime(2020, 1, 1) + timedelta(day):%Y-%m-%d %H:%M}\n" for n, day, _ in simulate(30, 2, 200)]
    (tmp_path / "log.csv").write_text("asset_id,occurred_at\n" + "".join(rows))
    (tmp_path / "project.toml").write_text(PROJECT)
    return tmp_path / "project.toml"


def test_the_selected_model_beats_the_constant_rate_on_kitchener(cli, public_data, monkeypatch):
    monkeypatch.setenv("PMFIT_DATA", str(public_data))
    flags = ["--start", "2018-01-01", "--horizon-months", 60, "--as-of", "2023-01-10", "--db", "none.duckdb"]
    answer = cli("backtest", "--config", EXAMPLES / "kitchener.toml", *flags, "--json").json()
    scores = {row["model"]: row for row in answer["scores"] if row["group_key"] == "CI"}
    assert scores["selected"]["n_months"] == 60 and scores["selected"]["deviance"] <= 112
    assert scores["constant_rate"]["deviance"] == pytest.approx(233, abs=3)
    ranked = {row["rule"]: row["top_tenth_of_size_share"] for row in answer["ranking"]}
    assert ranked["pmfit"] > 0.4 > ranked["oldest_first"] and answer["calibration"]


@pytest.mark.slow
def test_it_is_stored_with_the_run_that_it_speaks_of(cli, project_file):
    project = load_project(project_file)
    attempt.run(project)
    finished = cli("backtest", "--config", project_file, "--start", "2022-01-01", "--horizon-months", 6)
    assert finished.code == 0 and "same_month_mean" in finished.out and "Stored in" in finished.err
    assert query(project.store, "SELECT min(cutoff)::VARCHAR FROM latest_backtest_months").iloc[0, 0] == "2022-01-01"
    assert len(query(project.store, "FROM latest_backtest_ranking")) == 3 and "most failures first" in finished.out
    project_file.write_text(PROJECT + "[costs]\nplanned = 1\nfailure = 5\n")
    assert "Stored in" in cli("backtest", "--config", project_file).err
    other_log = project_file.with_name("other.csv")
    other_log.write_text(project_file.with_name("log.csv").read_text().replace("P1,", "P0,"))
    assert "Not stored" in cli("backtest", other_log, "--db", project.store).err
    project_file.write_text(PROJECT + '[fit]\nrepair = "minimal"\n')
    assert "Not stored" in cli("backtest", "--config", project_file).err


def test_a_run_backtests_where_the_section_is_present(project_file):
    project_file.write_text(PROJECT + "[backtest]\n")
    project = load_project(project_file)
    attempt.run(project)
    assert query(project.store, "SELECT deviance FROM latest_backtest WHERE model = 'selected'").iloc[0, 0] > 0


def test_a_bare_log_needs_no_project_file_and_no_store(cli, project_file):
    finished = cli("backtest", "log.csv")
    assert finished.code == 0 and "constant_rate" in finished.out and "Not stored" in finished.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "Name it"),
        (["log.csv", "--start", "2031-01-01"], "Give a --start inside the log"),
        (["log.csv", "--start", "soon"], "not a date"),
    ],
)
def test_wrong_input_is_explained(cli, project_file, arguments, message):
    finished = cli("backtest", *arguments)
    assert finished.code == 2 and message in finished.err
