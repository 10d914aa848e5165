"""Whole runs of a split log: their results, and what they leave when things go wrong."""

import errno
import logging
import os
import resource
import signal
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np
import pandas as pd
import pytest
from filelock import FileLock

from pmfit import attempt, partitions, pipeline, progress, runner
from pmfit.backfill import backfill
from pmfit.errors import PmfitError
from pmfit.runner import Runner, SerialRunner
from pmfit.store.read import query
from tests.shards.alike import apart, assert_same_results, leftovers
from tests.shards.messy import messy_project

AS_OF = date(2022, 6, 1)
PRICED = {
    "costs": {"planned": 100, "failure": 900},
    "economics": {"rollout": {"date": date(2021, 6, 1), "pilot": {"site": ["North", "Nort"]}}},
}
LEARNT_BY_PARTITION = {"asset_risk", "new_assets", "replacements", "replacement_curves"}


@pytest.fixture
def project(tmp_path):
    return messy_project(tmp_path, **PRICED)


def test_a_split_run_equals_one_in_memory_on_the_first_night_and_the_next(project):
    split = apart(project, "split", memory="1MB")
    for as_of in (date(2022, 4, 1), AS_OF):
        whole, parts = (attempt.run(each, as_of, SerialRunner()) for each in (project, split))
        assert_same_results(parts, whole)
    assert {"asset_risk", "alarms", "coefficients", "failure_modes", "economics"} <= parts.tables.keys()
    assert leftovers(split) == []
    again = attempt.run(split, AS_OF, SerialRunner())
    assert not again.tables["fits"]["refitted"].any()


def test_partitions_change_nothing_but_what_the_assets_risks_are_learnt_from(project, monkeypatch):
    parts = attempt.run(project, AS_OF, SerialRunner())
    monkeypatch.setattr(partitions, "PARTITION_ROWS", 1_000_000)
    whole = attempt.run(apart(project, "whole"), AS_OF, SerialRunner())
    assert_same_results(parts, whole, LEARNT_BY_PARTITION, rtol=1e-6)
    ours, theirs = (each.tables["asset_risk"] for each in (parts, whole))
    assert ours["asset_id"].tolist() == theirs["asset_id"].tolist()
    np.testing.assert_allclose(ours["age_days"], theirs["age_days"])
    assert ours["failure_probability_90d"].corr(theirs["failure_probability_90d"]) > 0.9


def die_once(marks, work, job):
    """The first worker to finish a job of each step is killed before it can answer."""
    value = work(job)
    with suppress(FileExistsError):
        marks.touch(exist_ok=False)
        os.kill(os.getpid(), signal.SIGKILL)
    return value


@pytest.mark.slow
def test_a_worker_that_is_killed_in_each_step_changes_nothing(project, tmp_path, monkeypatch):
    steps = {"copy", "deal", "validate", "repeated-ids", "merge", "partition"}

    class Unlucky(Runner):
        def keep_workers(self, count):
            super().keep_workers(count and 2)

        def stream(self, name, work, jobs):
            return super().stream(name, partial(die_once, tmp_path / name, work) if name in steps else work, jobs)

    monkeypatch.setattr(runner, "cores", lambda: 2)
    split = apart(project, "split", memory="1MB")
    assert_same_results(attempt.run(split, AS_OF, Unlucky()), attempt.run(project, AS_OF, SerialRunner()))
    assert steps <= {path.name for path in tmp_path.iterdir()}
    assert leftovers(split) == []


@pytest.mark.parametrize("step", ["copy", "deal", "validate", "repeated-ids", "merge"])
def test_a_full_disk_is_explained_and_leaves_nothing(project, step):
    class Cramped(SerialRunner):
        def stream(self, name, work, jobs):
            limits = resource.getrlimit(resource.RLIMIT_FSIZE)
            resource.setrlimit(resource.RLIMIT_FSIZE, (500 if name == step else limits[0], limits[1]))
            try:
                results = list(map(work, jobs))
            finally:
                resource.setrlimit(resource.RLIMIT_FSIZE, limits)
            yield from results

    split = apart(project, "split", memory="1MB")
    with pytest.raises(PmfitError, match=os.strerror(errno.EFBIG)) as error:
        attempt.run(split, AS_OF, Cramped())
    assert (error.value.code, leftovers(split)) == ("scratch_not_written", [])
    assert query(split.store, "SELECT status FROM runs")["status"].tolist() == ["failed"]


