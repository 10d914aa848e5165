"""Reading a table or query from a maintenance database."""

import hashlib
import logging
import threading
import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa

from pmfit.config.nightly import Nightly
from pmfit.config.sources import Source
from pmfit.days import SECONDS_PER_DAY
from pmfit.errors import InputError, PmfitError, TransientError, did_you_mean
from pmfit.ingest.readers.database_errors import Fault, classify, has_endless_dates, turns_us_away, words_of
from pmfit.ingest.readers.database_rows import in_order
from pmfit.ingest.readers.database_session import Snapshot, snapshot
from pmfit.ingest.readers.database_url import Address, parse_address
from pmfit.ingest.readers.incremental import catch_up, check_watermark, read_cache, with_resume_point, write_cache
from pmfit.present.wording import phrase

logger = logging.getLogger(__name__)

FIRST_PAUSE_SECONDS = 0.5
_LONGEST_PAUSE_SECONDS = 30
_EXTRAS = {"psycopg": "postgres", "pymysql": "mysql", "oracledb": "oracle", "pymssql": "mssql", "pyodbc": "odbc"}


def describe_source(source: Source) -> str:
    """A name for messages and rejects, with no user, password or option."""
    what = source.table or f"query {_digest(source.query)[:6]}"
    return f"{what} in {parse_address(source).label}"


def read_database(
    source: Source,
    cache_folder: Path,
    full_refresh: bool = False,
    id_columns: Sequence[str] = (),
    limits: Nightly | None = None,
) -> pa.Table:
    """All of the source's rows, sorted by id, watermark and then every other column.

    With a watermark, only new rows are fetched, and one replaces the cached row with the same `id_columns`.
    """
    address, label = parse_address(source), describe_source(source)
    identity = _digest(address.identity, source.table, source.query, source.watermark)
    cache = cache_folder / f"{identity}.parquet"
    cached = read_cache(cache) if source.watermark and not full_refresh else None
    table = _fetch_with_retries(source, address, label, cached, id_columns, limits or Nightly())
    first = _find(table.column_names, id_columns)
    if not source.watermark:
        return in_order(table, first)
    [watermark] = _find(table.column_names, [source.watermark])
    check_watermark(table[watermark], watermark, label)
    table = in_order(table, [*first, watermark])
    if cached is None or not table.equals(cached, check_metadata=True):
        write_cache(cache, table)
    return table


def _fetch_with_retries(
    source: Source, address: Address, label: str, cached: pa.Table | None, ids: Sequence[str], limits: Nightly
) -> pa.Table:
    failures, dates_as_text = 0, False
    while True:
        connected = threading.Event()
        try:
            with snapshot(source, address, limits, dates_as_text, connected.set) as opened:
                return _fetch(opened, source, label, cached, ids)
        except (PmfitError, MemoryError):
            raise
        except ImportError as error:
            extra = _EXTRAS.get(error.name or "")
            fix = phrase("install_driver_extra", extra=extra) if extra else phrase("install_driver")
            raise InputError.of("driver_missing", label=label, driver=error.name, fix=fix) from None
        except Exception as error:
            if has_endless_dates(error, address.backend) and not dates_as_text:
                dates_as_text, cached = True, None
                continue
            fault, reason = classify(error, address.backend, connected.is_set()), words_of(error, address)
        # Raised out here, so that the driver's exception, which may hold the password, is not even its context.
        failures += 1
        if fault is Fault.TOO_SLOW:
            raise PmfitError.of(
                "database_too_slow", label=label, seconds=limits.statement_timeout * SECONDS_PER_DAY, reason=reason
            )
        if fault is Fault.LOGIN:
            raise InputError.of("database_login_refused", label=label, reason=reason)
        if fault is Fault.WRONG:
            raise InputError.of("database_query_wrong", label=label, reason=reason)
        if failures > source.retries:
            if not connected.is_set() and turns_us_away(address):
                raise InputError.of("database_login_refused", label=label, reason=reason)
            code = "database_busy" if connected.is_set() else "database_unreachable"
            raise TransientError.of(code, label=label, n=failures, reason=reason)
        pause = min(FIRST_PAUSE_SECONDS * 2 ** (failures - 1), _LONGEST_PAUSE_SECONDS)
        logger.warning("%s: %s. Trying again in %g s.", label, reason, pause)
        time.sleep(pause)


def _fetch(opened: Snapshot, source: Source, label: str, cached: pa.Table | None, ids: Sequence[str]) -> pa.Table:
    names = opened.names
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError.of("database_column_twice", label=label, name=twice[0])
    if not source.watermark:
        return opened.rows()
    if not (found := _find(names, [source.watermark])):
        hint = did_you_mean(source.watermark, names) or f" {phrase('database_columns', names=', '.join(names))}"
        raise InputError.of("watermark_missing", label=label, name=source.watermark, hint=hint)
    opened.follow(found[0])
    table = None
    if cached is not None and cached.column_names == names:
        table = catch_up(cached, opened, found[0], source.look_back, _find(names, ids))
        if table is None:
            logger.info("%s has changed beyond the look-back, so all of it is fetched.", label)
    return with_resume_point(opened.rows() if table is None else table, opened.resume_at)


def _find(names: Sequence[str], wanted: Sequence[str]) -> list[str]:
    """The database's own spelling of those wanted columns that it has."""
    folded = {name.strip().casefold(): name for name in names}
    found = (name if name in names else folded.get(name.strip().casefold()) for name in wanted)
    return [name for name in found if name is not None]


def _digest(*parts: str | None) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
