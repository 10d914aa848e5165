"""A small synthetic project, quick enough to run many times, and ways to edit and read it."""

import http.server
import json
import socket
import threading
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from pmfit.config import load_project
from pmfit.store.read import query, read_result

START, END = pd.Timestamp("2020-01-01"), pd.Timestamp("2022-01-01")
LIVES = {"pump": (2.5, 150.0), "valve": (1.0, 200.0)}
SETTINGS = """
store = "fleet.duckdb"
{top}
[observation]
start = 2020-01-01
[assets]
path = "assets.csv"
columns = {{ asset_id = "asset_id", asset_type = "asset_type", installed_at = "installed_at" }}
[[events]]
{source}
columns = {{ asset_id = "asset_id", occurred_at = "occurred_at", kind = "kind" }}
[fit]
models = ["exponential", "weibull"]
repair = "renew"
[costs]
planned = 100
failure = 1000
{more}
"""


@cache
def _tables():
    """Thirty pumps that wear out and thirty valves that do not, serviced about every 120 days."""
    rng = np.random.default_rng(7)
    assets = [(f"{kind}{number}", kind, "2019-12-31") for kind in LIVES for number in range(30)]
    rows = []
    for asset, kind, _ in assets:
        (shape, scale), at = LIVES[kind], START - pd.Timedelta(days=1)
        while True:
            life, due = scale * rng.weibull(shape), rng.uniform(60, 180)
            if (at := (at + pd.Timedelta(days=min(life, due))).ceil("min")) >= END:
                break
            rows.append((asset, str(at), "failure" if life < due else "service"))
    rows.append(("no such asset", "2020-03-03 03:00:00", "failure"))
    return {
        "assets": pd.DataFrame(assets, columns=["asset_id", "asset_type", "installed_at"]),
        "events": pd.DataFrame(rows, columns=["asset_id", "occurred_at", "kind"]).sort_values("occurred_at"),
    }


@dataclass
class Fleet:
    folder: Path

    @classmethod
    def write(cls, folder, **settings):
        fleet = cls(folder)
        folder.mkdir(parents=True, exist_ok=True)
        for name, table in _tables().items():
            table.to_csv(folder / f"{name}.csv", index=False)
        fleet.configure(**settings)
        return fleet

    def configure(self, more="", top="", source='path = "events.csv"'):
        self.config.write_text(SETTINGS.format(more=more, top=top, source=source))

    @property
    def config(self):
        return self.folder / "pmfit.toml"

    @property
    def store(self):
        return self.folder / "fleet.duckdb"

    @property
    def project(self):
        return load_project(self.config)

    def events(self):
        return pd.read_csv(self.folder / "events.csv")

    def save(self, events):
        events.to_csv(self.folder / "events.csv", index=False)

    def append(self, rows):
        self.save(pd.concat([self.events(), pd.DataFrame(rows, columns=["asset_id", "occurred_at", "kind"])]))

    def rows(self, sql):
        return list(query(self.store, sql).itertuples(index=False, name=None))

    def dates(self):
        return [day for (day,) in self.rows("SELECT as_of::VARCHAR FROM runs WHERE status = 'ok' ORDER BY 1")]


def assert_same_results(one, other, as_of):
    """Every table of two stores, except what says which files were read and how many later rows they held."""
    tables = []
    for store in (one, other):
        result = read_result(store, as_of=as_of)
        assert result.run.as_of == as_of
        found = dict(result.tables, notices=pd.DataFrame(result.notices))
        found["inputs"] = found["inputs"].filter(like="_rows")
        fates = found.pop("row_fates", pd.DataFrame(columns=["reason"]))
        if len(fates := fates[~fates["reason"].str.contains("on or after the as-of date")]):
            found["row_fates"] = fates.reset_index(drop=True)
        tables.append(found)
    assert tables[0].keys() == tables[1].keys() >= {"fits", "parameters", "intervals"}
    for name in tables[0]:
        pd.testing.assert_frame_equal(tables[0][name], tables[1][name], check_exact=True, obj=name)


@contextmanager
def refusing_port():
    """A port of our own on which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


@contextmanager
def webhook(*statuses):
    """A URL that answers with these statuses in turn and then with 200, and the list of what it was sent.

    A status may come with a Retry-After, as a pair. A GET is listed as None.
    """
    received, answers = [], list(statuses)

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"] or 0)) or "null"))
            answer = answers.pop(0) if answers else 200
            status, *wait = answer if isinstance(answer, tuple) else [answer]
            self.send_response(status)
            for value in wait:
                self.send_header("Retry-After", value)
            self.end_headers()

        do_GET = do_POST

        def log_message(self, *_):
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/hooks/t0ken-of-the-hook", received
        server.shutdown()
