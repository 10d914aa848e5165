"""The alarms and meter readings that were known at an instant. Neither is an event."""

import numpy as np
import pandas as pd

from pmfit.history import no_alarms, no_readings
from pmfit.ingest.log import Log
from pmfit.ingest.observation.cut import LATER, Fates, floats
from pmfit.models.hazard import Indices, Mask


def _in_time(rows: pd.DataFrame, end_day: float) -> Mask:
    return (floats(rows, "day") < end_day) & ~(floats(rows, "recorded_day") >= end_day)


def cut_alarms(
    log: Log, assets: pd.DataFrame, new_place: Indices, start_day: float, end_day: float, fates: Fates
) -> tuple[pd.DataFrame, int]:
    """`History.alarms`, and how many rows it uses. A row is used if it stands for at least one of its assets."""
    if log.alarms.empty:
        return no_alarms(), 0
    alarms = log.alarms.assign(asset=new_place[log.alarms["asset"]])
    asset, day, row = (alarms[name].to_numpy() for name in ("asset", "day", "row"))
    installed, retired = (np.append(floats(assets, name), np.nan)[asset] for name in ("installed_day", "retired_day"))
    kept, n_rows = np.ones(len(alarms), bool), len(np.unique(row))

    def keep(wanted: Mask, fate: tuple[str, str]) -> None:
        nonlocal n_rows
        kept[~wanted] = False
        before, n_rows = n_rows, len(np.unique(row[kept]))
        fates[fate] += before - n_rows

    keep(_in_time(alarms, end_day), LATER)
    keep(day >= start_day, ("filtered", "an alarm before the observation starts"))
    keep((asset >= 0) & ~(day < installed) & ~(day > retired), ("filtered", "an alarm on an asset not in service"))
    repeated = alarms[kept].duplicated(["asset", "day", "alarm"]).reindex(alarms.index, fill_value=False)
    keep(~repeated.to_numpy(bool), ("merged", "same asset, time and code as another alarm"))
    alarms = alarms.loc[kept, ["asset", "day", "alarm"]].sort_values(["asset", "day", "alarm"], ignore_index=True)
    return alarms.assign(alarm=alarms["alarm"].cat.remove_unused_categories()), n_rows


def cut_readings(log: Log, standing: Mask, new_place: Indices, end_day: float) -> pd.DataFrame:
    """`History.readings`. `standing` marks the rows of `Log.events` that the cut has kept."""
    parts = [log.readings[_in_time(log.readings, end_day)].assign(at_event=False)] if len(log.readings) else []
    if "meter" in log.events:
        read = log.events[standing & log.events["meter"].notna()]
        parts.append(read.rename(columns={"meter": "value"}).assign(at_event=True))
    if not (parts := [part[list(no_readings())] for part in parts if len(part)]):
        return no_readings()
    readings = pd.concat(parts, ignore_index=True).astype({"source": str})
    readings["asset"] = new_place[readings["asset"]]
    return readings[readings["asset"] >= 0].sort_values(["asset", "day", "value"], kind="stable", ignore_index=True)
