"""The next planned job of each asset, dated and in order of urgency."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pmfit.evidence.assets import everywhere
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
    day = np.maximum(np.floor(days_left), 0.0)
    visited = listed[~np.isnan(visit_period)[assets.group[listed]]]
    day[visited] = _on_visits(day[visited], visit_period[assets.group[visited]], assets.site.codes[visited])
    classes = fleet.criticality_class
    # One key is held at a time. Each sort keeps the order of the one before, so the last key counts most.
    keys: tuple[Callable[[Indices], Array], ...] = (
        lambda rows: np.minimum(days_left[rows], 0.0),
        lambda rows: -np.nan_to_num(assets.probability[0, rows]),
        lambda rows: classes[assets.group[rows]],
        lambda rows: day[rows],
    )
    listed = listed[assets.asset_id.array[listed].argsort(kind="stable")]
    for key in keys:
        listed = listed[np.argsort(key(listed), kind="stable")]
    day, left, reading = day[listed], days_left[listed], everywhere(np.nan, len(listed))
    if not np.isnan(assets.reading).all():
        reading = assets.reading[listed] + assets.meter_per_day[listed] * left
    return WorkList(listed, day, np.floor(left), np.maximum(-left, 0.0), reading)


def _on_visits(day: Array, period: Array, site: Indices) -> Array:
    """Bring jobs forward to their site's visits, which start when its first job falls due. None is ever late."""
    first = pd.Series(day).groupby(site).transform("min").to_numpy()
    return first + (day - first) // period * period
