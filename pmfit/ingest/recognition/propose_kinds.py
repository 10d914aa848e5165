"""Recognising what tells failures from other work. A header proposes, and the words under it must agree."""

import re

import numpy as np

from pmfit.config.sources import NONE, EventSource
from pmfit.ingest.parsing.cells import Flags
from pmfit.ingest.parsing.labels import read_labels
from pmfit.ingest.parsing.words import Option, ask, fold, is_listed, says, tokens, usual_kind
from pmfit.ingest.recognition.columns import Column, distinct_rows
from pmfit.ingest.recognition.propose import BY_CONTENT, Proposal
from pmfit.ingest.recognition.propose_ids import is_shift
from pmfit.present.wording import phrase

_WEAK_RANK = 2
_FEW_WORDS, _MOST_WORDS, _TESTED_ROWS = 6, 40, 50_000
_MUCH_OTHER_WORK = 0.1
_OTHER_WORK = ("service", "ignore", "alarm")


def propose_kind(proposal: Proposal, source: EventSource) -> None:
    if not proposal.is_open("kind"):
        return
    failed = _rows_said_to_be_failures(proposal)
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
        _other_work_unnoticed(proposal, remedies)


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


def _test_kinds(proposal: Proposal, column: Column, failed: Flags) -> None:
    unknown = [word for word in column.values if not usual_kind(word)]
    # Under a sure name, the other words are other work. Among reasons, they may as well be failures.
    if unknown and _known(column) < (0.5 if column.rank("kind") in (0, 1) else 0.75) and proposal.table.is_bare:
        problem = phrase("kind_words_unknown", source=proposal.sheet.name, column=column.name, words=unknown)
        proposal.questions.append(ask(problem, "kinds", ()))
    planned = column.rows_where(lambda word: usual_kind(word) in ("service", "replacement"))
    if column.rank("kind") != 0 and planned.any() and failed[planned].mean() >= 0.8:
        words = column.labels.take(planned).text().unique().to_pylist()
        proposal.doubts.append(phrase("planned_rows_failed", column=column.name, words=words))
    elif column.rank("kind") not in (0, 1) and {"failure", "replacement"} == set(map(usual_kind, column.values)) - {
        None
    }:
        proposal.doubts.append(phrase("kinds_may_be_remedies", column=column.name))


def _other_work_unnoticed(proposal: Proposal, remedies: list[Column]) -> None:
    """With no column of kinds every row is a failure, which some column's words may deny."""

    def is_other(word: str) -> bool:
        word = re.sub(r"(?i)\d ?pm\b", "", word)  # the afternoon
        if len(tokens(word)) > 4:  # a description
            return says(word, "planned_stems") and not says(word, "failure_date_stems")
        return usual_kind(word) in _OTHER_WORK and (len(word) > 2 or not re.search(r"\d", word))

    shares = {
        column: float(column.rows_where(is_other).mean())
        for column in proposal.free
        if len(column.values) > 1
        and column not in remedies
        and column.share(r"\pL") > 0.5
        and not _names_people(column)
    }
    if not shares or shares[column := max(shares, key=shares.__getitem__)] < _MUCH_OTHER_WORK:
        return
    words = list(filter(is_other, column.values))
    problem = phrase("other_work_unnoticed", column=column.name, words=words, share=shares[column])
    if proposal.table.is_bare and len(column.values) <= _MOST_WORDS and _may_hold_kinds(column):
        kinds = {word: usual_kind(word) or "service" for word in words} | {"*": "failure"}
        options = [Option(column.name, column.examples, {"kinds": kinds}), Option(NONE, "every row is a failure")]
        proposal.ask(phrase("in_source", source=proposal.sheet.name, what=problem), "kind", options)
    else:
        proposal.doubts.append(phrase("kind_unmapped", what=problem, column=column.name))


def doubt_all_failures(proposal: Proposal) -> None:
    """Every row is about to count as a failure. Name the column that might say otherwise, though not in known words."""
    dates, ids = proposal.chosen.get("occurred_at", []), proposal.names("asset_id")
    if not proposal.is_open("kind") or not dates or dates[0].has("failure_date_stems"):
        return
    for column in proposal.free:
        if column.has("failure_date_stems") and column.is_date and column.filled < 0.8:
            proposal.doubts.append(phrase("failure_date_unused", column=column.name, share=column.filled))
            return
        foreign = (
            len(dates) == 1
            and dates[0].rank("occurred_at") is None
            and not column.is_known
            and not _names_people(column)
        )
        few_words = 1 < len(column.values) <= _FEW_WORDS and column.filled > 0.9 and column.share(r"^\pL") > 0.9
        if few_words and (foreign or column.rank("kind") is not None) and not column.has("remedy_stems"):
            head = [proposal.sheet.head(_TESTED_ROWS)]
            if (
                ids
                and distinct_rows(head, [*ids, column.name]) > 1.2 * distinct_rows(head, ids)
                and not is_shift(proposal, column)
            ):
                proposal.doubts.append(phrase("kinds_may_be_unknown", column=column.name, words=column.values))
                return


def _may_hold_kinds(column: Column) -> bool:
    return any(column.rank(key) is not None for key in ("kind", "failure_mode")) or is_listed(column.name, "status")


def _names_people(column: Column) -> bool:
    """A department called Maintenance says nothing of the work."""
    return column.has("not_asset_stems") and not _may_hold_kinds(column)


def flag_columns(proposal: Proposal, names: str) -> list[Column]:
    return [column for column in proposal.free if is_listed(column.name, names) and column.is_flag]


def marks_of(proposal: Proposal, flag: Column) -> list[str]:
    """A flag's words for yes, from all its rows."""
    return [word for word in read_labels(proposal.sheet.table[flag.name]).values.to_pylist() if is_listed(word, "yes")]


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
