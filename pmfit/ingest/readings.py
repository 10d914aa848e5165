"""Meter readings, from sources of their own and from the rows of events. They are kept as they were written."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from pmfit.config.sources import MeteredSource
from pmfit.errors import InputError
from pmfit.ingest.assets import Fleet, Tell
from pmfit.ingest.mapping import Mapped, Records, filtered_out
from pmfit.ingest.parsing.cells import Codes, Rows
from pmfit.ingest.parsing.identity import NO_ID, UNKNOWN, find_in_register
from pmfit.ingest.parsing.labels import read_labels
from pmfit.ingest.parsing.plausible import implausible
from pmfit.ingest.parsing.words import has_stem, tokens, vocabulary
from pmfit.ingest.rules import (
    VALID,
    Rule,
    first_broken,
    in_reading_order,
    malformed_frame,
    not_negative,
    readable,
    reject_frame,
)
from pmfit.notices import Notice

_KM_PER_UNIT = {"km": 1.0, "mi": 1.609344}
_RULES = (
    Rule("missing date", "read_at", lambda days: days.notna()),
    readable("read_at", "date"),
    Rule("implausible date", "implausible", lambda wrong: ~wrong, "read_at"),
    Rule("missing asset id", "asset_id", lambda places: places != NO_ID),
    Rule("unknown asset", "asset_id", lambda places: places != UNKNOWN),
    readable("meter", "number"),
    not_negative("negative amount", "meter"),
)


def read_readings(records: Records, fleet: Fleet, timezone: str, tell: Tell) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The readings of `[[readings]]`, and the rows that are of no use. A row with no reading says nothing."""
    for table in records.tables:
        for field in sorted({"asset_id", "meter"} - table.source.columns.keys()):
            raise InputError.of("field_needed", source=table.sheet.name, field=field)
    asset, notices = find_in_register(records.labels["asset_id"], fleet.ids, "readings")
    for notice in notices:
        tell(notice)
    day = records.numbers["read_at"]
    in_play = ~np.logical_or.reduce([np.isnan(records.numbers["meter"]), *filtered_out(records, tell).values()])
    columns = {"asset_id": asset, "implausible": implausible(day, in_play, timezone, "read_at"), **records.numbers}
    broken = first_broken(columns, _RULES, records.size)
    malformed = [(at, line) for at, table in enumerate(records.tables) for line in table.sheet.malformed]
    bad = reject_frame(records, np.flatnonzero(in_play & (broken != VALID)), broken, _RULES)
    good = reading_frame(records, np.flatnonzero(in_play & (broken == VALID)), asset, "read_at")
    return good, in_reading_order(bad, malformed_frame(malformed))


def reading_frame(records: Records, rows: Rows, asset: Codes, dated_by: str) -> pd.DataFrame:
    recorded = records.numbers.get("recorded_at", np.broadcast_to(np.nan, records.size))[rows]
    return pd.DataFrame(
        {
            "table": records.table_of_row[rows],
            "row_number": records.row_numbers[rows],
            "asset": asset[rows],
            "day": records.numbers[dated_by][rows],
            "value": records.numbers["meter"][rows],
            "recorded_day": np.where(np.isfinite(recorded), recorded, np.nan),
        }
    )


def unit_of(table: Mapped) -> str:
    """The unit of a table's meter: as stated, or as its header, its row of units or its cells have it."""
    assert isinstance(table.source, MeteredSource)
    if stated := table.source.meter_unit:
        return _unit_in(stated) or stated
    if "meter" in table.source.units:  # scaled, so no longer in the header's unit
        return ""
    name = table.sheet.spelling(table.source.columns_of("meter")[0])
    cells = read_labels(table.sheet.table[name].drop_null()[:200]).values.to_pylist()
    suffixes = {_unit_in(re.sub(r"^[\d\s.,]+", "", cell)) for cell in cells if cell[0].isdigit()} - {""}
    written = suffixes.pop() if len(suffixes) == 1 else ""
    return written or _unit_in(table.sheet.units.get(name, "")) or _unit_in(name)


def _unit_in(text: str) -> str:
    words = tokens(text)
    return next((unit for unit, stems in vocabulary()["meter_units"] if has_stem(words, stems)), "")


def in_one_unit(records: Sequence[Records], tell: Tell) -> str:
    """The meter's unit. Distances in another are converted to it, in place."""
    metered = [(of, table, span) for of in records for table, span in of.spans() if "meter" in table.source.columns]
    units = [unit_of(table) for _, table, _ in metered]
    first = next(filter(None, units), "")
    for (of, table, span), unit in zip(metered, units, strict=True):
        if unit in ("", first):
            continue
        if not {unit, first} <= _KM_PER_UNIT.keys():
            raise InputError.of("meter_units_differ", where=table.where("meter"), unit=unit, other=first)
        of.numbers["meter"][span] *= _KM_PER_UNIT[unit] / _KM_PER_UNIT[first]
        tell(Notice.of("meter_converted", source=table.sheet.name, unit=unit, other=first))
    return first
