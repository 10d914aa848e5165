"""Loading only the rows that are new since the last load, onto a cached copy of the rest."""

import logging
import math
import os
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any

import filelock
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pmfit.errors import InputError
from pmfit.ingest.readers.database_rows import TEXT, stack
from pmfit.ingest.readers.database_session import Snapshot

logger = logging.getLogger(__name__)

_RESUME_AT = b"resume_at"


def catch_up(cached: pa.Table, snapshot: Snapshot, watermark: str, look_back: float, ids: list[str]) -> pa.Table | None:
    """The source's rows, from the cache and what is new. None where they do not add up to the source's count."""
    since = _since(cached[watermark], look_back)
    if since is None:
        return None
    if resume_at := (cached.schema.metadata or {}).get(_RESUME_AT):
        since = min(since, int(resume_at))
    fresh = snapshot.rows_since(watermark, since)
    both = stack([cached.filter(pc.less(cached[watermark], pa.scalar(since, cached[watermark].type))), fresh])
    n_old, expected = len(both) - len(fresh), snapshot.count()
    keep = np.ones(len(both), dtype=bool)
    if ids:
        keys = _keys(both, ids)
        old_keys = keys[:n_old]
        keep[:n_old] = (old_keys < 0) | ~np.isin(old_keys, keys[n_old:])
        # Where an id has several rows, a new one may be a further line or version, and not a correction.
        if keep.sum() != expected and np.bincount(old_keys[old_keys >= 0]).max(initial=0) > 1:
            keep[:] = True
    if keep.sum() != expected:
        return None
    logger.info("Fetched %s rows with %s from %s; the rest are cached.", f"{len(fresh):,}", watermark, since)
    return both.filter(keep)


def with_resume_point(table: pa.Table, resume_at: int | None) -> pa.Table:
    return table if resume_at is None else table.replace_schema_metadata({_RESUME_AT: str(resume_at)})


def check_watermark(values: pa.ChunkedArray, name: str, label: str) -> None:
    """Text sorts by time only in ISO form; in any other, new rows would be missed without a sign."""
    if values.type == TEXT:
        fit = pc.match_substring_regex(values, r"^(\d{4}-\d\d-\d\d|-?infinity$|$)")
        wrong = values.filter(pc.invert(fit))
    else:
        wrong = values.drop_null() if pa.types.is_boolean(values.type) else []
    if len(wrong):
        raise InputError.of("watermark_unordered", label=label, name=name, value=wrong[0].as_py())


def read_cache(file: Path) -> pa.Table | None:
    try:
        with pq.ParquetFile(file, page_checksum_verification=True) as parquet:
            return parquet.read()
    except (OSError, pa.ArrowException):
        return None


def write_cache(file: Path, table: pa.Table) -> None:
    """The cache is whole or absent. A run can do without it, so failing to write it is only warned of."""
    draft = file.with_suffix(".draft")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        with filelock.FileLock(file.with_suffix(".lock"), timeout=600):
            try:
                with draft.open("wb") as target:
                    pq.write_table(table, target, write_page_checksum=True)
                    target.flush()
                    os.fsync(target.fileno())
                os.replace(draft, file)
            finally:
                draft.unlink(missing_ok=True)
    except OSError as error:
        logger.warning("The cache %s cannot be written (%s), so these rows will be fetched again.", file, error)


def _since(marks: pa.ChunkedArray, look_back: float) -> Any:
    """Where to resume. A number has no unit in which to look back, so it resumes at its highest value."""
    if pa.types.is_integer(marks.type) or pa.types.is_floating(marks.type):
        return pc.max(marks).as_py()
    if pa.types.is_null(marks.type) or pa.types.is_boolean(marks.type):
        return None
    # One row mistyped as 2099 must not hide every change until then.
    limit: Any = datetime.now(UTC) + timedelta(days=1)
    if not pa.types.is_timestamp(marks.type):
        limit = limit.date().isoformat() if marks.type == TEXT else limit.date()
    newest = pc.max(marks.filter(pc.less_equal(marks, pa.scalar(limit, marks.type)))).as_py()
    try:
        if isinstance(newest, str):
            return (date.fromisoformat(newest[:10]) - timedelta(math.ceil(look_back))).isoformat()
        if isinstance(newest, datetime):  # some drivers send a time without its fraction of a second
            return (newest - timedelta(look_back)).replace(microsecond=0)
        return newest and newest - timedelta(math.ceil(look_back))
    except (ValueError, OverflowError):
        return None


def _keys(table: pa.Table, ids: Sequence[str]) -> Any:
    """A number for each distinct id, and -1 for a row that has none."""
    parts = [table[name].cast(TEXT).fill_null("") for name in ids]
    joined = pc.binary_join_element_wise(*parts, pa.scalar("\x1f", TEXT)).combine_chunks()
    blank = pc.equal(pc.utf8_trim(joined, "\x1f "), "").to_numpy(zero_copy_only=False)
    return np.where(blank, -1, joined.dictionary_encode().indices.to_numpy())
