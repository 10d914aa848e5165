"""Mapping, validation, ids and repeats."""

import json
import sqlite3
from contextlib import closing
from datetime import date

import numpy as np
import pytest

from pmfit.config import parse_project
from pmfit.errors import InputError
from pmfit.ingest.observation.observe import default_as_of, observe
from pmfit.ingest.read import read_log
from tests.ingest.logs import COLUMNS, day, ids, read, rejected, said, write

REGISTER = "asset,installed,retired\nA,2020-01-01,\nB,2020-01-01,2023-06-01\nC,,9999-12-31\n"


def test_no_sources_give_an_empty_log():
    log = read_log(parse_project({}))
    assert (len(log.events), len(log.assets), len(log.rejects), log.has_register) == (0, 0, 0, False)


def test_each_bad_row_is_rejected_with_its_reason(tmp_path):
    rows = {
        "A,2023-01-01,failure,2023-01-02,5": None,
        "A,,failure,,": "missing date",
        "A,2023-02-30,failure,,": "unreadable date",
        "C,1900-01-01,failure,,": "implausible date",
        "C,9999-12-31,failure,,": "implausible date",
        "C,1970-01-01,failure,,": "implausible date",
        "C,2093-01-01,failure,,": "implausible date",
        ",2023-01-01,failure,,": "missing asset id",
        "Z,2023-01-01,failure,,": "unknown asset",
        "A,2023-01-01,,,": "missing kind",
        "A,2023-01-01,painting,,": "unmapped kind",
        "A,2023-01-01,failure,later,": None,
        "A,2023-01-01,failure,,much": None,
        "A,2023-01-01,failure,,-5": None,
        "A,2023-01-03,failure,2023-01-01,": None,
        "A,2020-01-01,failure,,": "not after the asset's install date",
        "B,2023-06-02,failure,,": "after the asset's retirement",
        "C,2023-01-01,service,9999-12-31,": None,
    }
    columns = COLUMNS | {"kind": "kind", "restored_at": "end", "material_cost": "cost"}
    log = read(tmp_path, "\n".join(["asset,date,kind,end,cost", *rows]), REGISTER, source={"columns": columns})
    assert rejected(log) == [(row, reason) for row, reason in enumerate(rows.values(), 2) if reason]
    assert ids(log) == ["A"] * 5 + ["C"]
    blanked = ["unreadable date", "unreadable number", "negative amount", "restored before it occurred"]
    assert log.unused_cells[["row_number", "reason"]].to_numpy().tolist() == [
        [*item] for item in enumerate(blanked, 13)
    ]
    assert log.events[["restored_day", "material_cost"]].count().tolist() == [1, 1]
    assert log.rejects["detail"][1] == "date = '2023-02-30'"
    raw = {"asset": "A", "date": "2023-02-30", "kind": "failure", "end": None, "cost": None}
    assert json.loads(log.rejects["raw"][1]) == raw
    project = parse_project({})
    assert default_as_of(log, project) == date(2023, 1, 4)
    assert observe(log, project, date(2024, 1, 1)).rows.read == len(rows)


def test_the_environment_cannot_turn_validation_off(tmp_path):
    from pandera.config import config_context

    with config_context(validation_enabled=False):
        assert rejected(read(tmp_path, "asset,date\nA,2023-01-01\nA,never\n")) == [(3, "unreadable date")]


def test_the_register(tmp_path):
    register = REGISTER + "A,2021-01-01,\n,2020-01-01,\nD,long ago,\nE,2020-01-01,2019-01-01\nF,1899-12-30,\nG,1890,\n"
    log = read(tmp_path, "asset,date\nA,2020-06-01\n", register)
    assert log.assets["asset_id"].tolist() == list("ABCDEFG")
    installed = [day("2020-01-01"), day("2020-01-01"), *[np.nan] * 4, day("1890-01-01")]
    np.testing.assert_array_equal(log.assets["installed_day"], installed)
    assert log.assets["retired_day"].notna().tolist() == [False, True, *[False] * 5]
    assert rejected(log) == [(5, "duplicate asset id"), (6, "missing asset id")]
    assert log.unused_cells["reason"].tolist() == ["unreadable date", "retired before it was installed"]
    assert set(log.rejects["role"]) == {"assets"}


def test_a_failure_on_the_date_of_retirement_counts(tmp_path):
    log = read(tmp_path, "asset,date\nA,2023-01-01\nB,2023-06-01 14:00\n", REGISTER)
    assert observe(log, parse_project({}), date(2024, 1, 1)).timeline.failures.sum() == 2


