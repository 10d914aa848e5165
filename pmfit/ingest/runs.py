"""Run-life tables: a row a run, with its start, its end and why it ended."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pmfit.config.sources import SpellSource
from pmfit.days import date_of
from pmfit.history import FAILURE
from pmfit.ingest.assets import Tell
from pmfit.ingest.mapping import Mapped, Records
from pmfit.ingest.parsing import kinds
from pmfit.ingest.parsing.cells import Codes, Flags, Floats
from pmfit.notices import Notice

_ROW = "row of the file"


def with_run_defaults(tables: Sequence[Mapped]) -> list[Mapped]:
    """A run's reason is also its failure mode, and with no id each run is an asset."""
    completed = []
    for table in tables:
        sheet, source, columns = table.sheet, table.source, dict(table.source.columns)
        if isinstance(source, SpellSource):
            if "kind" in columns and "failure_mode" not in source.without:
                columns.setdefault("failure_mode", columns["kind"])
            if columns.setdefault("asset_id", _ROW) == _ROW:
                ids = pc.binary_join_element_wise(sheet.name, pc.cast(pa.array(sheet.rows), pa.string()), ", row ")
                sheet = replace(sheet, table=sheet.table.append_column(_ROW, ids))
        completed.append(replace(table, sheet=sheet, source=source.model_copy(update={"columns": columns})))
    return completed


def dated_runs(records: Records) -> Flags:
    """Which rows are runs. Each is dated by its end or, with none, by its start."""
    is_run = np.array([isinstance(table.source, SpellSource) for table in records.tables])[records.table_of_row]
    if is_run.any():
        day, ended = (
            records.numbers.setdefault(name, np.full(records.size, np.nan)) for name in ("occurred_at", "ended_at")
        )
        day[is_run] = np.where(np.isnan(ended), records.numbers["started_at"], ended)[is_run]
    return is_run


def mark_running(records: Records, runs: Flags, kind: Codes, timezone: str, tell: Tell) -> None:
    """Take the end from each run that the export found running, and the kind from each that ends in no event."""
    ended = records.numbers["ended_at"]
    words = records.labels["kind"].codes if "kind" in records.labels else np.full(records.size, -1, np.int32)
    if n_undated := int((runs & np.isnan(ended) & (kind == FAILURE) & (words >= 0)).sum()):
        tell(Notice.of("failed_runs_without_end", n=n_undated))
    for entry in {table.entry for table in records.tables}:
        own = runs & np.array([table.entry == entry for table in records.tables])[records.table_of_row]
        if (own & np.isfinite(ended)).any():
            running = _ended_by_export(records.numbers["started_at"], ended, own, words, kind)
            if running.any():
                tell(Notice.of("runs_end_at_export", n=int(running.sum()), on=date_of(ended[running].max(), timezone)))
            ended[running] = np.nan
    kind[runs & (np.isnan(ended) | np.isin(kind, (kinds.IGNORED, kinds.ALARM)))] = kinds.NO_EVENT


def _ended_by_export(started: Floats, ended: Floats, runs: Flags, words: Codes, kind: Codes) -> Flags:
    """The runs that end last, if no reason says why, or only one that no earlier end has."""
    dated = runs & np.isfinite(ended)
    last = ended[dated].max()
    at_end = dated & (ended == last) & ~(runs & np.isfinite(started) & (started > last)).any()
    if at_end.sum() == 1:
        at_end = dated & (np.floor(ended) == np.floor(last))
    unexplained = at_end & ((words < 0) | ~np.isin(words, words[dated & ~at_end]))
    shared = np.bincount(words[unexplained] + 1, minlength=words.max() + 2)[words + 1] > 1
    quiet = at_end & (kind == kinds.IGNORED)
    if (runs & np.isnan(ended)).any():  # that is how this table marks a run that goes on, unless several say otherwise
        return quiet & (quiet.sum() > 1)
    return quiet | (unexplained & shared & (dated & ~at_end).any())


def run_frame(records: Records, valid: Flags, asset: Codes, kind: Codes, repeat: Flags) -> pd.DataFrame:
    """`Log.runs`, with `table` for the source."""
    runs = pd.DataFrame(
        {
            "table": records.table_of_row[valid],
            "row_number": records.row_numbers[valid],
            "asset": asset[valid],
            "started_day": records.numbers["started_at"][valid],
            "ended_day": records.numbers["ended_at"][valid],
            "seen_day": records.numbers["occurred_at"][valid],
            "has_event": kind[valid] != kinds.NO_EVENT,
        }
    )
    again = runs.duplicated(["asset", "started_day", "ended_day", "has_event"])
    return runs.assign(repeat=np.where(runs["has_event"], repeat[valid], again))
