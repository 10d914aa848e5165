import shutil

import duckdb
import pandas as pd
import pytest

from pmfit.config.storage import Storage
from pmfit.errors import InputError
from pmfit.store import layout
from pmfit.store.publish import amend, publish
from pmfit.store.read import read_result, read_runs
from tests.store.make_fixture import DATES, unpack
from tests.store.results import ask, make_result, view_columns, view_rows

VERSIONS = list(layout.current_layout().migrations)
NEXT_FORMAT = """
ALTER TABLE results.fits ADD COLUMN n_doubled BIGINT; -- Twice the failures.
UPDATE results.fits SET n_doubled = coalesce(n_doubled, 0) + 2 * n_failures;

-- A new table.
CREATE TABLE results.extras (
    note VARCHAR -- A note; with a semicolon.
);
"""


@pytest.fixture
def add_format(tmp_path, monkeypatch):
    def add(sql):
        folder = shutil.copytree(layout.SCHEMA_FOLDER, tmp_path / "schema")
        (folder / f"{VERSIONS[-1] + 1:03}").mkdir()
        (folder / f"{VERSIONS[-1] + 1:03}" / "10_next.sql").write_text(sql)
        monkeypatch.setattr(layout, "SCHEMA_FOLDER", folder)

    return add


def test_formats_are_numbered_without_gaps():
    assert list(range(1, len(VERSIONS) + 1)) == VERSIONS


@pytest.mark.slow
@pytest.mark.parametrize("version", VERSIONS)
def test_a_store_of_each_format_keeps_every_view_column_and_row(version, tmp_path):
    path = unpack(version, tmp_path)
    columns = view_columns(path)
    before = view_rows(path, columns, DATES)
    assert len(before["latest_summary"]) == 6
    assert read_result(path).run.as_of == DATES[-1]
    publish(path, [make_result("2000-01-01")], Storage())
    assert view_rows(path, columns, DATES) == before
    assert ask(path, "SELECT note, version FROM notes, pmfit_internal.format") == [("mine", VERSIONS[-1])]


def test_a_migration_runs_once_and_an_older_pmfit_then_leaves_the_store_alone(tmp_path, add_format, monkeypatch):
    path = unpack(1, tmp_path)
    add_format(NEXT_FORMAT)
    for _ in range(2):
        publish(path, [make_result(tables={"extras": pd.DataFrame({"note": ["new"]})})], Storage())
    assert ask(path, "SELECT DISTINCT n_doubled / n_failures FROM fits_history WHERE n_doubled > 0") == [(2,)]
    assert ask(path, "SELECT note FROM latest_extras") == [("new",)]
    comment = "SELECT comment FROM duckdb_columns() WHERE table_name = 'latest_fits' AND column_name = 'n_doubled'"
    assert ask(path, comment) == [("Twice the failures.",)]

    monkeypatch.undo()
    before = path.read_bytes(), path.stat().st_mtime_ns
    for action in (
        lambda: publish(path, [make_result()], Storage()),
        lambda: amend(path, "any", {}, [], Storage()),
        lambda: read_result(path),
        lambda: read_runs(path),
    ):
        with pytest.raises(InputError, match=rf"has format {VERSIONS[-1] + 1}.*Upgrade pmfit"):
            action()
    assert (path.read_bytes(), path.stat().st_mtime_ns) == before


def test_a_migration_that_fails_changes_nothing(store, add_format):
    before = store.read_bytes()
    add_format("DELETE FROM results.fits;\nSELECT error('broken');")
    with pytest.raises(duckdb.Error, match="broken"):
        publish(store, [make_result()], Storage())
    assert store.read_bytes() == before


def test_a_column_without_a_comment_is_refused(add_format):
    add_format("-- A table.\nCREATE TABLE results.bare (\n    n BIGINT\n);")
    with pytest.raises(ValueError, match=r"10_next\.sql: 'n BIGINT'"):
        layout.current_layout()
