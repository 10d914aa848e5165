"""The store that release 0.1.0 shipped with its own tests, byte for byte."""

import lzma
from pathlib import Path

import pytest

import pmfit
from pmfit.config.storage import Storage
from pmfit.store.publish import publish
from tests.store.results import make_result


@pytest.mark.slow
def test_its_results_are_whole_after_a_publish(tmp_path):
    store = tmp_path / "old.duckdb"
    store.write_bytes(lzma.decompress(Path(__file__).with_name("demo-0.1.0.duckdb.xz").read_bytes()))
    views = pmfit.query(store, "SELECT view_name FROM duckdb_views() WHERE view_name LIKE '%_history'")["view_name"]
    old_rows = "FROM {} WHERE as_of < '2024-01-01' ORDER BY ALL".format
    before = {view: pmfit.query(store, old_rows(view)) for view in views}
    assert len(before["fits_history"])

    publish(store, [make_result("2024-01-01")], Storage())
    assert pmfit.query(store, "SELECT version FROM pmfit_internal.format")["version"].item() > 1
    for view, rows in before.items():
        assert pmfit.query(store, old_rows(view))[rows.columns].equals(rows), view
