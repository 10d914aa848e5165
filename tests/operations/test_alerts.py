import logging
from datetime import UTC, date, datetime, timedelta
from email.utils import format_datetime

import pytest

from pmfit import attempt
from pmfit.config import parse_project
from pmfit.errors import InputError
from pmfit.operations import web
from pmfit.operations.webhook import is_teams, unsent
from tests.operations.fleet import refusing_port, webhook

STALE = date(2022, 6, 1)


@pytest.fixture
def hooked(unanalysed, pauses, monkeypatch, caplog):
    fleet = unanalysed
    monkeypatch.setattr(logging.getLogger("pmfit"), "propagate", True)
    caplog.set_level(logging.INFO)
    fleet.configure('[nightly]\nwebhook = "${HOOK}"')
    return fleet


def test_the_webhook_hears_of_alerts_and_failures_only(hooked, monkeypatch, caplog):
    with webhook(503) as (url, received):
        monkeypatch.setenv("HOOK", url)
        attempt.run(hooked.project)
        assert received == []
        attempt.run(hooked.project, STALE)
        (hooked.folder / "events.csv").unlink()
        with pytest.raises(InputError):
            attempt.run(hooked.project)
    refused, stale, failed = received
    assert refused == stale
    assert (stale["status"], stale["as_of"], stale["alerts"][0]["guard"]) == ("ok", "2022-06-01", "stale_source")
    assert (failed["status"], failed["alerts"][0]["guard"]) == ("failed", "run_failed")
    assert "events.csv" in failed["text"]
    assert "t0ken" not in caplog.text


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["answered 404", "could not be reached", "not a valid URL", "is not set"])
def test_a_broken_webhook_loses_neither_the_run_nor_its_url(hooked, monkeypatch, caplog, fault):
    with webhook(404) as (url, _), refusing_port() as port:
        urls = {
            "answered 404": url,
            "could not be reached": f"http://127.0.0.1:{port}/t0ken",
            "not a valid URL": "t0ken",
        }
        monkeypatch.setenv("HOOK", urls[fault]) if fault in urls else monkeypatch.delenv("HOOK", raising=False)
        attempt.run(hooked.project, STALE)
    assert hooked.dates() == ["2022-06-01"]
    assert fault in caplog.text
    assert "t0ken" not in caplog.text


@pytest.mark.slow
@pytest.mark.parametrize(("asked", "waits", "n_unsent"), [("30", [30, 3], 0), ("soon", [1, 3], 0), ("3600", [], 1)])
def test_retry_after_is_honoured_or_the_alert_waits_for_the_next_run(
    hooked, monkeypatch, pauses, asked, waits, n_unsent
):
    with webhook((429, asked), 429) as (url, received):
        monkeypatch.setenv("HOOK", url)
        attempt.run(hooked.project, STALE)
    assert (pauses, len(received), len(unsent(hooked.store))) == (waits, len(waits) + 1, n_unsent)


def test_retry_after_may_be_a_date():
    assert 55 < web.retry_after(format_datetime(datetime.now(UTC) + timedelta(minutes=1), usegmt=True)) <= 60
    assert web.retry_after("Wed, 21 Oct 2015 07:28:00 GMT") == 0


def test_an_undelivered_alert_goes_once_with_the_next_run_even_a_quiet_one(hooked, monkeypatch):
    with webhook(503, 503, 503) as (url, received):
        monkeypatch.setenv("HOOK", url)
        lost = attempt.run(hooked.project, STALE)
        for _ in range(2):
            assert "alerts" not in attempt.run(hooked.project, date(2021, 12, 1)).tables
    (late,) = received[3:]
    assert (late["run_id"], late["delayed"], late["alerts"]) == (lost.run.run_id, True, received[0]["alerts"])
    assert late["text"].startswith("Delayed: ")


def test_a_document_that_is_refused_holds_up_no_other(hooked, monkeypatch):
    with webhook(400, 400) as (url, received):
        monkeypatch.setenv("HOOK", url)
        for days in (0, 1):
            attempt.run(hooked.project, STALE + timedelta(days))
    assert [document["as_of"] for document in received] == ["2022-06-01", "2022-06-01", "2022-06-02"]


def test_teams_gets_an_adaptive_card_whose_text_is_not_markdown(hooked):
    with webhook() as (url, received):
        hooked.configure(f'[nightly]\nwebhook = "{url}"\nwebhook_format = "teams"', source='path = "a&<b>.csv"')
        with pytest.raises(InputError):
            attempt.run(hooked.project)
    ((attachment,),) = (message["attachments"] for message in received if message["type"] == "message")
    assert attachment["contentType"] == "application/vnd.microsoft.card.adaptive"
    runs = [run for block in attachment["content"]["body"] for run in block["inlines"]]
    assert {run["type"] for run in runs} == {"TextRun"}
    assert "a&<b>.csv" in runs[1]["text"]


@pytest.mark.parametrize(
    ("url", "teams"),
    [("https://x.logic.azure.com:443/workflows/1", True), ("https://example.com/.logic.azure.com/", False)],
)
def test_teams_is_known_by_its_host(url, teams):
    assert is_teams(parse_project({"nightly": {"webhook": url}}).nightly) == teams


def test_only_a_good_run_calls_the_heartbeat_and_its_fault_loses_nothing(hooked, caplog):
    with webhook(200, 404) as (url, received):
        hooked.configure(f'[nightly]\nheartbeat = "{url}"')
        attempt.run(hooked.project)
        attempt.run(hooked.project)
        hooked.save(hooked.events().iloc[::2])
        with pytest.raises(InputError):
            attempt.run(hooked.project)
    assert received == [None, None]
    assert ("heartbeat was not sent" in caplog.text, "t0ken" in caplog.text) == (True, False)


def test_a_mirror_that_fails_is_an_alert_and_the_store_stands(hooked):
    with webhook() as (url, received):
        hooked.configure(f'[storage.mirror]\nfolder = "events.csv/mirror"\n[nightly]\nwebhook = "{url}"')
        attempt.run(hooked.project)
    assert [(one["status"], one["alerts"][0]["guard"]) for one in received] == [("ok", "mirror_failed")]
    assert hooked.rows("SELECT guard, status FROM alerts") == [("mirror_failed", "ok")]


def test_a_webhook_that_is_no_web_address_is_refused_without_being_repeated():
    with pytest.raises(InputError, match=r"nightly\.webhook: must begin with https") as caught:
        parse_project({"nightly": {"webhook": "hooks/t0ken"}})
    assert "t0ken" not in str(caught.value)
