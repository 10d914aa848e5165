"""Small results to publish, and plain DuckDB clients."""

import json
import os
import subprocess
import sys
import uuid
from datetime import UTC, date, datetime

import duckdb
import numpy as np
import pandas as pd

from pmfit import __version__
from pmfit.notices import Notice
from pmfit.results import Result, RowCounts, Run
from pmfit.store.layout import quote
from tests.support import require


def make_result(as_of="2024-01-01", status="ok", shape=2.2, message=None, tables=None, **run):
    rejects = pd.DataFrame(
        {
            "role": ["events", "events", "assets"],
            "source": ["events.csv", "events.csv", "assets.csv"],
            "row_number": [7, 9, 3],
            "reason": ["unreadable date", "unknown asset", "no asset id"],
            "detail": ["occurred_at = 'n/a'", "asset_id = 'X'", None],
            "raw": ['{"when": "n/a"}', '{"asset": "X"}', '{"asset": ""}'],
        }
    )
    groups = ["points", "стрелка 'A'"]
    made = {
        "fits": pd.DataFrame(
            {"group_key": groups, "model": "weibull", "status": "ok", "selected": True, "n_failures": [40, 12]}
        ),
        "parameters": pd.DataFrame(
            {
                "group_key": np.repeat(groups, 2),
                "model": "weibull",
                "parameter": ["shape", "scale"] * 2,
                "role": "estimated",
                "estimate": [shape, 400.0, 1.5, 900.0],
            }
        ),
        "rejects": rejects,
    }
    fields = {
        "run_id": uuid.uuid4().hex,
        "as_of": date.fromisoformat(as_of),
        "status": status,
        "started_at": datetime.now(UTC),
        "rows": RowCounts(used=52, merged=1, filtered=3, rejected=2),
        "version": __version__,
        "config_fingerprint": "c",
        "input_fingerprint": "i",
        "settings": "{}",
        "message": message,
    }
    notices = (Notice("warning", "rejects", "2 rows were rejected."), Notice("info", "fit", "It wears.", "points"))
    return Result(Run(**fields | run), made | (tables or {}), notices)


def ask(path, sql):
    """The rows that a plain read-only client gets."""
    with duckdb.connect(str(path), read_only=True) as connection:
        return connection.execute(sql).fetchall()


def view_columns(path):
    own = "NOT internal AND schema_name = 'main' AND table_name <> 'notes'"
    return dict(ask(path, f"SELECT table_name, list(column_name) FROM duckdb_columns() WHERE {own} GROUP BY 1"))


def view_rows(path, columns, dates):
    """What each view holds for some dates, in the given columns."""
    with duckdb.connect(str(path), read_only=True) as client:
        selects = {view: f"SELECT {', '.join(map(quote, names))} FROM {view}" for view, names in columns.items()}
        return {
            view: client.execute(f"{sql} WHERE as_of IN ? ORDER BY ALL", [dates]).fetchall()
            for view, sql in selects.items()
        }


def old_python():
    python = os.environ.get("PMFIT_TEST_DUCKDB1_PYTHON")
    require(python, "no DuckDB 1.x; PMFIT_TEST_DUCKDB1_PYTHON names a Python that has it")
    return python


def open_client(spawn, path, read_only=False, expect="open", python=sys.executable):
    """A client in another process, which answers each line of SQL until its input ends."""
    program = """
import duckdb, sys
try:
    connection = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "True")
except duckdb.Error as error:
    sys.exit(print(repr(error)))
print("open", flush=True)
for line in sys.stdin:
    print(connection.execute(line).fetchall(), flush=True)
connection.close()
"""
    client = spawn(program, path, read_only, python=python)
    client.greeting = client.stdout.readline().strip()
    assert client.greeting.startswith(expect), client.greeting
    return client


def tell(client, sql):
    print(sql, file=client.stdin, flush=True)
    return client.stdout.readline().strip()


def crash_a_client(spawn, path, old_client=False):
    """Leave a table `notes`, committed but only in the write-ahead log."""
    writer = open_client(spawn, path, python=old_python() if old_client else sys.executable)
    tell(writer, "CREATE TABLE notes AS SELECT 'mine' AS note")
    writer.kill()
    writer.wait()
    assert list(path.parent.glob("*.wal"))


def ask_old_client(path, *queries):
    """The rows that DuckDB 1.x gets, for each query."""
    program = """
import duckdb, json, sys
assert duckdb.__version__.startswith("1."), duckdb.__version__
connection = duckdb.connect(sys.argv[1], read_only=True)
print(json.dumps([connection.execute(sql).fetchall() for sql in sys.argv[2:]], default=str))
"""
    done = subprocess.run([old_python(), "-I", "-c", program, str(path), *queries], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)
