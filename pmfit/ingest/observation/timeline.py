"""From events to each asset's stretches at risk, and the origins of their ages."""

import numpy as np
import pandas as pd

from pmfit.config.fit import FitSettings
from pmfit.days import SECONDS_PER_DAY
from pmfit.history import FAILURE, REMOVAL, REPLACEMENT, SERVICE, AssetState, Timeline
from pmfit.ingest.observation.cut import floats
from pmfit.ingest.observation.merge import RUN_ENDS, RUN_STARTS, Events
from pmfit.models.hazard import Array, Indices, Mask

_ENOUGH_RESETS = 20
_MISSED_PLANNED, _MISSED_OF_ANY_KIND = 2.0, 5.0
"""How many resets before the window must be expected to doubt an age. Planned jobs are the more regular."""
_MISSED_BY_NEW_LIVES = 0.75
"""Fewer will do where lives that began on record end as fast. In a cohort that is only now wearing out, they do not."""


def _latest(marked: Mask) -> Indices:
    """For each row, the last marked row up to it."""
    return np.maximum.accumulate(np.where(marked, np.arange(len(marked), dtype=np.int32), np.int32(0)))


def _removes(events: Events) -> Mask:
    return (events.has(REMOVAL) & ~events.has(REPLACEMENT)) | events.has(RUN_ENDS)


def after_removal(events: Events) -> Mask:
    """Events on an asset that was removed, and that no replacement has put back."""
    removes, first = _removes(events), events.first_of_asset
    if not removes.any():
        return removes
    out = removes[_latest(removes | events.has(REPLACEMENT) | first)]
    return np.roll(out, 1) & ~first & ~events.has(REPLACEMENT)


def _group_starts(asset: Indices, assets: pd.DataFrame) -> Indices:
    group = assets["group"].to_numpy()
    first_asset = np.searchsorted(group, np.arange(group.max(initial=-1) + 2))
    return np.searchsorted(asset, first_asset.astype(asset.dtype))


def _clip_start(start: Array, end: Array, failed: Mask, start_day: float) -> Array:
    """Begin no earlier than the window. A failure at its very first instant gets a second at risk before it."""
    return np.maximum(start, np.where(failed & (end == start_day), start_day - 1 / SECONDS_PER_DAY, start_day))


def _likely_reset(
    resets: Mask, events: Events, assets: pd.DataFrame, start_day: float, end_day: float, expected: float
) -> Mask:
    """Assets so old when the window opened that, at their group's rate of resets, some went unrecorded."""
    group, installed = assets["group"].to_numpy(), floats(assets, "installed_day")
    until = np.fmin(floats(assets, "retired_day"), end_day)
    rows = np.flatnonzero(resets & (events.day >= start_day))
    counts = np.bincount(events.asset[rows], minlength=len(assets))
    first_reset = until.copy()
    first_reset[counts > 0] = events.day[rows[(np.cumsum(counts) - counts)[counts > 0]]]

    def missed(count: Indices, since: Array) -> Array:
        days = np.bincount(group, np.maximum(until - since, 0))
        return (start_day - installed) * (np.bincount(group, count) / np.maximum(days, 1 / SECONDS_PER_DAY))[group]

    by_all, by_new_lives = missed(counts, np.fmax(installed, start_day)), missed(np.maximum(counts - 1, 0), first_reset)
    likely = (by_all > expected) | (np.minimum(by_all, by_new_lives) > _MISSED_BY_NEW_LIVES)
    return (np.bincount(group, counts) >= _ENOUGH_RESETS)[group] & likely


