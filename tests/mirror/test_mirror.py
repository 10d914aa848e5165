import os
import shutil
import uuid

import duckdb
import pandas as pd
import psycopg
import pyarrow.parquet as pq
import pytest

from pmfit.config import parse_project
from pmfit.config.storage import Storage
from pmfit.errors import InputError, PmfitError
from pmfit.mirror import folder, mirror, postgres
from pmfit.store.layout import current_layout
from pmfit.store.publish import amend, publish
from pmfit.store.read import read_result
from tests.store.make_fixture import unpack
from tests.store.results import ask, make_result
from tests.support import require

pytestmark = pytest.mark.slow

TEXTS = ["", "\\.", 'a,"b"\r\n\\N', "%s'); --", "стрелка"]
VIEWS = current_layout().views


@pytest.fixture(scope="module")
def first_store(tmp_path_factory):
    path = unpack(1, tmp_path_factory.mktemp("mirror"))
    groups = pd.DataFrame({"group_key": TEXTS, "site": [None, *TEXTS[:-1]], "at_risk_days": 1 / 3})
    publish(path, [make_result(tables={"groups": groups})], Storage())
    return path


@pytest.fixture
def store(first_store, tmp_path):
    return shutil.copy(first_store, tmp_path / "pmfit.duckdb")


def mirrored(store, **settings):
    mirror(parse_project({"store": store, "storage": {"mirror": settings}}, store.parent))


def fail_at(monkeypatch, module, function, view):
    real = getattr(module, function)

    def failing(*arguments):
        if any(getattr(argument, "name", "") == view for argument in arguments):
            raise OSError("No space left on device")
        real(*arguments)

    monkeypatch.setattr(module, function, failing)


class Warehouse:
    def __init__(self, url, client):
        self.client, self.settings = client, {"url": url, "schema": f"pmfit_test_{uuid.uuid4().hex[:12]}"}
        client.execute(f"SET search_path = {self.settings['schema']}")

    def ask(self, sql):
        answer = self.client.execute(sql)
        return answer.fetchall() if answer.description else None


@pytest.fixture
def warehouse():
    url = os.environ.get("PMFIT_TEST_POSTGRES_URL")
    require(url, "no PostgreSQL server; PMFIT_TEST_POSTGRES_URL gives its URL")
    with psycopg.connect(url, autocommit=True) as client:
        made = Warehouse(url, client)
        yield made
        client.execute(f"DROP SCHEMA IF EXISTS {made.settings['schema']} CASCADE")


def assert_same(store, warehouse):
    with duckdb.connect(str(store), read_only=True) as client:
        for view in VIEWS:
            rows = client.execute(f"FROM {view}").fetchall()
            assert sorted(warehouse.ask(f"SELECT * FROM {view}"), key=repr) == sorted(rows, key=repr), view


def test_postgres_follows_the_store_and_is_sent_only_what_changed(store, warehouse):
    mirrored(store, **warehouse.settings)
    assert_same(store, warehouse)
    about = "SELECT obj_description('latest_fits'::regclass), col_description('latest_fits'::regclass, 3)"
    assert warehouse.ask(about) == [(VIEWS["latest_fits"].comment, VIEWS["latest_fits"].columns[2].comment)]

    warehouse.ask("CREATE VIEW mine AS SELECT group_key FROM latest_groups; DROP TABLE costs_history")
    writers = "SELECT DISTINCT xmin::text FROM curves_history WHERE as_of = '2023-06-01'"
    before = warehouse.ask(writers)
    publish(store, [make_result("2023-07-01")], Storage())
    amend(store, read_result(store).run.run_id, {"groups": pd.DataFrame({"group_key": ["new"]})}, [], Storage())
    mirrored(store, **warehouse.settings)
    assert_same(store, warehouse)
    assert warehouse.ask("SELECT * FROM mine") == [("new",)]
    assert warehouse.ask(writers) == before != []

    mirrored(store, **warehouse.settings, history=False)
    assert warehouse.ask("SELECT * FROM fits_history") == []


def test_postgres_is_left_as_it_was_by_a_fault_half_way(store, warehouse, monkeypatch):
    mirrored(store, **warehouse.settings, history=False)
    before = warehouse.ask("SELECT * FROM latest_fits")
    groups = pd.DataFrame({"group_key": ["a\0b"]})
    publish(store, [make_result("2024-02-01", tables={"groups": groups})], Storage())
    with monkeypatch.context() as patch, pytest.raises(PmfitError, match=r"is as it was.*No space"):
        fail_at(patch, postgres, "_copy", "runs")
        mirrored(store, **warehouse.settings, history=False)
    assert warehouse.ask("SELECT * FROM latest_fits") == before
    mirrored(store, **warehouse.settings, history=False)
    assert warehouse.ask("SELECT group_key FROM latest_groups") == [("a\ufffdb",)]


def test_anothers_table_is_not_touched(store, warehouse):
    warehouse.ask(f"CREATE SCHEMA {warehouse.settings['schema']}; CREATE TABLE runs AS SELECT 'mine' AS run_id")
    with pytest.raises(InputError, match="already has 'runs'"):
        mirrored(store, **warehouse.settings)
    assert warehouse.ask("SELECT run_id, to_regclass('latest_fits') FROM runs") == [("mine", None)]


def test_a_refused_login_shows_no_password_and_the_folder_is_still_written(store, warehouse):
    server = warehouse.settings["url"].rpartition("@")[2]
    with pytest.raises(PmfitError, match="not updated") as caught:
        mirrored(store, url=f"postgresql://pmfit_nobody:s3cret-word@{server}", folder="out", history=False)
    assert "s3cret" not in f"{caught.value} {caught.value.values} {caught.value.__context__}"
    assert (store.parent / "out/current/latest_fits.parquet").exists()


def test_a_folder_turns_whole_or_not_at_all(store, monkeypatch):
    current = store.parent / "out" / "current"
    mirrored(store, folder="out")
    assert {file.stem for file in current.iterdir()} == set(VIEWS)
    for view in ("latest_groups", "parameters_history", "runs"):
        assert duckdb.sql(f"FROM '{current}/{view}.parquet'").fetchall() == ask(store, f"FROM {view}")
    described = pq.read_metadata(current / "latest_fits.parquet").metadata
    assert described[b"comment"].decode() == VIEWS["latest_fits"].comment
    assert described[b"comment.group_key"].decode() == VIEWS["latest_fits"].columns[2].comment

    publish(store, [make_result("2024-02-01")], Storage())
    dates = f"SELECT DISTINCT as_of::VARCHAR FROM '{current}/latest_fits.parquet'"
    with monkeypatch.context() as patch, pytest.raises(PmfitError, match="No space"):
        fail_at(patch, folder, "_write", "runs")
        mirrored(store, folder="out", history=False)
    assert duckdb.connect().execute(dates).fetchall() == [("2024-01-01",)]
    for _ in range(2):
        mirrored(store, folder="out", history=False)
    assert duckdb.connect().execute(dates).fetchall() == [("2024-02-01",)]
    assert len([path for path in (current.parent / ".pmfit").iterdir() if path.is_dir()]) == 2


def test_anothers_folder_is_not_touched(store):
    (store.parent / "current").mkdir()
    with pytest.raises(InputError, match="already has 'current'"):
        mirrored(store, folder=".")
