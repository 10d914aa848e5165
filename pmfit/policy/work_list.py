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


def list_work(fleet: Fleet, asset_interval: Array, visit_period: Array) -> WorkList:
    """`asset_interval` has a value for each asset, and `visit_period` one for each group."""
    assets, listed = fleet.assets, np.flatnonzero(np.isfinite(asset_interval))
    group, left = assets.group[listed], (asset_interval - assets.age_days)[listed]
    due, overdue = np.floor(left), np.maximum(-left, 0.0)
    day = _on_visits(np.maximum(due, 0.0), visit_period[group], assets.site.codes[listed])
    risk, name = np.nan_to_num(assets.probability[0, listed]), pd.factorize(assets.asset_id[listed], sort=True)[0]
    order = np.lexsort((name, -overdue, -risk, fleet.criticality_class[group], day))
    return WorkList(listed[order], day[order], due[order], overdue[order])


def _on_visits(day: Array, period: Array, site: Indices) -> Array:
    """Bring jobs forward to their site's visits, which start when its first job falls due. None is ever late."""
    first = pd.Series(np.where(np.isnan(period), np.nan, day)).groupby(site).transform("min").to_numpy()
    return np.where(np.isnan(period), day, first + (day - first) // period * period)
