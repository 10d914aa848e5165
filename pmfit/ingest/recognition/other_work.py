"""Signs of planned work among rows that are about to count as failures: by their words, or else by their timing."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from pmfit.config.sources import NONE, EventSource
from pmfit.ingest.parsing.kinds import kind_of, words_of_text
from pmfit.ingest.parsing.labels import composite, read_labels
from pmfit.ingest.parsing.words import Option, is_listed, says, usual_kind
from pmfit.ingest.recognition.columns import Column, distinct_rows, likeliest_days
from pmfit.ingest.recognition.propose import Proposal
from pmfit.ingest.recognition.propose_ids import is_shift
from pmfit.ingest.recognition.toml_text import toml
from pmfit.present.wording import Phrase, phrase

_FEW_WORDS, _MOST_WORDS, _TESTED_ROWS = 6, 40, 50_000
_MUCH_OTHER_WORK, _MUCH_AT_ONE_GAP = 0.1, 0.3
_OTHER_WORK = ("service", "ignore", "alarm")
_LONGEST_NAME = 4
"""More words than this are a description."""
_FEWEST_GAPS, _SHORTEST_INTERVAL_DAYS, _SLIP = 12, 5, 0.12
_REGULAR, _IRREGULAR = 0.7, 0.4
"""Shares of the gaps within `_SLIP` of the usual one. Weibull lives have 0.4 at a shape of 5, and 0.7 at 10."""


def _is_other_work(text: str) -> bool:
    words = words_of_text(text)
    text = " ".join(words)
    if len(words) > _LONGEST_NAME:
        return says(text, "planned_stems") and not says(text, "failure_date_stems")
    return usual_kind(text) in _OTHER_WORK and (len(text) > 2 or not re.search(r"\d", text))


def _may_hold_kinds(column: Column) -> bool:
    return any(column.rank(key) is not None for key in ("kind", "failure_mode")) or is_listed(column.name, "status")


def _names_people(column: Column) -> bool:
    """A department called Maintenance says nothing of the work."""
    return column.has("not_asset_stems") and not _may_hold_kinds(column) and not column.has("work_stems")


def _ask(proposal: Proposal, problem: Phrase, column: Column, kinds: dict[str, str] | None = None) -> None:
    """With no `kinds` to offer, taking the column brings a question for each unknown word."""
    taken = Option(column.name, column.examples, {"kinds": kinds} if kinds else {})
    problem = phrase("in_source", source=proposal.sheet.name, what=problem)
    proposal.ask(problem, "kind", [taken, Option(NONE, "every row is a failure")])


def ask_of_other_work(proposal: Proposal, remedies: list[Column]) -> None:
    """With no column of kinds every row is a failure, which some column's words may deny."""
    shares = {
        column: float(column.rows_where(_is_other_work).mean())
        for column in proposal.free
        if (len(column.values) > 1 or column.filled < 0.9)
        and column not in remedies
        and column.share(r"\pL") > 0.5
        and not _names_people(column)
    }
    if proposal.kind_is_named or not shares or shares[column := max(shares, key=shares.__getitem__)] < _MUCH_OTHER_WORK:
        return
    words = list(filter(_is_other_work, column.values))
    problem = phrase("other_work_unnoticed", column=column.name, words=words[:_FEW_WORDS], share=shares[column])
    if len(column.values) <= _MOST_WORDS and _may_hold_kinds(column):
        kinds = {word: usual_kind(word) or "service" for word in words} | {"*": "failure"}
    else:
        kinds = _telling_words(words, column) | {"*": "failure"}
    if not proposal.table.is_bare:
        proposal.doubts.append(phrase("kind_unmapped", what=problem, column=column.name, kinds=toml(kinds)))
    elif len(column.values) <= _FEW_WORDS and column.filled > 0.9 and not _may_hold_kinds(column):
        _ask(proposal, problem, column)
    else:
        _ask(proposal, problem, column, kinds)


def _telling_words(texts: list[str], column: Column) -> dict[str, str]:
    """Patterns for `kinds` that find these texts. Words for a failure come first, as in "failed at the annual test"."""
    telling: Counter[str] = Counter()
    kinds = {}
    for text in texts:
        words = words_of_text(text)
        found = [word for word in words if says(word, "planned_stems")] or list(filter(_is_other_work, words))
        telling.update(found)
        if not found:
            kinds[text] = usual_kind(text) or "service"
    others = (words_of_text(text) for text in column.values if not _is_other_work(text))
    failures = Counter(
        word for words in others if telling.keys() & words for word in words if usual_kind(word) == "failure"
    )
    for word, _ in (*failures.most_common(_MOST_WORDS), *telling.most_common(_MOST_WORDS)):
        kinds[f"*{word}*"] = usual_kind(word) or "service"
    return kinds


