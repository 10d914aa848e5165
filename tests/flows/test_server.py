import os
import signal
import socket
import subprocess
import sys

import psutil
import pytest

from pmfit.flows.server import configured_url, free_port
from tests.flows.processes import alive, until
from tests.operations.fleet import Fleet

PROFILES = 'active = "{}"\n[profiles.none]\n[profiles.team]\nPREFECT_API_URL = "http://profile/api"\n'


@pytest.fixture(autouse=True)
def no_settings(tmp_path, monkeypatch):
    for name in [name for name in os.environ if name.startswith("PREFECT_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)


def test_the_server_is_found_in_prefects_order_of_settings(tmp_path, monkeypatch):
    # The order is that of PrefectBaseSettings.settings_customise_sources, lowest first. No URL is contacted.
    assert configured_url() is None
    for file, text, url in [
        ("profiles.toml", PROFILES.format("none"), None),
        ("profiles.toml", PROFILES.format("team"), "http://profile/api"),
        ("pyproject.toml", '[tool.prefect]\napi.url = "http://pyproject/api"', "http://pyproject/api"),
        ("prefect.toml", '[api]\nurl = "http://toml/api"', "http://toml/api"),
        (".env", "PREFECT_API_URL='http://dotenv/api'", "http://dotenv/api"),
    ]:
        (tmp_path / file).write_text(text)
        assert configured_url() == url
    monkeypatch.setenv("PREFECT_API_URL", "")
    assert configured_url() is None


@pytest.mark.slow
def test_a_run_with_no_server_imports_neither_prefect_nor_dask(tmp_path):
    Fleet.write(tmp_path)
    script = (
        "import os, sys; from pmfit.flows.launch import launch; from pmfit.config import load_project;"
        "print(launch(load_project('pmfit.toml')).run.status, {'prefect', 'distributed'} & set(sys.modules),"
        "os.environ['DO_NOT_TRACK'], os.environ['PREFECT_SERVER_ANALYTICS_ENABLED'])"
    )
    inherited = {name: value for name, value in os.environ.items() if name != "DO_NOT_TRACK"}
    assert subprocess.check_output([sys.executable, "-c", script], env=inherited, text=True) == "ok set() 1 false\n"


@pytest.mark.parametrize("cron", ["nightly", "0 25 * * *", "0 2 * *", "0 0 30 2 *"])
def test_a_wrong_schedule_is_refused_before_anything_starts(tmp_path, cli, cron):
    Fleet.write(tmp_path)
    done = cli("serve", "--cron", cron)
    assert (done.code, "is not a cron expression" in done.err) == (2, True)
    assert not (tmp_path / "fleet.duckdb.prefect").exists()


def test_serve_needs_a_project_and_a_free_port(tmp_path, cli):
    assert "needs a project file" in cli("serve").err
    Fleet.write(tmp_path)
    before = signal.getsignal(signal.SIGINT)
    with socket.create_server(("127.0.0.1", free_port())) as taken:
        done = cli("serve", "--port", taken.getsockname()[1])
    assert (done.code, "is taken" in done.err) == (2, True)
    assert signal.getsignal(signal.SIGINT) == before


@pytest.mark.slow
def test_a_tethered_family_ends_with_a_parent_that_is_killed():
    grandchild = "import time; print(flush=True); time.sleep(600)"
    child = f"import subprocess, sys; subprocess.run([sys.executable, '-c', {grandchild!r}], start_new_session=True)"
    parent = (
        "import os, sys; from pmfit.flows.tether import tethered\n"
        f"with tethered([sys.executable, '-c', {child!r}], os.environ) as tether: tether.wait()"
    )
    with subprocess.Popen([sys.executable, "-c", parent], stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        family = psutil.Process(process.pid).children(recursive=True)
        process.kill()
    assert len(family) == 3
    until(lambda: not alive(family), "the family to end")
