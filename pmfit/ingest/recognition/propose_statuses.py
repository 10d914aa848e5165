"""Recognising the columns that say whether an order's work was done."""

import numpy as np
from numpy.typing import NDArray

from pmfit.config.sources import NONE
from pmfit.ingest.mapping import Mapped
from pmfit.ingest.parsing import statuses
from pmfit.ingest.parsing.cells import Cells
from pmfit.ingest.parsing.labels import read_labels
from pmfit.ingest.parsing.words import Option, is_listed, says, tokens, usual_kind
from pmfit.ingest.recognition.columns import Column
from pmfit.ingest.recognition.propose import Proposal
from pmfit.ingest.recognition.propose_kinds import flag_columns, marks_of
from pmfit.ingest.recognition.toml_text import toml
from pmfit.present.wording import phrase

_MOST_WORDS = 12
_ROWS_AT_ONCE = 500_000


def without_work_not_done(table: Mapped, is_complete: bool) -> Proposal:
    """A proposal with the status columns, which judges the others on the work that was done."""
    proposal, sheet, source = Proposal.of(table), table.sheet, table.source
    filtered = {sheet.find(name) for name in (*source.keep, *source.drop)}
    for flag in flag_columns(proposal, "cancel_flag") if not is_complete else ():
        if flag.name not in filtered and (marks := marks_of(proposal, flag)):
            proposal.settings.setdefault("drop", {})[flag.name] = tuple(marks)
            proposal.remarks.append(phrase("rows_dropped", column=flag.name, words=marks))
    if "work_status" in proposal.stated:
        return proposal
    candidates = [column for column in proposal.free if _may_be_status(column) and column.name not in filtered]
    states = {column.name: _states(sheet.table[column.name]) for column in candidates}
    states = {name: of for name, of in states.items() if of.any()}
    if not states:
        return proposal
    state = np.maximum.reduce(list(states.values()))
    if is_complete:
        if n_never := int((state == statuses.NEVER).sum()):
            proposal.doubts.append(
                phrase("status_unmapped", n=n_never, column=max(states, key=lambda name: states[name].max()))
            )
        return proposal
    step, earlier = len(state) // _ROWS_AT_ONCE + 1, proposal
    done = np.flatnonzero(state[::step] < statuses.OPEN) * step
    proposal = Proposal.of(table, sheet.take(done) if len(done) * step * 4 > len(state) else None)
    proposal.settings, proposal.remarks = earlier.settings, earlier.remarks
    for column in [column for column in proposal.free if column.name in states]:
        proposal.take("work_status", column)
    return proposal


def _states(cells: Cells) -> NDArray[np.int8]:
    """In slices, since the table may be larger than memory."""
    slices = (cells[first : first + _ROWS_AT_ONCE] for first in range(0, len(cells) or 1, _ROWS_AT_ONCE))
    return np.concatenate([statuses.read_states(read_labels(some)).astype(np.int8) for some in slices])


def _may_be_status(column: Column) -> bool:
    """By its name or, whatever that is, by SAP's codes. Beside "Unplanned", "Planned" is a kind and no state."""
    if "failure" in map(usual_kind, column.values[:50]) and statuses.DONE not in map(
        statuses.state_of, column.values[:50]
    ):
        return any(statuses.state_of(word) == statuses.NEVER for word in column.values[:50]) and is_listed(
            column.name, "status"
        )
    return is_listed(column.name, "status") or (
        column.share(r"^\p{Lu}{3,4}( +\p{Lu}{3,4})+$") > 0.5
        and column.share_where(lambda word: says(word, "done_codes")) > 0.3
    )


def doubt_statuses(proposal: Proposal, is_complete: bool) -> None:
    """Cancelled work under a header that is no status, and statuses whose meaning is not known."""
    source, chosen = proposal.table.source, proposal.chosen.get("work_status", [])
    if "work_status" in source.without or "work_status" in source.values:
        return
    filtered = {proposal.sheet.find(name) for name in (*source.keep, *source.drop, *proposal.settings.get("drop", ()))}
    for column in (*chosen, *proposal.free):
        if column.name in filtered or not 0 < len(column.values) <= _MOST_WORDS or column.share(r"\pL") < 0.5:
            continue
        if column in chosen or (is_listed(column.name, "status") and (not is_complete or "kind" in proposal.chosen)):
            _doubt_unknown_statuses(proposal, column)
        elif not is_listed(column.name, "status") and (words := list(filter(_says_never_done, column.values))):
            _doubt_cancelled(proposal, column, words)


def _says_never_done(word: str) -> bool:
    """Short codes, such as Maximo's CAN, mean so only under a status's header."""
    return len(word) > 5 and len(tokens(word)) <= 3 and statuses.state_of(word) == statuses.NEVER


def _doubt_cancelled(proposal: Proposal, column: Column, words: list[str]) -> None:
    problem = phrase("undone_work_unnoticed", column=column.name, words=words)
    if proposal.table.is_bare and proposal.is_open("work_status"):
        options = [Option(column.name, column.examples), Option(NONE, "every row was carried out")]
        proposal.ask(phrase("in_source", source=proposal.sheet.name, what=problem), "work_status", options)
    else:
        proposal.doubts.append(phrase("rows_to_drop", what=problem, drop=toml({column.name: tuple(words)})))


def _doubt_unknown_statuses(proposal: Proposal, column: Column) -> None:
    """Most orders get done, so the commonest word is taken to say so, in any language."""
    counts = column.labels.counts()
    if counts.max() < 0.5 * counts.sum():
        return
    usual = column.values[counts.argmax()]
    words = [word for word in column.values if word != usual and statuses.state_of(word) == statuses.UNKNOWN]
    if words and not any(map(usual_kind, words)):
        problem = phrase("statuses_unknown", column=column.name, words=words)
        proposal.doubts.append(phrase("rows_to_drop", what=problem, drop=toml({column.name: tuple(words)})))
