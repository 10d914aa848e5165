"""A run in a screenful of Markdown, for Prefect's artifact."""

from dataclasses import replace

from pmfit.operations.alerts import alerts_of
from pmfit.present import markdown, screen
from pmfit.present.blocks import Section, Table, Text
from pmfit.results import Result


def run_summary(result: Result) -> str:
    run = result.run
    outcome = "published" if run.status == "ok" else f"{run.status}, nothing published"
    cells = [(alert.severity, alert.guard, alert.group_key or "", alert.message) for alert in alerts_of(result)]
    alerts = Table.of("Alerts", ["Severity", "Guard", "Group", "Message"], cells) if cells else None
    opening = Section("", f"As of {run.as_of}: {outcome}", [Text(f"Run {run.run_id}."), alerts], level=1)
    others = tuple(notice for notice in result.notices if notice.topic != "alert")
    return markdown.render([opening, *screen.summary(replace(result, notices=others))])
