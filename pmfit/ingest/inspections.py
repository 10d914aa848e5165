"""Reading and validating inspection records: a score for each element, or graded qualities with weights."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from pmfit.analyses.inspection.diagnosis import condition_score
from pmfit.analyses.inspection.records import NUMBERS, REJECT_COLUMNS, Inspections
from pmfit.config.inspection import Records
from pmfit.days import midnight
from pmfit.errors import InputError, did_you_mean
from pmfit.ingest.parsing.words import fold
from pmfit.ingest.table import parse_numbers, parse_times, read_table
from pmfit.notices import Notice
from pmfit.results import RowCounts


@dataclass(frozen=True)
class _Rule:
    reason: str
    header: str
    holds: pd.Series


def read_inspections(settings: Records, as_of: date, timezone: str) -> Inspections:
    """The records from before a date. Bad rows are set aside with a reason; a file with no good row is an error."""
    table = read_table(settings.path, settings.encoding)
    records, rules = _parse(table, settings, timezone)
    broken = _first_broken_rules(rules)
    bad = table.index.isin(broken.index)
    if len(table) and bad.all():
        first = _rejects(table.iloc[:1], broken, rules, settings).iloc[0]
        raise InputError.of("no_valid_inspection", path=settings.path, **first)
    later = (records["day"] >= midnight(as_of, timezone)).to_numpy()
    rejected, valid = bad & ~later, ~bad & ~later
    repeats = valid & table.duplicated().to_numpy()
    used = valid & ~repeats
    last_rejected = records["day"][rejected].fillna(np.inf).groupby(records["asset_id"][rejected]).max().to_dict()
    rows = RowCounts(int(used.sum()), int(repeats.sum()), int(later.sum()), int(rejected.sum()))
    rejects = _rejects(table[rejected], broken, rules, settings)
    notices = [replace(notice, topic="inspection_repairs") for notice in table.attrs.get("notices", ())]
    if rows.rejected:
        notices.append(Notice.of("inspections_rejected", n=rows.rejected, n_read=rows.read, **rejects.iloc[0]))
    if rows.filtered:
        notices.append(Notice.of("inspections_later", n=rows.filtered, as_of=as_of))
    if rows.used and records["day"][used].isna().all():
        notices.append(Notice.of("inspections_undated"))
    return Inspections(records[used], rejects, last_rejected, rows, tuple(notices))


def _header(table: pd.DataFrame, wanted: str, settings: Records, required_by: str | None) -> str | None:
    """The file's spelling of a header."""
    if wanted in table:
        return wanted
    if found := [header for header in table if fold(header) == fold(wanted)]:
        return found[0]
    if required_by is None:
        return None
    hint = did_you_mean(wanted, table.columns)
    raise InputError.of(
        "no_inspection_column", path=settings.path, wanted=wanted, hint=hint, columns=list(table), key=required_by
    )


def _parse(table: pd.DataFrame, settings: Records, timezone: str) -> tuple[pd.DataFrame, list[_Rule]]:
    """The rows as values, and the rules that they must keep, in the order in which faults are reported."""

    def column(name: str, required: bool = False) -> pd.Series | None:
        mapped = getattr(settings.columns, name)
        header = _header(table, mapped or name, settings, f"`columns.{name}`" if required or mapped else None)
        return None if header is None else table[header]

    source = str(settings.path)
    records = pd.DataFrame(np.nan, index=table.index, columns=NUMBERS)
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
    return pd.DataFrame(rows, columns=REJECT_COLUMNS)


def _detail(header: str, row: Mapping[str, str | None]) -> str:
    return f"{header} is empty" if row[header] is None else f"{header} = {row[header]!r}"
