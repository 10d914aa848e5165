"""From records to events: what happened to one asset at one time is one event."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pmfit.history import FAILURE, KINDS, REMOVAL, REPLACEMENT, SERVICE
from pmfit.ingest.observation.cut import Fates, floats
from pmfit.ingest.observation.long_jobs import swallowing_jobs
from pmfit.models.hazard import Array, Indices, Mask
from pmfit.notices import Notice
from pmfit.tally import in_part, settle

INSTANT = 1e-8
"""Days. Times this close, about a millisecond, differ only by rounding."""
RUN_STARTS, RUN_ENDS = len(KINDS), len(KINDS) + 1
"""Further bits of `Events.kinds`, for the marks that only the timeline sees."""
OPEN_REPAIR_DAYS = 30
_FEW_ENDS_MISSING = 0.1
SAME_TIME = ("merged", "same asset and time as another record")
DURING_REPAIR = ("merged", "began before the asset's earlier job had ended")
_SUMS = ("labour_hours", "material_cost")


@dataclass(frozen=True)
class Events:
    """Events sorted by asset and day."""

    asset: Indices
    day: Array
    resumed: Array
    """When the asset was at risk again: `day` if no repair time is known, the as-of instant if still down."""
    kinds: Indices
    """A bit for each kind among the event's records: a failure mended by a replacement has both."""
    details: dict[str, Array]
    """Where mapped: `mode` (-1 for none), `downtime_hours`, `labour_hours`, `material_cost`."""

    def has(self, kind: int) -> Mask:
        return self.kinds & (1 << kind) > 0

    @property
    def kind(self) -> Indices:
        """The kind that wins."""
        winners = [FAILURE, REPLACEMENT, SERVICE]
        return np.select([self.has(kind) for kind in winners], winners, REMOVAL).astype(np.int8)

    @property
    def first_of_asset(self) -> Mask:
        return np.diff(self.asset, prepend=-1) != 0

    def take(self, rows: Mask | Indices) -> "Events":
        details = {name: values[rows] for name, values in self.details.items()}
        return Events(self.asset[rows], self.day[rows], self.resumed[rows], self.kinds[rows], details)


def sorted_records(
    rows: pd.DataFrame, keep: Mask, new_place: Indices, end_day: float, within: float
) -> tuple[Events, tuple[str, ...], list[Notice]]:
    """The kept rows of `Log.events`, one event each, as known at the as-of instant; and the failure modes."""
    places = np.flatnonzero(keep)
    order, asset, day = _by_asset_and_day(new_place[rows["asset"].to_numpy()[keep]], floats(rows, "day")[keep])
    places = places[order]
    kinds = np.left_shift(1, rows["kind"].cat.codes.to_numpy()[places], dtype=np.int8)
    # Gathering in a new order waits on memory, so the columns go side by side.
    names = [name for name in (*_SUMS, "restored_day", "downtime_hours") if name in rows]
    with ThreadPoolExecutor(2) as threads:
        gathered = dict(zip(names, threads.map(lambda name: floats(rows, name)[places], names), strict=True))
    records = Events(asset, day, day, kinds, {name: gathered[name] for name in _SUMS if name in gathered})
    notices = []
    if "restored_day" in rows or "downtime_hours" in rows:
        unknown = np.broadcast_to(np.nan, len(day))
        restored, hours = gathered.get("restored_day", unknown), gathered.get("downtime_hours", unknown)
        until = np.minimum(np.where(np.isnan(restored), day + hours / 24, restored), end_day)
        long, n_failures, wrong = swallowing_jobs(asset, day, until, records.has(FAILURE), within)
        for code, which in (("ends_disbelieved", wrong), ("long_jobs_swallow", ~wrong)):
            if which.any():
                worst = long[which][np.argmax(n_failures[which])]
                where = rows[["source", "row_number"]].iloc[places[worst]]
                counts: dict[str, Any] = {"n": int(which.sum()), "n_failures": int(n_failures[which].sum())}
                notices.append(Notice.of(code, days=until[worst] - day[worst], **counts, **where))
        if wrong.any():
            restored, hours = restored.copy(), hours.copy()
            restored[long[wrong]] = hours[long[wrong]] = np.nan
        records = _with_repair_times(records, restored, hours, end_day)
    if "failure_mode" not in rows:
        return records, (), notices
    mode = rows["failure_mode"].iloc[places].where(records.has(FAILURE)).cat.remove_unused_categories()
    mode = mode.cat.reorder_categories(mode.cat.categories.sort_values())
    details = {**records.details, "mode": mode.cat.codes.to_numpy()}
    return replace(records, details=details), tuple(map(str, mode.cat.categories)), notices


