"""Putting results into an open copy of the store, and taking old ones out."""

import uuid
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, replace
from datetime import UTC, date, datetime

import numpy as np
import pandas as pd
import pyarrow as pa

from pmfit import __version__
from pmfit.errors import did_you_mean
from pmfit.notices import Notice
from pmfit.results import Result, Run, Tables
from pmfit.store.bulk import ROW_GROUP, append, on_several_cores, write_out
from pmfit.store.connection import Connection
from pmfit.store.frames import check_columns, to_arrow
from pmfit.store.layout import RUN_COLUMNS, current_layout, internal, literal, quote
from pmfit.tables.checks import schema_of, validate

REJECT_COLUMNS = ("role", "source", "row_number", "reason", "detail", "raw")
_KEPT_OF_BAD_RUNS = ("alerts", "rejects")
REPLACED = f"run_id NOT IN (SELECT run_id FROM {internal('runs')})"
_Part = tuple[Run, pd.DataFrame]


def check_names(tables: Tables) -> None:
    known = [*(name for name in current_layout().result_tables if name != "notices"), "rejects"]
    for name in tables:
        if name not in known:
            raise ValueError(f"No table {name!r} is declared in pmfit/store/schema.{did_you_mean(name, known)}")


def add_results(connection: Connection, results: Sequence[Result], stored: Sequence[Run]) -> None:
    """Store results, each in place of any run that it repeats."""
    good_ids = {run.run_id for run in (*stored, *(result.run for result in results)) if run.status == "ok"}
    newest = {}
    for result in results:
        if result.run.status != "ok" and result.run.run_id in good_ids:  # It failed after its results were stored.
            result = replace(result, run=replace(result.run, run_id=uuid.uuid4().hex))
        newest[_slot(result.run)] = result
    new_ids = {result.run.run_id for result in newest.values()}
    repeated = [run.run_id for run in stored if _slot(run) in newest]
    delete_runs(connection, repeated, keep="alerts")
    delete_runs(connection, [run.run_id for run in stored if run.run_id in new_ids])
    if repeated:
        write_out(connection)
    parts: dict[str, list[_Part]] = {}
    for result in newest.values():
        run = result.run
        tables = {name: t for name, t in result.tables.items() if run.status == "ok" or name in _KEPT_OF_BAD_RUNS}
        for name, frame in {**tables, "runs": _run_frame(run), "notices": _notice_frame(result.notices)}.items():
            parts.setdefault(name, []).append((run, frame))
    for name, frames in parts.items():
        _insert(connection, name, frames)
    if repeated:
        _drop_repeated_alerts(connection)
    drop_unused_rejects(connection)


def supersede(connection: Connection, after: date) -> None:
    connection.execute(
        f"UPDATE {internal('runs')} SET status = 'superseded' WHERE status = 'ok' AND as_of > ?", [after]
    )


def replace_tables(connection: Connection, run: Run, tables: Tables, notices: Sequence[Notice]) -> None:
    of_run, run = f"run_id = {literal(run.run_id)}", replace(run, version=__version__)
    for name, frame in tables.items():
        connection.execute(f"DELETE FROM {internal('run_rejects' if name == 'rejects' else name)} WHERE {of_run}")
        _insert(connection, name, [(run, frame)])
    # A stage that now has nothing to say must not leave its old notices, so its tables' names count as topics.
    if topics := {notice.topic for notice in notices} | set(tables):
        connection.execute(f"DELETE FROM {internal('notices')} WHERE {of_run} AND topic IN ({_listed(topics)})")
    _insert(connection, "notices", [(run, _notice_frame(notices))])
    drop_unused_rejects(connection)


def delete_runs(connection: Connection, run_ids: Sequence[str], keep: str = "") -> None:
    if run_ids:
        tables = [t.name for t in current_layout().tables.values() if RUN_COLUMNS[0] in t.columns and t.name != keep]
        connection.execute(";".join(f"DELETE FROM {internal(t)} WHERE run_id IN ({_listed(run_ids)})" for t in tables))


def _drop_repeated_alerts(connection: Connection) -> None:
    """The alerts of a replaced run stay on record, unless a standing run of that date raised them again."""
    names = [quote(column.name) for column in current_layout().tables["alerts"].columns if column.name != "run_id"]
    same = " AND ".join(f"old.{name} IS NOT DISTINCT FROM again.{name}" for name in names)
    connection.execute(
        f"DELETE FROM {internal('alerts')} AS old WHERE {REPLACED} "
        f"AND EXISTS (FROM {internal('alerts')} AS again WHERE NOT ({REPLACED}) AND {same})"
    )


