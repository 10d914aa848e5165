"""From readings as they were written to use that only ever rises. What is not taken at its word is listed."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pmfit.fitting.meters.series import (
    AT_EVENT,
    INSTALL,
    NEW_METER,
    ORDINARY,
    ROLL_OVER,
    ROUTINE,
    Readings,
    best_series,
)
from pmfit.models.hazard import Array, Indices, Mask

MENDED = ("extra_digit", "roll_over", "meter_replaced")
"""The faults that leave a reading in use. The others are zero, unchanged, same_day, displaced and out_of_line."""
_NEW_DAYS = 31.0
_BUSY_ASSET, _BUSY_FLEET = 8.0, 5.0
"""Use is possible up to so many times the asset's median rate, or its group's ninth decile."""


@dataclass(frozen=True)
class Mended:
    series: pd.DataFrame
    """`asset`, `day`, `value` (what the meter showed) and `use` (from any zero), with no two on one instant."""
    faults: pd.DataFrame
    """Those rows of the readings, with `fault`."""


def mend(readings: pd.DataFrame, group: Indices, installed: Array) -> Mended:
    """`readings` are those of `History`. `group` and `installed` (a day, or NaN) are by asset."""
    rows = readings.assign(kind=np.where(readings["at_event"], AT_EVENT, ROUTINE), fault="")
    rows = rows.sort_values(["asset", "day", "value", "kind"]).drop_duplicates(["asset", "day", "value"], keep="last")
    is_new = rows["day"].to_numpy() <= installed[rows["asset"]] + _NEW_DAYS
    rows = rows[(rows["value"] > 0) | ~is_new].reset_index(drop=True)
    rows.loc[rows["value"] == 0, "fault"] = "zero"
    # A work order often carries the last reading forward, which would give its spell no length.
    step = rows[rows["value"] > 0].groupby("asset")[["day", "value"]].diff().reindex(rows.index)
    rows.loc[(rows["kind"] == AT_EVENT) & (step["value"] == 0) & (step["day"] >= 1), "fault"] = "unchanged"

    judged = _with_installs(rows[rows["fault"] == ""], installed)
    found = _with_rates(judged, group)
    in_line = best_series(found)
    found, restored = _less_a_digit(found, in_line)
    kept = np.flatnonzero(in_line | restored)
    use, what = _use(found, kept)
    fault = np.full(len(judged), "out_of_line", dtype=object)
    fault[kept] = np.select([what == ROLL_OVER, what == NEW_METER, restored[kept]], [*MENDED[1:], MENDED[0]], "")
    series = judged.iloc[kept][["asset", "day", "kind"]].assign(value=found.value[kept], use=use)
    for name, dropped in (("displaced", _out_of_order), ("same_day", _on_one_instant)):
        fault[series.index[lost := dropped(series)]] = name
        series = series[~lost]
    judged["fault"] = fault
    # What an asset showed on its first day gives way to zero, and that is no fault.
    listed = (judged["kind"] != INSTALL) & (fault != "") & ~(judged["day"] <= installed[judged["asset"]])
    faults = pd.concat([rows[rows["fault"] != ""].astype(judged.dtypes), judged[listed]]).sort_values(["asset", "day"])
    return Mended(series.drop(columns="kind"), faults[[*readings.columns, "fault"]].astype(readings.dtypes))


def _with_installs(rows: pd.DataFrame, installed: Array) -> pd.DataFrame:
    """With a zero at each install, unless the meter was being read well before it, as a part's machine is."""
    first = rows.groupby("asset")["day"].min()
    day = installed[first.index]
    zeros = pd.DataFrame({"asset": first.index, "day": np.minimum(day, first.to_numpy()), "value": 0.0})
    zeros = zeros[day <= first.to_numpy() + _NEW_DAYS].assign(kind=INSTALL)
    both = pd.concat([zeros, rows]) if len(zeros) else rows
    return both.sort_values(["asset", "day", "value"], ignore_index=True)


def _with_rates(rows: pd.DataFrame, group: Indices) -> Readings:
    """An asset's usual rate is the median of its own steps' rates and of two votes for what its group suggests.

    That is the group's usual step over the asset's usual gap: a truck that seldom has a work order is little used.
    """
    asset = rows["asset"].to_numpy()
    step = rows.groupby("asset")[["day", "value"]].diff().assign(asset=asset, group=group[asset])
    step = step[(step["value"] > 0) & (step["day"] > 0)].assign(rate=lambda step: step["value"] / step["day"])
    of_group = step.groupby("group")
    votes = step.assign(value=of_group["value"].transform("median")).groupby("asset")[["value", "day"]].median()
    rates = pd.concat([step.set_index("asset")["rate"], *[votes["value"] / votes["day"]] * 2])
    high = of_group["rate"].quantile(0.9, interpolation="lower").reindex(group[asset]).fillna(1.0).to_numpy()
    usual = rates.groupby(level=0).median().reindex(asset).to_numpy()
    usual = np.where(np.isnan(usual), high, usual)
    most = np.maximum(_BUSY_ASSET * usual, _BUSY_FLEET * high)
    return Readings(asset, rows["day"].to_numpy(), rows["value"].to_numpy(), rows["kind"].to_numpy(), usual, most)


