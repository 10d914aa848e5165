"""Telling a table of runs from a log of outages, since both have a start and an end; and recognising its columns."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd

from pmfit.config.sources import NONE, EventSource
from pmfit.errors import InputError
from pmfit.ingest.mapping import Mapped
from pmfit.ingest.parsing.kinds import kind_of
from pmfit.ingest.parsing.labels import composite, constant, read_labels
from pmfit.ingest.parsing.words import Option, ask, usual_kind
from pmfit.ingest.recognition.columns import Column, describe_columns, likeliest_days
from pmfit.ingest.recognition.propose import BY_CONTENT, Proposal, Ranked, as_spells, options_of
from pmfit.ingest.recognition.propose_dates import add_times_of_day, is_about_else
from pmfit.ingest.recognition.propose_kinds import flag_columns, marks_of
from pmfit.present.wording import phrase

SPELLS = "[[spells]]"
"""The answer that a source holds runs."""
_TESTED_ROWS = 20_000
_FEWEST_PAIRS = 5
_SHORTEST_USUAL_RUN_DAYS, _LONGEST_USUAL_OUTAGE_DAYS = 14, 60


def _dated(proposal: Proposal, key: str) -> Ranked:
    return proposal.named(key, lambda column: column.is_date)


def _as_runs(proposal: Proposal, start: Column, end: Column) -> Mapped:
    source = as_spells(proposal.table.source, {"started_at": start.name, "ended_at": end.name})
    return replace(proposal.table, source=source, answered=True)


def _start_of_runs(proposal: Proposal, failed: list[Column]) -> Column | None:
    """The one date that says when something was put in; or a plain start that lies well before the failure's date."""
    starts = [column for _, column in _dated(proposal, "started_at")]
    if not starts and len(failed) == 1:
        plain = [column for column in proposal.free if column.has("start_stems") and column.is_date]
        starts = [column for column in plain if _usual_lag(column, failed[0]) > _SHORTEST_USUAL_RUN_DAYS]
    return starts[0] if len(starts) == 1 else None


def _usual_lag(first: Column, second: Column) -> float:
    both = np.isfinite(first.days) & np.isfinite(second.days)
    return float(np.median(second.days[both] - first.days[both])) if both.any() else np.nan


def runs_by_headers(proposal: Proposal) -> Mapped | None:
    """The table as runs, where its only dates of events say when something was put in, and failed or was taken out."""
    events = [column for _, column in _dated(proposal, "occurred_at") if column.rank("ended_at") is None]
    failed = [column for column in events if column.has("failure_date_stems")]
    if not proposal.is_open("occurred_at") or not (start := _start_of_runs(proposal, failed)):
        return None
    ends = [column for _, column in _dated(proposal, "ended_at") if column is not start]
    if len(failed) > 1 or any(column not in (start, *failed) for column in events):
        return None
    if not failed:
        ends = ends or [column for _, column in _dated(proposal, "restored_at")]
        return _as_runs(proposal, start, ends[0]) if len(ends) == 1 else None
    if (
        len(ends) == 1
        and ends[0].filled >= failed[0].filled
        and abs(_usual_lag(failed[0], ends[0])) <= _SHORTEST_USUAL_RUN_DAYS
    ):
        return _as_runs(proposal, start, ends[0])  # what failed was soon taken out, and so was more that did not
    # A failure date that many rows lack lists the survivors too.
    return _as_runs(proposal, start, failed[0]) if failed[0].filled < 0.9 else None


def runs_by_content(proposal: Proposal) -> Mapped | None:
    """The table as runs, where each of an asset's rows has a new start, after the event before."""
    ends = proposal.chosen.get("occurred_at", [])
    if len(ends) != 1 or "occurred_at" in proposal.stated:
        return None
    if not (start := _start_of_runs(proposal, ends if ends[0].has("failure_date_stems") else [])):
        return None
    rows = _rows(proposal, [start], ends, by="end").dropna(subset="next")
    return _as_runs(proposal, start, ends[0]) if len(rows) > 2 and (rows["next"] >= rows["end"]).mean() > 0.8 else None


def doubt_outages(proposal: Proposal) -> None:
    """Outages that fill most of their assets' time are more likely the runs between them."""
    starts, ends = (proposal.chosen.get(key, []) for key in ("occurred_at", "restored_at"))
    if not (0 < len(starts) <= 2 and 0 < len(ends) <= 2):
        return
    rows = _rows(proposal, starts, ends, by="start")
    pairs = rows[rows["next"] > rows["start"]]
    if len(pairs) >= _FEWEST_PAIRS:
        doubted = _share_spanned(pairs) > 0.5
    else:
        doubted = len(rows) >= _FEWEST_PAIRS and (rows["end"] - rows["start"]).median() > _LONGEST_USUAL_OUTAGE_DAYS
    if not doubted:
        return
    problem = phrase("outages_may_be_runs", start=starts[0].name, end=ends[0].name)
    if "restored_at" in proposal.stated:
        proposal.doubts += [] if proposal.table.answered else [problem]
        return
    start, end = (
        names[0] if len(names) == 1 else tuple(names) for names in map(proposal.names, ("occurred_at", "restored_at"))
    )
    options = [
        _runs_option(start, end),
        Option(end, "each row is an outage, and the asset was down until then"),
        Option(NONE, "each row is a failure, and its end is only paperwork"),
    ]
    del proposal.chosen["restored_at"]
    proposal.ask(phrase("in_source", source=proposal.sheet.name, what=problem), "restored_at", options)


