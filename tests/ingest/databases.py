"""A scratch table in each kind of database."""

import os
import uuid
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import NullPool, create_engine, make_url, text

from pmfit.config import parse_project
from pmfit.config.nightly import Nightly
from pmfit.ingest.readers.database import read_database
from tests.support import require

VARIABLES = {"postgresql": "PMFIT_TEST_POSTGRES_URL", "mysql": "PMFIT_TEST_MYSQL_URL"}
DRIVERS = {"postgresql": "postgresql+psycopg", "mysql": "mysql+pymysql", "sqlite": "sqlite"}


def make_source(folder=Path(), **keys):
    return parse_project({"events": [keys]}, folder).events[0]


@dataclass
class Database:
    kind: str
    url: str
    table: str
    folder: Path

    def run(self, sql, rows=None):
        engine = create_engine(make_url(self.url).set(drivername=DRIVERS[self.kind]), poolclass=NullPool)
        with engine.begin() as connection:
            result = connection.execute(text(sql.replace("$T", self.table)), rows)
            return result.fetchall() if result.returns_rows else None

    @contextmanager
    def locked(self):
        engine = create_engine(make_url(self.url).set(drivername=DRIVERS[self.kind]), poolclass=NullPool)
        lock = {"sqlite": "BEGIN EXCLUSIVE", "postgresql": "LOCK TABLE $T", "mysql": "LOCK TABLES $T WRITE"}[self.kind]
        with engine.connect() as connection:
            connection.exec_driver_sql(lock.replace("$T", self.table))
            yield

    def add(self, *rows):
        names = ("id", "asset", "happened", "cost", "changed")
        values = [dict(zip(names, row, strict=True)) for row in rows]
        self.run("INSERT INTO $T VALUES (:id, :asset, :happened, :cost, :changed)", values)

    def read(self, full_refresh=False, ids=("id",), limits=None, **keys):
        what = {"query": keys.pop("query").replace("$T", self.table)} if "query" in keys else {"table": self.table}
        source = make_source(self.folder, **{"url": self.url, **what, **keys})
        return read_database(source, self.folder / "cache", full_refresh, ids, Nightly(**limits or {}))


@contextmanager
def scratch_database(kind, folder):
    url = f"sqlite:///{folder / 'cmms.db'}" if kind == "sqlite" else os.environ.get(VARIABLES[kind])
    require(url, f"no {kind} server; {VARIABLES.get(kind)} gives its URL")
    database = Database(kind, url, f"pmfit_test_{uuid.uuid4().hex[:12]}", folder)
    time, options = ("DATETIME", "CHARACTER SET utf8mb4") if kind == "mysql" else ("TIMESTAMP", "")
    database.run(
        f"CREATE TABLE $T (id INT, asset VARCHAR(40), happened {time}, cost DECIMAL(12, 2), changed {time}) {options}"
    )
    try:
        yield database
    finally:
        database.run("DROP TABLE $T")
