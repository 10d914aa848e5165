"""The mirror as PostgreSQL tables, changed in one transaction.

Tables are never dropped or truncated, so grants and analysts' views on them last, and readers neither wait nor see half
a change. Only the runs whose rows differ are sent: the table `pmfit_mirror` keeps a digest of each.
"""

import io
from pathlib import Path
from typing import Any

import duckdb

from pmfit.config.sources import Source
from pmfit.config.storage import Mirror
from pmfit.errors import InputError, PmfitError
from pmfit.ingest.readers.database_url import parse_address
from pmfit.mirror.views import mirrored_views
from pmfit.store.connection import Connection, first_line, reading
from pmfit.store.layout import View, literal, quote

_OPTIONS = {"connect_timeout": 10, "keepalives_idle": 60, "client_encoding": "utf8", "application_name": "pmfit"}
_LIMITS = "SET LOCAL lock_timeout = '2min'; SET LOCAL statement_timeout = '30min'"
_TYPES = {"DOUBLE": "double precision", "VARCHAR": "text", "FLOAT": "real", "FLOAT[]": "real[]", "DOUBLE[]": "float8[]"}
# PostgreSQL's text cannot hold a NUL, and it writes an array in braces.
_AS_TEXT = {"VARCHAR": "replace(%s, chr(0), chr(65533))"}
_AS_TEXT |= dict.fromkeys(("FLOAT[]", "DOUBLE[]"), "translate(%s::VARCHAR, '[]', '{}')")
_BATCH_ROWS = 50_000
_PRESENT = """
SELECT relname::text, array_agg(attname::text) FROM pg_class JOIN pg_attribute ON attrelid = pg_class.oid
WHERE relnamespace = %s::regnamespace AND NOT attisdropped GROUP BY relname
"""


def mirror_to_postgres(store: Path, settings: Mirror) -> None:
    address = parse_address(Source.model_construct(url=settings.url))
    if address.backend != "postgresql":
        raise InputError.of("mirror_not_postgresql")
    try:
        import psycopg
    except ImportError:
        raise InputError.of("mirror_no_driver") from None
    options: dict[str, Any] = _OPTIONS | address.url.translate_connect_args(username="user", database="dbname")
    options.update(address.url.query)
    place = f"{address.label}, schema {settings.schema_name}"
    try:
        with psycopg.connect(**options) as warehouse, warehouse.cursor() as cursor:
            _enter_schema(cursor, settings.schema_name)
            with reading(store) as connection:  # under the lock, so that the last to write has the newest store
                _update(cursor, connection, settings.history, place)
        return
    except (psycopg.Error, duckdb.Error, OSError) as error:
        fault = address.scrub(str(error))
    raise PmfitError.of("mirror_failed", place=place, fault=first_line(fault))  # with no link to the driver's error


def _enter_schema(cursor: Any, schema: str) -> None:
    cursor.execute(f"{_LIMITS}; SET LOCAL standard_conforming_strings = on")
    cursor.execute("SELECT pg_advisory_xact_lock(hashtext(%s))", [f"pmfit {schema}"])
    # IF NOT EXISTS would need the right to create schemas even where this one exists.
    if cursor.execute("SELECT to_regnamespace(%s)", [quote(schema)]).fetchone() == (None,):
        cursor.execute(f"CREATE SCHEMA {quote(schema)}")
    cursor.execute(f"SET LOCAL search_path = {quote(schema)}")
    cursor.execute(
        "CREATE TABLE IF NOT EXISTS pmfit_mirror (name text PRIMARY KEY, digests jsonb NOT NULL DEFAULT '{}');"
        "COMMENT ON TABLE pmfit_mirror IS 'The tables that pmfit keeps here, with a digest of each run in them.'"
    )


def _update(cursor: Any, store: Connection, history: bool, place: str) -> None:
    from psycopg.types.json import Jsonb

    [schema] = cursor.execute("SELECT current_schema()").fetchone()
    present = dict(cursor.execute(_PRESENT, [quote(schema)]).fetchall())
    sent = dict(cursor.execute("SELECT name, digests FROM pmfit_mirror").fetchall())
    views = mirrored_views(store, history)
    if foreign := [view.name for view in views if view.name in present and view.name not in sent]:
        raise InputError.of("mirror_name_taken", place=place, names=foreign)
    for name in (sent.keys() & present.keys()) - {view.name for view in views}:  # left as they are, they would mislead
        cursor.execute(f"DELETE FROM {quote(name)}")
        cursor.execute("UPDATE pmfit_mirror SET digests = DEFAULT WHERE name = %s", [name])
    for view in views:
        _define(cursor, view, present.get(view.name, ()))
        digest = f"SELECT run_id, sum(hash(one))::VARCHAR FROM {quote(view.name)} AS one GROUP BY run_id"
        before, now = sent[view.name] if view.name in present else {}, dict(store.execute(digest).fetchall())
        if changed := [run for run in before.keys() | now.keys() if before.get(run) != now.get(run)]:
            cursor.execute(f"DELETE FROM {quote(view.name)} WHERE run_id = ANY(%s)", [changed])
            _copy(cursor, store, view, changed)
        cursor.execute(
            "INSERT INTO pmfit_mirror VALUES (%s, %s) ON CONFLICT (name) DO UPDATE SET digests = excluded.digests",
            [view.name, Jsonb(now)],
        )


def _define(cursor: Any, view: View, present: list[str]) -> None:
    table = quote(view.name)
    absent = [f"{quote(one.name)} {_TYPES.get(one.type, one.type)}" for one in view.columns if one.name not in present]
    statements = [f"ALTER TABLE {table} ADD {column}" for column in absent]
    if not present:
        statements = [f"CREATE TABLE {table} ({', '.join(absent)})"]
    statements.append(f"COMMENT ON TABLE {table} IS {literal(view.comment)}")
    statements += [f"COMMENT ON COLUMN {table}.{quote(one.name)} IS {literal(one.comment)}" for one in view.columns]
    cursor.execute(";".join(statements))


def _copy(cursor: Any, store: Connection, view: View, runs: list[str]) -> None:
    from pyarrow import csv

    names = [quote(column.name) for column in view.columns]
    cells = [_AS_TEXT.get(column.type, "%s") % quote(column.name) for column in view.columns]
    rows = store.sql(f"SELECT {', '.join(cells)} FROM {quote(view.name)} WHERE run_id IN ?", params=[runs])
    with cursor.copy(f"COPY {quote(view.name)} ({', '.join(names)}) FROM STDIN (FORMAT csv)") as copy:
        for batch in rows.to_arrow_reader(_BATCH_ROWS):
            text = io.BytesIO()
            csv.write_csv(batch, text, csv.WriteOptions(include_header=False))
            copy.write(text.getvalue())
