"""The next planned job of each asset, dated and in order of urgency."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pmfit.models.hazard import Array, Indices
from pmfit.policy.fleet import Fleet


@dataclass(frozen=True)
class WorkList:
    """Days count from the as-of date. An asset whose age is unknown has NaN, and comes last."""

    asset: Indices
    """A place in `AssetRisk`."""
    planned_day: Array
    due_day: Array
    overdue_days: Array
    due_reading: Array
    """What its meter will show when it is due; NaN where a meter is not its clock."""


def list_work(fleet: Fleet, days_left: Array, visit_period: Array) -> WorkList:
    """`days_left` has a value for each asset, infinite for one with no job; `visit_period` has one for each group."""
    assets, listed = fleet.assets, np.flatnonzero(~np.isinf(days_left))
    group, left = assets.group[listed], days_left[listed]
    due, overdue = np.floor(left), np.maximum(-left, 0.0)
    day = _on_visits(np.maximum(due, 0.0), visit_period[group], assets.site.codes[listed])
    risk, name = np.nan_to_num(assets.probability[0, listed]), pd.factorize(assets.asset_id[listed], sort=True)[0]
    order = np.lexsort((name, -overdue, -risk, fleet.criticality_class[group], day))
    reading = assets.reading[listed] + assets.meter_per_day[listed] * left
    return WorkList(listed[order], day[order], due[order], overdue[order], reading[order])


def _on_visits(day: Array, period: Array, site: Indices) -> Array:
    """Bring jobs forward to their site's visits, which start when its first job falls due. None is ever late."""
    first = pd.Series(np.where(np.isnan(period), np.nan, day)).groupby(site).transform("min").to_numpy()
    return np.where(np.isnan(period), day, first + (day - first) // period * period)