def test_ends_that_only_seem_to_precede_their_start(tmp_path):
    text = "asset,start,end\nA,2023-10-29 03:50,2023-10-29 03:10\nA,2023-11-01 14:00,2023-11-01\n"
    events = read(tmp_path, text, timezone="Europe/Kyiv").events
    np.testing.assert_allclose((events["restored_day"] - events["day"]) * 1440, [20, np.nan])


def test_a_stray_late_row_is_warned_of(tmp_path):
    rows = [f"A,2015-{month:02}-{of_month:02}" for month in range(1, 13) for of_month in range(1, 9)]
    assert "seems to end" not in said(read(tmp_path, "\n".join(["asset,date", *rows])))
    assert "seems to end on 2015-12-08" in said(read(tmp_path, "\n".join(["asset,date", *rows, "A,2021-01-01"])))


def test_ids_find_the_register_however_they_are_spelt(tmp_path):
    events = "asset,date\n" + "".join(
        f"{name},2023-01-01\n" for name in ["17.0", "17", "p-1", "007", "7", "07", "1.10"]
    )
    log = read(tmp_path, events, "asset\n0017\nP-1\n007\n7\n1.1\n1.10\n")
    assert ids(log) == ["0017", "0017", "P-1", "007", "7", "1.10"]
    assert rejected(log) == [(7, "unknown asset")]


def test_with_no_register_leading_zeros_part_assets_only_within_a_file(tmp_path):
    files = {"a.csv": "asset,date\n017,2023-01-01\n07,2023-01-01\n7,2023-01-01\n", "b.csv": "asset,date\n17,2023-01-02"}
    assert ids(read(tmp_path, files)) == ["017", "07", "7", "017"]


def test_composite_ids_value_tables_units_and_filters(tmp_path):
    text = "site,unit,make,date,code,down,parts,hire,state\n" + (
        "N,1,ЧУГ,2023-01-01,F,90,1.5,0.5,done\nS,1,CI,2023-01-02,x,30,,2,Done\nS,,CI,2023-01-03,F,,,,done\n"
        "N,2,CI,2023-01-04,F,,,,VOID\nN,2,CI,2023-01-05,I,,,,done\nW,3,CI,bad,F,,,,done\n"
    )
    source = {
        "columns": {"asset_id": ["site", "unit"], "asset_type": "make", "occurred_at": "date", "kind": "code"}
        | {"downtime_hours": "down", "material_cost": ["parts", "hire"]},
        "kinds": {"f": "failure", "I": "ignore", "*": "service"},
        "values": {"asset_type": {"чуг": "CI"}},
        "units": {"downtime_hours": "min", "material_cost": 1000},
        "keep": {"site": ["N", "S", "E"]},
        "drop": {"State": "void"},
    }
    log = read(tmp_path, text, source=source)
    assert log.assets.to_dict("list") == {"asset_id": ["N/1", "S/1"], "asset_type": ["CI", "CI"]}
    assert log.events[["kind", "downtime_hours", "material_cost"]].to_numpy().tolist() == [
        ["failure", 1.5, 2000],
        ["service", 0.5, 2000],
    ]
    assert rejected(log) == [(4, "missing asset id")]
    assert log.filtered["row_number"].tolist() == [5, 6, 7]
    assert "names 'E', which no row has" in said(log)


def test_composite_ids_never_collide(tmp_path):
    source = {"columns": {"asset_id": ["a", "b"], "occurred_at": "date"}}
    assert len(read(tmp_path, "a,b,date\nx/y,z,2023-01-01\nx,y/z,2023-01-01\n", source=source).assets) == 2


def test_events_of_an_asset_filtered_from_the_register_are_not_rejects(tmp_path):
    log = read(tmp_path, "asset,date\nA,2023-01-01\nB,2023-01-01\n", REGISTER, assets={"drop": {"asset": "B"}})
    assert (ids(log), log.filtered["row_number"].tolist(), len(log.rejects)) == (["A"], [3], 0)


def test_components_multiply_the_register(tmp_path):
    source = {"columns": {"asset_id": ["asset", "part"], "occurred_at": "date"}}
    log = read(
        tmp_path, "asset,part,date\nB,fan,2023-01-01\n", REGISTER, source=source, assets={"components": ["fan", "belt"]}
    )
    assert ids(log) == ["B/fan"]
    assert log.assets["asset_type"].value_counts().to_dict() == {"belt": 3, "fan": 3}


