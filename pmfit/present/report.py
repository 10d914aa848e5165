"""From a store to one self-contained HTML file: a page for the manager, then the engineer's."""

import os
from collections.abc import Iterator
from datetime import date
from pathlib import Path

import numpy as np

from pmfit.errors import InputError
from pmfit.formatting import counted, duration, money, number
from pmfit.present import html
from pmfit.present.blocks import Block, Charts, Figures, Points, Section, Text
from pmfit.present.charts.canvas import Plot, chart_style
from pmfit.present.charts.catalogue import draw
from pmfit.present.digest import Digest
from pmfit.present.doubts import fold
from pmfit.present.rows import count
from pmfit.present.sections import advice, data, everything, findings, groups
from pmfit.store.read import read_result

_MOST_CHARTED = 8
_LEAST_FAILURES_CHARTED = 10
_ON_FIRST_PAGE = 6
_FINDINGS_ON_FIRST_PAGE = 3


def write_report(store: str | Path, out: str | Path, as_of: date | None = None) -> Path:
    """Write the report of stored results as one HTML file that works offline.

    Args:
        store: The DuckDB file.
        out: The HTML file to write or replace.
        as_of: Take the newest results at or before this date. Default: the newest of all.

    Returns:
        The path of the file.

    Raises:
        InputError: The store has no such results, or `out` is not an HTML file's name or cannot be written.
    """
    store, out = Path(store), Path(out)
    if out.suffix.lower() not in (".html", ".htm") or out.is_dir():
        raise InputError.of("not_an_html_file", path=out)
    page = render(Digest(read_result(store, as_of=as_of), store))
    draft = out.with_name(f".{out.name}.{os.getpid()}")
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        draft.write_text(page, encoding="utf-8", newline="\n")
        draft.replace(out)
    except OSError as error:
        if draft.exists():
            draft.unlink()
        raise InputError.of("report_not_writable", path=out, why=error.strerror) from None
    return out


def render(digest: Digest) -> str:
    def drawn(charts: Charts) -> list[Plot]:
        return [plot for name, key in charts.wanted if (plot := draw(digest, name, key))]

    failing = [group for group in digest.groups if group.row["n_failures"]]
    telling = [group for group in failing if group.changes or group.row["n_failures"] >= _LEAST_FAILURES_CHARTED]
    charted = (telling or failing)[:_MOST_CHARTED]
    anchors = {group.key: f"group-{place}" for place, group in enumerate(charted, start=1)}
    sections = [
        Section("decision", "The decision", list(_first_page(digest))),
        data.doubts(digest),
        groups.overview(digest, anchors),
        *(groups.detail(digest, group, anchors[group.key]) for group in charted),
        *everything.areas(digest),
        data.provenance(digest),
    ]
    with chart_style():
        return html.page(digest.result.run, [section for section in sections if section.shown], drawn)


def _first_page(digest: Digest) -> Iterator[Block | None]:
    found = findings.leading_findings(digest)[:_FINDINGS_ON_FIRST_PAGE]
    finding_leads = bool(found) and not digest.advised
    yield Text(found.pop(0) if finding_leads else advice.verdict(digest), "lead")
    yield advice.worth_figures(digest) or _state(digest)
    if len(digest.changes) == 1:
        yield Charts.of("cost", group=digest.changes[0].key)
    else:
        yield Charts.of("savings" if digest.changes else "fleet_months")
    shown = digest.groups[:_ON_FIRST_PAGE]
    yield advice.what_to_do(digest, shown) if digest.changes else findings.how_they_fail(digest, shown, "")
    yield Text(f"{advice.the_rest(digest, len(shown))} {advice.scope(digest)}".strip())
    if digest.advised and not digest.changes and (reason := shown[0].recommendation["reason"]):
        yield Text(f"{advice.subject(shown[0])}: {reason}")
    yield Points("Findings", found)
    yield Text(advice.verdict(digest)) if finding_leads else None
    warnings = [doubt for doubt in fold(digest.result.notices) if doubt.level == "warning"]
    of_reading = sum(doubt.of_reading for doubt in warnings)
    mind = f" The next page has {counted(len(warnings), 'warning')}" if warnings else ""
    mind += f", {of_reading:,} on whether the log was read rightly." if of_reading else "." * bool(warnings)
    yield Text(data.account(digest) + mind, "small")


def _state(digest: Digest) -> Figures | None:
    """How things stand, where no change is valued."""
    tables, figures = digest.tables, []
    if cost := advice.todays_cost(digest):
        figures.append(("Jobs and failures cost a year", money(cost, digest.currency), "as things are done today"))
    if count(tables, "forecast"):
        months = tables["forecast"].groupby("month").agg({"period_days": "max", "expected_failures": "sum"})
        days, failures = ([0, *months[name].cumsum()] for name in months)
        span = min(days[-1], 365)
        figures.append(
            ("Failures to expect", number(np.interp(span, days, failures), 2), f"in the next {duration(span)}")
        )
    if count(tables, "asset_risk") >= 20 and "expected_failures_365d" in tables["asset_risk"]:
        expected = tables["asset_risk"]["expected_failures_365d"].dropna()
        if expected.sum() > 0:
            tenth = expected.nlargest(round(len(expected) / 10))
            remark = f"of the failures to expect, on {counted(len(tenth), 'asset')}"
            figures.append(("The riskiest tenth has", f"{tenth.sum() / expected.sum():.0%}", remark))
    return Figures(figures) if figures else None
