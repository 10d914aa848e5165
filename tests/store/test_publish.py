import shutil
from dataclasses import replace
from datetime import UTC, date, datetime

import duckdb
import numpy as np
import pandas as pd
import pytest

from pmfit.config.storage import Storage
from pmfit.errors import InputError, PmfitError
from pmfit.notices import Notice
from pmfit.store.layout import current_layout
from pmfit.store.publish import amend, publish
from pmfit.store.read import read_result, read_runs
from tests.store.results import ask, ask_old_client, make_result

SETTINGS = Storage()


def alerts(*messages):
    return {"alerts": pd.DataFrame({"guard": "stale_source", "severity": "warning", "message": messages})}


def sizes(path):
    with duckdb.connect(str(path), read_only=True) as client:
        return {
            view: client.execute(f"SELECT count(*) FROM {view}").fetchall()[0][0] for view in current_layout().views
        }


def test_a_result_comes_back_as_it_went_in(tmp_path):
    path = tmp_path / "new" / "folder" / "pmfit.duckdb"
    result = make_result(observed_from=date(2020, 1, 1), last_event_at=datetime(2023, 12, 31, 22, 5, tzinfo=UTC))
    publish(path, [replace(result, tables={**result.tables, "intervals": pd.DataFrame()})], SETTINGS)
    stored = read_result(path)
    assert (stored.run, stored.notices, set(stored.tables)) == (result.run, result.notices, set(result.tables))
    for name, frame in result.tables.items():
        pd.testing.assert_frame_equal(stored.tables[name][frame.columns], frame)
    assert list(read_result(path, ["fits", "intervals"]).tables) == ["fits"]
    assert sorted(file.name for file in path.parent.iterdir()) == [".pmfit.duckdb.lock", "pmfit.duckdb"]


def test_every_kind_of_missing_value_becomes_null(store):
    groups = pd.DataFrame(
        {
            "group_key": pd.Series(["a", 17, "bad\udcff", "d"], dtype=object),
            "site": pd.Categorical(["N", None, "N", None]),
            "asset_type": np.nan,
            "is_fleet": [True, None, pd.NA, np.nan],
            "n_assets": [3.0, np.nan, np.inf, 0],
            "at_risk_days": [1.5, np.inf, -np.inf, np.nan],
        }
    )
    publish(store, [make_result(tables={"groups": groups})], SETTINGS)
    assert ask(store, f"SELECT {', '.join(groups.columns)} FROM latest_groups") == [
        ("a", "N", None, True, 3, 1.5),
        ("17", None, None, None, None, None),
        ("bad\\udcff", "N", None, None, None, None),
        ("d", None, None, None, 0, None),
    ]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"fitz": pd.DataFrame()}, "No table 'fitz'.*'fits'"),
        ({"groups": pd.DataFrame({"n_asset": []})}, "no column 'n_asset'.*'n_assets'"),
        ({"groups": pd.DataFrame({"group_key": ["a"], "n_assets": ["many"]})}, "groups.n_assets"),
    ],
)
def test_what_is_not_declared_is_refused_and_nothing_changes(store, tables, message):
    before = store.read_bytes()
    with pytest.raises(ValueError, match=message):
        publish(store, [make_result(tables=tables)], SETTINGS)
    assert store.read_bytes() == before


def test_an_identical_repeat_adds_nothing_anywhere(store):
    def batch():
        return [make_result(tables=alerts("old")), make_result(status="blocked", message="shrunk", tables=alerts("no"))]

    publish(store, batch(), SETTINGS)
    before = sizes(store)
    publish(store, again := batch() + batch(), SETTINGS)
    assert sizes(store) == before
    publish(store, again, SETTINGS)
    assert sizes(store) == before
    assert (before["runs"], before["alerts"]) == (3, 2)


def test_a_repeated_date_is_replaced_but_its_alerts_stay_on_record(store):
    publish(store, [make_result(tables=alerts("first", "both"))], SETTINGS)
    publish(store, [make_result(shape=3.0, tables=alerts("both"))], SETTINGS)
    shapes = "SELECT estimate FROM parameters_history WHERE parameter = 'shape' AND group_key = 'points' ORDER BY as_of"
    assert ask(store, shapes) == [(2.2,), (3.0,)]
    assert ask(store, "SELECT message, status FROM alerts ORDER BY 1") == [("both", "ok"), ("first", "replaced")]
    assert ask(store, "SELECT message FROM alerts_history") == [("both",)]


