import logging
import random
from datetime import datetime, timedelta

import pytest

from pmfit.errors import InputError
from pmfit.ingest.readers.database_session import Snapshot
from tests.ingest.databases import scratch_database

pytestmark = pytest.mark.slow


def day(number):
    return str(datetime(2023, 1, 1) + timedelta(number))


@pytest.fixture(params=["sqlite", "postgresql", "mysql"])
def database(request, tmp_path):
    """Fifty rows, changed on days 0 to 49, and already cached."""
    with scratch_database(request.param, tmp_path) as made:
        made.add(*[(n, f"A{n % 7}", day(n), n, day(n)) for n in range(50)])
        made.read(watermark="changed")
        yield made


@pytest.fixture
def fetched(monkeypatch):
    """How many rows each load took from the database."""
    counts = []
    for name in ("rows", "rows_since"):

        def counting(*arguments, method=getattr(Snapshot, name)):  # noqa: B008
            counts.append(len(table := method(*arguments)))
            return table

        monkeypatch.setattr(Snapshot, name, counting)
    return counts


def assert_same_as_full(database, **keys):
    table = database.read(**{"watermark": "changed", **keys})
    assert table.to_pylist() == database.read(**{"watermark": "changed", **keys}, full_refresh=True).to_pylist()
    return table


def test_new_corrected_and_late_rows_come_without_the_rest(database, fetched):
    database.add((50, "new", day(50), 1, day(50)), (51, "late", day(3), 1, day(45)), (52, "unmarked", day(3), 1, None))
    database.run(f"UPDATE $T SET cost = 0.5, changed = '{day(50)}' WHERE id = 5")
    table = assert_same_as_full(database)
    assert (len(table), table["cost"][5].as_py()) == (53, 0.5)
    assert fetched == [8 + 4, 53]  # Days 42 to 49, and the four above.


@pytest.mark.parametrize(
    "change", ["DELETE FROM $T WHERE id = 5", f"INSERT INTO $T VALUES (60, 'x', NULL, 1, '{day(1)}')"]
)
def test_a_count_that_does_not_add_up_brings_a_full_load(database, fetched, change):
    database.run(change)
    table = assert_same_as_full(database)
    assert fetched == [8, len(table), len(table)]


def test_only_a_full_refresh_sees_a_change_that_leaves_the_watermark_alone(database):
    database.run("UPDATE $T SET cost = 999 WHERE id = 5")
    assert database.read(watermark="changed")["cost"][5].as_py() == 5
    assert database.read(watermark="changed", full_refresh=True)["cost"][5].as_py() == 999
    assert database.read(watermark="changed")["cost"][5].as_py() == 999


def test_a_table_that_keeps_every_version_keeps_them_in_the_cache(database, fetched):
    for step in (60, 70, 80):
        database.add((5, "again", day(5), step, day(step)))
        table = assert_same_as_full(database)
    assert table["cost"].to_pylist()[5:9] == [5, 60, 70, 80]
    assert fetched[-2:] == [2, 53]


def test_a_watermark_in_the_future_hides_nothing(database):
    database.add((50, "typo", day(50), 1, "2099-01-01 00:00:00"))
    database.read(watermark="changed")
    database.run(f"UPDATE $T SET cost = 999, changed = '{day(51)}' WHERE id = 5")
    assert database.read(watermark="changed")["cost"][5].as_py() == 999


def test_a_number_as_the_watermark(database, fetched):
    database.read(watermark="id")
    database.add((50, "new", day(50), 1, day(50)))
    assert_same_as_full(database, watermark="id")
    assert fetched == [50, 2, 51]


def test_a_new_column_or_a_broken_cache_brings_a_full_load(database):
    database.run("ALTER TABLE $T ADD COLUMN site VARCHAR(5) DEFAULT 'N'")
    assert database.read(watermark="changed")["site"].to_pylist() == ["N"] * 50
    [cache] = (database.folder / "cache").glob("*.parquet")
    cache.write_bytes(cache.read_bytes()[:200])
    assert len(assert_same_as_full(database)) == 50


def test_a_cache_that_cannot_be_written_stays_as_it_was(database, monkeypatch, caplog):
    def full_disk(table, target, **options):
        target.write(b"PAR1")
        raise OSError(28, "No space left on device")

    [cache] = (database.folder / "cache").glob("*.parquet")
    before = cache.read_bytes()
    database.add((50, "new", day(50), 1, day(50)))
    monkeypatch.setattr("pyarrow.parquet.write_table", full_disk)
    monkeypatch.setattr(logging.getLogger("pmfit"), "propagate", True)
    assert len(database.read(watermark="changed")) == 51
    assert cache.read_bytes() == before
    assert "No space left" in caplog.text
    assert not list(cache.parent.glob("*.draft"))


def test_text_that_does_not_sort_by_time_is_no_watermark(database):
    with pytest.raises(InputError, match="watermark 'asset' holds 'A0'"):
        database.read(watermark="asset")


@pytest.mark.parametrize("ids", [(), ("id",), ("asset", "id")])
def test_random_days_of_work_give_the_same_rows_as_a_full_load(database, ids):
    rng = random.Random(1)
    for today in range(50, 80, 5):
        database.add((today, "new", day(today), 1, day(today - rng.randrange(7))))
        if rng.random() < 0.7:
            database.run(f"UPDATE $T SET cost = cost + 1, changed = '{day(today)}' WHERE id = {rng.randrange(today)}")
        if rng.random() < 0.3:
            database.run(f"DELETE FROM $T WHERE id = {rng.randrange(today)}")
        incremental = database.read(watermark="changed", ids=ids)
    assert incremental.equals(database.read(watermark="changed", ids=ids, full_refresh=True))
