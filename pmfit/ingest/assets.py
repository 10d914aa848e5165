"""The fleet: the register's valid rows, completed from the events; or, with no register, what the events show."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from pmfit.config.sources import EVENT_FIELDS, SPELL_FIELDS
from pmfit.errors import InputError
from pmfit.ingest.mapping import TIME_FIELDS, Records, filtered_out
from pmfit.ingest.parsing.cells import UNREADABLE, Cells, Coded, Codes, Flags, Floats, Rows, text_series
from pmfit.ingest.parsing.labels import as_category, composite, constant, one_spelling
from pmfit.ingest.parsing.numbers import read_numbers
from pmfit.ingest.parsing.plausible import forget_placeholders
from pmfit.ingest.rules import (
    VALID,
    Rule,
    blank_bad_cells,
    first_broken,
    in_reading_order,
    malformed_frame,
    not_negative,
    readable,
    reject_frame,
)
from pmfit.notices import Notice
from pmfit.present.wording import phrase
from pmfit.tally import anywhere, settle

Tell = Callable[[Notice], None]
_MOSTLY = 0.9
_ROW_BITS = 40
_DUPLICATE = "duplicate asset id"
_RULES = (
    Rule("missing asset id", "asset_id", lambda codes: codes >= 0),
    Rule(_DUPLICATE, "clash", lambda clash: ~clash, "asset_id"),
)
_CELL_RULES = (
    readable("installed_at", "date"),
    readable("retired_at", "date"),
    readable("usage", "number"),
    not_negative("negative amount", "usage"),
    not_negative("retired before it was installed", "life", "installed_at retired_at"),
)


@dataclass(frozen=True)
class Fleet:
    ids: Cells
    numbers: dict[str, Floats]
    labels: dict[str, Coded]
    left_out: Cells | None = None
    """The ids that a row filter took out of the register."""
    order: Rows | None = None
    """Each one's table and row in the register, as one number."""

    def take(self, rows: Rows) -> "Fleet":
        numbers = {field: values[rows] for field, values in self.numbers.items()}
        labels = {field: values.take(rows) for field, values in self.labels.items()}
        order = None if self.order is None else self.order[rows]
        return Fleet(self.ids.take(rows), numbers, labels, self.left_out, order)


def read_register(records: Records, components: Sequence[str], tell: Tell) -> tuple[Fleet, pd.DataFrame, pd.DataFrame]:
    """The register's assets, its rejected rows and its bad cells. Of rows with one id, the first valid one stands."""
    for notice in forget_placeholders(records):
        tell(notice)
    ids, numbers = records.labels["asset_id"], records.numbers
    labels = {field: one_spelling(coded, field) for field, coded in records.labels.items() if field != "asset_id"}
    dropped = np.logical_or.reduce([np.zeros(records.size, bool), *filtered_out(records, tell).values()])
    columns: dict[str, Any] = {"asset_id": ids.codes, **numbers}
    if "installed_at" in numbers and "retired_at" in numbers:
        with np.errstate(invalid="ignore"):
            columns["life"] = np.nan_to_num(numbers["retired_at"] - numbers["installed_at"], neginf=0)
    broken = first_broken(columns, _RULES, records.size)
    unused = blank_bad_cells(records, (broken == VALID) & ~dropped, columns, _CELL_RULES)
    if "life" in columns:  # either date may be the wrong one
        numbers["installed_at"][columns["life"] < 0] = np.nan

    valid = np.flatnonzero((broken == VALID) & ~dropped)
    first = _first_rows(ids.codes, valid, len(ids.values))[ids.codes[valid]]
    later, first = valid[first != valid], first[first != valid]
    differs = np.zeros(len(later), bool)
    for values in numbers.values():
        differs |= ~np.isclose(values[later], values[first], rtol=0, atol=0, equal_nan=True)
    for coded in labels.values():
        differs |= coded.codes[later] != coded.codes[first]
    broken[later[differs | (records.table_of_row[later] == records.table_of_row[first])]] = len(_RULES) - 1

    malformed = [(at, line) for at, table in enumerate(records.tables) for line in table.sheet.malformed]
    bad = np.flatnonzero((broken != VALID) & ~dropped)
    rejects = in_reading_order(reject_frame(records, bad, broken, _RULES), malformed_frame(malformed))
    kept = np.setdiff1d(valid, later, assume_unique=True)
    has_assets = anywhere("register has assets", len(kept))
    if len(rejects):
        row = rejects.iloc[0]
        example = {"source": records.tables[row["table"]].sheet.name, **row[["row_number", "reason", "detail"]]}
        if not has_assets:
            raise InputError.of("register_all_rejected", **example)
        hint = phrase("ids_of_each_site") if row["reason"] == _DUPLICATE else None
        tell(Notice.of("register_rows_rejected", n=len(rejects), hint=hint, **example))
    if not has_assets:
        raise InputError.of("register_empty", source=records.tables[0].sheet.name)
    order = records.table_of_row.astype(np.int64) << _ROW_BITS | records.row_numbers
    fleet = Fleet(ids.text(), numbers, labels, ids.take(dropped).text().drop_null(), order).take(kept)
    return (_with_components(fleet, components) if components else fleet), rejects, unused


