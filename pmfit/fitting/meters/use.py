"""Each asset's use at any moment: straight between readings, and at its own rate before and after them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from pmfit.fitting.meters.mending import mend
from pmfit.history import History, Timeline
from pmfit.models.hazard import Array, Indices, Mask

LEAST_PACE = 0.01
"""An idle asset still ages by this share of its group's mean use, since it can still fail."""
_RECENT_DAYS = 365.0
_DAYS_FOR_A_RATE = 30.0
_PEERS_FOR_A_TREND = 10
_GAPS_TO_GO_STALE = 4
_SPAN = 2.0**19
"""More days than any two dates lie apart, so that asset and day make one key."""


@dataclass(frozen=True)
class UseCurves:
    """Points sorted by asset and day, at least one for each asset. The rates, in use a day, are by asset."""

    asset: Indices
    day: Array
    use: Array
    early_rate: Array
    recent_rate: Array

    @cached_property
    def _keys(self) -> Array:
        return self.asset * _SPAN + self.day

    def at(self, asset: Indices, day: Array) -> Array:
        """NaN for an unknown day."""
        after = np.searchsorted(self._keys, asset * _SPAN + np.nan_to_num(day), side="right")
        left, right = np.maximum(after - 1, 0), np.minimum(after, len(self.day) - 1)
        has_left, has_right = (after > 0) & (self.asset[left] == asset), (after == right) & (self.asset[right] == asset)
        with np.errstate(invalid="ignore", divide="ignore"):
            between = (self.use[right] - self.use[left]) / (self.day[right] - self.day[left])
        rate = np.select([~has_left, ~has_right], [self.early_rate[asset], self.recent_rate[asset]], between)
        nearest = np.where(has_left, left, right)
        return self.use[nearest] + rate * (day - self.day[nearest])

    def of(self, assets: slice) -> "UseCurves":
        """Some assets' curves, counted from the first of them."""
        rows = slice(*np.searchsorted(self.asset, [assets.start, assets.stop]))
        points = self.asset[rows] - assets.start, self.day[rows], self.use[rows]
        return UseCurves(*points, self.early_rate[assets], self.recent_rate[assets])


@dataclass(frozen=True)
class Meters:
    curves: UseCurves
    per_day: Array
    """By group: the mean recent rate of its assets in service. NaN where no asset has a rate of its own."""
    faulty_share: Array
    """By group: the share of the readings that are out of line with the others, or taken for a new meter."""
    is_stale: Mask
    """By asset, as is what follows: its last reading is over a year old, and far older than is usual for it."""
    installed: Array
    reading: Array
    """What the meter is expected to show at the as-of instant."""
    has_rate: Mask
    """Whether its readings span long enough to give a rate. If not, it takes its peers'."""
    faults: pd.DataFrame
    """The readings that were mended or set aside, with `asset_id` and `fault`."""


def read_meters(history: History) -> Meters:
    assets, end = history.assets, history.end_day
    group, every = assets["group"].to_numpy(), np.arange(len(assets))
    installed = assets.reindex(columns=["installed_day"])["installed_day"].to_numpy(dtype=float, na_value=np.nan)
    mended = mend(history.readings, group, installed)
    series = _still_while_down(mended.series, history.timeline)
    first, last = (part.reindex(every) for part in (series.groupby("asset").first(), series.groupby("asset").last()))
    unread = pd.DataFrame({"asset": every, "day": end, "use": 0.0})[last["day"].isna().to_numpy()]
    points = pd.concat([series, unread]).sort_values(["asset", "day"]) if len(unread) else series
    nothing = np.zeros(len(assets))
    curves = UseCurves(
        points["asset"].to_numpy(np.int64), points["day"].to_numpy(), points["use"].to_numpy(), nothing, nothing
    )

    first_day, last_day, last_use = first["day"].to_numpy(), last["day"].to_numpy(), last["use"].to_numpy()
    span = np.where(last_day - first_day >= _DAYS_FOR_A_RATE, last_day - first_day, np.nan)
    overall, window = (last_use - first["use"].to_numpy()) / span, np.minimum(span, _RECENT_DAYS)
    recent = (last_use - curves.at(every, last_day - window)) / window
    overall = np.where(np.isnan(span), _like_its_peers(history, overall), overall)
    recent = np.where(np.isnan(span), overall, recent)
    ever, now = (_group_means(rate, group) for rate in (overall, np.where(history.state.in_service, recent, np.nan)))
    per_day = np.where(now > 10 * LEAST_PACE * ever, now, np.where(ever > 0, ever, np.nan))
    curves = replace(curves, early_rate=overall, recent_rate=np.maximum(recent, LEAST_PACE * per_day[group]))
    usual_gap = span / np.maximum(np.bincount(series["asset"], minlength=len(every)) - 1, 1)
    stale = end - last_day > np.maximum(_RECENT_DAYS, _GAPS_TO_GO_STALE * usual_gap)
    reading = last["value"].to_numpy() + curves.recent_rate * (end - last_day)
    faults = mended.faults.assign(asset_id=assets["asset_id"].to_numpy()[mended.faults["asset"]])
    broken = faults["asset"][faults["fault"].isin(["out_of_line", "meter_replaced"])]
    n_broken, n_read = (
        np.bincount(group[rows], minlength=len(per_day)) for rows in (broken, history.readings["asset"])
    )
    return Meters(
        curves, per_day, n_broken / np.maximum(n_read, 1), stale, installed, reading, np.isfinite(span), faults
    )


def _group_means(values: Array, group: Indices) -> Array:
    return pd.Series(values).groupby(group).mean().to_numpy()


def _like_its_peers(history: History, rate: Array) -> Array:
    """Each asset's rate of use, as predicted from how often it has events, by its group's assets whose `rate` is known.

    Where readings come on work orders, an asset has none because it is little used. At the group's mean rate it
    would seem to have run several lives without a failure, and a few such assets would flatten the shape.
    """
    group, timeline = history.assets["group"].to_numpy(), history.timeline
    days = np.bincount(timeline.asset, timeline.end - timeline.start, len(group))
    events = np.bincount(history.events["asset"], minlength=len(group))
    frequency, known = np.log((events + 0.5) / np.maximum(days, _DAYS_FOR_A_RATE)), rate > 0

    def mean(values: Array) -> Array:
        return _group_means(np.where(known, values, np.nan), group)[group]

    x, y = frequency - mean(frequency), np.log(np.where(known, rate, 1.0))
    slope = np.clip(mean(x * y) / np.maximum(mean(x * x), 1e-12), 0, 1)
    relative = np.exp(x * np.where(np.bincount(group, known)[group] >= _PEERS_FOR_A_TREND, slope, 0.0))
    return relative * mean(rate) / mean(relative)


def _still_while_down(series: pd.DataFrame, timeline: Timeline) -> pd.DataFrame:
    """A meter that was read as its asset went out of service shows the same when the asset is back."""
    gaps = np.flatnonzero((timeline.asset[1:] == timeline.asset[:-1]) & (timeline.start[1:] > timeline.end[:-1]))
    down = pd.DataFrame({"asset": timeline.asset[gaps], "day": timeline.end[gaps], "back": timeline.start[gaps + 1]})
    read = series.assign(next_day=series.groupby("asset")["day"].shift(-1)).merge(down, on=["asset", "day"])
    again = read[~(read["next_day"] <= read["back"])].assign(day=lambda rows: rows["back"])[series.columns]
    return pd.concat([series, again]).sort_values(["asset", "day"]) if len(again) else series
