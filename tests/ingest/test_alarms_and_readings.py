"""Sizes, alarms and meter readings, from the sources to the history."""

import sqlite3
from contextlib import closing
from datetime import date

import numpy as np
import pandas as pd
import pytest

from pmfit.errors import InputError
from tests.ingest.logs import day, history, write

FAILURES = "machine,part,date\n1,fan,2021-02-01\n1,belt,2021-03-01\n2,fan,2021-04-01\n2,fan,2021-06-01\n"
ALARMS = """date,machineID,errorID
2021-02-01,1,hot
2021-02-01,1,hot
2021-03-31,02,loud
2021-04-02,9,hot
2020-01-01,1,hot
2021-09-01,2,hot
soon,2,hot
"""
OF_PARTS = {"path": "log.csv", "kind": "failure", "columns": {"asset_id": ["machine", "part"], "occurred_at": "date"}}


def named(past, frame, *columns):
    return list(zip(past.assets["asset_id"][frame["asset"]], *(frame[name] for name in columns), strict=True))


@pytest.mark.parametrize("register", [None, "machine\n1\n2\n"])
def test_a_machines_alarm_counts_for_each_component_and_changes_no_event(tmp_path, register):
    files, as_of = {"log.csv": FAILURES, "alarms.csv": ALARMS}, date(2021, 7, 1)
    settings = {"assets": {"components": ["fan", "belt"]}, "as_of": as_of}
    sources = [OF_PARTS, {"path": "alarms.csv", "kind": "alarm"}]
    past = history(tmp_path, files, register, sources=sources, **settings)
    expected = {("1/fan", "hot"), ("1/belt", "hot"), ("2/fan", "loud")} | ({("2/belt", "loud")} if register else set())
    assert sorted(named(past, past.alarms, "alarm")) == sorted(expected)
    rows = past.rows
    assert (rows.used, rows.merged, rows.filtered, rows.rejected) == ((6, 1, 2, 2) if register else (6, 1, 3, 1))
    without = history(tmp_path, files, register, sources=[OF_PARTS], **settings)
    pd.testing.assert_frame_equal(past.events, without.events)
    assert np.array_equal(past.timeline.end, without.timeline.end)


def test_alarms_among_the_events_with_no_component(tmp_path):
    log = "machine,part,date,kind,alarm\n1,fan,2021-02-01,failure,\n1,belt,2021-03-01,failure,\n"
    log += "1,,2021-02-10,alarm,E1\n1,fan,2021-02-11,alarm,\n"
    past = history(tmp_path, log, source={"columns": OF_PARTS["columns"]})
    assert named(past, past.alarms, "alarm") == [("1/belt", "E1"), ("1/fan", "E1"), ("1/fan", "alarm")]
    assert (past.rows.read, past.rows.used, len(past.events)) == (4, 4, 2)


@pytest.mark.parametrize(
    ("header", "unit"),
    [("Odometer (km)", "km"), ("Hour meter", "h"), ("SMU", "h"), ("Cycles", "cycles"), ("Наработка, м/час", "h")],
)
def test_a_meter_is_recognised_and_a_bad_reading_costs_no_failure(tmp_path, header, unit):
    cells = ['"1,200"', "broken", "-5", '"12,500"', '"13,000"']
    kinds = ["failure"] * 3 + ["inspection", "failure"]
    rows = [f"T1,2021-0{n + 1}-01,{kind},{cell}" for n, (kind, cell) in enumerate(zip(kinds, cells, strict=True))]
    past = history(tmp_path, "\n".join([f'asset,date,kind,"{header}"', *rows]))
    assert (past.meter_unit, len(past.events), past.rows.rejected) == (unit, 4, 0)
    assert past.readings[["value", "at_event"]].to_numpy().tolist() == [[1200, True], [12500, False], [13000, True]]


def test_readings_from_a_database_are_cut_at_the_as_of_date_and_converted(tmp_path):
    rows = [("A", "2021-01-01", 100), ("A", "2021-03-05", 1000), ("Z", "2021-01-01", 5), ("A", "2021-02-01", None)]
    with closing(sqlite3.connect(tmp_path / "fleet.db")) as database, database:
        database.execute("create table meters (vehicle, date, miles)")
        database.executemany("insert into meters values (?, ?, ?)", rows)
    log = "asset,date,Odometer (km)\nA,2021-02-01,500\nA,2021-03-01,900\n"
    readings = [{"url": "sqlite:///fleet.db", "table": "meters"}]
    past = history(tmp_path, log, readings=readings, as_of=date(2021, 3, 1))
    assert named(past, past.readings, "day", "value") == [
        ("A", day("2021-01-01"), pytest.approx(160.9344)),
        ("A", day("2021-02-01"), 500),
    ]
    assert (past.meter_unit, past.rows.read) == ("km", 2)
    assert history(tmp_path, log, readings=readings).as_of == date(2021, 3, 6)


def test_meters_that_count_different_things_are_refused(tmp_path):
    write(tmp_path, "hours.csv", "asset,date,Engine hours\nA,2021-01-01,5\n")
    with pytest.raises(InputError, match="counts in h, but another meter in km"):
        history(tmp_path, "asset,date,Odometer km\nA,2021-02-01,500\n", readings=[{"path": "hours.csv"}])


def test_a_registers_length_is_its_size(tmp_path):
    log = "asset,date\nA,2021-02-01\n"
    past = history(tmp_path, log, "asset,Length (m)\nA,120.5\nB,\nC,0\n")
    np.testing.assert_array_equal(past.size, [120.5, np.nan, np.nan])
    named_sizes = history(tmp_path, log, "asset,size\nA,small\nB,large\n", fit={"group_by": "size"})
    assert (named_sizes.size, named_sizes.group_keys) == (None, ("large", "small"))
