import gc
import logging
import socket
import struct
import sys
import threading
import traceback
import uuid
from datetime import UTC, datetime
from urllib.parse import quote

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sqlalchemy import make_url

from pmfit.errors import InputError, PmfitError, TransientError
from pmfit.ingest.readers import database as module
from pmfit.ingest.readers import database_session
from pmfit.ingest.readers.database import describe_source, read_database
from pmfit.ingest.readers.database_url import parse_address
from tests.ingest.databases import make_source, scratch_database

pytestmark = pytest.mark.slow

ODD_PASSWORDS = ["Zq7x@Kv9w/Jm3p:Wd5t#Hb2n", "Zq7x%41 Kv9w'\"\\Jm3p", "Zq7xЖЫЩ&Kv9w=[Jm3p]", "Zq7x?a=Kv9w@Jm3p"]
ROWS = [
    (2, "стрелка 5%", "2023-03-01 08:30:00", 49500.25, "2023-03-02 00:00:00"),
    (1, "007", "2023-01-01 14:05:00", None, "2023-01-02 00:00:00"),
    (3, None, None, 10, None),
]
only = lambda *kinds: pytest.mark.parametrize("database", kinds, indirect=True)  # noqa: E731


@pytest.fixture(params=["sqlite", "postgresql", "mysql"])
def database(request, tmp_path):
    with scratch_database(request.param, tmp_path) as made:
        made.add(*ROWS)
        yield made


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    monkeypatch.setattr(module, "FIRST_PAUSE_SECONDS", 0.001)
    monkeypatch.setattr(logging.getLogger("pmfit"), "propagate", True)


