from datetime import date

import duckdb
import pandas as pd
import pytest

from pmfit import attempt, pipeline
from pmfit.config import parse_project
from pmfit.errors import InputError
from pmfit.notices import Notice
from pmfit.operations.record import today
from pmfit.runner import Runner
from pmfit.stored import Stored
from tests.operations.fleet import Fleet


@pytest.fixture
def fleet(tmp_path):
    return Fleet.write(tmp_path)


def test_a_run_is_as_of_the_day_after_the_last_event_and_stores_what_was_assumed(fleet):
    assumed = Notice("assumption", "columns", "kind is the kind.")
    result = attempt.run(fleet.project, notices=[assumed])
    last = date.fromisoformat(fleet.events()["occurred_at"].max()[:10])
    assert (result.run.as_of - last).days == 1
    assert (result.run.rows.read, result.run.rows.rejected) == (len(fleet.events()), 1)
    assert (assumed.message,) in fleet.rows("SELECT message FROM latest_notices")
    # The generator's pumps wear out and its valves do not.
    assert fleet.rows("SELECT group_key, policy FROM latest_intervals ORDER BY 1") == [
        ("pump", "interval"),
        ("valve", "run_to_failure"),
    ]


def test_a_project_with_no_source_is_an_input_error(tmp_path):
    with pytest.raises(InputError, match="no log to read"):
        attempt.run(parse_project({}, tmp_path))
    assert list(tmp_path.iterdir()) == []


def test_life_tables_alone_run_with_no_history_and_are_part_of_the_input(tmp_path):
    table = tmp_path / "lives.csv"
    project = parse_project({"fit": {"life_tables": [{"path": "lives.csv", "time_unit": "1d"}]}}, tmp_path)
    runs = []
    for last in (50, 60):
        table.write_text("time,status\n" + "".join(f"{age},failed\n" for age in (10, 20, 25, 30, 40, last)))
        result = attempt.run(project)
        assert result.tables["fits"]["selected"].sum() == 1
        runs.append(result.run)
    assert runs[0].as_of == today(project)
    assert runs[0].input_fingerprint != runs[1].input_fingerprint


def test_a_slip_on_a_first_run_makes_no_store_but_a_later_one_is_on_record(fleet):
    for has_store in (False, True):
        fleet.configure(source='path = "evnets.csv"')
        with pytest.raises(InputError, match="evnets"):
            attempt.run(fleet.project)
        assert fleet.store.exists() == has_store
        fleet.configure()
        attempt.run(fleet.project)
    assert fleet.rows("SELECT status, message LIKE '%evnets%' FROM runs WHERE status <> 'ok'") == [("failed", True)]


def test_a_fault_in_a_stage_is_on_record_and_displaces_nothing(fleet, monkeypatch):
    good = attempt.run(fleet.project)
    monkeypatch.setattr(pipeline, "value", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        attempt.run(fleet.project)
    assert fleet.rows("SELECT DISTINCT run_id FROM latest_fits") == [(good.run.run_id,)]
    assert fleet.rows("SELECT guard, status, message FROM alerts") == [
        ("run_failed", "failed", "ZeroDivisionError: division by zero")
    ]


@pytest.mark.slow
def test_the_last_fits_are_offered_for_reuse_but_never_later_ones(fleet, monkeypatch):
    seen, fit_all = [], pipeline.fit_all
    monkeypatch.setattr(pipeline, "fit_all", lambda *given: seen.append(len(given[-1])) or fit_all(*given))
    attempt.run(fleet.project, date(2021, 6, 1))
    attempt.run(fleet.project, date(2021, 6, 2))
    attempt.run(fleet.project, date(2021, 6, 3), full_refresh=True)
    attempt.run(fleet.project, date(2021, 5, 1))
    assert seen == [0, 2, 0, 0]


def test_a_step_that_is_tried_again_leaves_no_trace_of_its_first_try(fleet):
    names = []

    class Twice(Runner):
        def step(self, name, work):
            if name in pipeline.STEPS:
                names.append(name)
                work()
            return work()

    once = attempt.run(fleet.project, full_refresh=True)
    twice = attempt.run(fleet.project, runner=Twice(), full_refresh=True)
    assert tuple(names) == pipeline.STEPS
    assert twice.notices == once.notices != ()
    for name in once.tables.keys() - {"inputs"}:  # which compares a run with the one before
        pd.testing.assert_frame_equal(twice.tables[name], once.tables[name])


def test_deciding_again_from_the_store_gives_the_runs_own_numbers(fleet):
    result = attempt.run(fleet.project)
    _, again = Stored.open(fleet.project).redecide()
    assert {"recommendations", "economics", "asset_risk"} <= again.tables.keys()
    for name, table in again.tables.items():
        numbers = table.select_dtypes("number")
        pd.testing.assert_frame_equal(result.tables[name][numbers.columns], numbers, rtol=1e-9, obj=name)


@pytest.mark.slow
def test_the_report_is_written_and_its_failure_does_not_lose_the_run(fleet):
    fleet.configure('[report]\npath = "events.csv/report.html"')
    result = attempt.run(fleet.project)
    assert any("report was not written" in notice.message for notice in result.notices)
    with duckdb.connect(fleet.store, read_only=True) as store:
        assert store.execute("SELECT status FROM runs").fetchall() == [("ok",)]
    fleet.configure('[report]\npath = "report.html"')
    attempt.run(fleet.project)
    assert "pump" in (fleet.folder / "report.html").read_text(encoding="utf-8")
