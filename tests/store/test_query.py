import csv
import io

import pytest

from pmfit.config.storage import Storage
from pmfit.errors import InputError
from pmfit.store.publish import publish
from pmfit.store.read import query
from tests.store.results import make_result


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("query") / "it's a store.duckdb"
    publish(path, [make_result()], Storage())
    return path


def test_parameters_stay_values(store):
    frame = query(store, "SELECT n_failures FROM latest_fits WHERE group_key = ?", ["стрелка 'A'"])
    assert frame.to_dict("list") == {"n_failures": [12]}


def test_json_has_plain_values_and_no_nan(cli, store):
    sql = "SELECT min(as_of) AS a, sum(n_failures) AS a, 1.5 AS b, 'inf'::DOUBLE AS c, [2.5] AS d FROM latest_fits"
    rows = cli("query", sql, "--db", store, "--format", "json").json()
    assert rows == [{"a": "2024-01-01", "a_1": 52, "b": 1.5, "c": None, "d": [2.5]}]


def test_csv_keeps_every_digit_and_row(cli, store):
    done = cli(
        "query", "SELECT range, 1 / 3 AS x, NULL AS n, 'a,\"b' AS t FROM range(25000)", "--db", store, "--format", "csv"
    )
    rows = list(csv.reader(io.StringIO(done.out)))
    assert (len(rows), rows[0], rows[-1]) == (25001, ["range", "x", "n", "t"], ["24999", repr(1 / 3), "", 'a,"b'])


def test_a_table_says_what_it_leaves_out(cli, store):
    assert "first 1,000 rows" in cli("query", "FROM range(1001)", "--db", store).err
    assert "No rows" in cli("query", "FROM latest_intervals", "--db", store).err
    wide = cli("query", "FROM runs", "--db", store).out
    assert ["rows_read", "58"] in [line.split() for line in wide.splitlines()]


@pytest.mark.parametrize(
    ("sql", "message"),
    [
        ("SELEC 1", "syntax error"),
        ("FROM latest_fit", "latest_fits"),
        ("SELECT 'a'::INT FROM range(3)", "Conversion"),
        (" -- nothing", "empty"),
        ("DROP VIEW runs", "read-only"),
        ("COPY runs TO 'out.csv'", "only reads"),
        ("SELECT 1; ATTACH 'out.duckdb'", "only reads"),
        ("EXPLAIN ANALYZE COPY runs TO 'out.csv'", "only reads"),
        ("SELECT 'é'; WITH done AS (/* é */ copy runs TO 'out.csv') FROM done", "only reads"),
        ("PREPARE later AS COPY runs TO 'out.csv'; EXECUTE later", "only reads"),
        ("CALL enable_logging(storage = 'file', storage_path = 'out')", "locked"),
        ("SET autoinstall_known_extensions = true", "locked"),
    ],
)
def test_mistakes_and_writes_are_refused(cli, store, tmp_path, sql, message):
    before = store.read_bytes()
    done = cli("query", "--db", store, "--", sql)
    assert (done.code, list(tmp_path.iterdir())) == (2, [])
    assert message in done.err
    assert store.read_bytes() == before


def test_reading_is_not_taken_for_writing(store, tmp_path):
    (tmp_path / "own.csv").write_text("load,copy\n1,2\n")
    sql = f"""SELECT load + "copy" FROM '{tmp_path}/own.csv' WHERE 'COPY' <> '' -- copy"""
    assert query(store, sql).iat[0, 0] == 3
    assert len(query(store, "EXPLAIN ANALYZE FROM latest_fits")) == 1
    assert query(store, "PIVOT latest_parameters ON parameter USING max(estimate) GROUP BY model").shape == (1, 3)


def test_extensions_are_never_fetched(store):
    settings = query(store, "SELECT value FROM duckdb_settings() WHERE name LIKE 'auto%_known_extensions'")
    assert list(settings["value"]) == ["false", "false"]


def test_no_store_is_made_by_asking(tmp_path):
    with pytest.raises(InputError, match="pmfit run"):
        query(tmp_path / "pmfit.duckdb", "SELECT 1")
    assert not list(tmp_path.iterdir())
