from datetime import date

import duckdb
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pmfit import attempt, pipeline, runner
from pmfit import backfill as module
from pmfit.backfill import backfill, dates_between
from pmfit.config import load_project
from pmfit.demo.railway import write_railway
from pmfit.operations.guards import BlockedError
from pmfit.store.locks import StoreBusy
from tests.operations.fleet import Fleet, assert_same_results

pytestmark = pytest.mark.slow

SPRING = [date(2021, month, 1) for month in (3, 4, 5)]


@pytest.fixture
def fleet(tmp_path):
    return Fleet.write(tmp_path)


@pytest.fixture
def unanalysed(monkeypatch):
    """Runs publish only what they read, which is all that decides which dates are done."""
    monkeypatch.setattr(pipeline, "analyse", lambda result, *_, **__: result)


@pytest.mark.parametrize(
    ("first", "last", "every", "expected"),
    [
        ("2023-12-31", "2024-03-31", "month", "12-31 01-31 02-29 03-31"),
        ("2024-01-30", "2024-03-30", "month", "01-30 02-29 03-30"),
        ("2023-02-28", "2023-04-30", "month", "02-28 03-31 04-30"),
        ("2023-04-30", "2023-06-30", "month", "04-30 05-31 06-30"),
        ("2023-02-28", "2023-04-28", "month", "02-28 03-28 04-28"),
        ("2023-01-01", "2023-02-15", "month", "01-01 02-01 02-15"),
        ("2023-01-01", "2023-01-15", "week", "01-01 01-08 01-15"),
        ("2024-02-28", "2024-03-01", "day", "02-28 02-29 03-01"),
    ],
)
def test_dates(first, last, every, expected):
    dates = dates_between(date.fromisoformat(first), date.fromisoformat(last), every)
    assert " ".join(f"{day:%m-%d}" for day in dates) == expected


@given(
    st.lists(st.dates(date(2019, 1, 1), date(2025, 1, 1)), min_size=2, max_size=2), st.sampled_from(["week", "month"])
)
def test_dates_rise_from_the_first_to_the_last(ends, every):
    dates = dates_between(min(ends), max(ends), every)
    assert (dates[0], dates[-1]) == (min(ends), max(ends))
    assert dates == sorted(set(dates))


def test_a_date_of_the_demo_equals_a_run_on_a_log_cut_there(tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "cores", lambda: 2)
    monkeypatch.setattr(runner, "_JOBS_WORTH_A_PROCESS", 1)
    as_of, whole, cut = date(2022, 2, 1), tmp_path / "whole", tmp_path / "cut"
    for folder in (whole, cut):
        folder.mkdir()
        write_railway(folder)
    events = pd.read_csv(whole / "events.csv", dtype=str, keep_default_na=False)
    times = pd.to_datetime(events["occurred_at"], format="ISO8601", errors="coerce")
    later = times.between(pd.Timestamp(as_of), pd.Timestamp("2025-01-01"))
    # The later rows go last in the whole log, so that the rejected rows have the same numbers in both.
    pd.concat([events[~later], events[later]]).to_csv(whole / "events.csv", index=False)
    known = events[~later]
    known.assign(restored_at=known["restored_at"].where(known["restored_at"] < str(as_of), "")).to_csv(
        cut / "events.csv", index=False
    )
    filled, once = load_project(whole / "pmfit.toml"), load_project(cut / "pmfit.toml")
    backfill(filled, [date(2022, 1, 1), as_of])
    attempt.run(once, as_of)
    assert_same_results(filled.store, once.store, as_of)


def test_sources_are_read_once_and_latest_is_not_displaced(fleet, monkeypatch):
    newest = attempt.run(fleet.project)
    reads, read = [], module.read
    monkeypatch.setattr(module, "read", lambda *given: reads.append(1) or read(*given))
    assert backfill(fleet.project, SPRING).published == SPRING
    assert reads == [1]
    assert fleet.rows("SELECT DISTINCT run_id FROM latest_fits") == [(newest.run.run_id,)]
    assert fleet.rows("SELECT count(DISTINCT as_of) FROM fits_history") == [(4,)]


