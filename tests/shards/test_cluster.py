"""A split log on a real Dask cluster."""

import logging
import threading
from datetime import date

import pytest

from pmfit import attempt, reading
from pmfit.flows.cluster import DaskRunner, runner_for
from pmfit.ingest import sources
from pmfit.runner import SerialRunner
from pmfit.shards.scratch import Scratch
from tests.flows.processes import dask_cluster, until
from tests.shards.alike import apart, assert_same_results, leftovers
from tests.shards.messy import messy_project

AS_OF = date(2022, 6, 1)


@pytest.mark.slow
def test_workers_read_the_log_themselves_and_one_may_be_lost(tmp_path, monkeypatch):
    project = messy_project(tmp_path)
    whole = attempt.run(project, AS_OF, SerialRunner())
    for owner, name in ((sources, "sheets_of_file"), (Scratch, "table"), (Scratch, "load")):
        monkeypatch.setattr(owner, name, lambda *_: pytest.fail("the client read the log"))
    with dask_cluster(tmp_path, shares_disk=True) as cluster:
        split = apart(project, "split", memory="1MB", dask_scheduler=cluster.address)

        def kill_one():
            until(lambda: cluster.finished("validate")["one"], "a first shard")
            cluster.workers["one"].kill()

        (killer := threading.Thread(target=kill_one)).start()
        with runner_for(split) as runner:
            parts = attempt.run(split, AS_OF, runner)
        killer.join()
        assert list(cluster.finished("partition")) == ["two"]
    assert_same_results(parts, whole)
    sent = (tmp_path / "tasks.bin").read_bytes()
    assert (b"log0.csv" in sent, b"WO77" in sent, leftovers(split)) == (True, False, [])


def test_workers_that_cannot_reach_the_files_leave_the_log_to_the_client(tmp_path, monkeypatch, caplog):
    class Far(DaskRunner):
        def stream(self, name, work, jobs):
            assert name == "look"
            yield work([path.with_name("elsewhere") for path in jobs[0]])

    monkeypatch.setattr(reading, "logger", logging.getLogger("steps"))
    monkeypatch.setattr(attempt.pipeline, "analyse", lambda result, *_: result)
    result = attempt.run(messy_project(tmp_path, count=60, nightly={"memory": "1MB"}), AS_OF, Far("unused"))
    assert result.run.rows.used > 0
    assert "workers cannot reach" in caplog.text
