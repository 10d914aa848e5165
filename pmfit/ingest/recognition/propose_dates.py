"""Recognising when each event happened, and when it was over."""

import numpy as np

from pmfit.errors import InputError
from pmfit.formatting import quoted
from pmfit.ingest.parsing.date_parts import PARTS
from pmfit.ingest.parsing.words import fold, is_listed, says, vocabulary
from pmfit.ingest.recognition.columns import BY_STEM, Column
from pmfit.ingest.recognition.propose import BY_CONTENT, Proposal
from pmfit.present.wording import phrase

_OTHER_DATES = ("restored_at", "recorded_at", "installed_at", "retired_at")
_LONGEST_DELAY_DAYS = 31
_CREATION = 5
"""From this rank on, a name says when an order was written or closed, and not when anything happened."""


def propose_dates(proposal: Proposal) -> None:
    if proposal.is_open("occurred_at") and not _in_three_columns(proposal):
        _occurrence(proposal)
    for key in ("restored_at", "recorded_at"):
        proposal.choose(key, proposal.named(key, lambda column: column.is_date or not column.filled))
    if "work_status" in proposal.chosen and proposal.is_open("recorded_at"):
        _creation(proposal)
    add_times_of_day(proposal, "occurred_at", "restored_at", "recorded_at")


def _occurrence(proposal: Proposal) -> None:
    dates = [column for column in proposal.free if column.is_date]
    fullest = max((column.filled for column in dates), default=0.0)
    candidates = []
    for column in dates:
        rank = column.rank("occurred_at")
        if rank in (None, BY_STEM) and is_about_else(column):
            rank = BY_CONTENT + 1 + (column.rank("recorded_at") is None)
        elif rank is not None and _CREATION <= rank < BY_STEM:
            rank += BY_STEM
        if rank == 0 or column.filled >= 0.8 * fullest:
            candidates.append((BY_CONTENT if rank is None else rank, column))
    own = [item for item in proposal.named("occurred_at") if item[0] == 0 or (not dates and not item[1].filled)]
    chosen = proposal.choose("occurred_at", own or [item for item in candidates if item[0] <= BY_CONTENT] or candidates)
    if not chosen and not len(proposal.sheet.rows):
        raise InputError.of("header_only", source=proposal.sheet.name)
    if proposal.is_open("occurred_at"):
        raise InputError.of("no_date_column", source=proposal.sheet.name, names=quoted(proposal.sheet.header, 12))
    if chosen and chosen.rank("occurred_at") in (None, BY_STEM) and is_about_else(chosen):
        proposal.doubts.append(phrase("date_of_something_else", column=chosen.name))


def _creation(proposal: Proposal) -> None:
    """An order is on record from its creation, and the newest, done or not, shows until when the log was kept.

    Orders that were moved in from an older system were all created long after, and then that date says nothing.
    """
    dates = proposal.chosen.get("occurred_at", [])
    created = proposal.named("occurred_at", lambda column: column.rank("occurred_at") == _CREATION and column.is_date)
    if len(dates) == len(created) == 1:
        with np.errstate(invalid="ignore"):
            late = created[0][1].days - dates[0].days > _LONGEST_DELAY_DAYS
        if not late.any():
            proposal.take("recorded_at", created[0][1])


def is_about_else(column: Column) -> bool:
    return column.has("intended") or column.has("edited") or any(column.rank(key) is not None for key in _OTHER_DATES)


def _in_three_columns(proposal: Proposal) -> bool:
    parts = [[column for column in proposal.free if is_listed(column.name, f"{part}_names")] for part in PARTS]
    if any(len(found) != 1 for found in parts) or parts[2][0].share(r"^\d\d?\pL?$") < 0.8:
        return False
    if any(column.is_date and not is_about_else(column) and [column] not in parts for column in proposal.free):
        return False
    for [column] in parts:
        proposal.take("occurred_at", column)
    times = [column for column in proposal.free if column.is_time_of_day and is_listed(column.name, "time_stems")]
    if len(times) == 1:
        proposal.take("occurred_at", times[0])
    return True


def add_times_of_day(proposal: Proposal, *keys: str) -> None:
    for key in keys:
        dates = proposal.chosen.get(key, [])
        is_ours = key not in proposal.stated or proposal.table.answered
        if len(dates) == 1 and is_ours and (time := _time_of(proposal, dates[0])):
            proposal.take(key, time)


def _time_of(proposal: Proposal, date: Column) -> Column | None:
    """The column that has the time of day of a column of bare dates."""
    if np.any(date.days[np.isfinite(date.days)] % 1):
        return None

    def subject(column: Column) -> list[str]:
        return [word for word in column.words if not says(word, "date_stems")]

    header = proposal.sheet.header
    timed = [
        column
        for column in proposal.free
        if column.has("time_stems") and (column.is_time_of_day or column.share(r"^(\d{6}|0([.,]\d+)?)$") > 0.8)
    ]
    found = [column for column in proposal.free if fold(column.name) == vocabulary()["time_of"].get(fold(date.name))]
    found += [column for column in timed if subject(column) == subject(date)]
    beside = [column for column in timed if header.index(column.name) == header.index(date.name) + 1]
    found += [column for column in beside if column.rank("downtime_hours") is None and column.share(":") > 0.8]
    return found[0] if found else None
