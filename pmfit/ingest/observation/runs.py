"""Runs as time at risk: each is a life of its own, and between two the asset is out of service."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pmfit.ingest.log import Log
from pmfit.ingest.observation.cut import BEFORE_START, LATER, Fates
from pmfit.ingest.observation.merge import RUN_ENDS, RUN_STARTS, Events
from pmfit.models.hazard import Array, Indices, Mask
from pmfit.notices import Notice


@dataclass(frozen=True)
class Runs:
    """The runs begun before the as-of instant, sorted by asset and end."""

    asset: Indices
    origin: Array
    start: Array
    """The run's own start or, where runs overlap, the end of the one before: no time is at risk twice."""
    end: Array
    """Infinite for a run that goes on."""
    tracked: Mask
    """For each asset, whether it is at risk only during its runs."""
    notices: tuple[Notice, ...]


def cut_runs(log: Log, new_place: Indices, end_day: float) -> Runs:
    runs = log.runs[(log.runs["started_day"] < end_day) & ~log.runs["repeat"]]
    runs = runs.assign(asset=new_place[runs["asset"]], end=runs["ended_day"].where(runs["ended_day"] < end_day, np.inf))
    runs = runs[runs["asset"] >= 0].sort_values(["asset", "started_day", "end"])
    following = runs.groupby("asset")["started_day"].shift(-1)
    overlaps = runs[following < runs["end"]]
    # A run with no end cannot outlast the start of the next.
    runs["end"] = runs["end"].mask(np.isinf(runs["end"]) & following.notna(), following)
    runs = runs.sort_values(["asset", "end", "started_day"])
    start = np.fmax(runs["started_day"], runs.groupby("asset")["end"].shift()).to_numpy()
    tracked = np.zeros(new_place.max(initial=-1) + 1, bool)
    listed = new_place[log.runs["asset"]]
    tracked[listed[listed >= 0]] = True
    if log.runs["has_event"].sum() == len(log.events):  # with no other log, nothing would tell of a failure
        tracked[:] = True
    notices = (
        [Notice.of("runs_overlap", n=len(overlaps), **overlaps.iloc[0][["source", "row_number"]])]
        if len(overlaps)
        else []
    )
    asset, origin, end = (runs[name].to_numpy() for name in ("asset", "started_day", "end"))
    kept = start < end
    return Runs(asset[kept], origin[kept], start[kept], end[kept], tracked, tuple(notices))


def count_runs(log: Log, start_day: float, end_day: float, fates: Fates) -> int:
    """How many rows are used that are no event at this date. The other rows without an event get their fates."""
    runs = log.runs
    begun, ended = runs["started_day"] < end_day, runs["ended_day"] < end_day
    going_on = int((runs["has_event"] & begun & ~ended & ~runs["repeat"]).sum())
    quiet = ~runs["has_event"] & begun
    early = quiet & ~runs["repeat"] & (runs["ended_day"] <= start_day)
    fates[LATER] += int((~runs["has_event"] & ~begun).sum()) - going_on
    fates["merged", "exact repeat of an earlier row"] += int((quiet & runs["repeat"]).sum())
    fates[BEFORE_START] += int(early.sum())
    return going_on + int((quiet & ~runs["repeat"] & ~early).sum())


def outside_runs(events: Events, runs: Runs) -> Mask:
    """Events of a tracked asset at a time when it was not running."""
    ours = pd.DataFrame({"asset": events.asset.astype(np.int64), "day": events.day}).sort_values("day", kind="stable")
    theirs = pd.DataFrame({"asset": runs.asset.astype(np.int64), "day": runs.start, "end": runs.end}).sort_values("day")
    end = np.empty(len(ours))
    end[ours.index] = pd.merge_asof(ours, theirs, on="day", by="asset", allow_exact_matches=False)["end"]
    return runs.tracked[events.asset] & ~(events.day <= end)


def with_runs(events: Events, runs: Runs) -> Events:
    """The events with a mark for each run's start and end. At one instant: the event, the end, the next start."""
    ended = np.isfinite(runs.end)
    asset = np.concatenate([events.asset, runs.asset[ended], runs.asset]).astype(np.int32)
    marks = np.concatenate([runs.end[ended], runs.start])
    kinds = np.repeat(np.array([1 << RUN_ENDS, 1 << RUN_STARTS], np.int8), [ended.sum(), len(ended)])
    details = {"origin": np.concatenate([events.resumed, runs.end[ended], runs.origin])}
    if "mode" in events.details:
        details["mode"] = np.concatenate([events.details["mode"], np.full(len(marks), -1)])
    day, resumed = (np.concatenate([days, marks]) for days in (events.day, events.resumed))
    return Events(asset, day, resumed, np.concatenate([events.kinds, kinds]), details).take(np.lexsort((day, asset)))


def first_starts(assets: pd.DataFrame, runs: Runs) -> pd.DataFrame:
    """The assets, with the start of its first run for the install date of each that has none."""
    first = pd.Series(runs.origin).groupby(runs.asset).min().reindex(assets.index)
    return assets.assign(installed_day=assets["installed_day"].fillna(first) if "installed_day" in assets else first)
