"""Against stand-ins and compiled statements only."""

import sqlite3
from contextlib import closing
from datetime import UTC, datetime
from urllib.parse import quote

import pytest
from hypothesis import given
from hypothesis import strategies as st
from sqlalchemy.dialects import mssql

from pmfit.config import load_project
from pmfit.days import date_of
from pmfit.errors import InputError, PmfitError
from pmfit.ingest.read import read_log
from pmfit.ingest.readers import database
from pmfit.ingest.readers.database import describe_source, read_database
from pmfit.ingest.readers.database_sql import relation_of
from pmfit.ingest.readers.database_url import parse_address
from tests.ingest.databases import make_source
from tests.ingest.stand_ins import Driver, Error, oracle_error
from tests.support import ROOT

URLS = {
    "oracledb": "oracle://ann:Zq7x@127.0.0.1/?service_name=MAXDB",
    "pymssql": "mssql://ann:Zq7x@127.0.0.1/maxdb",
    "pyodbc": "mssql://ann:Zq7x@127.0.0.1/maxdb?driver=ODBC+Driver+18+for+SQL+Server",
}
ORDERS = """
CREATE TABLE orders (id, cost, changed, done_tz, version);
INSERT INTO orders VALUES
    (1, 10, '2023-01-01 00:00:00', '2023-01-01 01:00:00+03:00', x'0000000100000001'),
    (2, 20, '2023-03-01 00:00:00.500', '2023-03-01 23:00:00-05:00', x'0000000100000005');
"""
only = lambda *names: pytest.mark.parametrize("driver", names, indirect=True)  # noqa: E731


@pytest.fixture(params=URLS)
def driver(request, tmp_path, monkeypatch):
    monkeypatch.setattr(database, "FIRST_PAUSE_SECONDS", 0)
    driver = Driver(request.param, tmp_path / "server.db", monkeypatch)
    driver.run(ORDERS)
    return driver


def read(driver, **keys):
    source = make_source(**{"url": URLS[driver.__name__], **({} if "query" in keys else {"table": "orders"}), **keys})
    return read_database(source, driver.file.parent / "cache", False, ["id"])


def fetches(driver):
    selects = [sql for sql in driver.statements if "WHERE" in sql and "1 = 0" not in sql and "count(" not in sql]
    return ["some" if ">=" in sql else "all" for sql in selects]


def test_the_second_night_fetches_only_what_is_new(driver):
    read(driver, watermark="changed")
    driver.run("UPDATE orders SET cost = 11, changed = '2023-03-02 00:00:00' WHERE id = 1")
    assert read(driver, watermark="changed")["cost"].to_pylist() == [11, 20]
    assert fetches(driver) == ["all", "some"]


def test_a_time_keeps_its_offset_also_as_the_watermark(driver):
    expected = [datetime(2022, 12, 31, 22, tzinfo=UTC), datetime(2023, 3, 2, 4, tzinfo=UTC)]
    for _ in range(2):
        table = read(driver, watermark="done_tz", look_back="1h" if driver.is_oracle else "1d")
        assert table.column(3).to_pylist() == expected
    assert fetches(driver) == ["all", "some"]


def test_time_limits_reach_the_driver(driver):
    read(driver)
    (_, options), connection = driver.logins[0], driver.connection
    if driver.is_oracle:
        assert (driver.statements[0], connection.call_timeout) == ("SET TRANSACTION READ ONLY", 1_800_000)
    else:
        statement = connection.timeout if driver.__name__ == "pyodbc" else options["timeout"]
        assert (driver.statements[0], statement) == ("SET LOCK_TIMEOUT 30000", 1800)


@only("pymssql", "pyodbc")
def test_a_rowversion_is_a_watermark_and_misses_no_late_commit(driver):
    driver.oldest_open_version = 2**32 + 3
    assert read(driver, watermark="version")["version"].to_pylist() == [2**32 + 1, 2**32 + 5]
    driver.run("UPDATE orders SET cost = 11, version = x'0000000100000003' WHERE id = 1")
    assert read(driver, watermark="version")["cost"].to_pylist() == [11, 20]
    assert fetches(driver) == ["all", "some"]


