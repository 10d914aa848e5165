"""Reading the store. Nothing here changes the file or blocks a run."""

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

_REFUSED = ("ATTACH", "DETACH", "COPY", "COPY_DATABASE", "EXPORT", "LOAD", "EXTENSION", "UPDATE_EXTENSIONS")


def read_result(path: str | Path, names: Iterable[str] | None = None, as_of: date | None = None) -> "Result":
    """The newest good run, or the newest at or before `as_of`, with the named tables (default: all) that have rows."""
    path = Path(path)
    with reading(path) as connection:
        good = [run for run in stored_runs(connection, path) if run.status == "ok"]
        if not good:
            raise InputError(f"{path} holds no results yet. Make them with `pmfit run`.")
        early = [run for run in good if as_of is None or run.as_of <= as_of]
        if not early:
            raise InputError(
                f"{path} has no results as of {as_of} or before; its first are as of {good[0].as_of}. "
                f"Make them with `pmfit run --as-of {as_of}`."
            )
        return stored_result(connection, early[-1], names)


def read_runs(path: str | Path) -> list["Run"]:
    """Every run on record, by as-of date and then by start; none where there is no store."""
    path = Path(path)
    if not exists(path):
        return []
    with reading(path) as connection:
        return stored_runs(connection, path)


def query(path: str | Path, sql: str, parameters: Sequence[Any] | Mapping[str, Any] = ()) -> "pd.DataFrame":
    """The answer to SQL on the store, which is opened read-only. Values stand in `parameters`, for each `?`."""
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
                raise InputError('The query is empty. Try "SELECT * FROM latest_summary", or "SHOW TABLES".')
            if any(statement.type.name in _REFUSED for statement in statements):
                raise InputError("A query only reads the store. To write files, use --format csv or `pmfit export`.")
            yield connection.execute(sql, parameters)
        except duckdb.Error as error:
            hint = '\n"SHOW TABLES" lists the views.' if isinstance(error, duckdb.CatalogException) else ""
            raise InputError(f"The query failed on {path}: {error}{hint}") from None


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