def _first_rows(codes: Codes, rows: Rows, size: int) -> Rows:
    """For each code, the first of the rows that has it, or -1."""
    first = np.full(size, -1)
    first[codes[rows][::-1]] = rows[::-1]
    return first


def _with_components(fleet: Fleet, components: Sequence[str]) -> Fleet:
    names = pa.array(list(dict.fromkeys(components)))

    def each_part(ids: Cells) -> tuple[Rows, Coded, Cells]:
        rows = np.repeat(np.arange(len(ids)), len(names))
        part = Coded(np.tile(np.arange(len(names), dtype=np.int32), len(ids)), names)
        return rows, part, composite([Coded(rows.astype(np.int32), ids), part], complete=True).text()

    rows, part, ids = each_part(fleet.ids)
    parts = fleet.take(rows)
    labels = {"asset_type": part, **parts.labels, "component": part}
    return Fleet(ids, parts.numbers, labels, each_part(fleet.left_out)[2], parts.order)


def completed(fleet: Fleet, records: Records, asset: Codes, usable: Flags, has_register: bool, tell: Tell) -> Fleet:
    """With what only the events tell of each asset. Where its rows disagree, the earliest stands."""
    numbers, labels = dict(fleet.numbers), dict(fleet.labels)
    for field, column in (records.numbers | records.labels).items():
        if field in (*EVENT_FIELDS, *SPELL_FIELDS, "asset_id") or field in numbers or field in labels:
            continue
        coded = one_spelling(column, field) if isinstance(column, Coded) else None
        values = column if coded is None else coded.codes
        assert not isinstance(values, Coded)
        rows = np.flatnonzero(usable & (asset >= 0) & (np.isfinite(values) if coded is None else values >= 0))
        first = _first_rows(asset, rows, len(fleet.ids))
        if (differ := values[first[asset[rows]]] != values[rows]).any():
            unsure = np.unique(asset[rows[differ]])
            rows = rows[np.argsort(records.numbers["occurred_at"][rows], kind="stable")]
            first = _first_rows(asset, rows, len(fleet.ids))
            tell(Notice.of("asset_field_varies", field=field, n=len(unsure), example=fleet.ids[int(unsure[0])].as_py()))
        if has_register and (unseen := int((first < 0).sum())):
            tell(Notice.of("asset_field_from_events", field=field, n=unseen))
        if coded is None:
            numbers[field] = np.append(values, np.nan)[first]
        else:
            labels[field] = Coded(np.append(coded.codes, np.int32(-1))[first], coded.values)
    return replace(fleet, numbers=numbers, labels=labels)


def whole_fleets(records: Records, group_by: Sequence[str]) -> tuple[Fleet, Codes]:
    """With no asset ids: one asset for each group, and each row's."""
    labels = {field: one_spelling(records.labels[field]) for field in group_by if field in records.labels}
    group = composite([constant("fleet", records.size), *labels.values()], complete=False)
    first = _first_rows(group.codes, np.arange(records.size), len(group.values))
    used = first >= 0
    fleet = Fleet(group.values.filter(used), {}, {field: coded.take(first[used]) for field, coded in labels.items()})
    return fleet, group.codes


def asset_frame(fleet: Fleet, as_names: Sequence[str], decimal: str | None, tell: Tell) -> pd.DataFrame:
    """`Log.assets`. Further columns become numbers where they hold numbers, unless they are in `as_names`."""
    labels = {"asset_type": constant("all", len(fleet.ids))} | fleet.labels
    columns = {"asset_id": text_series(fleet.ids)}
    for field, coded in labels.items():
        named = field in ("asset_type", "site", "criticality", *as_names)
        numbers = None if named else _as_numbers(field, coded, decimal, tell)
        columns[field] = as_category(coded) if numbers is None else numbers
    return pd.DataFrame(columns | {TIME_FIELDS.get(field, field): values for field, values in fleet.numbers.items()})


def _are_mostly_numbers(counts: tuple[int, int]) -> bool:
    return counts[0] > _MOSTLY * sum(counts)


def _as_numbers(field: str, coded: Coded, decimal: str | None, tell: Tell) -> Floats | None:
    numbers, counts = read_numbers(coded.values, f"The assets' column {field!r}", decimal), coded.counts()
    good, bad = int(counts[np.isfinite(numbers)].sum()), int(counts[numbers == UNREADABLE].sum())
    if not settle(("numbers", field), (good, bad), _are_mostly_numbers):
        return None
    if bad:  # one slip must not turn a measurement into a thousand categories
        example = coded.values[int(np.argmax((numbers == UNREADABLE) & (counts > 0)))].as_py()
        tell(Notice.of("asset_field_has_text", field=field, n=bad, example=example))
    return coded.spread(np.where(np.isfinite(numbers), numbers, np.nan), np.nan)
