"""Recognising a log's columns, field by field."""

from collections.abc import Sequence

import numpy as np

from pmfit.config.sources import HOURS_PER_UNIT, EventSource, SpellSource
from pmfit.ingest.mapping import Mapped
from pmfit.ingest.parsing.kinds import kind_of
from pmfit.ingest.parsing.words import fold
from pmfit.ingest.readers.sheet import Sheet
from pmfit.ingest.recognition import propose_ids as ids
from pmfit.ingest.recognition import propose_runs as runs
from pmfit.ingest.recognition.columns import Column, describe_columns, distinct_rows, likeliest_days
from pmfit.ingest.recognition.other_work import doubt_all_failures, doubt_regular_failures
from pmfit.ingest.recognition.propose import Proposal
from pmfit.ingest.recognition.propose_assets import propose_attributes
from pmfit.ingest.recognition.propose_dates import propose_dates
from pmfit.ingest.recognition.propose_kinds import (
    propose_breakdown,
    propose_kind,
)
from pmfit.ingest.recognition.propose_readings import propose_meter
from pmfit.ingest.recognition.propose_statuses import doubt_statuses, without_work_not_done
from pmfit.present.wording import phrase

_WEAK_RANK = 2
_SECONDS_NOT_HOURS = 300
"""SAP's AUSZT comes in seconds or in hours, as it was exported. No usual breakdown lasts this many hours."""
_UNIT_NAMES = {"s": "seconds", "min": "minutes", "h": "hours", "d": "days"}


def propose_events(
    table: Mapped, fellows: Sequence[Sheet], register: Mapped | None, kind_is_named: bool = False
) -> Proposal:
    """`fellows` are all the tables of this layout, which will be read with the same mapping.

    Where the project file maps the date, only what decides which failures count is recognised: the asset, the kind and
    the status. Where it settles the asset and the kind too, nothing is, though it may be doubted.
    """
    source = table.source
    assert isinstance(source, EventSource)
    if isinstance(source, SpellSource):
        return _propose_spells(table, source, register)
    if table.is_bare and (of_runs := runs.runs_by_headers(Proposal.of(table))):
        return propose_events(of_runs, fellows, register)
    stated = {*source.columns, *source.without, *(["kind"] if source.kind else [])}
    is_complete = not table.is_bare and {"asset_id", "kind"} <= stated
    proposal = without_work_not_done(table, is_complete)
    proposal.kind_is_named = kind_is_named and table.is_bare
    if table.is_bare:
        propose_dates(proposal)
        proposal.choose(
            "event_id", proposal.named("event_id", lambda column: _names_a_record(proposal, fellows, column))
        )
    if source.kind is None:
        propose_kind(proposal, source)
    if not is_complete:
        propose_breakdown(proposal)
    if table.is_bare:
        propose_meter(proposal)
        _amounts(proposal)
    if _has_alarms(proposal, source):
        proposal.choose("alarm", [item for item in proposal.named("alarm") if table.is_bare or not item[0]])
    _assets(proposal, register, is_complete)
    if table.is_bare:
        if of_runs := runs.runs_by_content(proposal):
            return propose_events(of_runs, fellows, register)
        proposal.choose("failure_mode", proposal.named("failure_mode", lambda column: column.is_category))
    _attributes(proposal, register)
    if table.is_bare and source.kind is None:
        doubt_all_failures(proposal)
    doubt_statuses(proposal, is_complete)
    runs.doubt_outages(proposal)
    runs.doubt_start(proposal)
    return proposal


def _propose_spells(table: Mapped, source: SpellSource, register: Mapped | None) -> Proposal:
    proposal = Proposal.of(table)
    runs.propose_run_dates(proposal)
    runs.propose_reason(proposal, source)
    ids.propose_asset_id(proposal, register is not None, recurs=False)
    if table.is_bare:
        ids.refine_asset_id(proposal, register is None and "asset_id" not in proposal.stated)
        proposal.choose("failure_mode", proposal.named("failure_mode", lambda column: column.is_category))
        _amounts(proposal)
    _attributes(proposal, register)
    doubt_regular_failures(proposal, source)
    return proposal


def _assets(proposal: Proposal, register: Mapped | None, is_complete: bool) -> None:
    ids.propose_asset_id(proposal, register is not None)
    ids.refine_asset_id(proposal, register is None and "asset_id" not in proposal.stated)
    if not is_complete:
        ids.propose_location(proposal)
    if register is None and proposal.table.is_bare:
        ids.propose_component(proposal)


def _attributes(proposal: Proposal, register: Mapped | None) -> None:
    if not proposal.table.is_bare:
        return
    if register is None:
        propose_attributes(proposal)
    elif not _has_types(register):
        proposal.choose("asset_type", [item for item in proposal.named("asset_type") if item[0] < 2])


def _has_alarms(proposal: Proposal, source: EventSource) -> bool:
    words = [word for column in proposal.chosen.get("kind", []) for word in column.values]
    return source.kind == "alarm" or any(kind_of(word, source) == "alarm" for word in words)


def _has_types(register: Mapped) -> bool:
    if register.source.is_mapped or "asset_type" in register.source.columns:
        return "asset_type" in register.source.columns
    return any(column.rank("asset_type") is not None for column in describe_columns(register.sheet))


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


def _amounts(proposal: Proposal) -> None:
    for key in ("downtime_hours", "labour_hours"):
        if column := proposal.choose(key, proposal.named(key, _is_duration)):
            unit = column.time_unit or (_unit_of_downtime(proposal, column) if key == "downtime_hours" else None)
            if unit is None and fold(column.name) == "auszt" and _usual_size(column) >= _SECONDS_NOT_HOURS:
                unit = "s"
            if column.share(r"\pL|:") == 1:  # each cell has its own
                continue
            if unit not in (None, "h"):
                proposal.settings.setdefault("units", {})[key] = unit
            if unit != "h" and fold(column.name) != "actlabhrs":
                proposal.remarks.append(phrase("unit_assumed", column=column.name, unit=_UNIT_NAMES[unit or "h"]))
    proposal.choose("material_cost", proposal.named("material_cost", Column.is_number))


def _usual_size(column: Column) -> float:
    numbers = column.numbers(hours=True)
    numbers = numbers[np.isfinite(numbers) & (numbers > 0)]
    return float(np.median(numbers)) if len(numbers) else 0.0


def _is_duration(column: Column) -> bool:
    is_flag = column.share("^[01]$") == 1  # Maximo's DOWNTIME says only whether there was any
    needs_unit = is_flag or (column.rank("downtime_hours") == _WEAK_RANK and column.share(r"\pL") < 0.8)
    return column.is_number(hours=True) and not (needs_unit and column.time_unit is None)


def _unit_of_downtime(proposal: Proposal, column: Column) -> str | None:
    """The unit in which the downtime agrees with the time from start to end."""
    dates = [[part.sample for part in proposal.chosen.get(key, [])] for key in ("occurred_at", "restored_at")]
    if not all(0 < len(parts) <= 2 for parts in dates):
        return None
    start, end = likeliest_days(dates, column.name)
    with np.errstate(all="ignore"):
        ratio = (end - start) * 24 / column.numbers(hours=True)
    ratio = ratio[np.isfinite(ratio) & (ratio > 0)]
    agreeing = (
        unit for unit, hours in HOURS_PER_UNIT.items() if np.sum(abs(ratio / hours - 1) < 0.1) > 0.6 * len(ratio)
    )
    return next(agreeing, None)
