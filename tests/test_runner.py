import math
import os
import subprocess
import sys
from functools import partial

import psutil
import pytest

from pmfit import runner
from pmfit.errors import PmfitError
from pmfit.runner import Runner, SerialRunner
from tests.flows.processes import alive, until


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(runner, "cores", lambda: 2)


@pytest.mark.parametrize("kind", [Runner, SerialRunner])
@pytest.mark.parametrize("count", [0, 1, 7])
def test_map_keeps_the_order(kind, count):
    assert kind().map("square", lambda n: n * n, range(count)) == [n * n for n in range(count)]


def test_stream_keeps_the_order_past_its_window():
    assert list(Runner().stream("power", partial(pow, 2), range(40))) == [2**n for n in range(40)]


def test_stream_gives_what_came_before_an_error():
    stream = Runner().stream("root", math.sqrt, [4, 9, -1, 1, 1, 1])
    assert [next(stream), next(stream)] == [2, 3]
    with pytest.raises(ValueError, match=r"domain|nonnegative"):
        next(stream)


def test_a_worker_that_dies_is_explained():
    with pytest.raises(PmfitError, match="worker process died"):
        list(Runner().stream("die", os._exit, [1] * 6))


def test_a_script_with_no_main_guard_runs_once(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "from pmfit.workers import in_processes\nprint('begun')\nprint(list(in_processes(print, 'aa', 2)))"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=120)
    assert done.stdout == "begun\n[None, None]\n"


def test_workers_end_amid_a_job_when_their_parent_is_killed():
    program = (
        "import time; from pmfit.workers import in_processes\n"
        "for _ in in_processes(time.sleep, [0, 600, 600], 2): print(flush=True)"
    )
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE) as parent:
        parent.stdout.readline()
        workers = psutil.Process(parent.pid).children()
        parent.kill()
    assert len(workers) == 2
    until(lambda: not alive(workers), "the workers to end")


@pytest.mark.parametrize("kind", [Runner, SerialRunner])
def test_work_done_beside_gives_its_result_or_its_error(kind):
    assert kind().beside(partial(pow, 2, 5))() == 32
    failing = kind().beside(partial(math.sqrt, -1))
    with pytest.raises(ValueError, match="domain"):
        failing()