def doubt_all_failures(proposal: Proposal) -> None:
    """Every row is about to count as a failure. Name the column that might say otherwise, though not in known words."""
    dates = proposal.chosen.get("occurred_at", [])
    if proposal.kind_is_named or not proposal.is_open("kind") or not dates or dates[0].has("failure_date_stems"):
        return
    for column in proposal.free:
        if column.has("failure_date_stems") and column.is_date and column.filled < 0.8:
            proposal.doubts.append(phrase("failure_date_unused", column=column.name, share=column.filled))
            return
    modes = proposal.chosen.get("failure_mode", [])
    varying = [column for column in (*proposal.free, *modes) if _varies_by_event(proposal, column)]
    for column in varying:
        if regular := _regular_words(proposal, dates, column):
            _ask(proposal, _on_a_schedule(column, regular), column)
            return
    if any(mode.filled > 0.9 for mode in modes):
        return
    unexplained = [
        column
        for column in varying
        if len(column.values) <= _FEW_WORDS
        and column.filled > 0.9
        and column.share(r"^\pL|^\d\d?$") > 0.9
        and (column.rank("kind") is not None or not (column.is_known or _names_people(column)))
        and not (column.has("remedy_stems") or column.has("shift_stems"))
    ]
    if unexplained:
        column = min(unexplained, key=lambda column: (column.rank("kind") is None, len(column.values)))
        proposal.doubts.append(phrase("kinds_may_be_unknown", column=column.name, words=column.values))
    elif texts := [column for column in proposal.free if column.share(r"\pL.* .*\pL") > 0.5 and not column.is_date]:
        _doubt_steady_gaps(proposal, dates, max(texts, key=lambda column: len(column.values)))


def _doubt_steady_gaps(proposal: Proposal, dates: list[Column], text: Column) -> None:
    """Where only free text could tell, jobs still show as a peak among the gaps between an asset's rows."""
    gaps = _dated_rows(proposal, dates, text).groupby("asset")["day"].diff().to_numpy()
    logs, width = np.sort(np.log(gaps[gaps >= _SHORTEST_INTERVAL_DAYS])), 2 * _SLIP
    if not len(logs):
        return
    shorter, peak, longer = np.diff([np.searchsorted(logs, logs + step * width) for step in (-1, 0, 1, 2)], axis=0)
    at, n_gaps = int(peak.argmax()), int(np.isfinite(gaps).sum())
    if peak[at] >= max(_FEWEST_GAPS, _MUCH_AT_ONE_GAP * n_gaps, 4 * shorter[at], 4 * longer[at]):
        days = float(np.exp(logs[at + peak[at] // 2]))
        proposal.doubts.append(phrase("gaps_steady", share=peak[at] / n_gaps, days=days, column=text.name))


def doubt_regular_failures(proposal: Proposal, source: EventSource) -> None:
    """A run's unknown reason counts as a failure, and in another language may mean a planned change."""
    reasons, ends = (proposal.chosen.get(key, []) for key in ("kind", "ended_at"))
    if len(reasons) == 1 and not source.kinds and "kinds" not in proposal.settings:
        regular = _regular_words(proposal, ends, reasons[0])
        if regular := {word: days for word, days in regular.items() if kind_of(word, source) == "failure"}:
            kinds = toml(dict.fromkeys(regular, "service") | {"": "ignore", "*": "failure"})
            proposal.doubts.append(
                phrase("reason_may_be_planned", what=_on_a_schedule(reasons[0], regular), kinds=kinds)
            )


def _on_a_schedule(column: Column, regular: dict[str, float]) -> Phrase:
    return phrase("rows_on_a_schedule", column=column.name, words=list(regular), days=min(regular.values()))


def _varies_by_event(proposal: Proposal, column: Column) -> bool:
    if not 1 < len(column.values) <= _MOST_WORDS or column.is_date or is_shift(proposal, column):
        return False
    head, ids = [proposal.sheet.head(_TESTED_ROWS)], proposal.names("asset_id")
    return bool(ids) and distinct_rows(head, [*ids, column.name]) > 1.2 * distinct_rows(head, ids)


def _dated_rows(proposal: Proposal, dates: list[Column], column: Column) -> pd.DataFrame:
    """`asset`, `day` and the column's `word` for the table's first rows, in order. Empty with no ids."""
    head, ids = proposal.sheet.head(_TESTED_ROWS), proposal.names("asset_id")
    if not ids or not 0 < len(dates) <= 2:
        return pd.DataFrame({"asset": [], "day": [], "word": []})
    [days] = likeliest_days([[head.table[part.name] for part in dates]], head.name)
    assets = composite([read_labels(head.table[name]) for name in ids], complete=True).codes
    words = read_labels(head.table[column.name]).text().fill_null("").to_numpy(zero_copy_only=False)
    rows = pd.DataFrame({"asset": assets, "day": days, "word": words})
    return rows[np.isfinite(days) & (assets >= 0)].sort_values(["asset", "day"])


def _regular_words(proposal: Proposal, dates: list[Column], column: Column) -> dict[str, float]:
    """The words whose rows come at a steady interval, with its days, where the other rows do not.

    A schedule runs from the asset's last event of any kind, or from its last such job.
    """
    if len(column.values) > _MOST_WORDS:
        return {}
    rows = _dated_rows(proposal, dates, column)
    for since in (["asset"], ["asset", "word"]):
        gaps = rows.assign(gap=rows.groupby(since)["day"].diff()).dropna()
        usual = gaps.groupby("word")["gap"].transform("median")
        gaps["steady"] = (abs(gaps["gap"] - usual) <= _SLIP * usual) & (usual >= _SHORTEST_INTERVAL_DAYS)
        of = gaps.groupby("word").agg(share=("steady", "mean"), n=("gap", "size"), days=("gap", "median"))
        regular = of[(of["share"] >= _REGULAR) & (of["n"] >= _FEWEST_GAPS) & (of.index != "")]
        others = gaps["steady"][~gaps["word"].isin(regular.index)]
        if len(regular) and len(others) >= _FEWEST_GAPS and others.mean() < _IRREGULAR:
            return dict(zip(regular.index, regular["days"], strict=True))
    return {}
