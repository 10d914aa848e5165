"""Recognising what tells failures from other work. A header proposes, and the words under it must agree."""

import re

import numpy as np

from pmfit.config.sources import EventSource
from pmfit.ingest.parsing.cells import Flags
from pmfit.ingest.parsing.labels import read_labels
from pmfit.ingest.parsing.words import ask, fold, is_listed, usual_kind
from pmfit.ingest.recognition.columns import Column
from pmfit.ingest.recognition.other_work import ask_of_other_work
from pmfit.ingest.recognition.propose import BY_CONTENT, Proposal
from pmfit.present.wording import phrase

_WEAK_RANK = 2
_MOST_WORDS = 40


def propose_kind(proposal: Proposal, source: EventSource) -> None:
    failed = _rows_said_to_be_failures(proposal)
    if not proposal.is_open("kind"):
        if len(stated := proposal.chosen.get("kind", [])) == 1 and not source.kinds:
            _ask_of_unknown_words(proposal, stated[0], 1.0 if proposal.table.answered else 0.5)
        return
    ranked = [(rank, column) for column in proposal.free if (rank := _rank(column, source)) is not None]
    remedies = [column for rank, column in ranked if rank and not source.kinds and _is_remedy(column, failed)]
    ranked = [item for item in ranked if item[1] not in remedies]
    if not proposal.table.is_bare and not source.kinds:  # a mapping that worked must not begin to lose its rows
        ranked = [item for item in ranked if not item[0] or _known(item[1]) >= (0.5 if item[0] < _WEAK_RANK else 0.9)]
    if column := proposal.choose("kind", ranked):
        if not source.kinds:
            _test_kinds(proposal, column, failed)
    elif proposal.is_open("kind") and not source.kinds and not _by_flag(proposal):
        proposal.remarks += [phrase("column_is_remedy", column=column.name) for column in remedies]
        ask_of_other_work(proposal, remedies)


def propose_breakdown(proposal: Proposal) -> None:
    """Sites often report breakdowns as plain requests, and tick SAP's flag."""
    flags = flag_columns(proposal, "failure_flag")
    if "kind" in proposal.chosen and len(flags) == 1 and proposal.choose("breakdown", [(0, flags[0])]):
        proposal.remarks.append(phrase("flag_marks_failures", column=flags[0].name))


def _known(column: Column) -> float:
    return column.share_where(usual_kind)


def _rank(column: Column, source: EventSource) -> int | None:
    """A sure name settles it. Otherwise the words must be kinds: more of them, the less the name says."""
    rank, words, counts = column.rank("kind"), column.values, column.labels.counts()
    if rank is not None and rank < _WEAK_RANK:
        return rank if column.filled or not rank else None
    if set(map(fold, source.kinds)) & set(map(fold, words)):
        return _WEAK_RANK - 1
    if len(words) > _MOST_WORDS or column.rank("failure_mode") is not None or is_listed(column.name, "status"):
        return None
    # Codes such as M2 are as likely to name a machine, unless the header hints at a kind.
    meant = [usual_kind(word) if rank or not re.search(r"\d", word) else None for word in words]
    share = counts[[kind is not None for kind in meant]].sum() / max(len(column.sample), 1)
    varied = len(set(meant) - {None}) > 1
    if rank is None:
        return BY_CONTENT if varied and share >= 0.8 else None
    plain = column.share_where(lambda word: usual_kind(word, whole_only=True))
    return rank if (varied and share >= 0.5) or (plain >= 0.3 and "failure" in meant) else None


def _rows_said_to_be_failures(proposal: Proposal) -> Flags:
    """The sample's rows that have a failure's date, or its mode."""
    columns = [*proposal.free, *proposal.chosen.get("occurred_at", []), *proposal.chosen.get("failure_mode", [])]
    telling = [
        column.labels.codes >= 0
        for column in columns
        if column.has("failure_date_stems") and (column.rank("failure_mode") is not None or column.is_date)
    ]
    return np.logical_or.reduce([np.zeros(len(columns[0].sample) if columns else 0, bool), *telling])


def _is_remedy(column: Column, failed: Flags) -> bool:
    """Whether a column says what was done about a failure, so that its "replaced" is no planned job."""
    planned = column.rows_where(lambda word: usual_kind(word) == "service")
    others = column.rows_where(lambda word: usual_kind(word) != "failure")
    contradicted = others.any() and failed[others].mean() >= 0.8
    if column.has("remedy_stems"):
        return bool(contradicted or not planned.any())
    return bool(contradicted and not planned.any() and not any(fold(word) == "failure" for word in column.values))


def _ask_of_unknown_words(proposal: Proposal, column: Column, enough: float) -> None:
    unknown = [word for word in column.values if not usual_kind(word)]
    if unknown and _known(column) < enough and proposal.table.is_bare:
        problem = phrase("kind_words_unknown", source=proposal.sheet.name, column=column.name, words=unknown)
        proposal.questions.append(ask(problem, "kinds", ()))


def _test_kinds(proposal: Proposal, column: Column, failed: Flags) -> None:
    # Under a sure name, the other words are other work. Among reasons, they may as well be failures.
    _ask_of_unknown_words(proposal, column, 0.5 if column.rank("kind") in (0, 1) else 0.75)
    planned = column.rows_where(lambda word: usual_kind(word) in ("service", "replacement"))
    if column.rank("kind") != 0 and planned.any() and failed[planned].mean() >= 0.8:
        words = column.labels.take(planned).text().unique().to_pylist()
        proposal.doubts.append(phrase("planned_rows_failed", column=column.name, words=words))
    elif column.rank("kind") not in (0, 1) and {"failure", "replacement"} == set(map(usual_kind, column.values)) - {
        None
    }:
        proposal.doubts.append(phrase("kinds_may_be_remedies", column=column.name))


def flag_columns(proposal: Proposal, names: str) -> list[Column]:
    return [column for column in proposal.free if is_listed(column.name, names) and column.is_flag]


def marks_of(proposal: Proposal, flag: Column) -> list[str]:
    """A flag's words for yes, from all its rows."""
    return [
        word
        for word in read_labels(proposal.sheet.table[flag.name].unique()).values.to_pylist()
        if is_listed(word, "yes")
    ]


def _by_flag(proposal: Proposal) -> bool:
    for names, marked, others in (("failure_flag", "failure", "ignore"), ("planned_flag", "service", "failure")):
        for column in flag_columns(proposal, names):
            if marks := marks_of(proposal, column):
                proposal.take("kind", column)
                proposal.settings["kinds"] = dict.fromkeys(marks, marked) | {"*": others}
                rest = "left out" if others == "ignore" else f"{others}s"
                proposal.remarks.append(phrase("kind_by_flag", column=column.name, marks=marks, kind=marked, rest=rest))
                return True
    return False