def doubt_start(proposal: Proposal) -> None:
    """Whatever two dates are called, they may start and end runs if they tile each asset's time."""
    asked = [question for question in proposal.questions if question.setting == "columns.occurred_at"]
    chosen = proposal.chosen.get("occurred_at", [])
    if asked:
        tied = [column for column in describe_columns(proposal.sheet) if column.name in asked[0].choices]
        pairs = list(permutations(tied, 2))
    elif len(chosen) == 1 and proposal.is_open("restored_at") and "occurred_at" not in proposal.stated:
        ends = [column for column in proposal.free if column.is_date and not is_about_else(column)]
        pairs = [] if chosen[0].has("failure_date_stems") else [(chosen[0], end) for end in ends]
    else:
        return
    for start, end in pairs:
        if _are_runs(_rows(proposal, [start], [end], by="start"), may_be_single=bool(asked)):
            proposal.chosen.pop("occurred_at", None)
            proposal.questions = [question for question in proposal.questions if question not in asked]
            options = [_runs_option(start.name, end.name), *options_of([end, start] if asked else [start, end])]
            problem = phrase("dates_may_be_runs", source=proposal.sheet.name, start=start.name, end=end.name)
            proposal.questions.insert(0, ask(problem, "columns.occurred_at", options))  # the others depend on it
            return


def _runs_option(start: str | tuple[str, ...], end: str | tuple[str, ...]) -> Option:
    about = "each row is a run, from its start to a failure or removal"
    return Option(SPELLS, about, {"started_at": start, "ended_at": end})


def _are_runs(rows: pd.DataFrame, may_be_single: bool) -> bool:
    """With `may_be_single`, long spans will do where assets have one row each."""
    length, pairs = rows["end"] - rows["start"], rows[rows["next"] > rows["start"]]
    if len(rows) < _FEWEST_PAIRS or (length >= 0).mean() < 0.9:
        return False
    if len(pairs) < _FEWEST_PAIRS:
        return may_be_single and bool(length.median() > _LONGEST_USUAL_OUTAGE_DAYS)
    return bool((pairs["end"] <= pairs["next"] + 1).mean() > 0.8 and _share_spanned(pairs) > 0.5)


def _share_spanned(pairs: pd.DataFrame) -> float:
    spanned = np.minimum(pairs["end"], pairs["next"]) - pairs["start"]
    return float(spanned.sum() / (pairs["next"] - pairs["start"]).sum())


def _rows(proposal: Proposal, starts: list[Column], ends: list[Column], by: str) -> pd.DataFrame:
    """`start`, `end` and the asset's `next` start, for the table's first rows that have both and may be failures."""
    head, source = proposal.sheet.head(_TESTED_ROWS), proposal.table.source
    start, end = likeliest_days([[head.table[part.name] for part in date] for date in (starts, ends)], head.name)
    ids = [read_labels(head.table[name]) for name in proposal.names("asset_id")] or [constant(None, len(start))]
    rows = pd.DataFrame({"asset": composite(ids, complete=True).codes, "start": start, "end": end})
    if len(kinds := proposal.names("kind")) == 1 and isinstance(source, EventSource):
        words = read_labels(head.table[kinds[0]])
        rows = rows[
            words.spread(np.array([kind_of(w, source) != "ignore" for w in words.values.to_pylist()], bool), True)
        ]
    rows = rows[np.isfinite(rows["start"]) & np.isfinite(rows["end"])].sort_values(["asset", by])
    return rows.assign(next=rows.groupby("asset")["start"].shift(-1).where(rows["asset"] >= 0))


def propose_run_dates(proposal: Proposal) -> None:
    proposal.choose("ended_at", _dated(proposal, "ended_at") or _dated(proposal, "restored_at"))
    proposal.choose("started_at", _dated(proposal, "started_at"))
    dates = sorted((column for column in proposal.free if column.is_date), key=_middle_day)
    if len(missing := list(filter(proposal.is_open, ("started_at", "ended_at")))) == len(dates):
        for key, column in zip(missing, dates, strict=True):
            proposal.take(key, column)
    for key in filter(proposal.is_open, missing):
        if not dates or len(dates) < len(missing):
            raise InputError.of("field_needed", source=proposal.sheet.name, field=key)
        options = options_of(dates if key == "started_at" else dates[::-1])
        proposal.ask(phrase("column_unknown", source=proposal.sheet.name, key=key), key, options)
    add_times_of_day(proposal, "started_at", "ended_at")


def _middle_day(column: Column) -> float:
    return float(np.median(column.days[np.isfinite(column.days)]))


def propose_reason(proposal: Proposal, source: EventSource) -> None:
    """A flag says best whether a run failed; then a column of reasons."""
    if source.kind is not None or not proposal.is_open("kind"):
        return
    for names, marked, others in (("failure_flag", "failure", "ignore"), ("censored_flag", "ignore", "failure")):
        for column in flag_columns(proposal, names) if not source.kinds else ():
            if marks := marks_of(proposal, column):
                proposal.take("kind", column)
                proposal.settings["kinds"] = dict.fromkeys(marks, marked) | {"*": others}
                return
    ranked = proposal.named("reason", lambda column: column.filled > 0 and not column.is_date)
    stated = [column for column in proposal.free if set(column.values) & source.kinds.keys()]
    stated = stated or [column for column in proposal.free if _has_reasons(column)]
    proposal.choose("kind", ranked or [(BY_CONTENT, column) for column in stated])
    if proposal.is_open("kind") and any(
        column.has("failure_date_stems") for column in proposal.chosen.get("ended_at", [])
    ):
        proposal.settings["kind"] = "failure"


def _has_reasons(column: Column) -> bool:
    """Under a header that says nothing, a few words of which some mean a failure or a job."""
    if column.is_known or column.has("not_asset_stems") or not (column.is_category and len(column.values) > 1):
        return False
    return column.share_where(lambda word: len(word) > 2 and usual_kind(word)) >= 0.2
