"""What a driver's error means, told by its code. Its words vary with the server's version and language."""

import re
from enum import Enum, auto
from typing import Any

from pmfit.ingest.readers.database_url import Address


class Fault(Enum):
    PASSING = auto()
    """A lost connection, a deadlock, a lock: worth trying again."""
    LOGIN = auto()
    """Never tried again, since that locks accounts."""
    TOO_SLOW = auto()
    WRONG = auto()


Codes = dict[Fault, tuple[str, ...]]

# A code that ends in * stands for its class.
_CODES: dict[str, Codes] = {
    "postgresql": {
        Fault.LOGIN: ("28*",),
        Fault.TOO_SLOW: ("57014",),
        Fault.PASSING: ("08*", "40*", "53*", "55P03", "57P*"),  # connection, rollback, resources, lock, shutdown
    },
    "mysql": {
        Fault.LOGIN: ("1044", "1045", "1698"),
        Fault.TOO_SLOW: ("1969", "3024"),  # MariaDB's, MySQL's
        Fault.PASSING: (
            *("1040", "1203", "1205", "1213"),  # too many connections, lock, deadlock
            *("1053", "1158", "1159", "1160", "1161", "1317", "1927", "2002", "2003", "2006", "2013", "2055"),
        ),
    },
    "sqlite": {Fault.TOO_SLOW: ("SQLITE_INTERRUPT",), Fault.PASSING: ("SQLITE_BUSY*", "SQLITE_LOCKED*")},
    "oracle": {
        Fault.LOGIN: ("ORA-01017", "ORA-01045", "ORA-28000", "ORA-28001"),
        Fault.TOO_SLOW: ("DPY-4024", "DPI-1067", "ORA-03156"),
        Fault.PASSING: (
            *("ORA-00054", "ORA-00060", "ORA-04020", "ORA-04021"),  # locks and deadlocks
            *("ORA-01466", "ORA-01555", "ORA-08176"),  # the snapshot is gone
            *("ORA-00018", "ORA-00020", "ORA-00028", "ORA-01033", "ORA-01034", "ORA-01089", "ORA-01109"),
            *("ORA-03113", "ORA-03114", "ORA-03135", "DPY-4011", "DPI-1080"),  # the connection is lost
            *(
                "ORA-12170",
                "ORA-12514",
                "ORA-12516",
                "ORA-12528",
                "ORA-12537",
                "ORA-12541",
                "DPY-6000",
                "DPY-6001",
                "DPY-6005",
            ),
        ),
    },
    "mssql": {
        Fault.LOGIN: ("28000", "18452", "18456", "18470", "18486", "18487", "18488", "4060"),
        Fault.PASSING: (
            *("40001", "1205", "1222"),  # deadlock, lock
            *("08*", "233", "10053", "10054", "10060", "20002", "20004", "20006", "20009", "20017", "20047"),
            *("922", "6005", "40197", "40501", "40613"),  # recovering, shutting down, Azure's failovers
        ),
        Fault.TOO_SLOW: ("HYT00", "20003"),
    },
}
_ODBC_NUMBER = re.compile(r"\((\d+)\)(?= \(SQL\w+\)|;|$)")
_ORACLE_CODE = re.compile(r"^(?:ORA|DPY|DPI)-\d+", re.MULTILINE)


def cause_of(error: Exception) -> Any:
    """The driver's own error."""
    return getattr(error, "orig", None) or error


def classify(error: Exception, backend: str, connected: bool) -> Fault:
    cause = cause_of(error)
    codes = _codes(cause, backend)
    for fault, listed in _CODES.get(backend, {}).items():
        if any(code == one or (one[-1] == "*" and code.startswith(one[:-1])) for code in codes for one in listed):
            # SQL Server has one code for a login and for a statement that take too long.
            return Fault.PASSING if fault is Fault.TOO_SLOW and backend == "mssql" and not connected else fault
    if backend == "postgresql" and not codes and _is_operational(cause):
        # libpq gives no code while it connects, but says whether the server asked for a password.
        link = getattr(cause, "pgconn", None)
        asked = not connected and link is not None and (link.used_password or link.needs_password)
        return Fault.LOGIN if asked else Fault.PASSING
    lost = getattr(error, "connection_invalidated", False) or isinstance(cause, ConnectionError | TimeoutError)
    return Fault.PASSING if lost else Fault.WRONG


def _codes(cause: Any, backend: str) -> list[str]:
    first = cause.args[0] if cause.args else None
    if backend == "postgresql":
        return [state] if (state := getattr(cause, "sqlstate", None)) else []
    if backend == "sqlite":
        return [getattr(cause, "sqlite_errorname", "")]
    if backend == "oracle":  # a failure to connect has the code of its cause at the start of a further line
        return [getattr(first, "full_code", ""), *_ORACLE_CODE.findall(getattr(first, "message", ""))]
    if isinstance(first, tuple):  # pymssql
        return [str(first[0])]
    if backend == "mssql" and len(cause.args) == 2 and isinstance(first, str):  # ODBC's state, and the server's number
        return [first, *_ODBC_NUMBER.findall(str(cause.args[1]))]
    return [str(first)] if isinstance(first, int) else []


def _is_operational(cause: Any) -> bool:
    return any(kind.__name__ == "OperationalError" for kind in type(cause).__mro__)


def turns_us_away(address: Address) -> bool:
    """Whether a PostgreSQL server that could not be connected to is up, as when the database does not exist."""
    if address.url.get_driver_name() != "psycopg":
        return False
    from psycopg import conninfo, pq

    url = address.url
    place = {"host": url.host, "port": url.port} | {key: url.query[key] for key in ("host", "port") if key in url.query}
    words = conninfo.make_conninfo(connect_timeout=3, user=url.username, dbname=url.database, **place)  # type: ignore[arg-type]
    return pq.PGconn.ping(words.encode()) == pq.Ping.OK


def has_endless_dates(error: Exception, backend: str) -> bool:
    """PostgreSQL has dates, such as 'infinity', that Python has not. The driver refuses them, so there is no state."""
    cause = cause_of(error)
    return backend == "postgresql" and type(cause).__name__ == "DataError" and not getattr(cause, "sqlstate", None)


def words_of(error: Exception, address: Address) -> str:
    """The first line of the driver's message, for people."""
    cause = cause_of(error)
    parts = cause.args[0] if len(cause.args) == 1 and isinstance(cause.args[0], tuple) else cause.args
    said = parts[1] if len(parts) == 2 else cause
    lines = address.scrub(said.decode(errors="replace") if isinstance(said, bytes) else str(said)).strip().splitlines()
    # Oracle's and DB-Library's first line is often only a heading.
    return " ".join(lines[: 2 if address.backend in ("oracle", "mssql") else 1]).rstrip(".")
