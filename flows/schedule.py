"""`pmfit serve`: a supervisor, and the process under it that polls Prefect for scheduled runs."""

import hashlib
import logging
import os
import re
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import NoReturn

from pmfit.config import Project
from pmfit.errors import InputError, PmfitError
from pmfit.operations.alerts import Alert
from pmfit.operations.record import not_begun
from pmfit.operations.schedule import next_runs
from pmfit.operations.webhook import send_alerts

from .server import client_environment, configured_url, free_port, local_server
from .tether import tethered

logger = logging.getLogger(__name__)

_USUAL_PORT = 4200


def serve(project: Project, config: Path, cron: str, port: int | None = None) -> None:
    """Run the nightly flow on a schedule until a signal says to stop. The project file is read anew by each run."""
    [first] = next_runs(cron, project.timezone, 1)
    with _until_signal(), ExitStack() as stack:
        environment, server = dict(os.environ), None
        if (url := configured_url()) is None:
            url, server = stack.enter_context(local_server(project.store, port or free_port(_USUAL_PORT), lasting=True))
            if server is None:
                raise InputError.of("serve_already_running", store=project.store, url=url)
            environment |= client_environment(project.store, url)
        elif port is not None:
            raise InputError.of("port_with_configured_server")
        command = [sys.executable, "-P", "-m", __name__, str(config.absolute()), str(project.store), cron]
        poller = stack.enter_context(tethered([*command, project.timezone], environment))
        logger.info("Schedule: %s in %s, next at %s. Ctrl-C stops.", cron, project.timezone, f"{first:%Y-%m-%d %H:%M}")
        while poller.poll() is None and (server is None or server.poll() is None):
            time.sleep(0.3)
        error = PmfitError.of("local_server_stopped" if poller.poll() is None else "poller_stopped")
        send_alerts(
            project,
            replace(not_begun(project).run, status="failed"),
            [Alert("schedule_stopped", str(error), severity="error")],
        )
        raise error


@contextmanager
def _until_signal() -> Iterator[None]:
    """The first signal to stop ends the block quietly; later ones cannot interrupt its clearing up."""
    stops = [signal.SIGINT, signal.SIGTERM]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup is respected
        stops.append(signal.SIGHUP)

    def stop(*_: object) -> NoReturn:
        for number in stops:
            signal.signal(number, signal.SIG_IGN)
        logger.info("Stopping")
        raise KeyboardInterrupt

    before = {number: signal.signal(number, stop) for number in stops}
    try:
        with suppress(KeyboardInterrupt):
            yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def deployment_name(store: Path) -> str:
    """The same at each start, and different for two stores of one name that share a server."""
    stem = re.sub(r"[^\w-]+", "-", store.stem)
    return f"{stem}-{hashlib.sha256(bytes(store)).hexdigest()[:6]}"


def _poll(config: str, db: str, cron: str, timezone: str) -> None:
    import prefect
    from prefect.deployments.runner import RunnerDeployment
    from prefect.schedules import Cron
    from prefect.types.entrypoint import EntrypointType

    from .nightly import nightly, past_dates
    from .tasks import require_server

    require_server(configured_url() or "")
    deployments = [
        RunnerDeployment.from_flow(
            flow,
            deployment_name(Path(db)),
            schedule=schedule,
            parameters={"config": config, "db": db},
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        for flow, schedule in ((nightly, Cron(cron, timezone=timezone)), (past_dates, None))
    ]
    prefect.serve(*deployments, limit=2)  # a long backfill must not hold up the night's run


if __name__ == "__main__":
    try:
        _poll(*sys.argv[1:])
    except PmfitError as error:
        sys.exit(f"pmfit: {error}")