def asset_timeline(
    events: Events, assets: pd.DataFrame, start_day: float, end_day: float, fit: FitSettings, tracked: Mask | None
) -> tuple[Timeline, AssetState, int]:
    """The stretches, the assets' present state, and how many assets enter at an age that cannot be trusted.

    An asset with n events has n + 1 stretches. Events before the window only set the age it enters with.
    Failing those it enters at its age since install, unless its group is renewed so often that this age is
    likely wrong: a point machine built in 2005 and serviced quarterly was not 15 years old in 2020.
    A `tracked` asset is at risk only during its runs, whose starts and ends are marked among the events.
    """
    n_assets, n_stretches = len(assets), len(assets) + len(events.day)
    ended_by = np.arange(len(events.day), dtype=np.int32) + events.asset
    begun_by = ended_by + 1
    counts = np.bincount(events.asset, minlength=n_assets) + 1
    last = np.cumsum(counts) - 1
    first = last - counts + 1

    def at_start(of_events: Mask, of_install: bool) -> Mask:
        marked = np.full(n_stretches, of_install)
        marked[begun_by] = of_events
        return marked

    begin, end = np.empty(n_stretches), np.empty(n_stretches)
    begin[first], begin[begun_by] = floats(assets, "installed_day"), events.resumed
    retired = floats(assets, "retired_day")
    end[last], end[ended_by] = np.fmin(retired, end_day), events.day
    failed = np.zeros(n_stretches, dtype=bool)
    failed[ended_by] = events.has(FAILURE)
    planned = events.has(REPLACEMENT) | events.has(SERVICE)
    resets = planned if fit.service_renews else events.has(REPLACEMENT)
    resets = resets | events.has(RUN_STARTS)
    removed = at_start(_removes(events), False)
    if tracked is not None:
        removed[first] = tracked

    start = _clip_start(np.nan_to_num(begin, nan=-np.inf), end, failed, start_day)
    kept = np.flatnonzero((end > start) & ~removed).astype(np.int32)
    if "origin" in events.details:
        begin[begun_by] = events.details["origin"]
    renewed_by = _latest(at_start(resets | events.has(FAILURE), True))
    reset_by = _latest(at_start(resets, True))
    planned_by = _latest(at_start(planned, True))[last]
    doubted = _likely_reset(resets, events, assets, start_day, end_day, _MISSED_PLANNED)
    minimal_zero, renew_zero = begin.copy(), begin
    minimal_zero[first[doubted]] = np.nan
    if_renewed = _likely_reset(resets | events.has(FAILURE), events, assets, start_day, end_day, _MISSED_OF_ANY_KIND)
    renew_zero[first[doubted | if_renewed]] = np.nan
    if fit.repair != "minimal":
        doubted |= if_renewed
    mode = None
    if "mode" in events.details:
        mode = np.full(n_stretches, -1, dtype=np.int32)
        mode[ended_by] = events.details["mode"]
    asset = np.repeat(np.arange(n_assets, dtype=np.int32), counts)[kept]
    timeline = Timeline(
        asset=asset,
        start=start[kept],
        end=end[kept],
        failures=failed[kept].astype(float),
        renew_origin=renew_zero[renewed_by[kept]],
        minimal_origin=minimal_zero[reset_by[kept]],
        mode=None if mode is None else mode[kept],
        group_starts=_group_starts(asset, assets),
    )
    state = AssetState(
        in_service=np.isnan(retired) & ~removed[last],
        renew_origin=renew_zero[renewed_by[last]],
        minimal_origin=minimal_zero[reset_by[last]],
        last_planned_day=np.where(planned_by == first, np.nan, begin[planned_by]),
    )
    return timeline, state, int((doubted & ~removed[first] & (end[first] > start_day)).sum())


def fleet_timeline(
    events: Events, fleets: pd.DataFrame, start_day: float, end_day: float
) -> tuple[Timeline, AssetState]:
    """With no asset ids a fleet is always at risk, and failures at one instant are counted, not merged.

    Its age means nothing; the origin is set a day before the window only so that ages are positive.
    """
    failures = events.take(events.has(FAILURE) & (events.day >= start_day))
    ends = pd.DataFrame(
        {
            "asset": np.concatenate([failures.asset, np.arange(len(fleets), dtype=np.int32)]),
            "end": np.concatenate([failures.day, np.full(len(fleets), end_day)]),
            "failures": np.concatenate([np.ones(len(failures.day)), np.zeros(len(fleets))]),
        }
    )
    ends = ends.groupby(["asset", "end"], as_index=False).sum()
    asset, end = ends["asset"].to_numpy(dtype=np.int32), ends["end"].to_numpy()
    count = ends["failures"].to_numpy()
    start = _clip_start(ends.groupby("asset")["end"].shift(fill_value=-np.inf).to_numpy(), end, count > 0, start_day)
    origin, unknown = np.full(len(end), start_day - 1), np.full(len(fleets), np.nan)
    timeline = Timeline(asset, start, end, count, origin, origin, None, _group_starts(asset, fleets))
    now = np.full(len(fleets), start_day - 1)
    return timeline, AssetState(np.ones(len(fleets), dtype=bool), now, now, unknown)
