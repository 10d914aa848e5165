"""Recognising a log's dates, kinds and amounts."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from pmfit.config.sources import HOURS_PER_UNIT, EventSource
from pmfit.errors import InputError
from pmfit.formatting import quoted
from pmfit.ingest.mapping import Mapped
from pmfit.ingest.parsing.kinds import kind_of
from pmfit.ingest.parsing.labels import is_among, read_labels
from pmfit.ingest.parsing.times import read_times
from pmfit.ingest.parsing.words import ask, fold, has_stem, usual_kind, vocabulary
from pmfit.ingest.readers.sheet import Sheet
from pmfit.ingest.recognition.columns import BY_STEM, Column, describe_columns, distinct_rows, is_listed
from pmfit.ingest.recognition.propose import BY_CONTENT, Proposal
from pmfit.ingest.recognition.propose_assets import (
    propose_asset_id,
    propose_attributes,
    propose_component,
    propose_site_in_id,
)
from pmfit.ingest.recognition.propose_readings import propose_meter
from pmfit.present.wording import phrase

_WEAK_RANK = 2
_SECONDS_NOT_HOURS = 300
"""SAP's AUSZT comes in seconds or in hours, as it was exported. No usual breakdown lasts this many hours."""
_UNIT_NAMES = {"s": "seconds", "min": "minutes", "h": "hours", "d": "days"}


def propose_events(table: Mapped, fellows: Sequence[Sheet], register: Mapped | None) -> Proposal:
    """`fellows` are all the tables of this layout, which will be read with the same mapping."""
    source, proposal = table.source, Proposal.of(table)
    assert isinstance(source, EventSource)
    _dates(proposal)
    proposal.choose("event_id", proposal.named("event_id", lambda column: _names_a_record(proposal, fellows, column)))
    if source.kind is None:
        _kind(proposal, source)
    propose_meter(proposal)
    _amounts(proposal)
    if _has_alarms(proposal, source):
        proposal.choose("alarm", proposal.named("alarm", lambda column: column.is_category))
    propose_asset_id(proposal, register is not None)
    proposal.choose("failure_mode", proposal.named("failure_mode", lambda column: column.is_category))
    if register is None:
        propose_component(proposal)
        propose_site_in_id(proposal)
        propose_attributes(proposal)
    elif not _has_types(register):
        proposal.choose("asset_type", [item for item in proposal.named("asset_type") if item[0] < 2])
    if not (source.keep or source.drop):
        _cancellations(proposal)
    return proposal


def _has_alarms(proposal: Proposal, source: EventSource) -> bool:
    words = [word for column in proposal.chosen.get("kind", []) for word in column.labels.values.to_pylist()]
    return source.kind == "alarm" or any(kind_of(word, source) == "alarm" for word in words)


def _has_types(register: Mapped) -> bool:
    if register.source.is_mapped or "asset_type" in register.source.columns:
        return "asset_type" in register.source.columns
    return any(column.rank("asset_type") is not None for column in describe_columns(register.sheet))


def _dates(proposal: Proposal) -> None:
    dates = [column for column in proposal.free if column.is_date]
    fullest = max((column.filled for column in dates), default=0.0)
    others = ("restored_at", "recorded_at", "installed_at", "retired_at")
    candidates = []
    for column in dates:
        rank = column.rank("occurred_at")
        about_else = column.has("intended") or column.has("edited") or any(column.rank(k) is not None for k in others)
        if rank in (None, BY_STEM) and about_else:
            rank = BY_CONTENT + 1 + (column.rank("recorded_at") is None)
        if rank == 0 or column.filled >= 0.8 * fullest:
            candidates.append((BY_CONTENT if rank is None else rank, column))
    own = [item for item in proposal.named("occurred_at") if item[0] == 0 or (not dates and not item[1].filled)]
    proposal.choose("occurred_at", own or [item for item in candidates if item[0] <= BY_CONTENT] or candidates)
    if proposal.is_open("occurred_at"):
        raise InputError.of("no_date_column", source=proposal.sheet.name, names=quoted(proposal.sheet.header, 12))
    for key in ("restored_at", "recorded_at"):
        proposal.choose(key, proposal.named(key, lambda column: column.is_date or not column.filled))
    for key in ("occurred_at", "restored_at", "recorded_at"):
        if key in proposal.chosen.keys() - proposal.stated and (time := _time_of(proposal, proposal.chosen[key][0])):
            proposal.take(key, time)


