"""Thirty nights against PostgreSQL, each with a fault: `python -m benchmarks.thirty_nights`.

Each night is a real `pmfit run` on a small synthetic fleet, in a table of its own on the server that
PMFIT_TEST_POSTGRES_URL names. A result is right if its failure rate is that of the undamaged log, worked out here.
A night is told of if the webhook, a local stand-in, took an alert that names its fault. Exits 1 unless every night
is right or told of by the next, and `pmfit status` agrees.
"""

import argparse
import http.server
import json
import os
import random
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, redirect_stdout
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any

import duckdb
import psycopg

from benchmarks.timing import hardware, print_markdown
from pmfit.cli.main import main as pmfit

N_ASSETS, HISTORY_DAYS, MEAN_LIFE_DAYS = 20, 300, 15.0
SETTINGS = """
store = "nights.duckdb"
observation.start = {start}
fit.models = ["exponential"]
costs = {{ planned = 100, failure = 1000 }}
[assets]
path = "assets.csv"
columns = {{ asset_id = "asset", installed_at = "installed" }}
[[events]]
url = "${{SOURCE}}"
table = "{table}"
watermark = "happened"
retries = 1
kind = "failure"
columns = {{ event_id = "id", asset_id = "asset", occurred_at = "happened" }}
[nightly]
webhook = "{webhook}"
"""
FAULTS = {
    "half the rows gone": "are gone",
    "half the rows gone, and the source renamed": "are gone",
    "7% of the rows gone, two nights running": "Over several runs",
    "a fifth more rows, on unknown assets": "rows are rejected",
    "a row dated a year ahead": None,
    "a slow run overtaken by a newer one": None,
    "SIGKILL": "never ended",
    "SIGTERM": "SIGTERM",
    "a misspelt key": "unknown key",
    "a project file that is not TOML": "not valid TOML",
    "an unset variable": "is not set",
    "a locked table": "lock_timeout",
    "a slow query": "statement_timeout",
    "the run's time limit": "time limit",
    "a server that is down": "cannot be reached",
    "a mirror that cannot be written": "mirror",
    "half the rows gone, and the webhook says 429": "are gone",
    "half the rows gone, and the webhook is down": "are gone",
}
"""Each with the words by which its alert is known; None where the night must simply be right."""
LEAK, KILL, DOWN = (next(name for name in FAULTS if word in name) for word in ("7%", "SIGKILL", "webhook is down"))
Row = tuple[int, str, datetime]


@dataclass
class Webhook:
    url: str = ""
    refusals: list[int] = field(default_factory=list)
    taken: list[dict[str, Any]] = field(default_factory=list)


@contextmanager
def listening() -> Iterator[Webhook]:
    webhook = Webhook()

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            document = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            status = webhook.refusals.pop() if webhook.refusals else 200
            webhook.taken += [document] * (status == 200)
            self.send_response(status)
            self.send_header("Retry-After", "2")
            self.end_headers()

        def log_message(self, *_: Any) -> None:
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        webhook.url = f"http://127.0.0.1:{server.server_port}/hook"
        yield webhook
        server.shutdown()


def draw_faults(rng: random.Random, nights: int) -> list[str]:
    """Each at least once. What can only be told the next night is not followed by a night when nothing can be."""
    while True:
        drawn = [*FAULTS, *rng.choices([name for name in FAULTS if name != LEAK], k=nights - len(FAULTS) - 1)]
        rng.shuffle(drawn)
        drawn.insert(drawn.index(LEAK), LEAK)
        if not any(one in (KILL, DOWN) and following == DOWN for one, following in pairwise(drawn)):
            return drawn