def test_latest_is_the_newest_good_date_in_every_view(store):
    newest = make_result("2024-06-01")
    publish(store, [replace(newest, tables={"fits": newest.tables["fits"]})], SETTINGS)
    failed = make_result("2024-06-01", "failed", message="boom", run_id=newest.run.run_id)
    publish(
        store, [make_result("2020-01-01"), failed, make_result("2025-01-01", "blocked", tables=alerts("x"))], SETTINGS
    )
    assert ask(store, "SELECT DISTINCT run_id FROM latest_fits") == [(newest.run.run_id,)]
    assert sizes(store)["latest_parameters"] == sizes(store)["latest_alerts"] == 0
    assert ask(store, "SELECT max(as_of), count(*) FROM fits_history") == [(date(2024, 6, 1), 6)]
    assert ask(store, "SELECT status FROM alerts") == [("blocked",)]
    assert [run.status for run in read_runs(store)] == ["ok", "ok", "ok", "failed", "blocked"]
    assert read_result(store).run == newest.run
    assert read_result(store, as_of=date(2024, 5, 31)).run.as_of == date(2023, 1, 1)
    with pytest.raises(InputError, match="first are as of 2020-01-01"):
        read_result(store, as_of=date(2019, 1, 1))


def test_with_no_good_run_there_is_nothing_to_read(tmp_path):
    path = tmp_path / "pmfit.duckdb"
    assert read_runs(path) == []
    with pytest.raises(InputError, match="no store"):
        read_result(path)
    publish(path, [make_result(status="failed", message="boom")], SETTINGS)
    with pytest.raises(InputError, match="no results yet"):
        read_result(path)


def test_a_backfill_stores_each_reject_once_and_answers_for_each_run(store):
    publish(store, [make_result(f"2022-{month:02}-01") for month in range(1, 13)], SETTINGS)
    counts = "SELECT DISTINCT count(*), any_value(rows_rejected) FROM rejects JOIN runs USING (run_id) GROUP BY run_id"
    assert ask(store, counts) == [(2, 2)]
    assert (sizes(store)["rejects"], sizes(store)["asset_rejects"]) == (26, 13)
    assert ask(store, "SELECT count(*) FROM pmfit_internal.rejected_rows") == [(3,)]


def test_amend_replaces_tables_and_their_notices_only(store):
    before = read_result(store)
    groups = pd.DataFrame({"group_key": ["points"]})
    amend(
        store, before.run.run_id, {"groups": groups, "fits": pd.DataFrame()}, [Notice("info", "fit", "New.")], SETTINGS
    )
    after = read_result(store)
    assert set(after.tables) == {"groups", "parameters", "rejects"}
    assert [notice.message for notice in after.notices] == ["2 rows were rejected.", "New."]
    with pytest.raises(PmfitError, match="Run the command again"):
        amend(store, "gone", {"groups": groups}, [], SETTINGS)


def test_every_view_and_column_has_a_comment(store):
    views = ask(store, "SELECT view_name, comment FROM duckdb_views() WHERE NOT internal")
    assert {name for name, comment in views if comment} == set(current_layout().views)
    bare = "SELECT table_name, column_name FROM duckdb_columns() WHERE NOT internal AND schema_name = 'main'"
    assert ask(store, f"{bare} AND coalesce(comment, '') = ''") == []


@pytest.mark.parametrize("name", ["results", "runs", "main", "store", "a?b*"])
def test_the_views_work_whatever_the_file_is_named_or_attached_as(store, name):
    path = shutil.copy(store, store.with_name(f"{name}.duckdb"))
    publish(path, [make_result()], SETTINGS)
    assert sizes(path)["latest_fits"] == 2
    assert ask(path, "SELECT reliability('points', 400)") == [pytest.approx((np.exp(-1),))]
    with duckdb.connect() as client:
        alias = f'"{name}"'.replace("main", "other")
        client.execute(f"ATTACH '{store}' AS {alias} (READ_ONLY)")
        assert client.execute(f"SELECT count(*) FROM {alias}.rejects, {alias}.latest_fits").fetchall() == [(4,)]
        assert client.execute(f"FROM {alias}.latest_summary").fetchall() == []


def test_duckdb_1_reads_every_view(store):
    publish(store, [make_result(tables=alerts("x"))], SETTINGS)
    answers = ask_old_client(store, *(f"SELECT * FROM {view}" for view in current_layout().views))
    assert [len(rows) for rows in answers] == list(sizes(store).values())
