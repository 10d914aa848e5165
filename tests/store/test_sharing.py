"""The store beside other processes: analysts' clients and other runs."""

import os
import stat
import threading
from datetime import date

import duckdb
import pytest

from pmfit.config.storage import Storage
from pmfit.errors import InputError, PmfitError
from pmfit.store import swap
from pmfit.store.locks import StoreBusy
from pmfit.store.publish import amend, pending_file, publish
from pmfit.store.read import query, read_result, read_runs
from tests.store.results import ask, ask_old_client, crash_a_client, make_result, open_client, tell

pytestmark = pytest.mark.slow
NO_WAIT = Storage(wait=0)
NEWEST = "SELECT max(as_of)::VARCHAR FROM latest_fits"


def dates(path):
    return [str(run.as_of) for run in read_runs(path)]


def test_a_reader_blocks_nothing_and_keeps_its_whole_view(store, spawn):
    reader = open_client(spawn, store, read_only=True)
    publish(store, [make_result("2024-01-01")], NO_WAIT)
    assert tell(reader, NEWEST) == "[('2023-01-01',)]"
    assert ask(store, NEWEST) == [("2024-01-01",)]


def test_a_reader_in_this_process_does_not_hide_the_new_result(store):
    with duckdb.connect(str(store), read_only=True):
        publish(store, [make_result("2024-01-01")], NO_WAIT)
        assert read_result(store).run.as_of == date(2024, 1, 1)


def test_a_writer_is_named_and_the_results_wait_for_the_next_publish(store, spawn):
    writer = open_client(spawn, store)
    tell(writer, "CREATE TABLE notes AS SELECT 'mine' AS note")
    kept = make_result("2024-01-01", shape=3.0)
    for result in (make_result("2024-01-01"), kept, make_result("2024-02-01", "failed")):
        with pytest.raises(StoreBusy, match=rf"python.*PID {writer.pid}.*kept in pmfit.duckdb.pending"):
            publish(store, [result], Storage(wait="0.1s"))
    with pytest.raises(StoreBusy, match="run the command again"):
        amend(store, read_runs(store)[0].run_id, {}, [], NO_WAIT)
    assert (dates(store), query(store, "FROM notes").size) == (["2023-01-01"], 1)
    writer.communicate()
    publish(store, [make_result("2023-06-01")], NO_WAIT)
    assert dates(store) == ["2023-01-01", "2023-06-01", "2024-01-01", "2024-02-01"]
    published = read_result(store)
    assert (published.run, published.notices, len(published.tables["rejects"])) == (kept.run, kept.notices, 3)
    assert published.tables["parameters"]["estimate"][0] == 3.0
    assert ask(store, "FROM notes") == [("mine",)]
    assert not pending_file(store).exists()


def test_a_kept_result_never_displaces_a_later_one(store):
    publish(pending_file(store), [make_result(shape=1.0)], NO_WAIT)
    leftover = pending_file(store).read_bytes()
    publish(store, [later := make_result(shape=3.0)], NO_WAIT)
    pending_file(store).write_bytes(leftover)  # As a kill just after the swap leaves it.
    publish(store, [], NO_WAIT)
    assert read_result(store).run == later.run


def test_a_writer_that_leaves_in_time_is_waited_for(store, spawn):
    writer = open_client(spawn, store)
    leaving = threading.Timer(0.3, writer.communicate)
    leaving.start()
    publish(store, [make_result("2024-01-01")], Storage(wait="60s"))
    leaving.join()
    assert ask(store, NEWEST) == [("2024-01-01",)]


def test_a_writer_in_this_process_is_respected_too(store):
    with duckdb.connect(str(store)):
        for _ in range(2):
            assert dates(store) == ["2023-01-01"]
            with pytest.raises(StoreBusy, match=f"PID {os.getpid()}"):
                publish(store, [make_result()], NO_WAIT)


def test_no_writer_gets_in_between_the_copy_and_the_swap(store, spawn, monkeypatch):
    replace, seen = os.replace, []

    def knock_first(*paths):
        read_runs(store)  # Closing a handle to the file must not drop the lock.
        seen.extend(open_client(spawn, store, read_only, expect="").greeting for read_only in (False, True))
        replace(*paths)

    monkeypatch.setattr(swap.os, "replace", knock_first)
    publish(store, [make_result()], NO_WAIT)
    assert "lock" in seen[0]
    assert seen[1] == "open"


def test_runs_at_once_take_turns_and_lose_nothing(tmp_path, spawn):
    program = """
import sys
from pmfit.config.storage import Storage
from pmfit.store.publish import publish
from tests.store.results import make_result

print(flush=True); input()
for month in (1, 2):
    publish(sys.argv[1], [make_result(f"{sys.argv[2]}-0{month}-01")], Storage(wait=0))
"""
    runs = [spawn(program, tmp_path / "pmfit.duckdb", year) for year in (2021, 2022)]
    for run in runs:
        run.stdout.readline()
    for run in runs:
        print(file=run.stdin, flush=True)
    assert [run.wait() for run in runs] == [0, 0]
    assert dates(tmp_path / "pmfit.duckdb") == ["2021-01-01", "2021-02-01", "2022-01-01", "2022-02-01"]


