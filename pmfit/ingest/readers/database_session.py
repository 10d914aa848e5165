"""One snapshot of a table or query: read-only where the database can promise that, and with time limits."""

import math
import sqlite3
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from pmfit.config.nightly import Nightly
from pmfit.config.sources import Source
from pmfit.days import SECONDS_PER_DAY
from pmfit.errors import InputError
from pmfit.ingest.readers.database_rows import stack, to_table
from pmfit.ingest.readers.database_sql import Relation, quoted, relation_of
from pmfit.ingest.readers.database_url import Address

if TYPE_CHECKING:
    from sqlalchemy import Connection, Engine

CHUNK_ROWS = 50_000
_CONNECT_SECONDS = 10
_ORACLE_ZONED = ("DB_TYPE_TIMESTAMP_TZ", "DB_TYPE_TIMESTAMP_LTZ")


class Snapshot:
    def __init__(self, connection: "Connection", relation: Relation) -> None:
        self.connection, self._relation = connection, relation
        self._watermark: str | None = None
        self._oldest_open_version: int | None = None
        self.resume_at: int | None = None
        """Where the watermark is a rowversion: the next load must begin no later, or miss what was not committed."""
        with self._execute(relation.select("*", "1 = 0")) as result:
            self.names = [str(name) for name in result.keys()]  # noqa: SIM118
            described = list(zip(self.names, result.cursor.description, strict=True))
        # SQLAlchemy gives Oracle's names in lower case; in quotes they must be the server's own.
        self._sql_names = {name: quoted(connection.dialect, column[0]) for name, column in described}
        # python-oracledb would drop the offset of these, so the server turns them to UTC.
        self._zoned = {name for name, column in described if getattr(column[1], "name", None) in _ORACLE_ZONED}

    def rows(self) -> pa.Table:
        return self._select("1 = 1")

    def rows_since(self, column: str, since: object) -> pa.Table:
        """Rows with no value in the column count as new every time."""
        name, bound = self._sql_names[column], ":since"
        if column in self._zoned and isinstance(since, datetime):
            bound, since = "FROM_TZ(CAST(:since AS TIMESTAMP), '+00:00')", since.astimezone(UTC).replace(tzinfo=None)
        elif self.connection.dialect.name == "mssql" and isinstance(since, int):
            bound = "CAST(:since AS BIGINT)"  # against an INT, a rowversion would lose its upper half
        return self._select(f"{name} >= {bound} OR {name} IS NULL", since=since)

    def count(self) -> int:
        return self._execute(self._relation.select("count(*)")).scalar_one()

    def follow(self, watermark: str) -> None:
        """Name the watermark before any row is fetched. A rowversion then comes as a number."""
        if self.connection.dialect.name == "mssql":
            self._watermark = watermark
            self._oldest_open_version = self._execute("SELECT CAST(MIN_ACTIVE_ROWVERSION() AS BIGINT)").scalar_one()

    def _select(self, condition: str, **parameters: object) -> pa.Table:
        each = (
            f"SYS_EXTRACT_UTC({sql}) AS {sql}" if name in self._zoned else sql for name, sql in self._sql_names.items()
        )
        sql = self._relation.select(", ".join(each) if self._zoned else "*", condition)
        with self._execute(sql, parameters, yield_per=CHUNK_ROWS) as result:
            return stack([to_table(self.names, []), *map(self._table, result.partitions(CHUNK_ROWS))])

    def _table(self, rows: Sequence[Sequence[Any]]) -> pa.Table:
        table = to_table(self.names, rows)
        for place, name in enumerate(self.names):
            if name in self._zoned:
                table = table.set_column(place, name, table.column(place).cast(pa.timestamp("us", "UTC")))
            elif name == self._watermark and any(isinstance(row[place], bytes | bytearray) for row in rows):
                versions = pa.array([row[place] and int.from_bytes(row[place]) for row in rows], pa.int64())
                table, self.resume_at = table.set_column(place, name, versions), self._oldest_open_version
        return table

    def _execute(self, sql: str, parameters: dict[str, object] | None = None, **options: Any) -> Any:
        from sqlalchemy import text

        return self.connection.execute(text(sql), parameters or {}, execution_options=options)