def _time_of(proposal: Proposal, date: Column) -> Column | None:
    """The column that has the time of day of a column of bare dates."""
    if np.any(date.days[np.isfinite(date.days)] % 1):
        return None

    def subject(column: Column) -> list[str]:
        return [word for word in column.words if not has_stem([word], vocabulary()["date_stems"])]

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


def _names_a_record(proposal: Proposal, fellows: Sequence[Sheet], column: Column) -> bool:
    """A number that different rows share, or that starts again in each file, would make them versions of one record."""
    sheet, name = proposal.sheet, column.name
    if column.rank("event_id") == 0:
        return True
    if column.filled < 0.9 or column.share(r"\d") < 0.9 or column.share(r"^\d{1,3}$") > 0.9:
        return False
    if distinct_rows([sheet], [name]) < distinct_rows([sheet], [name, *sheet.header[:40]]):
        return False
    dates = [date.name for date in proposal.chosen.get("occurred_at", [])]
    return len(fellows) == 1 or distinct_rows(fellows, [name, *dates]) <= 1.1 * distinct_rows(fellows, [name]) + 1


def _kind_rank(column: Column, source: EventSource) -> int | None:
    """A sure name settles it. Otherwise the words must be kinds: more of them, the less the name says."""
    rank, words, counts = column.rank("kind"), column.labels.values.to_pylist(), column.labels.counts()
    if rank is not None and rank < _WEAK_RANK:
        return rank if column.filled or not rank else None
    if set(map(fold, source.kinds)) & set(map(fold, words)):
        return _WEAK_RANK - 1
    if len(words) > 40 or column.rank("failure_mode") is not None or is_listed(column.name, "status"):
        return None
    # Codes such as M2 are as likely to name a machine, unless the header hints at a kind.
    meant = [usual_kind(word) if rank or not re.search(r"\d", word) else None for word in words]
    share = counts[[kind is not None for kind in meant]].sum() / max(len(column.sample), 1)
    plain = counts[[usual_kind(word, whole_only=True) is not None for word in words]].sum() / max(counts.sum(), 1)
    varied = len(set(meant) - {None}) > 1
    if rank is None:
        return BY_CONTENT if varied and share >= 0.8 else None
    return rank if (varied and share >= 0.5) or plain >= 0.3 else None


def _kind(proposal: Proposal, source: EventSource) -> None:
    candidates = [(rank, column) for column in proposal.free if (rank := _kind_rank(column, source)) is not None]
    if column_of_kinds := proposal.choose("kind", candidates):
        words = column_of_kinds.labels.values.to_pylist()
        if words and not source.kinds and not any(map(usual_kind, words)):
            problem = phrase("kind_words_unknown", source=proposal.sheet.name, column=column_of_kinds.name, words=words)
            proposal.questions.append(ask(problem, "kinds", (), "kinds_undecided"))
        if not source.kinds:
            proposal.doubts += _flagged_yet_no_failure(proposal, column_of_kinds)
    elif proposal.is_open("kind") and not source.kinds:
        _kind_by_flag(proposal)


def _flags(proposal: Proposal, names: str) -> list[Column]:
    return [
        column
        for column in proposal.free
        if is_listed(column.name, names)
        and all(is_listed(word, "yes") or is_listed(word, "no") for word in column.labels.values.to_pylist())
    ]


