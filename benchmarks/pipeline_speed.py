"""Whole commands on large synthetic files, each beside its peer: `python -m benchmarks.pipeline_speed [ROW ...]`.

run: a default `pmfit run` with prices on 1M events, against DuckDB's load and sort of the file.
large: the same on 10M events.
huge: `large`, and then ten times its groups, alone and on a local Dask cluster. It needs 15 GB of disk.
fit: `pmfit fit --by` on 10,000 groups of 200 lives, against a loop of ReLife fits.
nightly: `run`, and then runs after 1% of the groups have had a new failure.

Every result is checked against the file. The script fails if one is wrong, but not for a missed target.
"""

import argparse
import json
import os
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager, nullcontext
from datetime import timedelta
from functools import partial
from pathlib import Path
from subprocess import DEVNULL, Popen
from typing import TypeVar

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from benchmarks.fleets.logs import start_fleets
from benchmarks.fleets.world import AS_OF, END, World
from benchmarks.known_truth import as_groups, weibull_lives
from benchmarks.peer_fits import by_relife
from benchmarks.timing import Timing, hardware, print_markdown, time_command
from pmfit.flows.server import free_port
from pmfit.models.spells import Spells
from pmfit.runner import cores

T = TypeVar("T")
ROWS = ("run", "large", "huge", "fit", "nightly")
HEADER = ["Work", "pmfit, s", "CPU, s", "Peak, GB", "Largest process", "Peer", "Peer, s", "Ratio", "Target"]
PROJECT = """\
[assets]
path = "assets.csv"
[[events]]
path = "events.csv"
[costs]
planned = 16500
failure = 73250
"""
_ASSETS = {"run": 100, "large": 1000}
"""In each group. An asset has about ten events."""
_TARGETS = {"run": "20", "large": "8, and 2 GB"}
_REGIONS, _SECONDS_TO_START = 10, 5
_LIVES, _PEER_GROUPS = 200, 500


def elsewhere(work: Callable[[], T]) -> T:
    """In another process, since a command's peak memory counts from that of the process which starts it."""
    with ProcessPoolExecutor(1) as other:
        return other.submit(work).result()


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Rows are added to a file that is there."""
    frame = frame.astype(dict.fromkeys(frame.select_dtypes("datetime"), "datetime64[s]"))
    options = csv.WriteOptions(include_header=not path.exists(), quoting_style="none")
    with path.open("ab") as file:
        csv.write_csv(pa.Table.from_pandas(frame, preserve_index=False), file, options)


def write_fleets(folder: Path, groups: int, assets: int, region: int = 0) -> tuple[int, int]:
    """Weibull wear, under a planned job every 160 days, logged for four years; its rows and its failures.

    Each further region adds as many groups again.
    """
    fleets, _ = start_fleets(World("plain", today=160, assets=assets), region, groups, END, END)
    if region:
        fleets.assets[["asset_id", "group_key"]] += f"r{region}"
    write_csv(fleets.register(), folder / "assets.csv")
    write_csv(log := fleets.log(), folder / "events.csv")
    (folder / "pmfit.toml").write_text(PROJECT)
    return len(log), int((log["kind"] == "failure").sum())


def load_and_sort(folder: Path) -> tuple[float, int, int]:
    """DuckDB's median seconds of three, in memory and without start-up; and its count of the rows and the failures."""
    seconds = []
    for _ in range(3):
        with duckdb.connect() as connection:
            connection.execute("SET enable_progress_bar = false")
            began = time.perf_counter()
            sql = "CREATE TABLE events AS FROM read_csv(?) ORDER BY asset_id, occurred_at"
            connection.execute(sql, [str(folder / "events.csv")])
            seconds.append(time.perf_counter() - began)
            [(rows, failures)] = connection.sql("SELECT count(*), count_if(kind = 'failure') FROM events").fetchall()
    return statistics.median(seconds), rows, failures