@pytest.fixture
def dead_port():
    """A port of our own on which nothing listens."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield reserved.getsockname()[1]


def test_a_table_comes_typed_and_in_order_of_id(database, monkeypatch):
    monkeypatch.setattr(database_session, "CHUNK_ROWS", 1)
    table = database.read()
    assert table["id"].to_pylist() == [1, 2, 3]
    assert table["asset"].to_pylist() == ["007", "стрелка 5%", None]
    assert table["cost"].to_pylist() == [None, 49500.25, 10.0]
    assert [str(value) for value in table["happened"].to_pylist()[:2]] == [ROWS[1][2], ROWS[0][2]]
    assert not (database.folder / "cache").exists()


def test_an_empty_table_keeps_its_columns(database):
    database.run("DELETE FROM $T")
    for _ in range(2):
        table = database.read(watermark="changed")
        assert (table.column_names, len(table)) == (["id", "asset", "happened", "cost", "changed"], 0)


def test_a_query_may_hold_colons_percent_signs_comments_and_a_semicolon(database):
    query = (
        "WITH x AS (SELECT * FROM $T) SELECT id, 'at :noon 12:30' AS t, changed FROM x WHERE asset LIKE '%5%'; -- ok"
    )
    for _ in range(2):
        table = database.read(query=query, watermark="CHANGED")
        assert table.select(["id", "t"]).to_pylist() == [{"id": 2, "t": "at :noon 12:30"}]


@pytest.mark.parametrize("query", ["DELETE FROM $T", "SELECT 1; DELETE FROM $T", "DROP TABLE $T"])
def test_a_query_that_writes_is_refused(database, query):
    with pytest.raises(InputError, match="must be one SELECT"):
        database.read(query=query)
    assert len(database.read()) == 3


@only("postgresql", "mysql")
def test_a_select_with_a_side_effect_meets_a_read_only_transaction(database):
    database.run("CREATE SEQUENCE $T_s")
    name = "'$T_s'" if database.kind == "postgresql" else "$T_s"
    try:
        with pytest.raises(InputError, match=r"(?i)read.only transaction"):
            database.read(query=f"SELECT nextval({name}) AS n")
    finally:
        database.run("DROP SEQUENCE $T_s")


def test_mistakes_are_named_and_not_retried(database, caplog):
    with pytest.raises(InputError, match=r"nowhere in .* cannot be read: .*nowhere"):
        database.read(table="nowhere")
    with pytest.raises(InputError, match="Did you mean 'changed'"):
        database.read(watermark="chaged")
    assert "Trying again" not in caplog.text


@only("postgresql")
def test_postgres_types(database):
    key = uuid.uuid4()
    table = database.read(
        query=f"""SELECT '{key}'::uuid AS u, '2023-06-01 12:00+03'::timestamptz AS z, '14:05'::time AS t,
        interval '26 hours' AS i, 12345678901234567890123::numeric AS big,
        'NaN'::numeric AS nan, '{{"a": 1}}'::json AS j"""
    )
    assert list(table.to_pylist()[0].values()) == [
        *(str(key), datetime(2023, 6, 1, 9, tzinfo=UTC), "14:05:00", "26:00:00"),
        *("12345678901234567890123", None, '{"a": 1}'),
    ]


@only("postgresql", "mysql")
def test_an_impossible_date_does_not_stop_the_other_rows(database):
    impossible = "infinity" if database.kind == "postgresql" else "0000-00-00 00:00:00"
    database.add((4, "x", impossible, 1, impossible))
    for _ in range(2):
        assert database.read(watermark="changed")["happened"].to_pylist() == [ROWS[1][2], ROWS[0][2], None, impossible]


@only("sqlite")
@pytest.mark.parametrize("chunk_rows", [1, 100])
def test_sqlite_columns_of_mixed_types_become_text(database, monkeypatch, chunk_rows):
    monkeypatch.setattr(database_session, "CHUNK_ROWS", chunk_rows)
    database.add((4, "x", None, "n/a", None))
    assert database.read()["cost"].to_pylist() == [None, "49500.25", "10", "n/a"]


@only("sqlite")
def test_a_sqlite_file_is_found_from_the_project_and_never_created(database):
    assert len(database.read(url="sqlite:///cmms.db")) == 3
    with pytest.raises(InputError, match=r"absent\.db does not exist"):
        database.read(url="sqlite:///absent.db")
    assert not (database.folder / "absent.db").exists()


@only("postgresql", "mysql")
@pytest.mark.parametrize(("losses", "retries"), [(2, 2), (2, 1)])
def test_a_lost_connection_is_retried_a_bounded_number_of_times(database, monkeypatch, losses, retries):
    postgres = database.kind == "postgresql"
    rows, ended = database_session.Snapshot.rows, []

    def end_own_connection_first(snapshot):
        if len(ended) < losses:
            own = snapshot.connection.exec_driver_sql(f"SELECT {'pg_backend_pid' if postgres else 'connection_id'}()")
            ended.append(own.scalar_one())
            database.run(f"SELECT pg_terminate_backend({ended[-1]}, 5000)" if postgres else f"KILL {ended[-1]}")
        return rows(snapshot)

    monkeypatch.setattr(database_session.Snapshot, "rows", end_own_connection_first)
    if retries >= losses:
        assert len(database.read(retries=retries)) == 3
    else:
        with pytest.raises(TransientError, match="tried 2 times"):
            database.read(retries=retries)
    assert len(ended) == 2


@only("postgresql", "mysql")
def test_a_connection_lost_in_midstream_gives_no_half_table(database, monkeypatch, caplog):
    postgres = database.kind == "postgresql"
    to_table, ended = database_session.to_table, []

    def end_own_connection_once(names, rows):
        if rows and not ended:
            ended.append(rows[0][0])
            database.run(f"SELECT pg_terminate_backend({ended[0]}, 5000)" if postgres else f"KILL {ended[0]}")
        return to_table(names, rows)

    monkeypatch.setattr(database_session, "CHUNK_ROWS", 5)
    monkeypatch.setattr(database_session, "to_table", end_own_connection_once)
    own = "pg_backend_pid()" if postgres else "connection_id()"
    # More than the sockets' buffers hold, so that the server is still sending.
    table = database.read(query=f"SELECT {own} AS own, repeat('x', 500000) AS x FROM $T a, $T b, $T c, $T d")
    gc.collect()  # An abandoned cursor would complain here.
    assert len(table) == 81
    assert ended[0] not in table["own"].to_pylist()
    assert caplog.text.count("Trying again") == 1


def test_a_locked_table_is_waited_for_only_so_long(database):
    with database.locked(), pytest.raises(TransientError, match=r"tried 1 time\).*nightly.lock_timeout"):
        database.read(limits={"lock_timeout": "0.05s"}, retries=0)
    assert len(database.read()) == 3


def test_a_slow_statement_is_stopped_and_not_tried_again(database, caplog):
    slow = "SELECT max(a.id + z.id) AS n FROM " + ", ".join(f"$T {name}" for name in "abcdefghijklmnopqrstuvwxyz")
    query = "SELECT pg_sleep(60)" if database.kind == "postgresql" else slow
    with pytest.raises(PmfitError) as caught:
        database.read(query=query, limits={"statement_timeout": "0.2s"})
    assert (caught.value.code, "Trying again" in caplog.text) == ("database_too_slow", False)


@only("postgresql")
def test_urls_that_differ_only_in_their_options_have_a_cache_each(database):
    query = "SELECT id, changed, current_setting('application_name') AS site FROM $T"
    for site in ("north", "south", "north"):
        table = database.read(url=f"{database.url}?application_name={site}", query=query, watermark="changed")
        assert table["site"].to_pylist() == [site] * 3


@pytest.mark.parametrize(
    "url", ["postgresql://ann:{}@h/d", "mysql://h/d?password={}", "mssql:///?odbc_connect=DSN=d;PWD={}"]
)
def test_a_new_password_keeps_the_cache(url):
    one, other = (parse_address(make_source(url=url.format(word), table="t")).identity for word in ("Zq7x", "Kv9w"))
    assert one == other


@only("postgresql")
def test_a_database_that_does_not_exist_is_the_urls_fault_and_a_dead_server_is_not(database, dead_port):
    with pytest.raises(InputError, match="does not exist"):
        database.read(url=f"{database.url}_absent", retries=0)
    with pytest.raises(TransientError, match="tried 2 times"):
        database.read(url=f"postgresql://127.0.0.1:{dead_port}/cmms", retries=1)


def test_a_password_that_postgres_refuses_in_any_language_is_tried_once(tmp_path):
    logins = []

    def refuse(listener):
        with listener.accept()[0] as client:
            client.recv(4096)
            client.sendall(b"R" + struct.pack("!ii", 8, 3))  # asks for a password in clear
            logins.append(client.recv(4096))
            fields = b"SFATAL\0C28P01\0MPasswort-Authentifizierung fehlgeschlagen\0\0"
            client.sendall(b"E" + struct.pack("!i", 4 + len(fields)) + fields)
        listener.close()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=refuse, args=(listener,), daemon=True).start()
        url = f"postgresql://ann:Zq7x@127.0.0.1:{listener.getsockname()[1]}/cmms?sslmode=disable&gssencmode=disable"
        with pytest.raises(InputError, match="fehlgeschlagen"):
            read_database(make_source(url=url, table="t"), tmp_path)
    assert len(logins) == 1


def assert_hidden(error, log):
    shown = "".join(traceback.format_exception(error)) + log
    assert error.__context__ is None
    assert not [part for part in ("Zq7x", "Kv9w", "Jm3p", "Wd5t", "ЖЫЩ") if part in shown]


@pytest.mark.parametrize("scheme", ["postgresql", "mysql"])
@pytest.mark.parametrize("password", ODD_PASSWORDS)
@pytest.mark.parametrize("given_as", ["variable", "encoded", "option"])
def test_no_password_shows_when_the_connection_fails(scheme, password, given_as, dead_port, monkeypatch, caplog):
    monkeypatch.setenv("SECRET", password)
    url = {
        "variable": f"{scheme}://ann:${{SECRET}}@127.0.0.1:{dead_port}/cmms",
        "encoded": f"{scheme}://ann:{quote(password, safe='')}@127.0.0.1:{dead_port}/cmms",
        "option": f"{scheme}://ann@127.0.0.1:{dead_port}/cmms?password=${{SECRET}}",
    }[given_as]
    source = make_source(url=url, table="t", retries=1)
    address = parse_address(source)
    assert (address.url.password or address.url.query["password"]) == password
    assert describe_source(source) == f"t in {scheme}://127.0.0.1:{dead_port}/cmms"
    with pytest.raises((TransientError, InputError)) as caught:
        read_database(source, source.folder)
    assert_hidden(caught.value, caplog.text)


@pytest.mark.parametrize(
    "url",
    [
        "ann:Zq7x@localhost/cmms",
        "postgresql://ann:Zq7x/cmms",
        "postgresql://localhost:1/cmms?password=Zq7x@Kv9w",
        "postgresql://ann:Zq7x@localhost:port/cmms",
        "host=localhost password=Zq7x://",
    ],
)
def test_a_malformed_url_is_not_repeated(url):
    with pytest.raises(InputError, match="not shown") as caught:
        parse_address(make_source(url=url, table="t"))
    assert_hidden(caught.value, "")


@given(st.text(st.characters(exclude_categories=["Cs", "Cc"], exclude_characters="%?$"), min_size=1))
def test_a_password_needs_no_encoding_in_the_url(password):
    address = parse_address(make_source(url=f"postgresql://ann:{password}@localhost:1/cmms", table="t"))
    assert (address.url.password, address.label) == (password, "postgresql://localhost:1/cmms")
    assert address.scrub(f"\0 {password} \0") == "\0 *** \0"


@only("mysql")
def test_an_odd_password_logs_in_and_a_wrong_one_is_tried_once(database, monkeypatch, caplog):
    password, url = "Zq7x@Kv9w/ЖЫЩ:%41#?", make_url(database.url)
    account = f"'{database.table}'@'{database.run('SELECT user()')[0][0].partition('@')[2]}'"
    database.run(f"CREATE USER {account} IDENTIFIED BY :password", {"password": password})
    try:
        database.run(f"GRANT SELECT ON $T TO {account}")
        login = f"mysql://{database.table}:${{SECRET}}@{url.host}:{url.port or 3306}/{url.database}"
        monkeypatch.setenv("SECRET", password)
        assert len(database.read(url=login)) == 3
        monkeypatch.setenv("SECRET", password + "x")
        with pytest.raises(InputError, match="Access denied") as caught:
            database.read(url=login)
        assert_hidden(caught.value, caplog.text)
        assert "Trying again" not in caplog.text
    finally:
        database.run(f"DROP USER {account}")


def test_a_missing_driver_names_its_extra(monkeypatch, dead_port, tmp_path):
    monkeypatch.setitem(sys.modules, "pymysql", None)
    with pytest.raises(InputError, match=r"\[mysql\]"):
        read_database(make_source(url=f"mysql://127.0.0.1:{dead_port}/cmms", table="t"), tmp_path)


@only("sqlite")
def test_columns_with_awkward_names(database):
    table = database.read(query='SELECT id AS ".id", changed AS "a:b ""c%" FROM $T', ids=[".id"], watermark='a:b "c%')
    assert table.equals(database.read(query='SELECT id AS ".id", changed AS "a:b ""c%" FROM $T', watermark='a:b "c%'))
    assert table[".id"].type == pa.int64()