@only("pymssql", "pyodbc")
def test_sql_server_takes_a_query_with_ctes_and_an_order(driver):
    query = """-- it's (nightly
        ;WITH a (id, changed) AS (SELECT id, changed FROM orders), [b)] AS (SELECT * FROM a)
        SELECT id, changed, ') ORDER BY :x 5%' AS note, row_number() OVER (ORDER BY id) AS n
        FROM [b)] ORDER BY id DESC;"""
    for _ in range(2):
        table = read(driver, query=query, watermark="changed")
        assert table.select(["note", "n"]).to_pylist() == [{"note": ") ORDER BY :x 5%", "n": n} for n in (1, 2)]


@pytest.mark.parametrize(
    ("query", "compiled"),
    [
        ("SELECT TOP 5 a FROM t ORDER BY a", "SELECT * FROM ( SELECT TOP 5 a FROM t ORDER BY a ) q"),
        ("SELECT a FROM t ORDER BY a OFFSET 5 ROWS", "SELECT * FROM ( SELECT a FROM t ORDER BY a OFFSET 5 ROWS ) q"),
        ("select [top] from t with (nolock) order by 1", "SELECT * FROM ( select [top] from t with (nolock) ) q"),
        ("SELECT a FROM t ORDER BY a OPTION (MAXDOP 1)", "SELECT * FROM ( SELECT a FROM t ) q OPTION (MAXDOP 1)"),
        # What is not a SELECT stays inside the brackets, where the server refuses it.
        ("WITH x AS (SELECT 1 a) DELETE t SELECT 1", "SELECT * FROM ( WITH x AS (SELECT 1 a) DELETE t SELECT 1 ) q"),
    ],
)
def test_statements_for_sql_server(query, compiled):
    sql = relation_of(make_source(url="mssql://h/d", query=query), mssql.dialect()).select("*")
    assert " ".join(sql.replace("pmfit_source WHERE 1 = 1", "q").split()) == compiled


# The messages are in German, so that only the codes can tell.
ODBC = "[Microsoft][ODBC Driver 18 for SQL Server]Fehler"


@pytest.mark.parametrize(
    ("driver", "when", "error", "code", "tries"),
    [
        ("pymssql", "refusals", Error((18456, b"Fehler Zq7x. DB-Lib error message 20002")), "login_refused", 1),
        ("pymssql", "refusals", Error((20009, b"Fehler: Server does not exist")), "unreachable", 4),
        ("pymssql", "refusals", Error((20003, b"Fehler")), "unreachable", 4),
        ("pymssql", "faults", Error(20003, b"Fehler"), "too_slow", 1),
        ("pymssql", "faults", Error(1205, b"Fehler"), "busy", 4),
        ("pymssql", "faults", Error(208, b"Fehler"), "query_wrong", 1),
        ("pyodbc", "refusals", Error("28000", f"{ODBC} (18456) (SQLDriverConnect)"), "login_refused", 1),
        ("pyodbc", "refusals", Error("HYT00", f"{ODBC} (0) (SQLDriverConnect)"), "unreachable", 4),
        ("pyodbc", "faults", Error("40001", f"{ODBC} (1205) (SQLExecDirectW)"), "busy", 4),
        ("pyodbc", "faults", Error("42000", f"{ODBC} (1222) (SQLExecDirectW)"), "busy", 4),
        ("pyodbc", "faults", Error("HYT00", f"{ODBC} (0) (SQLExecDirectW)"), "too_slow", 1),
        ("pyodbc", "faults", Error("42S02", f"{ODBC} 't(1205)' (208) (SQLExecDirectW)"), "query_wrong", 1),
        ("oracledb", "refusals", oracle_error("ORA-01017: Fehler"), "login_refused", 1),
        ("oracledb", "refusals", oracle_error("DPY-6005: Fehler\nORA-28000: Fehler"), "login_refused", 1),
        ("oracledb", "refusals", oracle_error("DPY-6005: Fehler"), "unreachable", 4),
        ("oracledb", "faults", oracle_error("ORA-00060: Fehler"), "busy", 4),
        ("oracledb", "faults", oracle_error("DPY-4024: Fehler"), "too_slow", 1),
        ("oracledb", "faults", oracle_error("ORA-00942: Fehler"), "query_wrong", 1),
    ],
    indirect=["driver"],
)
def test_errors_are_classed_by_code(driver, when, error, code, tries):
    setattr(driver, when, [error] * 9)
    with pytest.raises(PmfitError, match="Fehler") as caught:
        read(driver)
    assert (caught.value.code, len(driver.logins)) == (f"database_{code}", tries)
    assert "Zq7x" not in f"{caught.value} {caught.value.values}"