def test_only_dates_whose_data_or_settings_changed_are_redone(fleet, unanalysed):
    attempt.run(fleet.project, SPRING[0])
    assert backfill(fleet.project, SPRING).published == SPRING[1:]
    assert backfill(fleet.project, SPRING).already_done == SPRING
    assert backfill(fleet.project, SPRING, force=True).published == SPRING
    fleet.append([("pump1", "2022-01-05 10:00:00", "failure")])
    assert backfill(fleet.project, SPRING).published == []
    fleet.append([("pump1", "2021-04-10 10:00:00", "failure")])
    assert backfill(fleet.project, SPRING).published == SPRING[2:]
    fleet.configure(top='currency = "EUR"')
    assert backfill(fleet.project, SPRING).published == SPRING
    assert fleet.dates() == [str(day) for day in SPRING]


@pytest.mark.parametrize("fault", [KeyboardInterrupt, RuntimeError])
def test_an_interrupted_backfill_keeps_what_it_finished_and_resumes(fleet, monkeypatch, fault):
    def stop(result, *_, say):
        if result.run.as_of == SPRING[2]:
            raise fault
        return result

    with monkeypatch.context() as patch, pytest.raises(fault):
        patch.setattr(pipeline, "analyse", stop)
        backfill(fleet.project, SPRING)
    failed = fleet.rows("SELECT as_of::VARCHAR FROM runs WHERE status = 'failed'")
    assert failed == [("2021-05-01",)] * (fault is RuntimeError)
    outcome = backfill(fleet.project, SPRING)
    assert (outcome.already_done, outcome.published) == (SPRING[:2], SPRING[2:])


def test_results_are_published_while_later_dates_are_still_to_do(fleet, monkeypatch):
    monkeypatch.setattr(module, "_MOST_BATCH_ROWS", 0)
    stored = []

    def look(result, *_, say):
        stored.append(len(fleet.dates()) if fleet.store.exists() else 0)
        return result

    monkeypatch.setattr(pipeline, "analyse", look)
    backfill(fleet.project, SPRING)
    assert stored == [0, 1, 2]


def test_an_export_cut_short_overwrites_no_history_unless_forced(fleet, unanalysed):
    backfill(fleet.project, SPRING)
    good = "SELECT run_id FROM runs WHERE status = 'ok' ORDER BY as_of"
    before = fleet.rows(good)
    fleet.save(fleet.events().iloc[:100])
    with pytest.raises(BlockedError, match=r"(?s)are gone.*--force"):
        backfill(fleet.project, SPRING)
    assert fleet.rows(good) == before
    assert backfill(fleet.project, SPRING, force=True).published == SPRING


def test_results_kept_for_a_busy_store_count_as_done_and_as_the_earlier_run(fleet):
    def keep_back(day):
        with duckdb.connect(fleet.store), pytest.raises(StoreBusy):
            attempt.run(fleet.project, day)

    fleet.configure('[storage]\nwait = "0.01s"')
    attempt.run(fleet.project, date(2020, 6, 1))
    keep_back(SPRING[0])
    assert backfill(fleet.project, SPRING[:1]).already_done == SPRING[:1]
    keep_back(date(2021, 12, 1))
    fleet.save(fleet.events().query("occurred_at < '2021-04'"))
    with pytest.raises(BlockedError):
        attempt.run(fleet.project, date(2021, 12, 2))


def test_dates_that_would_be_thinned_at_once_are_not_computed(fleet, unanalysed):
    fleet.configure('[storage]\nthin_after = "10d"\nthin_to = "month"')
    attempt.run(fleet.project)
    outcome = backfill(fleet.project, dates_between(SPRING[0], date(2021, 3, 15), "week"))
    assert (outcome.published, len(outcome.not_retained)) == (SPRING[:1], 2)


def test_dates_outside_the_log_are_skipped_and_named(fleet, cli):
    done = cli("backfill", "--from", "2019-12-01", "--to", "2020-02-01", "--every", "month", "--json")
    assert (done.json()["before_log"], done.json()["published"]) == (["2019-12-01", "2020-01-01"], ["2020-02-01"])
    assert "2020-02-01 (3 of 3)" in done.err
    assert backfill(fleet.project, [SPRING[0], date(2999, 1, 1)]).in_future == [date(2999, 1, 1)]


@pytest.mark.parametrize(
    ("first", "last", "message"),
    [
        ("2018-01-01", "2018-03-01", "3 before the log begins"),
        ("2021-03-01", "2021-01-01", "is after --to"),
        ("2021-02-30", "2021-04-01", "is not a date"),
    ],
)
def test_a_wrong_range_is_an_input_error(fleet, cli, first, last, message):
    done = cli("backfill", "--from", first, "--to", last)
    assert (done.code, message in done.err, fleet.store.exists()) == (2, True, False)
