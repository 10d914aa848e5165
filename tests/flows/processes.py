"""Starting pmfit, Prefect and Dask as a user would: as processes, on loopback, with homes of their own."""

import os
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass

import psutil
import pytest

from pmfit.flows.server import free_port

PATIENCE_SECONDS = 400
# Prefect's own pauses, in seconds, are 10, 5 and 2.
BRISK = {
    "PREFECT_RUNNER_POLL_FREQUENCY": "2",
    "PREFECT_SERVER_SERVICES_SCHEDULER_RECENT_DEPLOYMENTS_LOOP_SECONDS": "2",
    "PREFECT_LOGGING_TO_API_BATCH_INTERVAL": "0.5",
}

# Stands in for a machine with no shared disk: the worker is refused every file of the projects.
NO_SHARED_DISK = """
import sys

def refuse(event, arguments):
    if event == "open" and str(arguments[0]).endswith((".csv", "pmfit.toml", ".duckdb")):
        raise PermissionError(f"a worker opened {arguments[0]}")

sys.addaudithook(refuse)
"""

# Keeps a copy of every task that the scheduler is given.
TASK_RECORDER = """
import cloudpickle
from distributed import SchedulerPlugin

class Recorder(SchedulerPlugin):
    def update_graph(self, scheduler, *, keys, **_):
        with open("tasks.bin", "ab") as file:
            file.writelines(cloudpickle.dumps(scheduler.tasks[key].run_spec) for key in keys)

def dask_setup(scheduler):
    scheduler.add_plugin(Recorder())
"""


def environment(home, **more):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    quiet = {"DO_NOT_TRACK": "1", "OPENBLAS_NUM_THREADS": "1", "PYTHONUNBUFFERED": "1"}
    return inherited | quiet | BRISK | {"PREFECT_HOME": str(home)} | more


def python(module, *arguments, folder, **variables):
    return subprocess.run(
        [sys.executable, "-m", module, *map(str, arguments)],
        cwd=folder,
        env=environment(folder / "home", **variables),
        capture_output=True,
        text=True,
        timeout=PATIENCE_SECONDS,
    )


@contextmanager
def background(module, *arguments, folder, log, **variables):
    with open(folder / log, "wb") as output:
        process = subprocess.Popen(
            [sys.executable, "-m", module, *map(str, arguments)],
            cwd=folder,
            env=environment(folder / "home", **variables),
            stdout=output,
            stderr=output,
        )
    try:
        yield process
    finally:
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(60)
        process.kill()
        process.wait()


def until(condition, what, pause=0.2):
    """A costly condition wants a longer pause: asking takes processor time from what is awaited."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (value := condition()):
        if time.monotonic() > deadline:
            pytest.fail(f"waited in vain for {what}")
        time.sleep(pause)
    return value


def alive(processes):
    living = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                living.append(process)
    return living


@dataclass
class Cluster:
    folder: object
    address: str
    workers: dict
    client: object

    @property
    def setting(self):
        return f'[nightly]\ndask_scheduler = "{self.address}"\n'

    def finished(self, name):
        """How many tasks of a name each worker has done."""

        def count(dask_worker):
            log = dask_worker.state.log
            return dask_worker.name, sum(
                str(entry[0]).startswith(f"{name}-")
                and "-data-" not in str(entry[0])
                and entry[1:3] == ("executing", "memory")
                for entry in log
            )

        return dict(self.client.run(count).values())


@contextmanager
def dask_cluster(folder, shares_disk=False):
    """A scheduler and two workers."""
    from distributed import Client

    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    (folder / "no_shared_disk.py").write_text("" if shares_disk else NO_SHARED_DISK)
    (folder / "task_recorder.py").write_text(TASK_RECORDER)
    with ExitStack() as stack:
        central = ["--port", port, "--preload", "task_recorder.py", *common]
        stack.enter_context(background("dask", "scheduler", *central, folder=folder, log="dask.log"))
        own = [address, "--nthreads", "1", "--no-nanny", "--preload", "no_shared_disk.py", *common]
        workers = {
            name: stack.enter_context(background("dask", "worker", *own, "--name", name, folder=folder, log=name))
            for name in ("one", "two")
        }
        client = stack.enter_context(Client(address, timeout=PATIENCE_SECONDS, set_as_default=False))
        client.wait_for_workers(2, timeout=PATIENCE_SECONDS)
        yield Cluster(folder, address, workers, client)
