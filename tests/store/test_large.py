"""Tables too large to convert at once, and the blank store that a new one starts from."""

import gzip

import numpy as np
import pandas as pd
import pytest

from pmfit.config.storage import Storage
from pmfit.errors import PmfitError
from pmfit.store import bulk, write
from pmfit.store.blank import blank_file
from pmfit.store.connection import open_for_writing
from pmfit.store.publish import publish
from pmfit.store.read import read_result
from pmfit.store.swap import editing, work_folder
from tests.store.make_blank import from_nothing
from tests.store.results import make_result


@pytest.fixture
def small_pieces(monkeypatch):
    for module in (bulk, write):
        monkeypatch.setattr(module, "ROW_GROUP", 8)


def assets(n):
    columns = {
        "asset_id": pd.array([f"é{number}" for number in range(n)], dtype="string[pyarrow]"),
        "group_key": pd.Categorical.from_codes(np.arange(n) % 2, ["b", "a"]),
        "age_days": np.resize([1.5, np.nan, np.inf, 0.0, 7.0], n),
        "size": np.broadcast_to(np.nan, n),
        "pace": np.broadcast_to(2.0, n),
    }
    return pd.DataFrame(columns, copy=False)


def test_pieces_keep_their_order_and_their_runs(tmp_path, small_pieces):
    store, sizes = tmp_path / "pmfit.duckdb", {"2024-01-01": 45, "2024-02-01": 3, "2024-03-01": 30}
    results = [make_result(day, tables={"asset_risk": assets(n)}) for day, n in sizes.items()]
    publish(store, results, Storage())
    for result in results:
        given = result.tables["asset_risk"].replace(np.inf, np.nan).astype({"asset_id": object, "group_key": object})
        stored = read_result(store, as_of=result.run.as_of).tables["asset_risk"]
        pd.testing.assert_frame_equal(stored[list(given)], given)


def test_a_fault_in_the_last_piece_leaves_the_store_as_it_was(store, small_pieces):
    before, table = store.read_bytes(), assets(45).assign(age_days=[1.0] * 44 + [-1.0])
    with pytest.raises(PmfitError, match="0 <= age_days"):
        publish(store, [make_result("2024-01-01", tables={"asset_risk": table})], Storage())
    assert store.read_bytes() == before and not work_folder(store).exists()


def test_duckdb_spills_into_the_work_folder(store):
    with editing(store, 0) as connection:
        [(spill,)] = connection.execute("SELECT current_setting('temp_directory')").fetchall()
    assert spill.startswith(str(work_folder(store.resolve())))


def test_the_blank_store_is_what_migrating_makes(tmp_path):
    assert blank_file().exists(), "run python -m tests.store.make_blank"
    (blank := tmp_path / "blank.duckdb").write_bytes(gzip.decompress(blank_file().read_bytes()))
    questions = (
        "SELECT table_name, sql, estimated_size FROM duckdb_tables()",
        "SELECT view_name, sql, comment FROM duckdb_views() WHERE NOT internal",
        "SELECT table_name, column_name, data_type, comment FROM duckdb_columns() WHERE NOT internal",
        "SELECT function_name, macro_definition, comment FROM duckdb_functions() WHERE NOT internal",
        "SELECT tags['storage_version'] FROM duckdb_databases() WHERE database_name = 'store'",
        "FROM pmfit_internal.format",
    )
    answers = []
    for path in (blank, from_nothing(tmp_path / "made.duckdb")):
        with open_for_writing(path) as connection:
            answers.append([connection.execute(f"{question} ORDER BY ALL").fetchall() for question in questions])
    assert answers[0] == answers[1]


@pytest.mark.slow
def test_long_texts_do_not_run_into_the_memory_limit(tmp_path):
    ids = [str(number).ljust(900, "x") for number in range(bulk.ROW_GROUP + 1)]
    table = pd.DataFrame({"asset_id": ids, "group_key": "a"})
    publish(tmp_path / "pmfit.duckdb", [make_result(tables={"asset_risk": table})], Storage())
    assert read_result(tmp_path / "pmfit.duckdb", ["asset_risk"]).tables["asset_risk"]["asset_id"].tolist() == ids