def _less_a_digit(readings: Readings, kept: Mask) -> tuple[Readings, Mask]:
    """A reading that was left out comes back if a tenth of it lies in line with its neighbours."""
    good, bad = np.flatnonzero(kept), np.flatnonzero(~kept & (readings.kind != INSTALL))
    trial = replace(readings, value=np.where(kept, readings.value, readings.value / 10))
    place = np.searchsorted(good, bad)
    before, after = good.take(place - 1, mode="clip"), good.take(place, mode="clip")
    has_before, has_after = (
        (readings.asset[rows] == readings.asset[bad]) & beside
        for rows, beside in ((before, before < bad), (after, after > bad))
    )

    def in_line(one: Indices, other: Indices) -> Mask:
        return (trial.steps(np.minimum(one, other), np.maximum(one, other))[0] < ORDINARY) & (
            trial.value[one] <= trial.value[other]
        )

    restored = np.zeros(len(kept), dtype=bool)
    restored[bad[has_before]] = in_line(before[has_before], bad[has_before])
    restored[bad[has_after]] &= in_line(bad[has_after], after[has_after])
    return replace(readings, value=np.where(restored, trial.value, readings.value)), restored


def _use(readings: Readings, kept: Indices) -> tuple[Array, Indices]:
    """The use at each kept reading, and what the step to it is. While a meter was changed, use went on as usual."""
    asset, value = readings.asset[kept], readings.value[kept]
    later = np.flatnonzero(asset[1:] == asset[:-1]) + 1
    what, gained, days = np.zeros(len(kept), dtype=int), np.zeros(len(kept)), np.zeros(len(kept))
    _, what[later], gained[later] = readings.steps(kept[later - 1], kept[later])
    days[later] = np.diff(readings.day[kept])[later - 1]
    from_install = np.append(False, readings.kind[kept][:-1] == INSTALL) & (days > 0)
    known = ~np.isnan(gained) & ~from_install
    with np.errstate(invalid="ignore", divide="ignore"):
        rate = (np.bincount(asset, np.where(known, gained, 0)) / np.bincount(asset, days * known))[asset]
    # A meter that is seen to roll over may have done so before it was first read.
    turn = (
        pd.Series(gained - np.diff(value, prepend=0))
        .where(what == ROLL_OVER)
        .groupby(asset)
        .transform("min")
        .to_numpy()
    )
    with np.errstate(invalid="ignore"):
        turns = np.round(np.nan_to_num((rate * days - gained) / turn, posinf=0))
    gained = gained + np.where(from_install & (turns > 0), turns * turn, 0)
    # Otherwise a first reading far too low for the asset's age is not from the meter that it had when new.
    what[from_install & (4 * gained < rate * (days - 180)) & np.isfinite(rate)] = NEW_METER
    usual = np.where(np.isfinite(rate), rate, readings.usual[kept]) * days
    # A new meter began at zero, so what it shows, if that is plausible, is the least use in the gap.
    gained = np.where(what == NEW_METER, np.where(value <= 3 * usual, np.maximum(value, usual), usual), gained)
    return pd.Series(gained).groupby(asset).cumsum().to_numpy(), what


def _out_of_order(series: pd.DataFrame) -> Mask:
    """Where an event's figure and the routine readings cannot both be right, the routine ones give way."""
    asset, use = series["asset"], series["use"]
    trusted = use.where(series["kind"] != ROUTINE)
    trusted = trusted.where(trusted >= trusted.groupby(asset).cummax())
    ceiling = trusted.groupby(asset).bfill()
    rest = use.where(~(use > ceiling) & ~(use < trusted.groupby(asset).ffill()))
    return (~(rest >= rest.groupby(asset).cummax())).to_numpy()


def _on_one_instant(series: pd.DataFrame) -> Mask:
    """The most trusted stands, and among equals the highest."""
    ranked = series.sort_values("kind", kind="stable")
    return ranked.duplicated(["asset", "day"], keep="last").reindex(series.index).to_numpy()