def _flagged_yet_no_failure(proposal: Proposal, kinds: Column) -> Iterator[str]:
    """Sites often report breakdowns as plain requests, and tick SAP's flag."""
    for flag in _flags(proposal, "failure_flag"):
        marks = [word for word in flag.labels.values.to_pylist() if is_listed(word, "yes")]
        flagged = kinds.labels.take(is_among(flag.labels, marks)).text().drop_null().unique().to_pylist()
        if others := [word for word in flagged if usual_kind(word) not in ("failure", None)]:
            yield (
                f"{flag.name!r} marks breakdowns in rows of kind {quoted(others)}, which do not count as failures. "
                f'If they are, set columns.kind = "{flag.name}" '
                f'and kinds = {{ "{marks[0]}" = "failure", "*" = "ignore" }}.'
            )


def _kind_by_flag(proposal: Proposal) -> None:
    for names, marked, others in (("failure_flag", "failure", "ignore"), ("planned_flag", "service", "failure")):
        for column in _flags(proposal, names):
            whole_column = read_labels(proposal.sheet.table[column.name]).values.to_pylist()
            if marks := [word for word in whole_column if is_listed(word, "yes")]:
                proposal.take("kind", column)
                proposal.settings["kinds"] = dict.fromkeys(marks, marked) | {"*": others}
                rest = "left out" if others == "ignore" else f"{others}s"
                proposal.remarks.append(
                    f"Rows whose {column.name!r} is {quoted(marks)} are {marked}s; others are {rest}."
                )
                return


def _amounts(proposal: Proposal) -> None:
    for key in ("downtime_hours", "labour_hours"):
        if column := proposal.choose(key, proposal.named(key, _is_duration)):
            unit = column.time_unit or (_unit_of_downtime(proposal, column) if key == "downtime_hours" else None)
            if unit is None and fold(column.name) == "auszt" and _usual_size(column) >= _SECONDS_NOT_HOURS:
                unit = "s"
            if unit not in (None, "h"):
                proposal.settings.setdefault("units", {})[key] = unit
            if unit != "h" and fold(column.name) != "actlabhrs":
                proposal.remarks.append(f"{column.name!r} is taken to be in {_UNIT_NAMES[unit or 'h']} (`units`).")
    proposal.choose("material_cost", proposal.named("material_cost", Column.is_number))


def _usual_size(column: Column) -> float:
    numbers = column.numbers(hours=True)
    numbers = numbers[np.isfinite(numbers) & (numbers > 0)]
    return float(np.median(numbers)) if len(numbers) else 0.0


def _is_duration(column: Column) -> bool:
    is_flag = column.share("^[01]$") == 1  # Maximo's DOWNTIME says only whether there was any
    needs_unit = is_flag or column.rank("downtime_hours") == _WEAK_RANK
    return column.is_number(hours=True) and not (needs_unit and column.time_unit is None)


def _unit_of_downtime(proposal: Proposal, column: Column) -> str | None:
    """The unit in which the downtime agrees with the time from start to end."""
    if not {"occurred_at", "restored_at"} <= proposal.chosen.keys():
        return None
    for order in ("dmy", "mdy"):
        start, end = (
            read_times([part.sample for part in proposal.chosen[key]], "", "UTC", order).days
            for key in ("occurred_at", "restored_at")
        )
        with np.errstate(all="ignore"):
            ratio = (end - start) * 24 / column.numbers(hours=True)
        ratio = ratio[np.isfinite(ratio) & (ratio > 0)]
        for unit, hours in HOURS_PER_UNIT.items():
            if np.sum(abs(ratio / hours - 1) < 0.1) > 0.6 * len(ratio):
                return unit
    return None


def _cancellations(proposal: Proposal) -> None:
    for column in proposal.free:
        if is_listed(column.name, "status"):
            words = read_labels(proposal.sheet.table[column.name]).values[:1000].to_pylist()
            if cancelled := tuple(word for word in words if is_listed(word, "cancelled") or "DLFL" in word.split()):
                proposal.settings.setdefault("drop", {})[column.name] = cancelled
                proposal.remarks.append(f"Rows whose {column.name!r} is {quoted(cancelled)} are left out (`drop`).")
