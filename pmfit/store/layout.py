"""The store's tables, views and macros, read from the numbered folders of `schema/`."""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

SCHEMA_FOLDER = Path(__file__).parent / "schema"
INTERNAL = "pmfit_internal"
"""The schema of the tables. The files call it `results`, which DuckDB would confuse with a results.duckdb."""
LATEST_RUN_ID = f"(SELECT arg_max(run_id, as_of) FROM {INTERNAL}.runs WHERE status = 'ok')"
BOOKKEEPING = ("runs", "rejected_rows", "run_rejects")
"""The tables that no stage writes, and that have no `latest_` and `_history` views."""
_OF_NO_RUN = ("rejected_rows",)


@dataclass(frozen=True)
class Column:
    name: str
    type: str
    comment: str


@dataclass(frozen=True)
class Table:
    name: str
    comment: str
    columns: tuple[Column, ...]


@dataclass(frozen=True)
class View:
    name: str
    comment: str
    columns: tuple[Column, ...]
    select: str


@dataclass(frozen=True)
class Macro:
    name: str
    comment: str
    arguments: str
    body: str


@dataclass(frozen=True)
class Layout:
    tables: dict[str, Table]
    views: dict[str, View]
    macros: dict[str, Macro]
    migrations: dict[int, list[str]]
    """The statements that lead to each format version from the one before."""
    digest: str

    @property
    def version(self) -> int:
        return max(self.migrations)

    @property
    def result_tables(self) -> list[str]:
        return [name for name in self.tables if name not in BOOKKEEPING]


RUN_COLUMNS = (
    Column("run_id", "VARCHAR NOT NULL", "The run, as in runs."),
    Column("as_of", "DATE NOT NULL", "The as-of date: the run used what happened before it began."),
)


def quote(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(text: object) -> str:
    return "'" + str(text).replace("'", "''") + "'"


def internal(table: str) -> str:
    return f"{INTERNAL}.{quote(table)}"


def current_layout() -> Layout:
    return read_layout(SCHEMA_FOLDER)


@cache
def read_layout(folder: Path) -> Layout:
    """A later folder may create tables, add columns, renew a comment, view or macro, and run other statements."""
    from pmfit.models.sql import hazards_sql

    tables: dict[str, Table] = {}
    views: dict[str, View] = {}
    macros: dict[str, Macro] = {}
    migrations: dict[int, list[str]] = {}
    for file in sorted(folder.glob("[0-9]*/*.sql")):
        steps = migrations.setdefault(int(file.parent.name), [])
        for comment, lines in _statements(file):
            code = re.sub(r"\bresults\.", f"{INTERNAL}.", "\n".join(code for code, _ in lines)).removesuffix(";")
            if match := re.match(rf"CREATE TABLE {INTERNAL}\.(\w+) \(", code):
                own = tuple(_column(file, *line) for line in lines[1:-1])
                table = Table(match[1], comment, own if match[1] in _OF_NO_RUN else RUN_COLUMNS + own)
                tables[table.name] = table
                columns = ", ".join(f"{quote(column.name)} {column.type}" for column in table.columns)
                steps.append(f"CREATE TABLE IF NOT EXISTS {internal(table.name)} ({columns})")
            elif match := re.match(rf"ALTER TABLE {INTERNAL}\.(\w+) ADD COLUMN (.+)", code):
                added = _column(file, match[2], lines[-1][1])
                tables[match[1]] = replace(tables[match[1]], columns=(*tables[match[1]].columns, added))
                steps.append(f"ALTER TABLE {internal(match[1])} ADD COLUMN {quote(added.name)} {added.type}")
            elif match := re.match(rf"COMMENT ON COLUMN {INTERNAL}\.(\w+)\.(\w+) IS '(.+)'", code):
                text, table = match[3].replace("''", "'"), tables[match[1]]
                renewed = (replace(one, comment=text) if one.name == match[2] else one for one in table.columns)
                tables[table.name] = replace(table, columns=tuple(renewed))
            elif match := re.match(rf"COMMENT ON TABLE {INTERNAL}\.(\w+) IS '(.+)'", code):
                tables[match[1]] = replace(tables[match[1]], comment=match[2].replace("''", "'"))
            elif match := re.match(r"CREATE VIEW (\w+) AS\s+(.+)", code, re.DOTALL):
                described = [Column(re.findall(r"\w+", code)[-1], "", note) for code, note in lines if note]
                views[match[1]] = View(match[1], comment, tuple(described), match[2])
            elif match := re.match(r"CREATE MACRO (\w+)\((.*?)\) AS\s+(.+)", code, re.DOTALL):
                macros[match[1]] = Macro(match[1], comment, match[2], match[3])
            else:
                steps.append(code)
    # The formulas are the registered models' own.
    del macros["pmfit_fits"]
    macros["pmfit_hazards"] = replace(macros["pmfit_hazards"], body=hazards_sql())
    views = {view.name: view for table in tables.values() for view in _views_of(table)} | views
    digest = hashlib.sha256(repr((tables, views, macros)).encode()).hexdigest()[:16]
    return Layout(tables, views, macros, migrations, digest)


def _statements(file: Path) -> Iterator[tuple[str, list[tuple[str, str]]]]:
    """Each statement's heading comment, and its lines as code and trailing comment."""
    heading: list[str] = []
    lines: list[tuple[str, str]] = []
    for line in file.read_text(encoding="utf-8").splitlines():
        code, _, comment = (part.strip() for part in line.partition("--"))
        if code:
            lines.append((code, comment))
        elif not lines:
            heading = [*heading, comment] if comment else []
        if code.endswith(";"):
            yield " ".join(heading), lines
            heading, lines = [], []
    if lines:
        raise ValueError(f"{file}: the last statement does not end with a semicolon.")


def _column(file: Path, code: str, comment: str) -> Column:
    match = re.fullmatch(r'"?(\w+)"?\s+(.+?),?', code)
    if not match or not comment:
        raise ValueError(f"{file}: {code!r} should read `name TYPE, -- comment`.")
    return Column(match[1], match[2], comment)


def _views_of(table: Table) -> Iterator[View]:
    every = f"SELECT {', '.join(quote(column.name) for column in table.columns)} FROM {internal(table.name)}"
    latest = f"{every} WHERE run_id = {LATEST_RUN_ID}"
    if table.name == "alerts":  # They outlive a run that is replaced, but then only in the view of their own name.
        status = Column("status", "", "The run's status; replaced where a later run has taken its place.")
        with_status = (
            f"SELECT alerts.*, coalesce(runs.status, 'replaced') AS status "
            f"FROM {internal('alerts')} AS alerts LEFT JOIN {internal('runs')} AS runs USING (run_id)"
        )
        yield View("alerts", f"{table.comment} Every run, good or not.", (*table.columns, status), with_status)
        every += f" WHERE run_id IN (SELECT run_id FROM {internal('runs')})"
    if table.name == "runs":
        yield View("runs", table.comment, table.columns, every)
        yield View("latest_run", "The run behind every latest_ view.", table.columns, latest)
    if table.name not in BOOKKEEPING:
        yield View(f"latest_{table.name}", f"{table.comment} Newest as-of date.", table.columns, latest)
        yield View(f"{table.name}_history", f"{table.comment} Every as-of date.", table.columns, every)