def test_what_a_killed_run_left_is_removed_but_not_a_running_ones_files(project, tmp_path, monkeypatch):
    monkeypatch.setattr(pipeline, "analyse", lambda result, *_: result)
    for name in ("killed", "running"):
        (tmp_path / "disk" / f".pmfit-scratch-{name}").mkdir(parents=True)
        (tmp_path / "disk" / f".pmfit-scratch-{name}" / "in-use").touch()
    with FileLock(tmp_path / "disk" / ".pmfit-scratch-running" / "in-use"):
        attempt.run(apart(project, "whole", scratch=tmp_path / "disk"), AS_OF, SerialRunner())
    assert [path.name for path in (tmp_path / "disk").iterdir()] == [".pmfit-scratch-running"]


def test_a_group_too_large_for_the_memory_is_still_done_whole_with_a_warning(project, monkeypatch):
    monkeypatch.setattr(pipeline, "OVERSIZED_ROWS", 1200)
    one_group = project.model_copy(update={"fit": project.fit.model_copy(update={"group_by": ()})})
    parts = attempt.run(apart(one_group, "split", memory="1MB"), AS_OF, SerialRunner())
    [warning] = [notice for notice in parts.notices if notice.code == "group_too_large"]
    others = tuple(notice for notice in parts.notices if notice is not warning)
    assert_same_results(replace(parts, notices=others), attempt.run(one_group, AS_OF, SerialRunner()), rtol=1e-12)


@pytest.mark.parametrize(
    ("rows", "families", "edges", "is_cut"),
    [
        ([300] * 6, "abcdef", [0, 2, 4, 6], False),
        ([300] * 6, "aaabbb", [0, 3, 6], False),
        ([960, 2, 960], "abc", [0, 2, 3], False),
        ([1500, 2, 1500], "abb", [0, 1, 3], False),
        ([1500, 1500, 2, 1500, 1500], "aabbb", [0, 1, 2, 4, 5], True),
        ([2, 1300], "ab", [0, 2], False),
        ([400, 400], "ab", [0, 2], False),
    ],
)
def test_partitions_keep_families_whole_and_leave_no_small_group_alone(rows, families, edges, is_cut):
    found, notices = partitions.boundaries(pd.DataFrame({"n_rows": rows, "family": list(families)}))
    assert (found, bool(notices)) == (edges, is_cut)


def test_a_long_step_tells_how_far_it_is_and_the_time_left(monkeypatch, caplog):
    clock = iter([0, 10, 40, 41.5, 50])
    monkeypatch.setattr(progress.time, "monotonic", lambda: next(clock))
    monkeypatch.setattr(progress, "logger", logging.getLogger("steps"))
    with caplog.at_level(logging.INFO, "steps"):
        assert list(progress.tracked("Sorting", "abcd", [1, 3, 1, 5])) == list("abcd")
    assert [(each.message, getattr(each, "lasting", False)) for each in caplog.records][1:3] == [
        ("Sorting: 1 of 4, about 0:01:30 left", False),
        ("Sorting: 2 of 4, about 0:01:00 left", True),
    ]


@pytest.mark.slow
def test_a_backfill_and_a_second_opinion_of_a_split_log(project):
    split, dates = apart(project, "split", memory="1MB"), [date(2019, 1, 1), date(2021, 6, 1), AS_OF]
    outcomes = [backfill(each, dates, SerialRunner()) for each in (project, split)]
    assert outcomes[0] == outcomes[1]
    for view in ("fits_history", "recommendations_history", "asset_risk_history", "row_fates_history"):
        tables = (query(each.store, f"SELECT * EXCLUDE run_id FROM {view} ORDER BY ALL") for each in (project, split))
        pd.testing.assert_frame_equal(*tables, check_exact=True)
    assert backfill(split, dates, SerialRunner()).already_done == dates[1:]
    opinions = attempt.run(split, AS_OF, SerialRunner(), second_opinion=True).tables["second_opinions"]
    assert opinions["group_key"].nunique() == 3
    np.testing.assert_allclose(opinions["log_likelihood"], opinions["lifelines_log_likelihood"], rtol=1e-4)
