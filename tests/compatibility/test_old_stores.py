"""A store that release 0.1.0 made serves every command, and keeps its results through a new run."""

import pytest

import pmfit
from tests.compatibility.surface import PROJECT
from tests.store.make_fixture import DATES, unpack
from tests.store.results import ask, view_columns, view_rows

pytestmark = pytest.mark.slow

STORED_NPV = "SELECT npv FROM latest_economics WHERE headline"


@pytest.fixture
def store(tmp_path):
    return unpack(1, tmp_path)


def test_reading_leaves_it_as_it_is(cli, store, tmp_path):
    before = store.read_bytes()
    result = pmfit.read_result(store)
    assert result.run.as_of == DATES[-1]
    assert len(result.notices) == ask(store, "SELECT count(*) FROM latest_notices")[0][0] > 0
    assert len(cli("query", "FROM latest_summary", "--db", store, "--json").json()) == 6
    assert len(cli("export", "--db", store, "--format", "parquet", "--json").json()) > 40
    finished = cli("report", "--db", store, "--out", "old.html")
    assert finished.code == 0, finished.err
    assert all(key in (tmp_path / "old.html").read_text("utf-8") for key in result.tables["groups"]["group_key"])
    assert store.read_bytes() == before


@pytest.mark.parametrize("command", ["npv", "plan", "simulate", "system", "warranty"])
def test_an_analysis_works_from_its_fits_and_settings(cli, store, command):
    columns = view_columns(store)
    fitted = {view: columns[view] for view in ("groups_history", "fits_history", "parameters_history")}
    before = view_rows(store, fitted, DATES)
    answer = cli(command, "--db", store, "--json").json()
    assert any(answer.values())
    assert view_rows(store, fitted, DATES) == before
    if command == "npv":
        assert ask(store, STORED_NPV) == [(answer["npv"],)]


def test_a_new_run_finds_the_old_results_whole(cli, store):
    columns = {view: names for view, names in view_columns(store).items() if not view.startswith("latest_")}
    before = view_rows(store, columns, DATES)
    assert sum(map(bool, before.values())) > 40
    assert cli("run", "--config", PROJECT, "--db", store, "--json").json()["status"] == "ok"
    assert view_rows(store, columns, DATES) == before
    assert ask(store, "SELECT count(*) FROM runs WHERE status = 'ok'") == [(len(DATES) + 1,)]
    assert ask(store, "SELECT note FROM notes") == [("mine",)]