def run_pmfit(
    folder: Path, groups: int, rows: int, failures: int, days_later: int = 0, cluster: Sequence[int] = ()
) -> tuple[Timing, int]:
    """With the number of groups that were fitted anew."""
    as_of = AS_OF.date() + timedelta(days=days_later)
    timing, _ = time_command(["run", "--db", "store.duckdb", "--as-of", str(as_of)], folder, cluster)
    with duckdb.connect(folder / "store.duckdb", read_only=True) as connection:
        [(*stored, refitted)] = connection.sql(
            "SELECT (SELECT max(rows_read) FROM runs), (SELECT sum(n_failures) FROM latest_groups), "
            "(SELECT count(*) FROM latest_recommendations), (SELECT count(npv) FROM latest_economics), "
            "(SELECT count(*) FROM latest_fits WHERE selected AND refitted)"
        ).fetchall()
    if stored != [rows, failures, groups, 1]:
        sys.exit(f"The store has {stored}; the file has {rows} rows, {failures} failures and {groups} groups.")
    return timing, refitted


def cells(work: str, ours: Timing, peer: str, theirs: float, ratio: str, target: str) -> list[str]:
    used = f"{ours.seconds:.1f}", f"{ours.cpu:.1f}", f"{ours.peak_gb:.2f}", f"{ours.largest_gb:.2f}"
    return [work, *used, peer, f"{theirs:.2f}", ratio, target]


def run_rows(folder: Path, size: str, groups: int, further: bool) -> Iterator[list[str]]:
    elsewhere(partial(write_fleets, folder, groups, _ASSETS[size]))
    loaded, rows, failures = elsewhere(partial(load_and_sort, folder))
    full, _ = run_pmfit(folder, groups, rows, failures)
    work, ratio = f"`pmfit run`, {rows:,} events in {groups:,} groups", f"{full.seconds / loaded:.0f} times as long"
    yield cells(work, full, "DuckDB's load and sort", loaded, ratio, _TARGETS[size])
    if further:
        yield from (nightly_rows if size == "run" else huge_rows)(folder, groups, rows, failures, full)


def huge_rows(folder: Path, groups: int, rows: int, failures: int, large: Timing) -> Iterator[list[str]]:
    for region in range(1, _REGIONS):
        more = elsewhere(partial(write_fleets, folder, groups, _ASSETS["large"], region))
        rows, failures = rows + more[0], failures + more[1]
    digests = []
    for where, workers in (("alone", nullcontext(())), ("on Dask", local_cluster(folder))):
        (folder / "store.duckdb").unlink()
        with workers as cluster:
            huge, _ = run_pmfit(folder, _REGIONS * groups, rows, failures, cluster=cluster)
        work = f"`pmfit run`, {rows:,} events in {_REGIONS * groups:,} groups, {where}"
        ratio = f"{huge.seconds / large.seconds:.1f} times as long"
        yield cells(work, huge, "A tenth of them", large.seconds, ratio, "12, and 4 GB a process")
        digests.append(elsewhere(partial(digest_of_results, folder)))
    if digests[0] != digests[1]:
        sys.exit("The results on Dask are not those of one machine.")


def digest_of_results(folder: Path) -> list[object]:
    with duckdb.connect(folder / "store.duckdb", read_only=True) as connection:
        views = ("fits", "findings", "recommendations", "asset_risk", "economics")
        rows = (f"(SELECT * EXCLUDE run_id FROM latest_{view}) AS row" for view in views)
        return [connection.sql(f"SELECT count(*), bit_xor(hash(row)) FROM {each}").fetchall() for each in rows]