class Site:
    def __init__(self, folder: Path, url: str, webhook: Webhook, start: date, rng: random.Random) -> None:
        self.folder, self.url, self.webhook, self.start = folder, url, webhook, start
        self.table, self.leaked = f"nights_{uuid.uuid4().hex[:12]}", 0
        self.database = psycopg.connect(url, autocommit=True)
        self.database.execute(f"CREATE TABLE {self.table} (id INT, asset TEXT, happened TIMESTAMP)")
        self.database.execute(f"CREATE VIEW {self.table}_renamed AS SELECT * FROM {self.table}")
        self.database.execute(f"CREATE VIEW {self.table}_slow AS SELECT t.* FROM {self.table} t, pg_sleep(60)")
        register = "".join(f"P{number},{start}\n" for number in range(N_ASSETS))
        (folder / "assets.csv").write_text(f"asset,installed\n{register}")
        self.log: list[Row] = []
        at = datetime.combine(start, time())
        while (at := at + timedelta(rng.expovariate(N_ASSETS / MEAN_LIFE_DAYS))).date() < date.today():
            self.log.append((len(self.log), f"P{rng.randrange(N_ASSETS)}", at))

    def close(self) -> None:
        self.database.execute(f"DROP TABLE {self.table} CASCADE")
        self.database.close()

    def known(self, night: date) -> list[Row]:
        return [row for row in self.log if row[2].date() < night]

    def fill(self, rows: list[Row]) -> None:
        self.database.execute(f"TRUNCATE {self.table}")
        self.database.cursor().executemany(f"INSERT INTO {self.table} VALUES (%s, %s, %s)", rows)

    def start_run(self, *arguments: str, source: str | None = "") -> "subprocess.Popen[str]":
        variables = os.environ | {"PREFECT_API_URL": ""} | ({} if source is None else {"SOURCE": source or self.url})
        command, pipe = [sys.executable, "-m", "pmfit", *arguments, "--json"], subprocess.PIPE
        return subprocess.Popen(command, cwd=self.folder, env=variables, stdout=pipe, stderr=pipe, text=True)

    def spend_night(self, night: date, fault: str) -> None:
        rows, source = self.known(night), self.damaged_source(night, fault)
        arguments = ("run", "--as-of", str(night))
        with ExitStack() as stack:
            if fault == "a server that is down":
                unused = stack.enter_context(socket.socket())
                unused.bind(("127.0.0.1", 0))
                source = f"postgresql://127.0.0.1:{unused.getsockname()[1]}/cmms"
            if fault in ("a locked table", "the run's time limit"):
                stack.enter_context(self.database.transaction())
                self.database.execute(f"LOCK TABLE {self.table}")
            run = self.start_run(*arguments, source=source)
            if fault.startswith(("SIG", "a slow run")):
                assert run.stderr is not None
                next(line for line in run.stderr if "Fitting" in line)
                run.send_signal(getattr(signal, fault, signal.SIGSTOP))
            if fault.startswith("a slow run"):
                self.fill(rows)
                self.start_run(*arguments).communicate()
                run.send_signal(signal.SIGCONT)
            run.communicate()

    def damaged_source(self, night: date, fault: str) -> str | None:
        """Set the table, the project file and the webhook for a night. Returns the source's URL, or None."""
        rows = self.known(night)
        self.leaked = self.leaked + 7 if fault == LEAK else 0
        self.fill(
            rows[::2] if fault.startswith("half")
            else rows[:-3] if fault.startswith("a slow run")
            else [*rows, (-1, "P1", rows[-1][2] + timedelta(365))] if "a year ahead" in fault
            else [*rows, *((-1 - id, "X", at) for id, _, at in rows[::5])] if "unknown assets" in fault
            else [row for row in rows if row[0] % 100 >= self.leaked]
        )  # fmt: skip
        view = "_renamed" if "renamed" in fault else "_slow" if fault == "a slow query" else ""
        more = {
            "a misspelt key": "max_shrnk = 0.2",
            "a project file that is not TOML": "max_shrink = = 0.2",
            "a locked table": 'lock_timeout = "1s"',
            "a slow query": 'statement_timeout = "1s"',
            "the run's time limit": 'time_limit = "5s"',
            "a mirror that cannot be written": '[storage.mirror]\nfolder = "assets.csv/mirror"',
        }
        settings = SETTINGS.format(start=self.start, table=self.table + view, webhook=self.webhook.url)
        (self.folder / "pmfit.toml").write_text(settings + more.get(fault, ""))
        self.webhook.refusals = [429] * 2 if "429" in fault else [503] * 99 if fault == DOWN else []
        return None if fault == "an unset variable" else self.url

    def published(self, night: date) -> str:
        with duckdb.connect(self.folder / "nights.duckdb", read_only=True) as store:
            sql = "SELECT estimate FROM latest_parameters WHERE parameter = 'rate' AND as_of = ?"
            found = store.execute(sql, [night]).fetchall()
        true_rate = len(self.known(night)) / (N_ASSETS * (night - self.start).days)
        return "none" if not found else "right" if abs(found[0][0] / true_rate - 1) < 1e-9 else "wrong"

    def is_well(self) -> bool:
        """The nights' dates lie in the past, so the age that is allowed is widened to cover them."""
        try:
            with redirect_stdout(None):
                pmfit(["status", "--config", str(self.folder / "pmfit.toml"), "--max-age", "1y"])
        except SystemExit as stop:
            return not stop.code
        return True


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    rng = random.Random(parser.parse_args().seed)
    faults = ["none", *draw_faults(rng, 30), "none"]
    nights = [date.today() - timedelta(len(faults) - place) for place in range(len(faults))]
    seen, arrivals = [], []
    with tempfile.TemporaryDirectory() as folder, listening() as webhook:
        start = nights[0] - timedelta(HISTORY_DAYS)
        with closing(Site(Path(folder), os.environ["PMFIT_TEST_POSTGRES_URL"], webhook, start, rng)) as site:
            for night, fault in zip(nights, faults, strict=True):
                site.spend_night(night, fault)
                seen.append((site.published(night), site.is_well()))
                arrivals.append(webhook.taken.copy())
                webhook.taken.clear()
                print(night, fault, *seen[-1], file=sys.stderr)

    rows = []
    for place in range(1, len(faults) - 1):
        fault, (result, well) = faults[place], seen[place]
        # A run that cannot read its project file does not know its date. The leak's second night speaks for its first.
        dates = {str(nights[place]), str(date.today()), *[str(nights[place + 1])] * (fault == LEAK)}
        delay = next(
            (
                delay
                for delay in (0, 1)
                for document in arrivals[place + delay]
                if document["as_of"] in dates and (FAULTS[fault] or "\0") in document["text"]
                if delay == 0 or document["as_of"] != str(date.today())
            ),
            None,
        )
        passed = delay is not None if FAULTS[fault] else result == "right"
        agrees = well == (result != "none")
        told = "no" if delay is None else ("that night", "the next night")[delay]
        rows.append((place, fault, result, told, int(not well), "yes" if passed and agrees else "NO"))
    print_markdown(["Night", "Fault", "Published", "Told", "`pmfit status`", "As promised"], rows)
    print(f"\n{sum(row[-1] == 'yes' for row in rows)} of {len(rows)} nights as promised, on {hardware()}.")
    sys.exit(any(row[-1] != "yes" for row in rows))


if __name__ == "__main__":
    main()
