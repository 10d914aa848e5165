"""A log with one row for each date and kind, which is all that the guards and the default as-of date ask of it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pmfit.days import date_of, midnight
from pmfit.ingest.log import Log, weights
from pmfit.ingest.observation.cut import floats
from pmfit.ingest.parsing.plausible import YEAR_1800, YEAR_2100
from pmfit.ingest.read import stacked
from pmfit.models.hazard import Array, Indices

_FRAMES = ("assets", "events", "filtered", "alarms", "readings")
_DAYS = ("day", "recorded_day", "installed_day")


def condensed(log: Log, timezone: str) -> Log:
    """Each row has `n_rows`, and the latest of their days. The rejects stay whole."""
    log = replace(log, alarms=log.alarms.assign(repeat=log.repeated_alarms))
    by_date = {name: _by_date(getattr(log, name), timezone) for name in _FRAMES}
    return replace(log, **by_date, unused_cells=pd.DataFrame(), asset_order=None)


def joined(parts: Sequence[Log], timezone: str) -> Log:
    """Of the shards' condensed logs."""

    rejects = stacked([part.rejects for part in parts])
    sources = rejects["source"].cat.codes
    order = np.lexsort((rejects["row_number"], sources, rejects["entry"]))
    by_date = {name: _by_date(stacked([getattr(part, name) for part in parts]), timezone) for name in _FRAMES}
    return replace(parts[0], **by_date, rejects=rejects.iloc[order].reset_index(drop=True))


def _by_date(rows: pd.DataFrame, timezone: str) -> pd.DataFrame:
    days = {name: floats(rows, name) for name in _DAYS if name in rows}
    kinds = [name for name in ("kind", "repeat") if name in rows]
    counts = weights(rows)
    frame = rows[kinds].assign(**days, n_rows=1 if counts is None else counts)
    cell = np.zeros(len(rows), np.int64)
    for values in days.values():
        cell = cell << 20 | _date_codes(values, timezone)
    cell = cell << 3 | (rows["kind"].cat.codes.to_numpy() if "kind" in rows else 0)
    cell = cell << 1 | (rows["repeat"].to_numpy(bool) if "repeat" in rows else 0)
    ways = dict.fromkeys(kinds, "first") | dict.fromkeys(days, "max") | {"n_rows": "sum"}
    return frame.groupby(cell, sort=False).agg(ways).reset_index(drop=True)


def _date_codes(days: Array, timezone: str) -> Indices:
    """Equal for the days that neither a midnight in UTC nor a local one parts; 0 for unknown."""
    floor = np.floor(np.clip(np.nan_to_num(days, nan=YEAR_1800), YEAR_1800, YEAR_2100)).astype(np.int64)
    date = floor - int(YEAR_1800)
    if timezone == "UTC":
        return date * 2
    midnights = np.zeros(date.max(initial=0) + 1)
    for used in np.flatnonzero(np.bincount(date)):
        midnights[used] = midnight(date_of(used + YEAR_1800 + 1 - 1e-6, timezone), timezone)
    return date * 2 + (days >= midnights[date])