def _slot(run: Run) -> tuple[object, ...]:
    """Runs with one slot repeat each other: a date has one good run, and one bad run for each cause."""
    if run.status in ("ok", "superseded"):
        return (run.as_of,)
    return (run.as_of, run.status, run.config_fingerprint, run.input_fingerprint, run.message)


def _listed(texts: Iterable[str]) -> str:
    return ", ".join(map(literal, texts))


def _run_frame(run: Run) -> pd.DataFrame:
    row = asdict(run)
    row |= {f"rows_{fate}": count for fate, count in {**row.pop("rows"), "read": run.rows.read}.items()}
    row |= {name: value.astimezone(UTC) for name, value in row.items() if isinstance(value, datetime)}
    del row["run_id"], row["as_of"]
    return pd.DataFrame([row])


def _notice_frame(notices: Sequence[Notice]) -> pd.DataFrame:
    columns = ["level", "topic", "message", "group_key", "code"]
    return pd.DataFrame([[getattr(notice, name) for name in columns] for notice in notices], columns=columns)


def _insert(connection: Connection, name: str, parts: Sequence[_Part]) -> None:
    """One statement for a small table, however many runs there are."""
    if name == "rejects":
        declared = f"SELECT {', '.join(REJECT_COLUMNS)} FROM {internal('rejected_rows')}"
    else:
        declared = f"SELECT * EXCLUDE (run_id, as_of) FROM {internal(name)}"
    schema = connection.sql(f"{declared} LIMIT 0").to_arrow_table().schema
    # A backfill has thousands of small frames: converting those of like types together is much quicker.
    alike: dict[tuple[object, ...], list[_Part]] = {}
    for run, frame in parts:
        check_columns(name, frame, schema)
        if len(frame):
            kind = (run.version, *frame.columns, *frame.dtypes) if len(parts) > 1 else ()
            alike.setdefault(kind, []).append((run, frame))
    if not alike:
        return
    pieces = (piece for batch in alike.values() for piece in _checked_pieces(name, batch, schema))
    if name == "rejects":
        connection.register("incoming", pa.concat_tables(pieces))
        with on_several_cores(connection):
            _insert_rejects(connection)
        connection.unregister("incoming")
    else:
        append(connection, internal(name), pieces, sum(len(frame) for _, frame in parts))


def _checked_pieces(name: str, parts: Sequence[_Part], schema: pa.Schema) -> Iterator[pa.Table]:
    runs, frames = zip(*parts, strict=True)
    whole = frames[0] if len(frames) == 1 else pd.concat(frames, ignore_index=True)
    ids, dates = pa.array([run.run_id for run in runs]), pa.array([run.as_of for run in runs])
    ends, rules = np.cumsum([len(frame) for frame in frames]), None
    # A result that an earlier version had to keep back is stored as it is, or it would stop every later publish.
    if runs[0].version == __version__ and name != "rejects":
        declared = current_layout().tables[name].columns[len(RUN_COLUMNS) :]
        rules = schema_of(name, {column.name: column.type for column in declared})
    for first in range(0, len(whole), ROW_GROUP):
        rows = to_arrow(name, whole.iloc[first : first + ROW_GROUP] if len(whole) > ROW_GROUP else whole, schema)
        if rules is not None:
            validate(rules, rows.to_pandas(types_mapper=pd.ArrowDtype, use_threads=False))
        owner = np.searchsorted(ends, np.arange(first, first + len(rows)), side="right").astype(np.int32)
        run_id = pa.DictionaryArray.from_arrays(owner, ids)
        yield rows.append_column("run_id", run_id).append_column("as_of", dates.take(owner))


def _insert_rejects(connection: Connection) -> None:
    rows, columns = internal("rejected_rows"), ", ".join(REJECT_COLUMNS)
    same = " AND ".join(f"incoming.{name} IS NOT DISTINCT FROM known.{name}" for name in REJECT_COLUMNS)
    connection.execute(f"""
        INSERT INTO {rows} BY NAME
        SELECT (SELECT coalesce(max(reject_id), 0) FROM {rows}) + row_number() OVER (ORDER BY {columns}) AS reject_id, *
        FROM (SELECT {columns} FROM incoming EXCEPT SELECT {columns} FROM {rows});
        INSERT INTO {internal("run_rejects")} BY NAME
        SELECT run_id, as_of, reject_id FROM incoming JOIN {rows} AS known ON {same} ORDER BY ALL
    """)


def drop_unused_rejects(connection: Connection) -> None:
    used = f"SELECT reject_id FROM {internal('run_rejects')}"
    connection.execute(f"DELETE FROM {internal('rejected_rows')} WHERE reject_id NOT IN ({used})")