@pytest.mark.parametrize("old_client", [False, True])
@pytest.mark.parametrize("through_link", [False, True])
def test_what_a_crashed_client_committed_is_kept_once(store, spawn, old_client, through_link):
    path = store
    if through_link:
        (path := store.with_name("link.duckdb")).symlink_to(store)
    crash_a_client(spawn, path, old_client)
    reader = open_client(spawn, path, read_only=True)
    for day in ("2024-01-01", "2024-02-01"):
        publish(path, [make_result(day)], NO_WAIT)
    assert not list(store.parent.glob("*.wal*"))
    assert ask(store, "FROM notes") == [("mine",)]
    assert tell(reader, NEWEST) == "[('2023-01-01',)]"
    assert path.is_symlink() == through_link


def test_a_log_that_does_not_fit_is_kept_aside(store, spawn, caplog):
    crash_a_client(spawn, store)
    log = store.with_name("pmfit.duckdb.wal")
    content = log.read_bytes()
    store.unlink()
    publish(store, [make_result("2024-01-01")], NO_WAIT)
    [kept] = store.parent.glob("*.wal*")
    assert (kept.read_bytes(), ask(store, NEWEST)) == (content, [("2024-01-01",)])
    assert kept.name in caplog.text


def test_a_log_that_does_not_replay_stops_neither_reading_nor_publishing(store, spawn):
    other = store.with_name("other.duckdb")
    other.write_bytes(store.read_bytes())
    crash_a_client(spawn, other)
    with duckdb.connect(str(store)) as client:
        client.execute("CREATE TABLE notes AS SELECT 'first' AS note")
    other.with_name("other.duckdb.wal").rename(store.with_name("pmfit.duckdb.wal"))
    assert dates(store) == ["2023-01-01"]
    publish(store, [make_result("2024-01-01")], NO_WAIT)
    assert ask(store, "FROM notes") == [("first",)]
    assert len(list(store.parent.glob("*.wal.kept-*"))) == 1


def test_analysts_objects_and_the_files_permissions_survive(store):
    with duckdb.connect(str(store)) as client:
        client.execute("""
            CREATE SCHEMA mine; CREATE TABLE mine.sites (name VARCHAR PRIMARY KEY); INSERT INTO mine.sites VALUES ('N');
            CREATE VIEW worst AS SELECT max(as_of) FROM latest_fits; CREATE MACRO twice(x) AS 2 * x;
            DROP VIEW fits_history;
        """)
    store.chmod(0o660)
    if os.geteuid() == 0:
        os.chown(store, 1234, 4321)
    before = store.stat()
    publish(store, [make_result("2024-01-01")], NO_WAIT)
    assert ask(store, "SELECT *, twice(2) FROM mine.sites, worst") == [("N", date(2024, 1, 1), 4)]
    assert ask(store, "SELECT count(*) FROM fits_history") == [(4,)]
    after = store.stat()
    assert (stat.S_IMODE(after.st_mode), after.st_uid, after.st_gid) == (0o660, before.st_uid, before.st_gid)
    assert after.st_mtime_ns > before.st_mtime_ns


def test_an_analysts_own_database_gains_the_views_unless_a_name_clashes(tmp_path):
    path = tmp_path / "mine.duckdb"
    with duckdb.connect(str(path)) as client:
        client.execute("CREATE TABLE notes AS SELECT 1 AS n; CREATE VIEW Runs AS FROM notes")
    before = path.read_bytes()
    with pytest.raises(InputError, match="view of its own named runs"):
        publish(path, [make_result()], NO_WAIT)
    assert path.read_bytes() == before
    with duckdb.connect(str(path)) as client:
        client.execute("DROP VIEW Runs")
    publish(path, [make_result()], NO_WAIT)
    assert ask(path, "SELECT n, rows_read FROM notes, runs") == [(1, 58)]


@pytest.mark.parametrize("make", [lambda path: path.touch(), lambda path: duckdb.connect(str(path)).close()])
def test_an_empty_file_becomes_a_store_that_old_clients_read(tmp_path, make):
    make(path := tmp_path / "pmfit.duckdb")
    assert read_runs(path) == []
    publish(path, [make_result("2024-01-01")], NO_WAIT)
    assert ask_old_client(path, NEWEST) == [[["2024-01-01"]]]


@pytest.mark.parametrize("content", ["text", "sqlite", "cut short"])
def test_a_file_that_is_no_sound_duckdb_is_left_alone(store, content):
    before = {"text": b"id,date\n", "sqlite": b"SQLite format 3\0" * 300, "cut short": store.read_bytes()[:20_000]}
    store.write_bytes(before[content])
    for action in (lambda: publish(store, [make_result()], NO_WAIT), lambda: read_result(store)):
        with pytest.raises(PmfitError, match="left as it is"):
            action()
    assert store.read_bytes() == before[content]


def test_a_folder_is_no_store(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        publish(tmp_path, [make_result()], NO_WAIT)
