"""Reading and validating inspection records: a score for each element, or graded qualities with weights."""

import json
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pmfit.config.inspection import Records
from pmfit.errors import InputError, did_you_mean
from pmfit.formatting import quoted
from pmfit.ingest.parsing.words import fold
from pmfit.ingest.table import parse_numbers, parse_times, read_table
from pmfit.notices import Notice
from pmfit.policy.diagnosis import condition_score
from pmfit.results import RowCounts

_NUMBERS = ("day", "score", "unfit", "installed_day", "repair_cost")
_REJECT_COLUMNS = ("source", "row_number", "reason", "detail", "raw")


@dataclass(frozen=True)
class Inspections:
    """What was known of the inspections at an as-of date."""

    records: pd.DataFrame
    """The valid rows: `asset_id`, `score`, and, NaN where not given, `day`, `unfit` (the outcome, 0 or 1),
    `installed_day` and `repair_cost`."""
    rejects: pd.DataFrame
    last_rejected: Mapping[str, float]
    """The day of each element's newest rejected row; infinite where that is unknown."""
    rows: RowCounts
    notices: tuple[Notice, ...] = ()
    """What the reader had to assume of the file."""


@dataclass(frozen=True)
class _Rule:
    reason: str
    header: str
    holds: pd.Series


def no_inspections() -> Inspections:
    records = pd.DataFrame({"asset_id": pd.Series(dtype=object)} | {name: pd.Series(dtype=float) for name in _NUMBERS})
    return Inspections(records, pd.DataFrame(columns=_REJECT_COLUMNS), {}, RowCounts())


def read_inspections(settings: Records, end_day: float, timezone: str) -> Inspections:
    """The records from before `end_day`. Bad rows are set aside with a reason; a file with no good row is an error."""
    table = read_table(settings.path, settings.encoding)
    records, rules = _parse(table, settings, timezone)
    broken = _first_broken_rules(rules)
    bad = table.index.isin(broken.index)
    if len(table) and bad.all():
        first = _rejects(table.iloc[:1], broken, rules, settings).iloc[0]
        raise InputError(
            f"{settings.path}: no row is a valid inspection record. Row {first['row_number']}: {first['reason']} "
            f"({first['detail']}). Check `columns`, `qualities` and `grades` in [inspection.records]."
        )
    later = (records["day"] >= end_day).to_numpy()
    rejected, valid = bad & ~later, ~bad & ~later
    repeats = valid & table.duplicated().to_numpy()
    used = valid & ~repeats
    last_rejected = records["day"][rejected].fillna(np.inf).groupby(records["asset_id"][rejected]).max().to_dict()
    rows = RowCounts(int(used.sum()), int(repeats.sum()), int(later.sum()), int(rejected.sum()))
    rejects = _rejects(table[rejected], broken, rules, settings)
    return Inspections(records[used], rejects, last_rejected, rows, tuple(table.attrs.get("notices", ())))


def _header(table: pd.DataFrame, wanted: str, settings: Records, required_by: str | None) -> str | None:
    """The file's spelling of a header."""
    if wanted in table:
        return wanted
    if found := [header for header in table if fold(header) == fold(wanted)]:
        return found[0]
    if required_by is None:
        return None
    raise InputError(
        f"{settings.path}: there is no column {wanted!r}.{did_you_mean(wanted, table.columns)} The columns are "
        f"{quoted(table.columns)}. Name the right one in {required_by} of [inspection.records]."
    )


