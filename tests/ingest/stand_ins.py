"""Stand-ins for the drivers of Oracle and SQL Server, under SQLAlchemy's real dialects.

SQLite does the work. Around it they refuse what the vendors' manuals say that the servers refuse, and raise errors
in the shapes that the drivers' sources give them. They are no proof of what a live server does.
"""

import re
import sqlite3
import sys
from collections import namedtuple
from datetime import UTC, datetime
from types import ModuleType, SimpleNamespace

from sqlalchemy.dialects import registry

DIALECTS = {"oracledb": "oracle.oracledb", "pymssql": "mssql.pymssql", "pyodbc": "mssql.pyodbc"}
STYLES = {"oracledb": "named", "pymssql": "pyformat", "pyodbc": "qmark"}

TypeCode = namedtuple("TypeCode", "name")


class Error(Exception):
    pass


def oracle_error(message):
    class Details(SimpleNamespace):
        def __str__(self):
            return self.message

    code = message.partition(":")[0]
    return Error(Details(full_code=code, code=int(code[4:]) * code.startswith("ORA"), message=message))


class Driver(ModuleType):
    """`refusals` are raised by the next logins, and `faults` by the next SELECTs."""

    version = __version__ = "5.0.0"
    Error = Error
    InterfaceError = DatabaseError = ProgrammingError = type("OtherError", (Error,), {})

    def __init__(self, name, file, monkeypatch):
        super().__init__(name)
        self.paramstyle, self.file, self.is_oracle = STYLES[name], file, name == "oracledb"
        self.Cursor = Cursor
        self.logins, self.statements, self.refusals, self.faults, self.oldest_open_version = [], [], [], [], 2**62
        monkeypatch.setitem(sys.modules, name, self)
        monkeypatch.setattr(registry.load(DIALECTS[name]), "initialize", lambda *_: None)

    def __getattr__(self, constant):
        if not constant.isupper():
            raise AttributeError(constant)
        return constant

    def makedsn(self, host, port, **names):
        return f"{host}:{port}/{names}"

    def connect(self, *arguments, **options):
        self.logins.append((arguments, options))
        if self.refusals:
            raise self.refusals.pop(0)
        self.connection = Connection(self)
        return self.connection

    def run(self, script):
        connection = sqlite3.connect(self.file)
        connection.executescript(script)
        connection.close()


class Connection:
    def __init__(self, driver):
        self.driver, self.sqlite = driver, sqlite3.connect(driver.file)
        self.sqlite.create_function("MIN_ACTIVE_ROWVERSION", 0, lambda: driver.oldest_open_version)
        self.sqlite.create_function("SYS_EXTRACT_UTC", 1, in_utc)
        self.sqlite.create_function("as_number", 1, lambda v: int.from_bytes(v) if isinstance(v, bytes) else v)
        self.close, self.rollback = self.sqlite.close, self.sqlite.rollback

    def cursor(self):
        return Cursor(self)

    def add_output_converter(self, *_):
        pass


def in_utc(text):
    return text and str(datetime.fromisoformat(text).astimezone(UTC).replace(tzinfo=None))


class Cursor:
    rowcount, description, arraysize = -1, None, 1

    def __init__(self, connection):
        self.driver, self.sqlite, self.rows = connection.driver, connection.sqlite, []

    def execute(self, sql, parameters=()):
        self.driver.statements.append(sql)
        if sql.startswith("SET "):
            return
        if self.driver.faults:
            raise self.driver.faults.pop(0)
        values = list(parameters.values() if isinstance(parameters, dict) else parameters)
        sql = self._as_oracle(sql) if self.driver.is_oracle else self._as_sql_server(sql)
        # As a DATE or a datetime, a time loses its zone and its fraction.
        answer = self.sqlite.execute(sql, [f"{v:%Y-%m-%d %H:%M:%S}" if isinstance(v, datetime) else v for v in values])
        names = [column[0].upper() if self.driver.is_oracle else column[0] for column in answer.description]
        kinds = ["DB_TYPE_TIMESTAMP_TZ" if name.endswith("_TZ") else "OTHER" for name in names]
        self.description = [(name, TypeCode(kind), *[None] * 5) for name, kind in zip(names, kinds, strict=True)]
        self.rows = [tuple(map(self._value, row)) for row in answer]

    def _as_oracle(self, sql):
        if lower := re.search(r'"[^" ]*[a-z][^" ]*"', sql):
            raise oracle_error(f"ORA-00904: {lower[0]}: invalid identifier")
        sql = re.sub(r"(\S+) >= FROM_TZ\(CAST\(:since AS TIMESTAMP\), '\+00:00'\)", r"SYS_EXTRACT_UTC(\1) >= ?", sql)
        return sql.replace(":since", "?")

    def _as_sql_server(self, sql):
        bare = re.sub(r"--.*|'[^']*'", "", sql)
        if re.search(r"\(\s*;?WITH\b", bare) or (
            re.search(r"ORDER BY[^()]*\) pmfit_source", bare) and "TOP" not in bare
        ):
            raise Error(1033, b"Incorrect syntax in a derived table")
        return re.sub(r"(\S+) >= CAST", r"as_number(\1) >= CAST", sql.replace("%(since)s", "?"))

    def _value(self, value):
        if isinstance(value, str) and re.match(r"\d{4}-\d\d-\d\d ", value):
            time = datetime.fromisoformat(value)
            return time.replace(tzinfo=None) if self.driver.is_oracle else time
        return value

    def fetchmany(self, size=1):
        taken, self.rows = self.rows[:size], self.rows[size:]
        return taken

    def fetchall(self):
        return self.fetchmany(len(self.rows))

    def fetchone(self):
        return next(iter(self.fetchmany()), None)

    def setinputsizes(self, *_, **__):
        pass

    def close(self):
        pass
