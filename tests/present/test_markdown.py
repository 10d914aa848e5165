from dataclasses import replace

import pytest
from markdown_it import MarkdownIt

from pmfit.operations.summary import run_summary
from pmfit.present import markdown
from pmfit.present.blocks import Section, Table
from tests.present.results import stated

ALERTS = [{"guard": "stale_source", "severity": "warning", "group_key": None, "message": "No new rows."}]


@pytest.mark.parametrize(
    "text", ["a | b", "<img src=x>", "[link](x)", "**bold** _slant_ `code` ~~gone~~", "&amp; \\", "cab_signalling"]
)
def test_users_text_stays_text(text):
    written = markdown.render([Section("", "", [Table.of("", ["Group"], [[text]])])])
    _, cell = (
        token for token in MarkdownIt().enable(["table", "strikethrough"]).parse(written) if token.type == "inline"
    )
    assert [(child.type, child.content) for child in cell.children] == [("text", text)]


def test_the_summary_has_the_counts_the_advice_and_the_alerts():
    summary = run_summary(stated(["pump"], alerts=ALERTS))
    assert summary.startswith("# As of 2024-01-01: published")
    assert "100 event rows" in summary
    assert "| warning | stale_source |" in summary
    assert "| pump | 90 days | lengthen to every 120 days |" in summary


def test_a_blocked_run_gives_no_advice():
    result = stated(["pump"], alerts=ALERTS, groups=None, recommendations=None)
    summary = run_summary(replace(result, run=replace(result.run, status="blocked")))
    assert summary.startswith("# As of 2024-01-01: blocked, nothing published")
    assert "No new rows." in summary and "advice" not in summary