def _parse(table: pd.DataFrame, settings: Records, timezone: str) -> tuple[pd.DataFrame, list[_Rule]]:
    """The rows as values, and the rules that they must keep, in the order in which faults are reported."""

    def column(name: str, required: bool = False) -> pd.Series | None:
        mapped = getattr(settings.columns, name)
        header = _header(table, mapped or name, settings, f"`columns.{name}`" if required or mapped else None)
        return None if header is None else table[header]

    source = str(settings.path)
    records = pd.DataFrame(np.nan, index=table.index, columns=_NUMBERS)
    ids = column("asset_id", required=True)
    assert ids is not None
    records["asset_id"] = ids.astype(object)
    rules = [_Rule("no asset id", ids.name, ids.notna())]
    if (dates := column("inspected_at")) is not None:
        records["day"] = parse_times(dates, timezone, source, settings.date_order)
        rules.append(_Rule("missing or unreadable date", dates.name, records["day"].notna()))
    graded = [table[_header(table, name, settings, "`qualities`")] for name in settings.qualities]
    graded = graded or [column("score", required=True)]
    records["score"] = _scores(graded, settings, rules)
    if (outcomes := column("outcome")) is not None:
        meanings = {"fit": "fit", "unfit": "unfit", **settings.outcomes}
        records["unfit"] = _looked_up(outcomes, {word: float(state == "unfit") for word, state in meanings.items()})
        rules.append(_Rule("unknown outcome", outcomes.name, outcomes.isna() | records["unfit"].notna()))
    if (installed := column("installed_at")) is not None:
        records["installed_day"] = days = parse_times(installed, timezone, source, settings.date_order)
        rules.append(_Rule("unreadable install date", installed.name, installed.isna() | days.notna()))
        rules.append(_Rule("installed after the inspection", installed.name, ~(days > records["day"])))
    if (costs := column("repair_cost")) is not None:
        records["repair_cost"] = amounts = parse_numbers(costs, source, settings.decimal or _decimal_of(graded))
        rules.append(_Rule("unreadable or negative repair cost", costs.name, costs.isna() | (amounts >= 0)))
    return records, rules


def _scores(columns: list[pd.Series], settings: Records, rules: list[_Rule]) -> pd.Series:
    """The weighted mean of the columns. Their rules are added to `rules`."""
    grades = []
    for cells in columns:
        if settings.grades:
            values = _looked_up(cells, settings.grades)
        else:
            values = parse_numbers(cells, str(settings.path), settings.decimal)
        rules += [
            _Rule("missing score", cells.name, cells.notna()),
            _Rule("unknown grade" if settings.grades else "unreadable score", cells.name, values.notna()),
            _Rule("score outside 0 to 1", cells.name, values.between(0, 1)),
        ]
        grades.append(values)
    weights = np.array(list(settings.qualities.values()) or [1.0])
    return pd.Series(condition_score(np.column_stack(grades), weights), index=columns[0].index)


def _decimal_of(scores: list[pd.Series]) -> str | None:
    """The decimal mark that the scores show. A cost of 72.000 beside a score of 0,55 is seventy-two thousand."""
    marks = [mark for mark in ".," if any(cells.str.startswith(f"0{mark}").any() for cells in scores)]
    return marks[0] if len(marks) == 1 else None


def _looked_up(cells: pd.Series, meanings: Mapping[str, float]) -> pd.Series:
    """Only case and spacing are ignored: grades such as B+ and B- differ in their punctuation."""

    def plain(word: str) -> str:
        return " ".join(word.casefold().split())

    known = {plain(word): value for word, value in meanings.items()}
    seen = {word: known.get(plain(word), np.nan) for word in cells.dropna().unique()}
    return cells.astype(object).map(seen).astype(float)


def _first_broken_rules(rules: list[_Rule]) -> pd.Series:
    """For each bad row, by row number, the place of the first rule that it breaks."""
    import pandera.pandas as pa

    verdicts = pd.DataFrame({str(place): rule.holds.astype(bool) for place, rule in enumerate(rules)})
    schema = pa.DataFrameSchema({name: pa.Column(bool, pa.Check.equal_to(True)) for name in verdicts})
    try:
        schema.validate(verdicts, lazy=True)
    except pa.errors.SchemaErrors as errors:
        cases = errors.failure_cases
        return cases["column"].astype(int).groupby(cases["index"].astype(int)).min()
    return pd.Series(dtype=int)


def _rejects(bad: pd.DataFrame, broken: pd.Series, rules: list[_Rule], settings: Records) -> pd.DataFrame:
    cells = bad.astype(object).where(bad.notna(), None).to_dict("records")
    faults = [rules[place] for place in broken.loc[bad.index]]
    rows = [
        (settings.path.name, number, rule.reason, _detail(rule.header, row), json.dumps(row, ensure_ascii=False))
        for number, rule, row in zip(bad.index, faults, cells, strict=True)
    ]
    return pd.DataFrame(rows, columns=_REJECT_COLUMNS)


def _detail(header: str, row: Mapping[str, str | None]) -> str:
    return f"{header} is empty" if row[header] is None else f"{header} = {row[header]!r}"
