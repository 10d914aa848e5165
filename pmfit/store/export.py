"""The store's views as Parquet, CSV or xlsx files."""

import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import duckdb

from pmfit.errors import InputError, PmfitError, did_you_mean
from pmfit.store.connection import Connection, first_line, reading
from pmfit.store.layout import current_layout, literal, quote
from pmfit.store.migrate import stored_format
from pmfit.store.workbook import write_workbook

logger = logging.getLogger(__name__)

FORMATS = ("parquet", "csv", "xlsx")
_SUMMARY = "latest_summary"
_FORMULA = r"^\s*[=+\-@]|^[\t\r]"
_NUMBER = r"[-+]?\d+(\.\d+)?"


def export(
    store: str | Path,
    out: str | Path | None = None,
    format: str | None = None,
    views: Sequence[str] = (),
    history: bool = False,
) -> list[Path]:
    """Write views to files, all from one state of the store, as `pmfit export` does.

    Args:
        store: The DuckDB file.
        out: A workbook, a folder that gets a file for each view, or the file of a single view.
        format: "xlsx", "csv" or "parquet". By default as `out` ends, and otherwise xlsx, or csv for a folder.
        views: The views or your own tables. By default, every view that has rows.
        history: Write every as-of date, and not only the newest.

    Returns:
        The files written.

    Raises:
        InputError: There is no such store or view, or `out` does not suit the format or cannot be written.
    """
    store = Path(store)
    target, format = _target(None if out is None else Path(out), format)
    if target.resolve() == store.resolve():
        raise InputError.of("export_over_store", path=target)
    with reading(store) as connection:
        selects = _named(connection, views, history) if views else _all(connection, store, history)
        one_file = target.suffix.lower() == f".{format}" and not target.is_dir()
        if one_file and format != "xlsx" and len(selects) > 1:
            if views or _SUMMARY not in selects:
                raise InputError.of("export_one_view", path=target)
            logger.info("%s can hold one view, so it gets %s. Name another, or give --out a folder.", target, _SUMMARY)
            selects = {_SUMMARY: selects[_SUMMARY]}
        if format == "xlsx":
            file = target if one_file else target / f"{store.stem}.xlsx"
            with _replacing(file) as draft:
                write_workbook(draft, connection, selects)
            return [file]
        files = [target if one_file else target / f"{_file_name(name)}.{format}" for name in selects]
        for file, select in zip(files, selects.values(), strict=True):
            with _replacing(file) as draft:
                select = _without_formulas(connection, select) if format == "csv" else select
                connection.execute(f"COPY ({select}) TO {literal(draft)} (FORMAT {format}, USE_TMP_FILE false)")
        return files


def _target(out: Path | None, format: str | None) -> tuple[Path, str]:
    if format is not None and format not in FORMATS:
        raise InputError.of("export_format", format=format)
    if out is None:
        return (Path("pmfit.xlsx"), "xlsx") if format in (None, "xlsx") else (Path("export"), str(format))
    ending = out.suffix.lower().removeprefix(".")
    if out.is_dir() or not ending:
        return out, format or "csv"
    if ending not in FORMATS or format not in (None, ending):
        raise InputError.of("export_ending", path=out, endings=format or "xlsx, .csv or .parquet")
    return out, ending


def _present(connection: Connection) -> list[str]:
    return [name for (name,) in connection.execute("SHOW TABLES").fetchall()]


def _named(connection: Connection, views: Sequence[str], history: bool) -> dict[str, str]:
    """`fits` will do for `latest_fits` or `fits_history`. Analysts' own tables can be named too."""
    present = {name.casefold(): name for name in _present(connection)}
    selects = {}
    for view in views:
        spellings = (view, f"{view}_history" if history else f"latest_{view}")
        name = next((present[word.casefold()] for word in spellings if word.casefold() in present), None)
        if name is None:
            raise InputError.of("export_unknown_view", view=view, hint=did_you_mean(view, present))
        selects[name] = f"SELECT * FROM {quote(name)}"
    return selects


def _all(connection: Connection, store: Path, history: bool) -> dict[str, str]:
    if not stored_format(connection, store).version:
        raise InputError.of("store_empty", path=store)
    present = _present(connection)
    if history:
        names = ["runs", "alerts", *(name for name in current_layout().views if name.endswith("_history"))]
    else:
        names = [_SUMMARY, *(name for name in current_layout().views if name.startswith("latest_"))]
    selects = {name: f"SELECT * FROM {name}" for name in names if name in present}
    for name in ("rejects", "asset_rejects"):
        selects[name] = f"SELECT * FROM {name}" + (
            "" if history else " WHERE run_id IN (SELECT run_id FROM latest_run)"
        )
    selects = {name: sql for name, sql in selects.items() if connection.execute(f"{sql} LIMIT 1").fetchall()}
    if not selects:
        raise InputError.of("store_no_good_run", path=store)
    return selects


def _without_formulas(connection: Connection, select: str) -> str:
    """CSV has no types, so text that a spreadsheet would run as a formula gets a leading apostrophe."""
    relation = connection.sql(select)
    columns = []
    for name, kind in zip(map(quote, relation.columns), relation.types, strict=True):
        risky = f"regexp_matches({name}, {literal(_FORMULA)}) AND NOT regexp_full_match({name}, {literal(_NUMBER)})"
        guarded = f"CASE WHEN {risky} THEN '''' || {name} ELSE {name} END AS {name}"
        columns.append(guarded if str(kind) == "VARCHAR" else name)
    return f"SELECT {', '.join(columns)} FROM ({select})"


def _file_name(view: str) -> str:
    return "".join(letter if letter.isalnum() or letter in "_- " else f"%{ord(letter):02X}" for letter in view)


@contextmanager
def _replacing(file: Path) -> Iterator[Path]:
    """A draft that becomes the file once it is whole."""
    draft = file.absolute().with_name(f".{file.name}.{os.getpid()}.draft")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            os.replace(draft, file)
        finally:
            draft.unlink(missing_ok=True)
    except (OSError, duckdb.IOException) as error:
        reason = getattr(error, "strerror", None) or first_line(error)
        fault = InputError if isinstance(error, FileExistsError | NotADirectoryError | PermissionError) else PmfitError
        raise fault.of("export_unwritable", path=file, fault=reason) from None
