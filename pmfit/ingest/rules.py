"""What a valid row is, as a pandera schema over parsed values; and the record kept of each row that is not."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pmfit.ingest.mapping import Mapped, Records
from pmfit.ingest.parsing.cells import UNREADABLE, Cells, Flags, Rows, as_text, rows_as_json, text_series, whole
from pmfit.ingest.readers.sheet import Malformed, Sheet

MALFORMED = "malformed line"
VALID = -1
_BATCH_ROWS = 50_000


@dataclass(frozen=True)
class Rule:
    reason: str
    column: str
    """The parsed column that is checked."""
    passes: Callable[[Any], Any]
    field: str = ""
    """The field whose cells are shown to the user, where it is not `column`."""

    @property
    def fields(self) -> list[str]:
        return (self.field or self.column).split()


def readable(field: str, noun: str) -> Rule:
    return Rule(f"unreadable {noun}", field, lambda values: values != UNREADABLE)


def not_negative(reason: str, column: str, field: str = "") -> Rule:
    return Rule(reason, column, lambda values: ~(values < 0), field)


def first_broken(columns: Mapping[str, Any], rules: Sequence[Rule], size: int) -> Any:
    """For each row, the place of the first rule that it breaks, or VALID. A rule on an absent column holds."""
    import pandera.pandas as pandera
    from pandera.config import ValidationDepth, config_context
    from pandera.errors import SchemaErrors

    checks: dict[str, list[Any]] = {name: [] for name in columns}
    for place, rule in enumerate(rules):
        if rule.column in columns:
            check = pandera.Check(rule.passes, name=str(place), error=rule.reason, ignore_na=False, n_failure_cases=1)
            checks[rule.column].append(check)
    schema = pandera.DataFrameSchema({name: pandera.Column(checks=of, nullable=True) for name, of in checks.items()})
    broken = np.full(size, VALID, np.int8)
    try:
        # pandera's environment variables can turn checks off, which here would let bad rows into the fits.
        with config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA):
            schema.validate(pd.DataFrame(dict(columns), copy=False), lazy=True, inplace=True)
    except SchemaErrors as errors:
        for error in sorted(errors.schema_errors, key=lambda error: -int(error.check.name)):
            broken[~error.check_output.to_numpy(dtype=bool)] = int(error.check.name)
    return broken


def reject_frame(records: Records, rows: Rows, broken: Any, rules: Sequence[Rule]) -> pd.DataFrame:
    """`table`, `row_number`, `reason`, `detail` and `raw` of some rows, which are given in rising order."""
    details, raws, numbers = [], [], [np.empty(0, np.int64)]
    for table, share, sheet in records.split(rows):
        detail = pa.nulls(len(share), pa.string())
        for place in np.unique(broken[share]):
            shown = _shown(table, sheet, rules[place].fields)
            detail = pc.if_else(pa.array(broken[share] == place), shown, detail)
        details.append(whole(detail))
        raws += [rows_as_json(sheet.table[at : at + _BATCH_ROWS]) for at in range(0, len(share), _BATCH_ROWS)]
        numbers.append(sheet.rows)
    return pd.DataFrame(
        {
            "table": records.table_of_row[rows],
            "row_number": np.concatenate(numbers),
            "reason": text_series(pa.array([rule.reason for rule in rules]).take(broken[rows])),
            "detail": text_series(pa.chunked_array(details, pa.string())),
            "raw": text_series(pa.chunked_array(raws, pa.string())),
        }
    )


def blank_bad_cells(records: Records, rows: Flags, columns: Mapping[str, Any], rules: Sequence[Rule]) -> pd.DataFrame:
    """Empty each cell that breaks a rule, and list those of `rows`. A rule blanks the last of its fields."""
    found = [reject_frame(records, np.empty(0, np.int64), np.empty(0, np.int8), rules)]
    for field in dict.fromkeys(rule.fields[-1] for rule in rules if rule.column in columns):
        own = [rule for rule in rules if rule.fields[-1] == field and rule.column in columns]
        if all(rule.passes(columns[rule.column]).all() for rule in own):
            continue
        broken = first_broken({rule.column: columns[rule.column] for rule in own}, own, records.size)
        found.append(reject_frame(records, np.flatnonzero(rows & (broken != VALID)), broken, own))
        records.numbers[field][broken != VALID] = np.nan
    return in_reading_order(*found).drop(columns="raw")


def _shown(table: Mapped, sheet: Sheet, fields: Sequence[str]) -> Cells:
    """`Date = '31.02.2023'`, for each column behind some fields."""
    pieces = []
    for name in (name for field in fields for name in table.source.columns_of(field)):
        text = pc.utf8_slice_codeunits(whole(as_text(sheet.column(name))), 0, 80)
        pieces.append(pc.fill_null(pc.binary_join_element_wise(f"{name} = '", text, "'", ""), f"{name} is empty"))
    return pc.binary_join_element_wise(*pieces, ", ") if pieces else pa.repeat("", len(sheet.rows))


def malformed_frame(lines: Sequence[tuple[int, Malformed]]) -> pd.DataFrame:
    """The columns of `reject_frame` for lines that could not be split, each given with its table's place."""
    raws = [json.dumps({"line": line.text}, ensure_ascii=False) for _, line in lines]
    return pd.DataFrame(
        {
            "table": np.array([place for place, _ in lines], np.int32),
            "row_number": np.array([line.row for _, line in lines], np.int64),
            "reason": text_series(pa.array([MALFORMED] * len(lines), pa.string())),
            "detail": text_series(pa.array([line.fault for _, line in lines], pa.string())),
            "raw": text_series(pa.array(raws, pa.string())),
        }
    )


def in_reading_order(*frames: pd.DataFrame) -> pd.DataFrame:
    filled = [frame for frame in frames if len(frame)] or [frames[0]]
    joined = pd.concat(filled).reindex(columns=frames[0].columns)
    return joined.sort_values(["table", "row_number"], kind="stable", ignore_index=True)
