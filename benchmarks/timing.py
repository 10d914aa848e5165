"""Timing and table printing for the benchmarks."""

import os
import platform
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import psutil

T = TypeVar("T")


def cpu_seconds(work: Callable[[], T], repeats: int = 1) -> tuple[float, T]:
    """The least processor time of several runs, over all threads, and the last result.

    Unlike the time on the clock, it gives no credit for a second core and is little moved by other programs.
    """
    least = float("inf")
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        least = min(least, time.process_time() - start)
    return least, result


@dataclass(frozen=True)
class Timing:
    seconds: float
    cpu: float
    peak_gb: float
    """Of the command and its workers together."""
    largest_gb: float
    """Of any one of those processes."""


def time_command(arguments: Sequence[str], folder: Path, cluster: Sequence[int] = ()) -> tuple[Timing, str]:
    """One whole pmfit command, start-up included, and what it printed. If it fails, so does the benchmark.

    The processes in `cluster` count as its workers.
    """
    peak, largest, done = 0, 0, threading.Event()
    others = [psutil.Process(pid) for pid in cluster]
    used_before = sum(sum(each.cpu_times()[:2]) for each in others)

    def watch() -> None:
        nonlocal peak, largest
        while not done.wait(0.1):
            sizes = [size for pid in (process.pid, *cluster) for size in _resident_bytes(pid)]
            peak, largest = max(peak, sum(sizes)), max([largest, *sizes])

    with tempfile.TemporaryFile("w+") as printed, tempfile.TemporaryFile("w+") as said:
        began, settings = time.perf_counter(), os.environ | {"PREFECT_API_URL": ""}
        command = [sys.executable, "-m", "pmfit", *arguments]
        process = subprocess.Popen(command, cwd=folder, env=settings, stdout=printed, stderr=said)
        threading.Thread(target=watch, daemon=True).start()
        _, process.returncode, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        done.set()
        printed.seek(0)
        said.seek(0)
        if process.returncode:
            sys.exit(said.read() or f"pmfit ended with the status {process.returncode}.")
        largest = max(largest, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
        cpu = usage.ru_utime + usage.ru_stime + sum(sum(each.cpu_times()[:2]) for each in others) - used_before
        return Timing(seconds, cpu, max(peak, largest) / 1e9, largest / 1e9), printed.read()


def _resident_bytes(pid: int) -> list[int]:
    """Of a process and all that it has started."""
    with suppress(psutil.Error):
        process = psutil.Process(pid)
        return [each.memory_info().rss for each in (process, *process.children(recursive=True))]
    return []


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    name = next((line.partition(":")[2].strip() for line in lines if line.startswith("model name")), platform.machine())
    return f"{os.cpu_count()} cores of {name}, Python {platform.python_version()}"


def print_markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Each row is printed as it comes."""
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