def test_groups_and_covariates_come_from_the_register_or_else_the_events(tmp_path):
    register = "asset,Zone,Depth m\n" + "".join(f"A{n},0{n % 2},{n or 'deep'}\n" for n in range(12))
    fit = {"group_by": ["zone", "soil"], "covariates": ["depth_m"]}
    log = read(tmp_path, "asset,date,Soil\nA1,2023-02-01,sand\nA1,2023-01-01,clay\n", register, fit=fit)
    assert log.assets.loc[1, ["zone", "soil", "depth_m", "asset_type"]].tolist() == ["01", "clay", 1.0, "all"]
    for words in ("soil varies for 1 asset", "unknown for 11 registered assets", "text such as 'deep'"):
        assert words in said(log)


def test_a_log_with_no_ids_has_one_asset_for_each_group(tmp_path):
    text = "date,district\n2023-01-01,North\n2023-01-01,North\n2023-01-01,south\n2023-01-02,\n"
    log = read(tmp_path, text, fit={"group_by": ["district"]})
    assert not log.has_asset_ids
    assert log.events["asset"].tolist() == [0, 0, 1, 2]
    assert not log.events["repeat"].any()
    assert "Kept 1 row identical" in said(log)


def test_only_a_whole_identical_row_is_a_repeat(tmp_path):
    text = (
        "asset,date,cost,text\nA,2023-01-01,5,hose\nA,2023-01-01,5,tooth\nA,2023-01-01,5, hose\nB,2023-01-01,5,hose\n"
    )
    assert read(tmp_path, text).events["repeat"].tolist() == [False, False, True, False]


def test_overlapping_exports_count_once_though_their_columns_differ(tmp_path):
    files = {
        "a.csv": "asset,date,cost,text\nA,2023-01-20,5,hose\nA,2023-01-20,5,tooth\n",
        "b.csv": "Equipment;Date;Cost;Labour hours;Row\n"
        + "".join(f"A;20.01.2023;{cost};2;{row}\n" for row, cost in enumerate(["5,00", "5,00", "5,00", "9,00"])),
    }
    log = read(tmp_path, files)
    assert log.events["repeat"].tolist() == [False, False, True, True, False, False]
    merged = observe(log, parse_project({}), date(2024, 1, 1)).events
    assert merged[["material_cost", "labour_hours"]].to_numpy().tolist() == [[5 + 5 + 5 + 9, 4 * 2]]


def test_an_overlap_keeps_the_earlier_time_of_recording(tmp_path):
    files = {
        name: f"asset,date,recorded_at\nA,2023-01-01,{on}\n"
        for name, on in [("a.csv", "2023-03-01"), ("b.csv", "2023-02-01")]
    }
    assert observe(read(tmp_path, files), parse_project({}), date(2023, 2, 15)).rows.used == 1


@pytest.mark.parametrize(("second", "repeats"), [([3, 3, 5, 7, 9], 4), ([2, 3, 4, 6, 8], 0)])
def test_with_no_ids_files_overlap_only_if_their_rows_recur(tmp_path, second, repeats):
    files = {
        name: "date\n" + "".join(f"2023-01-0{n}\n" for n in days)
        for name, days in [("a.csv", [1, 3, 3, 5, 7]), ("b.csv", second)]
    }
    assert read(tmp_path, files).events["repeat"].sum() == repeats


def test_a_daily_export_takes_its_date_order_from_its_fellows(tmp_path):
    log = read(tmp_path, {"a.csv": "asset,date\nA,02/03/2023\n", "b.csv": "asset,date\nA,13/03/2023\n"})
    assert log.events["day"][0] == day("2023-03-02")


def test_a_source_may_keep_its_own_time_zone(tmp_path):
    log = read(tmp_path, "asset,date\nA,2023-01-01 12:00\n", source={"timezone": "UTC"}, timezone="Asia/Tokyo")
    assert log.events["day"][0] == day("2023-01-01 12:00")


def test_the_fingerprint_follows_the_content(tmp_path):
    one, same, other = (read(tmp_path, f"asset,date\nA,2023-01-0{n}\n").fingerprint for n in (1, 1, 2))
    assert one == same != other