@contextmanager
def local_cluster(folder: Path) -> Iterator[Sequence[int]]:
    """A scheduler and a worker for each core, each a process of its own; the project is pointed at them."""
    address, dask = f"tcp://127.0.0.1:{(port := free_port())}", [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = [*dask, "worker", address, "--nthreads", "1", "--no-nanny", *local]
    settings = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    with ExitStack() as stack:
        processes = []
        for command in ([*dask, "scheduler", "--port", str(port), *local], *[worker] * cores()):
            processes.append(stack.enter_context(Popen(command, env=settings, stdout=DEVNULL, stderr=DEVNULL)))
            stack.callback(processes[-1].kill)
        (folder / "pmfit.toml").write_text(f'{PROJECT}[nightly]\ndask_scheduler = "{address}"\n')
        time.sleep(_SECONDS_TO_START)
        yield [process.pid for process in processes]


def nightly_rows(folder: Path, groups: int, rows: int, failures: int, full: Timing) -> Iterator[list[str]]:
    assets = [f"A{group * _ASSETS['run']}" for group in range(0, groups, 100)]
    for days_later, when in enumerate(["the same date", "the next date"]):
        instant = AS_OF + timedelta(days=days_later, hours=-1)
        with (folder / "events.csv").open("a") as log:
            log.writelines(f"{asset},{instant},failure\n" for asset in assets)
        rows, failures = rows + len(assets), failures + len(assets)
        again, refitted = run_pmfit(folder, groups, rows, failures, days_later)
        work = f"New events in {len(assets)} groups, as of {when}: {refitted:,} refitted"
        yield cells(work, again, "The full run", full.seconds, f"{again.seconds / full.seconds:.2f} times as long", "-")


def write_lives(folder: Path, groups: int) -> list[Spells]:
    """The first groups' lives come back, for the peer."""
    rng = np.random.default_rng(9)
    lives = [weibull_lives(rng, _LIVES, rng.uniform(0.8, 3), 100, 150) for _ in range(groups)]
    spells, _ = as_groups(lives)
    names = pd.Categorical.from_codes(np.arange(len(spells)) // _LIVES, pd.Index([f"g{n:05d}" for n in range(groups)]))
    hours = np.maximum(spells.exit.round(4), 1e-4)
    status = np.where(spells.failures > 0, "failed", "censored")
    write_csv(pd.DataFrame({"group": names, "time": hours, "status": status}), folder / "lives.csv")
    written = Spells(spells.entry, hours, spells.failures)
    return [written.take(slice(n * _LIVES, (n + 1) * _LIVES)) for n in range(min(groups, _PEER_GROUPS))]


def relife_loop(lives: list[Spells]) -> tuple[float, list[tuple[float, ...]]]:
    """Seconds a group, on arrays in memory and after the first call; and the fits."""
    by_relife(lives[0])
    began = time.perf_counter()
    fits = list(map(by_relife, lives))
    return (time.perf_counter() - began) / len(lives), fits


def fit_rows(folder: Path, groups: int) -> Iterator[list[str]]:
    lives = elsewhere(partial(write_lives, folder, groups))
    each, theirs = elsewhere(partial(relife_loop, lives))
    runs = [
        time_command(["fit", "lives.csv", "--by", "group", "--model", "weibull", "--json"], folder) for _ in range(3)
    ]
    ours, printed = sorted(runs, key=lambda run: run[0].seconds)[1]
    found = [[fit["parameters"][name]["estimate"] for name in ("shape", "scale")] for fit in json.loads(printed)]
    if len(found) != groups or not np.allclose(found[: len(theirs)], theirs, rtol=1e-3):
        sys.exit("pmfit's fits are not ReLife's.")
    work, peer = f"`pmfit fit --by`, {groups:,} groups of {_LIVES}", f"ReLife (timed on {len(lives)} groups)"
    yield cells(work, ours, peer, each * groups, f"{each * groups / ours.seconds:.1f} times as fast", "20")


def measure(rows: list[str], scale: float) -> Iterator[list[str]]:
    works: list[Callable[[Path], Iterator[list[str]]]] = []
    if "fit" in rows:
        works.append(partial(fit_rows, groups=round(10_000 * scale)))
    if {"run", "nightly"} & set(rows):
        works.append(partial(run_rows, size="run", groups=round(1000 * scale), further="nightly" in rows))
    if {"large", "huge"} & set(rows):
        works.append(partial(run_rows, size="large", groups=round(1000 * scale), further="huge" in rows))
    for work in works:
        with tempfile.TemporaryDirectory() as folder:
            yield from work(Path(folder))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("rows", nargs="*", metavar="ROW", help="by default, all")
    parser.add_argument("--scale", type=float, default=1.0, help="a share of the groups, for a quick look")
    arguments = parser.parse_args()
    if unknown := set(arguments.rows) - set(ROWS):
        parser.error(f"no such row: {', '.join(sorted(unknown))}")
    print(f"{hardware()}. Seconds by the clock; CPU and memory are of all of a command's processes, in GB.\n")
    print_markdown(HEADER, measure(arguments.rows or list(ROWS), arguments.scale))


if __name__ == "__main__":
    main()