@only("pyodbc")
@pytest.mark.parametrize(
    "written", ["PWD=${SECRET}", "PWD={${SECRET}}", "PWD%3D${SECRET}", quote("PWD={Zq7x;}}+@&Kv9w}")]
)
def test_a_password_in_odbc_connect_is_quoted_and_masked(driver, monkeypatch, written):
    monkeypatch.setenv("SECRET", "Zq7x;}+@&Kv9w")
    url = f"mssql:///?odbc_connect=SERVER=127.0.0.1;UID=ann@site;{written};DATABASE=maxdb"
    sent = "SERVER=127.0.0.1;UID=ann@site;PWD={Zq7x;}}+@&Kv9w};DATABASE=maxdb"
    driver.refusals.append(Error("28000", f"{sent} or Zq7x;}}+@&Kv9w"))
    with pytest.raises(InputError, match=r"orders in mssql://127.0.0.1/maxdb .*UID=ann@site") as caught:
        read(driver, url=url)
    assert driver.logins[0][0] == (sent,)
    assert "Zq7x" not in str(caught.value)
    assert "Kv9w" not in str(caught.value)


@given(st.text(st.characters(exclude_categories=["Cs", "Cc"]), min_size=1))
def test_no_password_can_end_its_odbc_attribute(password):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SECRET", password)
        source = make_source(url="mssql:///?odbc_connect=SERVER=h;PWD=${SECRET};DATABASE=d", table="t")
        assert (describe_source(source), password in parse_address(source).secrets) == ("t in mssql://h/d", True)


EXAMPLES = {
    "maximo": """
        CREATE TABLE asset AS SELECT 'N' siteid, '11' assetnum, 'PUMP' assettype, '2020-01-01' installdate;
        CREATE TABLE workorder (wonum, worktype, status, istask, faildate, actfinish, siteid DEFAULT 'N',
            assetnum DEFAULT '11', woclass DEFAULT 'WORKORDER', reportdate DEFAULT '2023-01-05', problemcode,
            actlabhrs DEFAULT 2, actmatcost DEFAULT 5, changedate DEFAULT '2023-04-01');
        INSERT INTO workorder (wonum, worktype, status, istask, faildate, actfinish) VALUES
            ('1', 'CM', 'CLOSE', 0, '2023-01-02', '2023-01-09'), ('2', 'EM', 'INPRG', 0, NULL, NULL),
            ('3', 'PM', 'COMP', 0, NULL, '2023-03-01'), ('4', 'PM', 'APPR', 0, NULL, NULL),
            ('5', 'CM', 'CAN', 0, NULL, NULL), ('6', 'CM', 'CLOSE', 1, NULL, NULL);""",
    "sap-pm": """
        CREATE TABLE EQUI AS SELECT '100' MANDT, '0011' EQUNR, 'PUMP' EQART, '00000000' INBDT;
        CREATE TABLE AUFK (AUFNR, AUART, LOEKZ, MANDT DEFAULT '100', ERDAT DEFAULT '20230105');
        INSERT INTO AUFK (AUFNR, AUART, LOEKZ) VALUES
            ('1', 'PM01', ' '), ('2', 'PM01', ' '), ('3', 'PM02', ' '), ('4', 'PM02', ' '), ('5', 'PM01', 'X');
        CREATE TABLE AFIH AS SELECT MANDT, AUFNR, '0011' EQUNR, AUFNR QMNUM FROM AUFK;
        CREATE TABLE AFKO AS SELECT MANDT, AUFNR, iif(AUFNR = '3', '20230301', '00000000') GLTRI FROM AUFK;
        CREATE TABLE QMIH AS SELECT '100' MANDT, '1' QMNUM, '20230102' AUSVN;""",
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_example_queries_find_failures_and_finished_jobs_only(name, tmp_path, monkeypatch):
    with closing(sqlite3.connect(tmp_path / "server.db")) as connection:
        connection.executescript(EXAMPLES[name])
    for variable in ("MAXIMO_URL", "SAP_URL"):
        monkeypatch.setenv(variable, f"sqlite:///{tmp_path / 'server.db'}")
    project = load_project(ROOT / "config" / "databases" / f"{name}.toml")
    log = read_log(project.model_copy(update={"store": tmp_path / "store.duckdb"}))
    found = [(str(date_of(day, "UTC")), kind) for day, kind in zip(log.events["day"], log.events["kind"], strict=True)]
    assert found == [("2023-01-02", "failure"), ("2023-01-05", "failure"), ("2023-03-01", "service")]
    assert log.rejects.empty
