"""The as-of cut: the rows and assets that were known before an instant."""

from collections import Counter

import numpy as np
import pandas as pd

from pmfit.errors import InputError, did_you_mean
from pmfit.ingest.log import Log, n_rows
from pmfit.models.hazard import Array, Indices, Mask

Fates = Counter[tuple[str, str]]
"""Row counts by fate and reason."""

MAX_GROUPS = 100_000
_LONGEST_DAY = 25 / 24
LATER = ("filtered", "happened or was recorded on or after the as-of date")
BEFORE_START = ("filtered", "before observation.start (sets the asset's age only)")
_REJECT_COLUMNS = ["role", "source", "row_number", "reason", "detail", "raw"]


def floats(frame: pd.DataFrame, name: str) -> Array:
    """An optional column of numbers; all NaN, and read-only, where it is absent."""
    if name in frame:
        return frame[name].to_numpy(dtype=float, na_value=np.nan)
    return np.broadcast_to(np.nan, len(frame))


def n_recorded(log: Log, end_day: float) -> int:
    return n_rows(log.events, ~(floats(log.events, "recorded_day") >= end_day))


def cut_rows(log: Log, end_day: float, outdated: Indices, fates: Fates) -> Mask:
    """The rows of `Log.events` that stand: the newest version known of each record, once, if it happened in time."""
    events = log.events
    recorded = ~(floats(events, "recorded_day") >= end_day)
    in_time = recorded & (floats(events, "day") < end_day)
    repeat = events["repeat"].to_numpy(dtype=bool)
    replaced = np.zeros(len(events), dtype=bool)
    replaced[outdated] = True
    if "event_id" in events:
        # Of identical rows with an id, the last one stands as the newest version.
        repeat = repeat & events["event_id"].isna().to_numpy()

    fates[LATER] += int((~in_time).sum())
    fates["merged", "repeated or corrected by a later row with its event_id"] = int((in_time & replaced).sum())
    fates["merged", "exact repeat of an earlier row"] = int((in_time & repeat).sum())
    for reason, count in log.filtered["reason"].value_counts().items():
        fates["filtered", str(reason)] += int(count)
    return in_time & ~replaced & ~repeat


def cut_rejects(log: Log, end_day: float, fates: Fates) -> pd.DataFrame:
    """`History.rejects`."""
    # The default date follows the last valid row, and the newest bad rows must not hide behind it. Nor does a
    # wildly late date say when its row was written.
    rejects, of_events = log.rejects, (log.rejects["role"] == "events").to_numpy()
    later = np.zeros(len(rejects), dtype=bool)
    last = log.last_day
    if not end_day - _LONGEST_DAY <= last < end_day:
        day, plausible_until = floats(rejects, "day"), max(end_day, last) + 366
        later = ((day >= end_day) & (day < plausible_until)) | (floats(rejects, "recorded_day") >= end_day)
    fates[LATER] += int((later & of_events).sum())
    for reason, count in rejects["reason"][~later & of_events].value_counts().items():
        fates["rejected", str(reason)] += int(count)
    return rejects.loc[~later, _REJECT_COLUMNS].reset_index(drop=True)


def cut_assets(
    log: Log, rows: Mask, end_day: float, group_by: tuple[str, ...]
) -> tuple[pd.DataFrame, tuple[str, ...], Indices]:
    """The assets known by then, sorted by group; the group keys; and each `Log.assets` row's new place."""
    if log.has_register:
        known = ~(floats(log.assets, "installed_day") >= end_day)
    else:
        known = np.bincount(log.events["asset"].to_numpy()[rows], minlength=len(log.assets)) > 0
        if len(log.runs):
            known[log.runs["asset"][log.runs["started_day"] < end_day]] = True
    places = np.flatnonzero(known)
    if not log.has_register:
        # Without a register the order is that of first sight, which later rows must not change.
        places = places[log.assets["asset_id"].iloc[places].argsort(kind="stable").to_numpy()]
    group, keys = _groups(log.assets.iloc[places], group_by)
    order = np.argsort(group, kind="stable")
    assets = log.assets.iloc[places[order]].reset_index(drop=True).assign(group=group[order])
    if "retired_day" in assets:
        assets["retired_day"] = assets["retired_day"].where(assets["retired_day"] < end_day)
    for name in assets.select_dtypes("category"):
        used = assets[name].cat.remove_unused_categories()
        assets[name] = used.cat.reorder_categories(used.cat.categories.sort_values())
    new_place = np.full(len(log.assets), -1, dtype=np.int32)
    new_place[places[order]] = np.arange(len(places), dtype=np.int32)
    return assets, keys, new_place


def _groups(assets: pd.DataFrame, group_by: tuple[str, ...]) -> tuple[Indices, tuple[str, ...]]:
    if not group_by or assets.empty:
        return np.zeros(len(assets), dtype=np.int32), ("all",) if len(assets) else ()
    for name in group_by:
        if name not in assets:
            hint = did_you_mean(name, assets.columns) or " Map it under `columns`."
            raise InputError.of("group_by_unknown", column=name, hint=hint)
    combination = assets.groupby(list(group_by), observed=True, dropna=False, sort=False).ngroup().to_numpy()
    _, first = np.unique(combination, return_index=True)
    check_group_count(len(first), group_by)
    rows = assets[list(group_by)].iloc[first].itertuples(index=False)
    labels = np.array([" / ".join(map(_label, row)) for row in rows], dtype=object)
    keys, group = np.unique(labels, return_inverse=True)
    return group.astype(np.int32)[combination], tuple(keys)


def check_group_count(count: int, group_by: tuple[str, ...]) -> None:
    if count > MAX_GROUPS:
        raise InputError.of("too_many_groups", columns=list(group_by), n=count, limit=MAX_GROUPS)


def _label(value: object) -> str:
    if pd.isna(value):
        return "(blank)"
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)
