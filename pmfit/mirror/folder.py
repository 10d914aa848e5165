"""The mirror as Parquet files: `FOLDER/current` is a link, which turns to a new set of files once that is whole."""

import os
import shutil
import uuid
from pathlib import Path

import duckdb
import pyarrow as pa
from filelock import FileLock

from pmfit.errors import InputError, PmfitError
from pmfit.mirror.views import mirrored_views
from pmfit.store.connection import Connection, first_line, reading
from pmfit.store.layout import View

_BATCH_ROWS = 250_000
_WAIT_SECONDS = 600


def mirror_to_folder(store: Path, folder: Path, history: bool) -> None:
    current, sets = folder / "current", folder / ".pmfit"
    if current.exists() and not (current.is_symlink() and current.resolve().parent == sets.resolve()):
        raise InputError.of("mirror_name_taken", place=folder, names=[current.name])
    try:
        sets.mkdir(parents=True, exist_ok=True)
        with FileLock(sets / "lock", timeout=_WAIT_SECONDS):
            before, new = current.resolve().name, sets / uuid.uuid4().hex
            try:
                new.mkdir()
                with reading(store) as connection:
                    for view in mirrored_views(connection, history):
                        _write(connection, view, new / f"{view.name}.parquet")
                (new / "link").symlink_to(new.relative_to(folder), target_is_directory=True)
                os.replace(new / "link", current)
            finally:  # The set before stays, for a reader who is half-way through it.
                for old in sets.iterdir():
                    if old.name not in ("lock", before, current.resolve().name):
                        shutil.rmtree(old, ignore_errors=True)
    except (OSError, duckdb.Error) as error:
        raise PmfitError.of("mirror_failed", place=folder, fault=first_line(error)) from None


def _write(connection: Connection, view: View, file: Path) -> None:
    from pyarrow.parquet import ParquetWriter

    rows = connection.sql(view.select).to_arrow_reader(_BATCH_ROWS)
    fields = [rows.schema.field(column.name).with_metadata({"comment": column.comment}) for column in view.columns]
    schema = pa.schema(fields, {"comment": view.comment})
    with file.open("wb") as sink:
        with ParquetWriter(sink, schema, compression="zstd") as writer:
            # Only Arrow reads a field's own metadata, so the file's has the columns' comments too.
            writer.add_key_value_metadata({f"comment.{column.name}": column.comment for column in view.columns})
            for batch in rows:
                writer.write_batch(batch)
        sink.flush()
        os.fsync(sink.fileno())