@contextmanager
def snapshot(
    source: Source, address: Address, limits: Nightly, dates_as_text: bool, on_connect: Callable[[], object]
) -> Iterator[Snapshot]:
    """A transaction that is never committed."""
    from sqlalchemy import event

    statement, lock = (days * SECONDS_PER_DAY for days in (limits.statement_timeout, limits.lock_timeout))
    engine = _engine(address, statement, lock)
    cursors: list[Any] = []
    event.listen(engine, "before_cursor_execute", lambda _, cursor, *rest: cursors.append(cursor))
    try:
        with engine.connect() as connection, ExitStack() as cleanup:
            on_connect()
            _limit_driver(connection, statement, cleanup)
            for sql in _begin(connection, statement, lock):
                connection.exec_driver_sql(sql)
            if dates_as_text:
                _load_dates_as_text(connection)
            yield Snapshot(connection, relation_of(source, connection.dialect))
    finally:
        for cursor in cursors:
            _discard(cursor)
        engine.dispose()


def _begin(connection: "Connection", statement: float, lock: float) -> list[str]:
    """In Oracle a reader never waits for a lock. SQL Server has no read-only transaction."""
    is_maria = getattr(connection.dialect, "is_mariadb", False)
    slow = f"max_statement_time = {statement:.3f}" if is_maria else f"max_execution_time = {_ms(statement)}"
    return {
        "postgresql": [
            "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY",
            f"SET LOCAL statement_timeout = {_ms(statement)}",
            f"SET LOCAL lock_timeout = {_ms(lock)}",
        ],
        "mysql": [
            f"SET SESSION {slow}, lock_wait_timeout = {math.ceil(lock)}",
            "SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ",
            "START TRANSACTION READ ONLY",
        ],
        "sqlite": ["PRAGMA query_only = ON", "BEGIN"],
        "oracle": ["SET TRANSACTION READ ONLY"],
        "mssql": [f"SET LOCK_TIMEOUT {_ms(lock)}"],
    }.get(connection.dialect.name.replace("mariadb", "mysql"), [])


def _limit_driver(connection: "Connection", statement: float, cleanup: ExitStack) -> None:
    """Where the time of a statement is limited by the driver, and not by the server."""
    driver: Any = connection.connection.driver_connection
    if connection.dialect.name == "oracle":
        driver.call_timeout = _ms(statement)
    elif connection.dialect.driver == "pyodbc":
        driver.timeout = math.ceil(statement)
    elif connection.dialect.name == "sqlite":
        timer = threading.Timer(statement, driver.interrupt)
        timer.daemon = True
        timer.start()
        cleanup.callback(timer.cancel)


def _ms(seconds: float) -> int:
    return max(1, round(1000 * seconds))


def _discard(cursor: Any) -> None:
    """The cursors of a lost connection are left open, and would print tracebacks when collected."""
    with suppress(AttributeError):  # PyMySQL would try to read the remaining rows from the closed socket.
        cursor._result.unbuffered_active = False
    with suppress(Exception):
        cursor.close()


def _load_dates_as_text(connection: "Connection") -> None:
    from psycopg.types.string import TextLoader

    driver: Any = connection.connection.driver_connection
    connection.exec_driver_sql("SET LOCAL DateStyle = 'ISO'; SET LOCAL TimeZone = 'UTC'")
    for name in ("date", "timestamp", "timestamptz"):
        driver.adapters.register_loader(name, TextLoader)


def _engine(address: Address, statement: float, lock: float) -> "Engine":
    from sqlalchemy import NullPool, create_engine

    url = address.url
    if address.backend == "sqlite":
        file = Path(url.database or "").absolute()
        if not file.is_file():
            raise InputError.of("sqlite_file_missing", file=file)
        uri = f"{file.as_uri()}?mode=ro"
        return create_engine(url, poolclass=NullPool, creator=lambda: sqlite3.connect(uri, timeout=lock, uri=True))
    driver, wait = url.get_driver_name(), _CONNECT_SECONDS
    defaults: dict[str, dict[str, Any]] = {
        "psycopg": {
            "connect_timeout": wait,
            "keepalives_idle": 60,
            "client_encoding": "utf8",
            "application_name": "pmfit",
        },
        "pymysql": {"connect_timeout": wait, "read_timeout": math.ceil(statement + lock) + wait, "charset": "utf8mb4"},
        "oracledb": {"tcp_connect_timeout": wait},
        "pymssql": {"login_timeout": wait, "timeout": math.ceil(statement), "appname": "pmfit"},
        "pyodbc": {"timeout": wait},
    }
    options = {name: value for name, value in defaults.get(driver, {}).items() if name not in url.query}
    if driver == "pymysql" and url.password:  # PyMySQL would encode it as Latin-1, unlike the servers' own clients.
        options["password"] = url.password.encode()
    return create_engine(url, poolclass=NullPool, connect_args=options, hide_parameters=True)
