"""Every way in which a run can end without a result is on record, and told."""

import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime, timedelta

import pytest

import pmfit
from pmfit import attempt, pipeline
from pmfit.errors import InputError, PmfitError
from pmfit.operations import failures, journal
from pmfit.operations.record import not_begun
from pmfit.operations.salvage import salvage_project
from pmfit.operations.schedule import was_missed
from pmfit.operations.status import status_of
from tests.operations.fleet import webhook

DAY = date(2021, 12, 30)
BAD_RUNS = "SELECT as_of::VARCHAR, message FROM runs WHERE status = 'failed'"
INTERRUPTED = """
import os, signal, time
from pmfit import pipeline
from pmfit.cli.main import main
from pmfit.operations import limits

limits.GRACE_SECONDS = 0.1
pipeline.analyse = lambda *_: ({}, time.sleep(600))
main(["run", "--as-of", "2021-12-30"])
"""


@pytest.fixture
def told(unanalysed, pauses):
    with webhook() as (url, received):
        unanalysed.configure(f'[nightly]\nwebhook = "{url}"\n')
        yield received


def add(fleet, line):
    fleet.config.write_text(f"{fleet.config.read_text()}\n{line}\n")


def run_and(fleet, code):
    command = [sys.executable, "-c", INTERRUPTED.format(code)]
    return subprocess.run(command, cwd=fleet.folder, capture_output=True, timeout=300).returncode


def problems(fleet):
    return [problem.code for problem in status_of(fleet.project).problems]


@pytest.mark.slow
def test_a_terminated_run_tells_of_itself_and_ends_by_that_signal(unanalysed, told):
    assert run_and(unanalysed, "os.kill(os.getpid(), signal.SIGTERM)") == -signal.SIGTERM
    ((as_of, message),) = unanalysed.rows(BAD_RUNS)
    assert (as_of, "stopped by SIGTERM" in message) == (str(DAY), True)
    assert [document["alerts"][0]["message"] for document in told] == [message]
    assert list(journal.unfinished(unanalysed.store)) == []


@pytest.mark.slow
def test_a_killed_run_shows_in_the_status_and_the_next_run_tells_of_it_once(unanalysed, told):
    run_and(unanalysed, "os.kill(os.getpid(), signal.SIGKILL)")
    assert (told, "status_vanished" in problems(unanalysed)) == ([], True)
    for _ in range(2):
        attempt.run(unanalysed.project, DAY + timedelta(1))
    ((as_of, message),) = unanalysed.rows(BAD_RUNS)
    assert (as_of, "never ended" in message) == (str(DAY), True)
    assert [(document["as_of"], document["status"]) for document in told] == [(str(DAY), "failed")]
    assert sorted(file.name for file in unanalysed.folder.glob(".*")) == [".fleet.duckdb.lock"]


@pytest.mark.slow
def test_a_run_that_heeds_no_signal_is_still_ended_at_its_limit(unanalysed, told):
    add(unanalysed, 'time_limit = "5s"')
    assert run_and(unanalysed, "signal.signal(signal.SIGALRM, signal.SIG_IGN)") == 1
    assert ["time limit of 5 s" in document["text"] for document in told] == [True]
    assert (len(unanalysed.rows(BAD_RUNS)), list(journal.unfinished(unanalysed.store))) == (1, [])


def test_the_time_limit_interrupts_a_wait(unanalysed, told, monkeypatch):
    add(unanalysed, 'time_limit = "0.05s"')
    monkeypatch.setattr(attempt, "read", lambda *_: time.sleep(600))
    with pytest.raises(PmfitError) as caught:
        attempt.run(unanalysed.project)
    assert (caught.value.code, [document["status"] for document in told]) == ("time_limit", ["failed"])
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


def test_outside_the_main_thread_the_limit_is_kept_between_steps(unanalysed, told):
    add(unanalysed, 'time_limit = "0.001s"')
    with ThreadPoolExecutor() as threads:
        assert threads.submit(attempt.run, unanalysed.project).exception().code == "time_limit"


def test_a_run_in_progress_is_not_taken_for_dead(unanalysed, told):
    with journal.begun(unanalysed.store, not_begun(unanalysed.project).run):
        failures.record_unfinished(unanalysed.project)
        failures.record_if_silent(unanalysed.project, datetime.now(UTC) - timedelta(hours=1), PmfitError("crashed"))
        assert (told, status_of(unanalysed.project).running) == ([], True)