def _by_asset_and_day(asset: Indices, day: Array) -> tuple[Indices, Indices, Array]:
    """The order, and the two columns in it.

    Records of one instant keep their order. Most exports have each asset's rows in the order of time already, so one
    sort of whole numbers, which hold the asset and the place, will do.
    """
    keys = np.sort(asset.astype(np.int64) << 32 | np.arange(len(day)))
    order, asset = keys & 0xFFFFFFFF, (keys >> 32).astype(asset.dtype)
    day = day[order]
    if np.any((day[1:] < day[:-1]) & (asset[1:] == asset[:-1])):
        pairs = np.empty(len(day), complex)  # these sort by their real part, and then their imaginary one
        pairs.real, pairs.imag = asset, day
        exact = np.argsort(pairs, kind="stable")
        return order[exact], asset, day[exact]
    return order, asset, day


def _with_repair_times(records: Events, restored: Array, hours: Array, end_day: float) -> Events:
    """A job that ends after the as-of instant keeps its asset down, and has no downtime or cost yet."""
    restored = np.where(np.isnan(restored), records.day + hours / 24, restored)
    unfinished = restored >= end_day
    details = {**records.details, "downtime_hours": np.where(np.isnan(hours), (restored - records.day) * 24, hours)}
    for values in details.values():
        values[unfinished] = np.nan
    return replace(records, resumed=np.where(unfinished, end_day, np.fmax(restored, records.day)), details=details)


def with_open_repairs(events: Events, end_day: float) -> tuple[Events, int]:
    """Keep down the assets whose job has no end because it is still open; and say how many they are.

    A missing end means that only on an asset's last event, if it is recent, and where the other events of its
    kind nearly all have one. Otherwise the end was just not written down.
    """
    no_end = np.isnan(events.details["downtime_hours"]) & (events.resumed < end_day)
    still_open = no_end & np.roll(events.first_of_asset, -1) & (events.day > end_day - OPEN_REPAIR_DAYS)
    if still_open.any() or in_part():
        kind, earlier = events.kind, (events.resumed < end_day) & ~still_open
        counts = np.array([np.bincount(kind[rows], minlength=len(KINDS)) for rows in (earlier & no_end, earlier)])
        still_open[still_open] = settle("ends missing", counts, partial(_usually_ended, kind[still_open]))
    if not (n_open := int(still_open.sum())):
        return events, 0
    unknown = {name: np.where(still_open, np.nan, events.details[name]) for name in _SUMS if name in events.details}
    resumed = np.where(still_open, end_day, events.resumed)
    return replace(events, resumed=resumed, details=events.details | unknown), n_open


def _usually_ended(kinds: Indices, counts: Indices) -> list[bool]:
    n_blank, n_all = counts
    return (n_blank < _FEW_ENDS_MISSING * n_all)[kinds].tolist()


def merge_records(records: Events, within: float, fates: Fates) -> Events:
    """Join each record to the one before if it follows within `within` days, or before that job has ended."""
    follows = ~records.first_of_asset
    close = follows & (np.diff(records.day, prepend=np.nan) <= within + INSTANT)
    during = np.zeros_like(close)
    if records.resumed is not records.day:
        down_until = pd.Series(records.resumed).groupby(records.asset).cummax().to_numpy()
        during = follows & ~close & (records.day <= np.roll(down_until, 1) + INSTANT)
    fates[SAME_TIME] = int(close.sum())
    fates[DURING_REPAIR] = int(during.sum())
    if not (close.any() or during.any()):
        return records

    first = np.flatnonzero(~(close | during))
    day = resumed = records.day[first]
    if records.resumed is not records.day:
        # Only a job's end takes time out of the risk: a second report of a fault does not.
        ends = np.where(records.resumed > records.day, records.resumed, -np.inf)
        resumed = np.maximum(day, np.maximum.reduceat(ends, first))
    details = {name: _sum_known(values, first) for name, values in records.details.items() if name != "mode"}
    if "downtime_hours" in details:
        # Jobs that overlap keep the asset down once.
        longest = np.fmax.reduceat(records.details["downtime_hours"], first)
        details["downtime_hours"] = np.minimum(details["downtime_hours"], np.maximum(longest, (resumed - day) * 24))
    if "mode" in records.details:
        details["mode"] = _first_mode(records, first)
    return Events(records.asset[first], day, resumed, np.bitwise_or.reduceat(records.kinds, first), details)


def _sum_known(values: Array, first: Indices) -> Array:
    unknown = np.isnan(values)
    return np.where(np.logical_and.reduceat(unknown, first), np.nan, np.add.reduceat(np.nan_to_num(values), first))


def _first_mode(records: Events, first: Indices) -> Array:
    """The earliest record's mode; between records of one instant, the first in the alphabet."""
    mode, sizes = records.details["mode"], np.diff(first, append=len(records.day))
    day = np.where(mode >= 0, records.day, np.inf)
    earliest = (mode >= 0) & (day == np.repeat(np.minimum.reduceat(day, first), sizes))
    chosen = np.fmin.reduceat(np.where(earliest, mode, np.nan), first)
    return np.nan_to_num(chosen, nan=-1).astype(mode.dtype)
