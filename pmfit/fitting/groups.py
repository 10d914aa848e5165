"""What the log says of each group, before any model."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from pmfit.config.fit import FitSettings
from pmfit.fitting.fits import Fits
from pmfit.fitting.group_logs import LifeGroup
from pmfit.history import FAILURE, REPLACEMENT, SERVICE, History
from pmfit.models.hazard import Array, Indices, Mask

_RECENT_DAYS = 730
_ENOUGH_GAPS = 20
_ROUTINE_SHARE = 0.25
_IRREGULAR = 1.2


@dataclass(frozen=True)
class Groups:
    """The log's groups, then the life tables'. The fields are the columns of `latest_groups`; NaN is unknown."""

    keys: tuple[str, ...]
    asset_type: tuple[str | None, ...]
    site: tuple[str | None, ...]
    criticality: tuple[str | None, ...]
    is_fleet: Mask
    n_assets: Indices
    n_in_service: Indices
    n_failures: Indices
    n_planned_jobs: Indices
    at_risk_days: Array
    observed_interval_days: Array
    """On the group's clock; NaN where planned jobs are not routine."""
    mean_downtime_hours: Array
    mean_labour_hours: Array
    mean_material_cost: Array
    mean_usage: Array

    def __len__(self) -> int:
        return len(self.keys)

    @classmethod
    def of(cls, keys: Sequence[str], **known: Any) -> "Groups":
        """Each field is given as one value a group, or one for all. The others are unknown, or counts of zero."""
        count = len(keys)
        texts = dict.fromkeys(("asset_type", "site", "criticality"))
        counts = dict.fromkeys(("n_assets", "n_in_service", "n_failures", "n_planned_jobs"), 0)
        blank = {field.name: np.nan for field in fields(cls)[1:]} | texts | counts | {"is_fleet": False}
        columns: dict[str, Any] = {}
        for name, value in (blank | known).items():
            column = np.full(count, value, dtype=object if name in texts else type(blank[name]))
            columns[name] = tuple(column) if name in texts else column
        return cls(tuple(keys), **columns)


def describe_groups(history: History | None, settings: FitSettings, fits: Fits) -> Groups:
    parts = [*([] if history is None else [_of_log(history, settings.service_renews, fits)]), _of_lives(fits.lives)]
    columns = {field.name: [value for part in parts for value in getattr(part, field.name)] for field in fields(Groups)}
    return Groups.of(**columns)


def _of_lives(lives: Sequence[LifeGroup]) -> Groups:
    """A life table's survivors are taken to be its assets in service."""
    keys = [life.key for life in lives]
    units = np.round([life.n_repaired or life.spells.weights.sum() for life in lives])
    failures = np.round([life.spells.n_failures for life in lives])
    exposure = [life.spells.exposure for life in lives]
    return Groups.of(
        keys,
        asset_type=keys,
        n_assets=units,
        n_in_service=units - failures * [life.n_repaired is None for life in lives],
        n_failures=failures,
        at_risk_days=exposure,
    )


def _of_log(history: History, service_renews: bool, fits: Fits) -> Groups:
    assets, events, timeline = history.assets, history.events, history.timeline
    n_groups, asset_group = len(history.group_keys), assets["group"].to_numpy()
    group, kind = asset_group[events["asset"].to_numpy()], events["kind"].to_numpy()
    failed, planned = kind == FAILURE, (kind == SERVICE) | (kind == REPLACEMENT)
    at_risk = np.bincount(asset_group[timeline.asset], timeline.end - timeline.start, n_groups)
    # Intervals are about the job that resets the age, so a service that does not is no part of the regime.
    renewing = planned if service_renews else kind == REPLACEMENT
    interval = _usual_gap(history, fits, group, renewing) if history.has_asset_ids else np.full(n_groups, np.nan)
    # A few planned jobs close together do not make a regime: their cycles must fill a fair part of the time.
    routine = interval * np.bincount(group[renewing], minlength=n_groups) >= _ROUTINE_SHARE * at_risk
    per_failure = [name for name in ("downtime_hours", "labour_hours", "material_cost") if name in events]
    return Groups.of(
        history.group_keys,
        asset_type=_only_value(assets, "asset_type", n_groups),
        site=_only_value(assets, "site", n_groups),
        criticality=_most_critical(assets, n_groups),
        is_fleet=not history.has_asset_ids,
        n_assets=np.bincount(asset_group, minlength=n_groups),
        n_in_service=np.bincount(asset_group[history.state.in_service], minlength=n_groups),
        n_failures=np.bincount(group[failed], minlength=n_groups),
        n_planned_jobs=np.bincount(group[planned], minlength=n_groups),
        at_risk_days=at_risk,
        observed_interval_days=np.where(routine, interval, np.nan),
        mean_usage=_mean(assets["usage"], asset_group, n_groups) if "usage" in assets else np.nan,
        **{f"mean_{name}": _mean(events[name][failed], group[failed], n_groups) for name in per_failure},
    )


def _mean(values: pd.Series, group: Indices, n_groups: int) -> Array:
    return values.groupby(group).mean().reindex(range(n_groups)).to_numpy(dtype=float)


def _values_by_group(assets: pd.DataFrame, name: str) -> pd.Series:
    """The distinct values of a column, as text, indexed by group."""
    pairs = assets.reindex(columns=["group", name]).dropna().drop_duplicates()
    return pairs.set_index("group")[name].astype(str)


def _text(values: pd.Series, n_groups: int) -> list[str | None]:
    by_group = values.to_dict()
    return [by_group.get(group) for group in range(n_groups)]


def _only_value(assets: pd.DataFrame, name: str, n_groups: int) -> list[str | None]:
    values = _values_by_group(assets, name)
    return _text(values[~values.index.duplicated(keep=False)], n_groups)


def _most_critical(assets: pd.DataFrame, n_groups: int) -> list[str | None]:
    values = _values_by_group(assets, "criticality").sort_values(key=lambda text: text.str.zfill(12))
    return _text(values[~values.index.duplicated()], n_groups)


def _usual_gap(history: History, fits: Fits, group: Indices, planned: Mask) -> Array:
    """The median days between an asset's planned jobs; or the mean, where long gaps are too many to be slips.

    Where there are enough, only recent gaps with no failure inside count: the regime may have changed, and a
    failure may have restarted the clock.
    """
    n_groups = len(history.group_keys)
    jobs = np.flatnonzero(planned)
    asset, day = history.events["asset"].to_numpy()[jobs], history.events["day"].to_numpy()[jobs]
    is_gap, gap, group = np.diff(asset) == 0, np.diff(fits.clock_days(group[jobs], asset, day)), group[jobs[1:]]
    unbroken = is_gap & (np.diff(jobs) == 1)
    counted = is_gap
    for better, enough in ((unbroken, 1), (unbroken & (day[1:] > history.end_day - _RECENT_DAYS), _ENOUGH_GAPS)):
        counted = np.where((np.bincount(group[better], minlength=n_groups) >= enough)[group], better, counted)
    gaps = pd.Series(gap[counted]).groupby(group[counted]).agg(["median", "mean"]).reindex(range(n_groups))
    return np.where(gaps["mean"] > _IRREGULAR * gaps["median"], gaps["mean"], gaps["median"])