def test_a_database_table_is_mapped_like_a_file(tmp_path):
    with closing(sqlite3.connect(tmp_path / "cmms.db")) as database, database:
        database.execute("create table wo (wonum, assetnum, faildate, actmatcost)")
        database.execute("insert into wo values (1001, 17, '2023-01-01 10:00:00', 2.5), (1002, 18, 'soon', 1)")
    log = read(tmp_path, {}, sources=[{"url": "sqlite:///cmms.db", "table": "wo"}])
    assert (ids(log), log.events["event_id"].tolist(), log.events["material_cost"].tolist()) == (
        ["17"],
        ["1001"],
        [2.5],
    )
    assert rejected(log) == [(2, "unreadable date")]


@pytest.mark.parametrize(
    ("source", "settings", "message"),
    [
        ({"columns": COLUMNS | {"asset_id": "aset"}}, {}, "no column 'aset'. Did you mean 'asset'"),
        ({"columns": {"asset_id": "aset"}}, {}, "no column 'aset'"),
        ({"kinds": {"CM": "failure"}}, {}, "`kinds` needs `columns.kind`"),
        ({"kind": "Work type"}, {}, 'write columns.kind = "COLUMN"'),
        ({"kind": {"column": "Work type"}}, {}, 'write columns.kind = "COLUMN"'),
        ({"kinds": {"failure": ["CM", "EM"]}}, {}, 'kinds = { CM = "failure"'),
        ({"delimiter": ";"}, {}, "Did you mean 'separator'"),
        ({"separator": "tab"}, {}, "one ASCII character"),
        ({"path": ["a.csv", "b.csv"]}, {}, "give a glob"),
        ({"merge_within": "1h"}, {}, r"It is a key of \[observation\]"),
        ({}, {"repair": "renew"}, r"It is a key of \[fit\]"),
        ({}, {"fit": {"currency": "EUR"}}, "the top of the file"),
        ({}, {"fit": {"group_by": ["installed_at"]}}, "which is a date"),
        ({}, {"fit": {"covariates": ["group"]}}, "by another name"),
        ({"columns": COLUMNS | {"labor_hours": "x"}}, {}, "Did you mean 'labour_hours'"),
        ({"columns": COLUMNS | {"price": "asset"}}, {}, "columns.price is not a field of this source"),
        ({"columns": COLUMNS, "units": {"downtime_hours": "min"}}, {}, "not mapped under `columns`"),
        ({"units": {"material_cost": "min"}}, {}, "positive number"),
        ({"columns": COLUMNS | {"kind": "k"}, "kind": "failure"}, {}, "makes every row one kind"),
        ({"url": "sqlite://"}, {}, "either `path`"),
        ({"encoding": "klingon"}, {}, "not an encoding"),
        ({"date_order": "?"}, {}, 'replace the "\\?" of date_order'),
        ({"drop": {"state": "void"}}, {}, "no column 'state'"),
        ({}, {"fit": {"group_by": ["zone"]}}, "fit.group_by names 'zone'"),
    ],
)
def test_wrong_settings_are_explained(tmp_path, source, settings, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, "asset,date\nA,2023-01-01\n", source=source, **settings)


def test_a_register_needs_ids_in_the_log(tmp_path):
    write(tmp_path, "log.csv", "date\n2023-01-01\n")
    with pytest.raises(InputError, match="no column is mapped to asset_id"):
        read(tmp_path, {}, REGISTER, sources=[{"path": "log.csv", "columns": {"occurred_at": "date"}}])


def test_a_formulas_error_in_a_cost_loses_no_failure(tmp_path):
    log = read(tmp_path, "asset,date,cost\nA,2023-01-01,#DIV/0!\nA,2023-01-05,7\nA,2023-01-09,8\n")
    assert (log.events["material_cost"].fillna(-1).tolist(), rejected(log)) == ([-1, 7, 8], [])


@pytest.mark.parametrize("order", [1, -1])
def test_the_spelling_shown_does_not_depend_on_the_order_of_rows(tmp_path, order):
    rows = ["A,PUMP,2023-01-01\n", "B,Pump,2023-01-05\n"][::order]
    assert set(read(tmp_path, "asset,asset type,date\n" + "".join(rows)).assets["asset_type"]) == {"Pump"}


def test_a_slip_of_the_year_at_the_end_of_a_short_log_is_warned_of(tmp_path):
    rows = "".join(f"A,2013-01-{day}\n" for day in range(10, 20))
    assert "seems to end on 2013-01-19" in said(read(tmp_path, f"asset,date\n{rows}B,2023-01-12\n"))
