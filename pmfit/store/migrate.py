"""Bringing a file up to this version's format: a new file, an older store, or an analyst's own database."""

import logging
from dataclasses import dataclass
from pathlib import Path

from pmfit import __version__
from pmfit.errors import InputError
from pmfit.store.connection import Connection
from pmfit.store.layout import INTERNAL, Layout, current_layout, internal, literal, quote

logger = logging.getLogger(__name__)

_OBJECTS = """
SELECT lower(table_name), 'table' FROM duckdb_tables() WHERE database_name = 'store' AND schema_name = 'main'
UNION ALL
SELECT lower(view_name), 'view' FROM duckdb_views() WHERE database_name = 'store' AND schema_name = 'main'
"""
_MACROS = "SELECT lower(function_name), 'macro' FROM duckdb_functions() WHERE database_name = 'store' AND NOT internal"


@dataclass(frozen=True)
class Format:
    """The one row of the `format` table. Version 0 is a file that pmfit has not written to."""

    version: int = 0
    written_by: str = ""
    digest: str = ""
    objects: tuple[str, ...] = ()
    """The views and macros that are pmfit's, and so may be replaced."""


def stored_columns(connection: Connection) -> dict[str, list[str]]:
    rows = connection.execute(
        "SELECT table_name, list(column_name ORDER BY column_index) FROM duckdb_columns() "
        f"WHERE database_name = 'store' AND schema_name = '{INTERNAL}' GROUP BY table_name"
    )
    return dict(rows.fetchall())


def stored_format(connection: Connection, path: Path) -> Format:
    """The file's format. One that is newer than this version knows is refused."""
    tables = f"SELECT table_name FROM duckdb_tables() WHERE database_name = 'store' AND schema_name = '{INTERNAL}'"
    if ("format",) not in connection.execute(tables).fetchall():
        return Format()
    [(version, written_by)] = connection.execute(f"SELECT version, written_by FROM {internal('format')}").fetchall()
    if version > (known := current_layout().version):
        raise InputError.of(
            "store_newer", path=path, version=version, written_by=written_by, ours=__version__, known=known
        )
    [(digest, objects)] = connection.execute(f"SELECT digest, objects FROM {internal('format')}").fetchall()
    return Format(version, written_by, digest, tuple(objects))


def migrate(connection: Connection, path: Path) -> None:
    """Apply the migrations that the file lacks, and restore any view that was dropped."""
    layout = current_layout()
    stored = stored_format(connection, path)
    objects = connection.execute(_OBJECTS).fetchall()
    if stored.digest == layout.digest and stored.version == layout.version:
        if {(name, "view") for name in layout.views} <= set(objects):
            return
    elif 0 < stored.version < layout.version:
        logger.info("Bringing %s from format %d to %d.", path, stored.version, layout.version)
    if objects:
        _refuse_clashes(objects + connection.execute(_MACROS).fetchall(), stored, layout, path)
    connection.execute(f"CREATE SCHEMA IF NOT EXISTS {INTERNAL}")
    for version, statements in layout.migrations.items():
        if version > stored.version:
            connection.execute(";\n".join(statements))
    if stored.version:
        _add_missing(connection, layout)
    connection.execute(";\n".join(_definitions(layout)))
    names = ", ".join(map(literal, [*layout.views, *layout.macros]))
    connection.execute(
        f"CREATE OR REPLACE TABLE {internal('format')} AS SELECT {layout.version} AS version, "
        f"{literal(__version__)} AS written_by, {literal(layout.digest)} AS digest, [{names}] AS objects"
    )


def _refuse_clashes(objects: list[tuple[str, str]], stored: Format, layout: Layout, path: Path) -> None:
    for name, kind in objects:
        needed = name in (layout.macros if kind == "macro" else layout.views)
        if needed and (kind == "table" or name not in stored.objects):
            raise InputError.of("store_name_taken", path=path, kind=kind, name=name)


def _add_missing(connection: Connection, layout: Layout) -> None:
    """Tables and columns that the file's format should have, but that were dropped or declared after it."""
    present = stored_columns(connection)
    for table in layout.tables.values():
        if table.name not in present:
            columns = ", ".join(f"{quote(column.name)} {column.type}" for column in table.columns)
            connection.execute(f"CREATE TABLE {internal(table.name)} ({columns})")
            continue
        for column in table.columns:
            if column.name not in present[table.name]:
                nullable = column.type.replace(" NOT NULL", "")
                connection.execute(f"ALTER TABLE {internal(table.name)} ADD COLUMN {quote(column.name)} {nullable}")


def _definitions(layout: Layout) -> list[str]:
    statements = []
    for view in layout.views.values():
        name = quote(view.name)
        statements.append(f"CREATE OR REPLACE VIEW {name} AS {view.select}")
        statements.append(f"COMMENT ON VIEW {name} IS {literal(view.comment)}")
        statements += [f"COMMENT ON COLUMN {name}.{quote(c.name)} IS {literal(c.comment)}" for c in view.columns]
    for macro in layout.macros.values():
        statements.append(f"CREATE OR REPLACE MACRO {macro.name}({macro.arguments}) AS {macro.body}")
        kind = "MACRO TABLE" if macro.body.startswith("TABLE") else "MACRO"
        statements.append(f"COMMENT ON {kind} {macro.name} IS {literal(macro.comment)}")
    return statements
