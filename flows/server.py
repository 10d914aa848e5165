"""Finding the user's Prefect server, or starting one on loopback. Nothing here imports Prefect, which is slow."""

import itertools
import logging
import os
import socket
import subprocess
import sys
import time
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from pmfit.errors import InputError, PmfitError

logger = logging.getLogger(__name__)

LOOPBACK = "127.0.0.1"
_START_SECONDS = 300.0
_URL = "PREFECT_API_URL"


class LocalServer(NamedTuple):
    url: str
    process: "subprocess.Popen[bytes] | None"
    """None where the server is that of a running `pmfit serve`."""


def configured_url() -> str | None:
    """The API that Prefect's settings name, looked for in the places and the order that Prefect uses."""
    dotenv = _dotenv()
    files = [_toml(Path("prefect.toml")), _at(_toml(Path("pyproject.toml")), "tool", "prefect")]

    def setting(name: str, *keys: str) -> Any:
        values = [os.environ.get(name), dotenv.get(name), *(_at(file, *keys) for file in files)]
        return next((value for value in values if value is not None), None)

    if (url := setting(_URL, "api", "url")) is not None:
        return str(url) or None
    home = Path(os.environ.get("PREFECT_HOME") or os.path.expanduser("~/.prefect"))
    profiles = _toml(Path(setting("PREFECT_PROFILES_PATH", "profiles_path") or home / "profiles.toml"))
    active = os.environ.get("PREFECT_PROFILE") or profiles.get("active", "")
    return _at(profiles, "profiles", active, _URL) or None


def _dotenv() -> Mapping[str, str | None]:
    try:
        if "PREFECT_" not in Path(".env").read_text(encoding="utf-8"):
            return {}
    except (OSError, UnicodeDecodeError):
        return {}
    from dotenv import dotenv_values

    return dotenv_values(".env")


def _toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}


def _at(table: Any, *keys: str) -> Any:
    for key in keys:
        table = table.get(key) if isinstance(table, dict) else None
    return table


def home_of(store: Path) -> Path:
    """The folder in which a store's local server keeps its database and its log."""
    return store.with_name(f"{store.name}.prefect")


def free_port(wanted: int = 0) -> int | None:
    """The wanted port if it is free; any free port for 0."""
    with socket.socket() as probe:
        if os.name == "posix":
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((LOOPBACK, wanted))
        except OSError:
            return None
        return probe.getsockname()[1]


def client_environment(store: Path, url: str) -> dict[str, str]:
    """The variables that point Prefect at a store's local server."""
    direct = ",".join(filter(None, [os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), LOOPBACK]))
    return {_URL: url, "PREFECT_HOME": str(home_of(store)), "no_proxy": direct, "NO_PROXY": direct}


@contextmanager
def local_server(store: Path, port: int | None = None, *, lasting: bool = False) -> Iterator[LocalServer]:
    """The store's own server. A lasting one is lent to other commands; those that start their own take turns."""
    from filelock import FileLock, Timeout

    home = home_of(store)
    home.mkdir(mode=0o700, parents=True, exist_ok=True)
    address = home / "api-url"
    with ExitStack() as stack:
        for attempt in itertools.count():
            with suppress(Timeout):
                stack.enter_context(FileLock(home / "server.lock", timeout=0.5))
                break
            if address.exists() and answers(url := address.read_text()):
                yield LocalServer(url, None)
                return
            if attempt == 0:
                logger.info("Waiting for another pmfit, which is using %s", home)
        address.unlink(missing_ok=True)
        server = stack.enter_context(_started(store, port))
        if lasting:
            address.write_text(server.url)
            stack.callback(address.unlink, missing_ok=True)
        yield server


@contextmanager
def _started(store: Path, wanted_port: int | None) -> Iterator[LocalServer]:
    from .tether import tethered

    if (port := free_port(wanted_port or 0)) is None:
        raise InputError.of("port_taken", port=wanted_port)
    home, origin = home_of(store), f"http://{LOOPBACK}:{port}"
    url = f"{origin}/api"
    logger.info("Starting a Prefect server at %s, with its records in %s", origin, home)
    environment = os.environ | client_environment(store, url)
    environment["PREFECT_SERVER_UI_STATIC_DIRECTORY"] = str(home / "ui")
    # By default any web page in the user's browser could call the API, and so start processes.
    environment["PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS"] = f"{origin},http://localhost:{port}"
    command = [sys.executable, "-P", "-m", "prefect", "server", "start", "--host", LOOPBACK, "--port", str(port)]
    deadline = time.monotonic() + _START_SECONDS
    with open(home / "server.log", "wb") as log, tethered(command, environment, log) as process:
        while not answers(url):
            if process.poll() is not None or time.monotonic() > deadline:
                raise PmfitError.of("prefect_server_not_started", log=log.name)
            time.sleep(0.3)
        yield LocalServer(url, process)


def answers(url: str) -> bool:
    """Whether a local server is up."""
    import httpx

    try:
        return httpx.get(f"{url}/health", timeout=5, trust_env=False, verify=False).is_success  # plain HTTP
    except httpx.HTTPError:
        return False
