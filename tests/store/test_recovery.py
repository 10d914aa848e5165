"""Kills and full disks leave the last good store whole, and the next publish cleans up."""

import shutil
import signal
import subprocess

import duckdb
import pytest

from benchmarks import kills
from pmfit.config.storage import Storage
from pmfit.errors import PmfitError
from pmfit.store.publish import publish
from pmfit.store.read import read_runs
from tests.store.results import ask, crash_a_client, make_result

pytestmark = pytest.mark.slow

PUBLISH = """
import importlib, os, resource, signal, sys
from pmfit.config.storage import Storage
from pmfit.errors import PmfitError
from pmfit.store.publish import publish
from tests.store.results import make_result

def die_at(module, name):
    setattr(importlib.import_module(module), name, lambda *a, **k: os.kill(os.getpid(), signal.SIGKILL))

def attempt():
    try:
        publish(sys.argv[1], [make_result("2024-01-01")], Storage())
    except PmfitError as error:
        print(repr(str(error)))
"""


def assert_recovers(store, n_runs):
    assert ask(store, "SELECT count(*), count(DISTINCT as_of) FROM fits_history") == [(2 * n_runs, n_runs)]
    publish(store, [make_result("2025-01-01")], Storage())
    assert len(read_runs(store)) == n_runs + 1
    assert sorted(file.name for file in store.parent.iterdir()) == [".pmfit.duckdb.lock", "pmfit.duckdb"]


@pytest.mark.parametrize(
    ("module", "name", "n_runs"),
    [
        ("shutil", "copyfileobj", 1),
        ("pmfit.store.write", "drop_unused_rejects", 1),
        ("os", "replace", 1),
        ("shutil", "rmtree", 2),
    ],
    ids=["copying", "writing", "before the swap", "after the swap"],
)
def test_a_kill_loses_neither_the_store_nor_a_clients_log(store, spawn, module, name, n_runs):
    crash_a_client(spawn, store)
    assert spawn(f"{PUBLISH}\ndie_at({module!r}, {name!r}); attempt()", store).wait() == -signal.SIGKILL
    assert_recovers(store, n_runs)
    assert ask(store, "FROM notes") == [("mine",)]


def test_a_limit_on_file_size_at_each_stage(store, spawn):
    before = store.read_bytes()
    program = f"""{PUBLISH}
for limit in (0, {len(before) // 2}, {len(before)}, {len(before) + 300_000}):
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))
    attempt()
"""
    messages = spawn(program, store).communicate()[0].splitlines()
    assert ["File too large" in text and "holds what it held before" in text for text in messages] == [True] * 4
    assert store.read_bytes() == before
    assert_recovers(store, 1)


@pytest.fixture
def small_disk(tmp_path):
    (folder := tmp_path / "disk").mkdir()
    mount = shutil.which("mount")
    if (
        not mount
        or subprocess.run([mount, "-t", "tmpfs", "-o", "size=40m", "tmpfs", folder], capture_output=True).returncode
    ):
        pytest.skip("mounting a small tmpfs needs root")
    yield folder
    subprocess.run(["umount", folder], check=True)


def test_a_disk_that_is_really_full(store, small_disk):
    before = store.read_bytes()
    store, ballast = shutil.copy(store, small_disk / store.name), small_disk / "ballast"
    room = shutil.disk_usage(small_disk).free
    for left in (0, len(before) // 2, len(before) + 8192, len(before) + 600_000):
        ballast.write_bytes(bytes(room - left))
        with pytest.raises(PmfitError, match=r"No space left.*holds what it held before"):
            publish(store, [make_result("2024-01-01")], Storage())
        assert store.read_bytes() == before
        assert shutil.disk_usage(small_disk).free >= left - 8192
    ballast.unlink()
    assert_recovers(store, 1)


@pytest.mark.parametrize(
    "damage",
    [
        "DELETE FROM pmfit_internal.parameters WHERE as_of = '2024-01-01' AND parameter = 'scale'",
        "INSERT INTO pmfit_internal.runs FROM pmfit_internal.runs WHERE as_of = '2024-01-01'",
        "UPDATE pmfit_internal.parameters SET estimate = 1 WHERE as_of = '2023-01-01'",
    ],
)
def test_the_kills_script_would_notice_damage(store, damage):
    before = kills.read_state(store)
    publish(store, [make_result("2024-01-01")], Storage())
    whole = kills.read_state(store)
    assert kills.check(store, before, "2024-01-01", whole) == whole
    with duckdb.connect(str(store)) as client:
        client.execute(damage)
    with pytest.raises(kills.Fault):
        kills.check(store, before, "2024-01-01", whole)


def test_a_limit_on_file_size_in_a_new_store_and_amid_a_large_table(tmp_path, spawn):
    program = f"""{PUBLISH}
import numpy as np, pandas as pd
n, small = 260_000, make_result
assets = pd.DataFrame({{"asset_id": "a", "group_key": "g", "age_days": np.random.default_rng(0).random(n)}})
assets = assets.assign(**dict.fromkeys(("size", "usage", "reading", "pace"), assets["age_days"]))
make_result = lambda day: small(day, tables={{"asset_risk": assets}})
for limit in (100_000, 9_000_000):
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))
    attempt()
"""
    messages = spawn(program, tmp_path / "new.duckdb").communicate()[0].splitlines()
    assert ["could not be written" in text and "File too large" in text for text in messages] == [True] * 2
    assert [file.name for file in tmp_path.iterdir()] == [".new.duckdb.lock"]
