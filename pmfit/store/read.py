"""Reading the store. Nothing here changes the file or blocks a run."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import fields
from datetime import UTC, date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb

from pmfit.errors import InputError
from pmfit.store.connection import Connection, exists, reading
from pmfit.store.layout import BOOKKEEPING, internal, literal
from pmfit.store.migrate import stored_columns, stored_format

if TYPE_CHECKING:  # pandas is imported on use, so that `pmfit query` starts at once.
    import pandas as pd

    from pmfit.results import Result, Run

_REFUSED = {"ATTACH", "DETACH", "COPY", "COPY_DATABASE", "EXPORT", "LOAD", "EXTENSION", "UPDATE_EXTENSIONS"}
_OUTWARD_WORDS = {"ATTACH", "CONNECT", "COPY", "EXPORT", "EXTENSIONS", "EXTERNAL", "INSTALL", "LOAD", "SECRET"}


def read_result(path: str | Path, names: Iterable[str] | None = None, as_of: date | None = None) -> "Result":
    """Read a run's results back from a store.

    Args:
        path: The DuckDB file.
        names: The tables to read, such as "fits" for `latest_fits`. By default all.
        as_of: Take the newest good run at or before this date. By default the newest of all.

    Returns:
        The run with its notices, and those of the tables that have rows.

    Raises:
        InputError: There is no store, it has no good run by that date, or a newer pmfit wrote it.
    """
    path = Path(path)
    with reading(path) as connection:
        good = [run for run in stored_runs(connection, path) if run.status == "ok"]
        if not good:
            raise InputError.of("store_empty", path=path)
        early = [run for run in good if as_of is None or run.as_of <= as_of]
        if not early:
            raise InputError.of("store_starts_later", path=path, as_of=as_of, first=good[0].as_of)
        return stored_result(connection, early[-1], names)


def read_runs(path: str | Path) -> list["Run"]:
    """Every run on record, by as-of date and then by start; none where there is no store."""
    path = Path(path)
    if not exists(path):
        return []
    with reading(path) as connection:
        return stored_runs(connection, path)


def query(path: str | Path, sql: str, parameters: Sequence[Any] | Mapping[str, Any] = ()) -> "pd.DataFrame":
    """Ask the store in DuckDB's SQL, as `pmfit query` does.

    Args:
        path: The DuckDB file, which is opened read-only.
        sql: One statement or several. Each column's comment gives its unit.
        parameters: The value for each `?`, or by name for each `$name`.

    Returns:
        The rows of the last statement.

    Raises:
        InputError: There is no store, the SQL is wrong, or it would write anything.
    """
    with answering(Path(path), sql, parameters) as answer:
        return answer.df()


@contextmanager
def answering(path: Path, sql: str, parameters: Sequence[Any] | Mapping[str, Any] = ()) -> Iterator[Connection]:
    """A connection that has run the SQL, from which to fetch the rows."""
    with reading(path) as connection:
        try:
            connection.execute("SET lock_configuration = true")
            statements = connection.extract_statements(sql)
            if not statements:
                raise InputError.of("query_empty")
            if words := {word for statement in statements for word in _outward(statement)}:
                raise InputError.of("query_writes", word=min(words))
            yield connection.execute(sql, parameters)
        except duckdb.CatalogException as error:
            raise InputError.of("query_unknown_name", path=path, fault=str(error)) from None
        except duckdb.Error as error:
            raise InputError.of("query_failed", path=path, fault=str(error)) from None


def _outward(statement: duckdb.Statement) -> set[str]:
    """What in a statement would write a file or load code. EXPLAIN and PREPARE wrap any statement, and WITH a COPY."""
    text = statement.query.encode()
    starts = {start for start, kind in duckdb.tokenize(statement.query) if kind == duckdb.token_type.keyword}
    keywords = {word[0].decode().upper() for word in re.finditer(rb"[A-Za-z_]+", text) if word.start() in starts}
    kind = statement.type.name
    return {kind} & _REFUSED or keywords & ({"COPY"} if kind == "SELECT" else _OUTWARD_WORDS)


def stored_runs(connection: Connection, path: Path) -> list["Run"]:
    from pmfit.results import RowCounts, Run

    if not stored_format(connection, path).version:
        return []
    answer = connection.execute(f"SELECT * FROM {internal('runs')} ORDER BY as_of, started_at")
    names = [column[0] for column in answer.description]
    runs = []
    for values in answer.fetchall():
        row: dict[str, Any] = dict(zip(names, values, strict=True))
        row |= {name: value.replace(tzinfo=UTC) for name, value in row.items() if isinstance(value, datetime)}
        row["rows"] = RowCounts(*(row[f"rows_{fate.name}"] for fate in fields(RowCounts)))
        runs.append(Run(**{field.name: row[field.name] for field in fields(Run) if field.name in row}))
    return runs


def stored_result(connection: Connection, run: "Run", names: Iterable[str] | None = None) -> "Result":
    from pmfit.notices import Notice
    from pmfit.results import Result

    of_run = f"WHERE run_id = {literal(run.run_id)}"
    selects = {
        name: f"SELECT * EXCLUDE (run_id, as_of) FROM {internal(name)} {of_run}"
        for name in sorted(stored_columns(connection))
        if name not in (*BOOKKEEPING, "format", "notices")
    }
    selects["rejects"] = (
        f"SELECT * EXCLUDE (run_id, as_of, reject_id) FROM {internal('run_rejects')} "
        f"JOIN {internal('rejected_rows')} USING (reject_id) {of_run} ORDER BY role DESC, source, row_number"
    )
    tables = {}
    for name in selects if names is None else names:
        if name in selects and len(rows := connection.sql(selects[name]).to_arrow_table()):
            tables[name] = rows.to_pandas()
    code = ", code" if "code" in stored_columns(connection)["notices"] else ""  # format 1 has none
    notices = connection.execute(f"SELECT level, topic, message, group_key{code} FROM {internal('notices')} {of_run}")
    return Result(run, tables, tuple(Notice(*row) for row in notices.fetchall()))
