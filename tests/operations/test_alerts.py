import logging
from datetime import date

import pytest
from markdown_it import MarkdownIt

from pmfit import attempt
from pmfit.config import parse_project
from pmfit.errors import InputError
from pmfit.operations import alerts
from pmfit.operations.summary import run_summary, table
from tests.operations.fleet import refusing_port, webhook

STALE = date(2022, 6, 1)


@pytest.fixture
def hooked(fleet, monkeypatch, caplog):
    monkeypatch.setattr(alerts, "_PAUSES_SECONDS", (0, 0, 0))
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


def test_a_webhook_that_is_no_web_address_is_refused_without_being_repeated():
    with pytest.raises(InputError, match=r"nightly\.webhook: must begin with https") as caught:
        parse_project({"nightly": {"webhook": "hooks/t0ken"}})
    assert "t0ken" not in str(caught.value)


@pytest.mark.parametrize(
    "text", ["a | b", "<img src=x>", "[link](x)", "**bold** _slant_ `code` ~~gone~~", "&amp; \\", "cab_signalling"]
)
def test_users_text_stays_text_in_the_summary(text):
    tokens = MarkdownIt().enable(["table", "strikethrough"]).parse(table(["Group"], [[text]]))
    _, cell = (token for token in tokens if token.type == "inline")
    assert [(child.type, child.content) for child in cell.children] == [("text", text)]


def test_the_summary_has_the_counts_the_advice_and_the_alerts(fleet):
    result = attempt.run(fleet.project, STALE)
    summary = run_summary(result)
    assert summary.startswith("# As of 2022-06-01: published")
    assert f"{len(fleet.events())} event rows" in summary
    assert "| warning | stale_source |" in summary
    assert "| weibull | interval |" in next(line for line in summary.splitlines() if line.startswith("| pump"))
