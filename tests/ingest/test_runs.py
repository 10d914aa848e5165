"""Run-life tables. Expected values are worked by hand, with day 0 on 2020-01-01."""

import sqlite3
from contextlib import closing
from datetime import date, timedelta

import numpy as np
import pytest

from pmfit.errors import InputError
from tests.ingest.logs import codes, counts, history, write

START = date(2020, 1, 1)


def on(day):
    return "" if day is None else START + timedelta(int(day))


def table(rows, header="well,start,end,why"):
    return "\n".join([header, *(f"{asset},{on(start)},{on(end)},{why}" for asset, start, end, why in rows)])


def runs(folder, rows, day=100, events=None, **settings):
    write(folder, "runs.csv", table(rows))
    spells = {"path": "runs.csv", **settings.pop("source", {})}
    return history(folder, events or {}, spells=spells, as_of=on(day), **settings)


def lives(past):
    line = past.timeline
    assert np.array_equal(line.renew_origin, line.minimal_origin)
    return np.column_stack([line.start - line.renew_origin, line.end - line.renew_origin, line.failures]).tolist()


ROWS = [("A", 0, 10, "seal"), ("A", 15, 40, "planned"), ("A", 40, 70, "shaft"), ("A", 80, None, ""), ("B", 5, 25, "")]


def test_each_run_is_a_life_and_the_gaps_are_not_at_risk(tmp_path):
    past = runs(tmp_path, ROWS)
    assert lives(past) == [[0, 10, 1], [0, 25, 0], [0, 30, 1], [0, 20, 0], [0, 20, 0]]
    assert (past.modes, past.state.in_service.tolist(), past.rows.used) == (("seal", "shaft"), [True, False], 5)
    assert (counts(past), "no_register" in codes(past)) == ((2, 2, 1), False)


def test_an_earlier_date_sees_a_run_that_later_failed_as_going_on(tmp_path):
    past = runs(tmp_path, ROWS, day=50)
    assert lives(past) == [[0, 10, 1], [0, 25, 0], [0, 10, 0], [0, 20, 0]]
    assert (past.rows.used, past.rows.filtered, past.modes) == (4, 1, ("seal",))


def test_kinds_maps_the_empty_reason_too(tmp_path):
    rows = [*ROWS[:3], ("A", 80, 90, ""), ("B", 5, 25, ""), ("B", 30, 90, "")]
    past = runs(tmp_path, rows, source={"kinds": {"": "failure", "*": "ignore"}})
    assert [life for life in lives(past) if life[2]] == [[0, 20, 1]]
    assert past.state.in_service.all()  # the two that end last were ended by the export


def test_overlaps_are_reported_and_at_risk_once(tmp_path):
    past = runs(tmp_path, [("A", 0, 50, "seal"), ("A", 10, 20, "seal"), ("B", 0, None, ""), ("B", 30, 60, "seal")])
    assert lives(past) == [[0, 10, 1], [20, 50, 1], [0, 30, 0], [0, 30, 1]]
    assert "runs_overlap" in codes(past)


def test_bad_and_repeated_rows_are_accounted_for(tmp_path):
    past = runs(tmp_path, [*ROWS, ROWS[0], ROWS[3], ("B", None, 50, "seal"), ("B", 60, 55, "seal")])
    assert (past.rows.used, past.rows.merged, past.rows.rejected) == (5, 2, 2)
    assert lives(past) == lives(runs(tmp_path, ROWS))


def test_a_service_from_another_log_counts_only_within_a_run(tmp_path):
    services = f"well,date,kind\nA,{on(4)},service\nA,{on(12)},service\n"
    past = runs(tmp_path, ROWS[:1], events=services)
    assert (lives(past), past.rows.filtered) == ([[0, 4, 0], [0, 6, 1]], 1)


@pytest.mark.parametrize("seed", range(8))
def test_any_table_keeps_its_time_at_risk_and_accounts_for_every_row(tmp_path, seed):
    random, rows = np.random.default_rng(seed), []
    for asset in "ABC":
        edges = np.cumsum(random.integers([0, 1] * 4, 25))
        rows += [(asset, *run, random.choice(["seal", "", "planned"])) for run in edges.reshape(4, 2)]
    rows, day = [*rows, ("D", 0, 300, "seal")], int(random.integers(30, 150))
    past = runs(tmp_path, [rows[at] for at in random.permutation(len(rows))], day)
    assert np.sum(past.timeline.end - past.timeline.start) == sum(min(b, day) - min(a, day) for _, a, b, _ in rows)
    assert past.timeline.failures.sum() == sum(why == "seal" and end < day for _, _, end, why in rows)
    assert (past.rows.read, past.rows.used) == (len(rows), sum(start < day for _, start, _, _ in rows))


LONG = [(f"W{n}", 100 * turn + n, 100 * turn + 97, "seal") for n in range(3) for turn in range(3)]


@pytest.mark.parametrize(
    "header",
    ["Well,Installed,Removed,Reason", "Well,Install date,Failure date,Cause", "Well name,Start,Failure date,Cause"],
)
def test_a_bare_table_is_recognised_by_its_headers_or_its_dates(tmp_path, header):
    assert [life[1] for life in lives(history(tmp_path, table(LONG, header)))] == [97] * 3 + [96] * 3 + [95] * 3


def test_with_no_id_each_run_is_an_asset(tmp_path):
    text = f"Install date,Failure date\n{on(0)},{on(10)}\n{on(5)},\n{on(5)},{on(25)}\n"
    assert lives(history(tmp_path, text)) == [[0, 10, 1], [0, 21, 0], [0, 20, 1]]


def test_runs_with_both_a_date_of_failing_and_one_of_pulling(tmp_path):
    rows = [(0, 30, 31, "Failed"), (40, None, 60, "Pulled - no failure"), (70, None, None, "Running")]
    lines = [f"W1,{on(start)},{on(failed)},{on(pulled)},{status}" for start, failed, pulled, status in rows]
    past = history(tmp_path, "\n".join(["Well,Date installed,Date failed,Date pulled,Status", *lines]))
    assert lives(past) == [[0, 31, 1], [0, 20, 0], [0, 1, 0]]


def test_two_dates_that_could_be_an_outages_are_a_question(tmp_path):
    with pytest.raises(InputError, match=r'(?s)down most of the time.*\[\[spells\]\].*started_at = "start"'):
        history(tmp_path, table(LONG))
    outages = [(asset, start, start + 2, why) for asset, start, _, why in LONG]
    assert history(tmp_path, table(outages)).events["downtime_hours"].max() == 48


def test_runs_from_a_database_go_through_a_backfill(cli, tmp_path):
    with closing(sqlite3.connect(tmp_path / "wells.db")) as database, database:
        database.execute("create table runs (well, fitted, pulled, why)")
        rows = [(asset, str(on(start)), str(on(end)) or None, why) for asset, start, end, why in ROWS]
        database.executemany("insert into runs values (?, ?, ?, ?)", rows)
    write(tmp_path, "pmfit.toml", '[[spells]]\nurl = "sqlite:///wells.db"\ntable = "runs"\n')
    done = cli("backfill", "--from", "2020-01-08", "--to", "2020-03-08", "--every", "month")
    assert done.code == 0, done.err
    stored = cli("query", "select n_failures, at_risk_days from groups_history order by as_of", "--format", "json")
    assert [[*row.values()] for row in stored.json()] == [[0, 7 + 2], [1, 10 + 23 + 20], [1, 10 + 25 + 27 + 20]]