def test_a_run_that_is_stopped_while_it_records_its_failure_is_not_forgotten(unanalysed, told, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(attempt, "read", lambda *_: 1 / 0)
        patch.setattr(failures, "publish", interrupt)
        attempt.run(unanalysed.project)
    failures.record_unfinished(unanalysed.project)
    assert ["never ended" in document["text"] for document in told] == [True]


def test_a_run_killed_after_its_publish_still_has_its_alerts_told(unanalysed, told, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(attempt, "send_alerts", lambda *_: None)
        patch.setattr(journal.Entry, "close", lambda _: None)
        attempt.run(unanalysed.project, date(2022, 6, 1))
    failures.record_unfinished(unanalysed.project)
    assert [alert["guard"] for alert in told[0]["alerts"]] == ["run_failed", "stale_source"]
    assert ("published its result" in told[0]["text"], unanalysed.dates()) == (True, ["2022-06-01"])


def test_a_failure_that_the_store_cannot_take_is_told_at_once_and_recorded_later(unanalysed, told, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        for module in (attempt, failures):
            patch.setattr(module, "publish", full_disk)
        attempt.run(unanalysed.project, DAY)
    assert "status_failed" in problems(unanalysed)
    failures.record_unfinished(unanalysed.project)
    assert (len(told), ["No space" in message for _, message in unanalysed.rows(BAD_RUNS)]) == (1, [True])


def test_what_prefect_saw_end_is_recorded_unless_the_run_did_that_itself(unanalysed, told):
    began = datetime.now(UTC)
    for _ in range(2):
        failures.record_if_silent(unanalysed.project, began, PmfitError("crashed"))
    assert (len(told), len(unanalysed.rows(BAD_RUNS))) == (1, 1)


def test_a_broken_project_file_or_argument_is_told_once_and_recorded(unanalysed, told, cli, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    attempt.run(unanalysed.project, DAY)
    assert cli("run", "--as-of", "tonight").code == 2
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(pipeline, "analyse", interrupt)
        pmfit.run(config=unanalysed.config)
    add(unanalysed, "corn = 1")
    assert cli("run").code == 2
    words = ["tonight", "SIGINT", "Did you mean 'cron'"]
    assert [word in document["text"] for word, document in zip(words, told, strict=True)] == [True] * 3
    assert len(unanalysed.rows(BAD_RUNS)) == 3


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("[nightly]", "[nighlty]"),
        ("[nightly]", "[nightly"),
        ("webhook", "webhok"),
        ("store", "stor"),
        ('hook"', "hook"),
        ("planned = 100", "planned = = 100"),
        ("planned = 100", "planned = -1"),
        ("[observation]", 'timezone = "Mars"\n[observation]'),
        ('"events.csv"', '"${UNSET_FOLDER}/events.csv"'),
    ],
)
def test_the_store_and_the_webhook_outlast_a_typo(tmp_path, right, wrong):
    text = 'store = "a.duckdb"\n[observation]\n[[events]]\npath = "events.csv"\n[costs]\nplanned = 100\nfailure = 900\n'
    file = tmp_path / "pmfit.toml"
    file.write_text(f'{text}[nightly]\nwebhook = "http://127.0.0.1/hook"\n'.replace(right, wrong))
    with pytest.raises(InputError):
        pmfit.config.load_project(file)
    project = salvage_project(file, None)
    assert (project.store, project.nightly.webhook.get_secret_value()) == (
        tmp_path / "a.duckdb",
        "http://127.0.0.1/hook",
    )


def test_a_project_file_that_is_absent_names_no_store(tmp_path):
    assert salvage_project(tmp_path / "absent.toml", None) is None


@pytest.mark.parametrize(
    ("due", "now", "missed"),
    [("01 02:00", "01 15:00", False), ("01 23:50", "02 00:10", False), ("01 02:00", "02 01:00", True)],
)
def test_a_night_is_missed_once_its_day_is_over(due, now, missed):
    moments = (datetime.fromisoformat(f"2024-03-{text}+09:00").astimezone(UTC) for text in (due, now))
    assert was_missed(*moments, "Asia/Tokyo") == missed


def test_check_names_unset_variables_and_sends_a_test_alert(unanalysed, cli, monkeypatch):
    unanalysed.configure('[nightly]\nwebhook = "${HOOK}"\nheartbeat = "${BEAT}"')
    done = cli("check", "--test-alert")
    assert (done.code, "nightly.webhook uses ${HOOK}" in done.err, "${BEAT}" in done.err) == (2, True, True)
    with webhook(404) as (url, received):
        monkeypatch.setenv("HOOK", url)
        assert [cli("check", "--test-alert").code for _ in range(2)] == [1, 0]
    assert ([document["status"] for document in received], unanalysed.store.exists()) == (["test"] * 2, False)
