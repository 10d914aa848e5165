"""The table `recommendations`: the stored form of the recommended policy, which is all that readers need of it."""

from collections.abc import Iterable
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa

from pmfit.models.hazard import Array
from pmfit.policy.actions import actions, is_change
from pmfit.policy.decision import Decision
from pmfit.present.wording import Phrase
from pmfit.results import Tables

_NUMBERS = (
    *("interval_days", "interval_meter", "current_interval_days", "target_interval_days", "jobs_due_now"),
    *("current_failures_per_year", "failures_per_year", "current_jobs_per_year", "jobs_per_year"),
    *("current_cost_per_year", "saving_per_year", "saving_lower", "saving_upper", "probability_better"),
)
_TEXTS = ("group_key", "status", "action", "limited_by", "planned_job", "review_on", "reason")
_FLAGS = ("per_asset", "monitored", "extrapolated")


def finite(values: Array) -> Array:
    """The store has NULL for an infinite interval."""
    return np.where(np.isfinite(values), values, np.nan)


def worded(parts: Iterable[Phrase]) -> str | None:
    return " ".join(map(str, parts)) or None


def dates(as_of: date, days_ahead: Array) -> pd.arrays.ArrowExtensionArray:
    ordinals = np.clip(as_of.toordinal() + np.nan_to_num(finite(days_ahead)), 1, date.max.toordinal())
    days = (ordinals - date(1970, 1, 1).toordinal()).astype(np.int32)
    return pd.arrays.ArrowExtensionArray(pa.array(days, type=pa.date32(), mask=~np.isfinite(days_ahead)))


def recommendations_table(decision: Decision) -> pd.DataFrame:
    today, after, changed = decision.today.work, decision.unmonitored.work, decision.is_change
    interval, prices = decision.unmonitored.interval_days, decision.prices
    cost = today.cost(prices.planned_cost, prices.failure_cost)
    saving = np.where(changed, cost - after.cost(prices.planned_cost, prices.failure_cost), 0.0)
    lower, upper = np.quantile(saving[1:], [0.025, 0.975], axis=0, method="hazen")
    failures, jobs = decision.fleet.logged_per_year
    columns = {
        "group_key": decision.fleet.keys,
        "status": decision.status,
        "action": decision.action.tolist(),
        "interval_days": finite(interval),
        "interval_meter": finite(interval * decision.fleet.fits.meter_per_day),
        "current_interval_days": finite(decision.today.interval_days),
        "target_interval_days": finite(decision.target_interval_days),
        "limited_by": decision.limited_by,
        "per_asset": decision.per_asset,
        "planned_job": [
            job if days < np.inf else None for job, days in zip(decision.planned_job, interval, strict=True)
        ],
        "monitored": decision.counts_on_monitoring,
        "extrapolated": decision.extrapolated,
        "review_on": dates(decision.as_of, np.ceil(decision.review_days)),
        "jobs_due_now": decision.jobs_due_now.astype(int),
        "current_failures_per_year": failures,
        "failures_per_year": np.where(changed, after.failures[0], failures),
        "current_jobs_per_year": jobs,
        "jobs_per_year": np.where(changed, after.planned_jobs[0], jobs),
        "current_cost_per_year": failures * prices.failure_cost + jobs * prices.planned_cost,
        "saving_per_year": saving[0],
        "saving_lower": np.minimum(lower, saving[0]),
        "saving_upper": np.maximum(upper, saving[0]),
        "probability_better": np.where(changed, np.mean(saving[1:] > 0, axis=0), np.nan),
        "reason": [worded(parts) for parts in decision.reasons],
    }
    return pd.DataFrame(columns)


def read_recommendations(tables: Tables) -> pd.DataFrame:
    """A row for each group, or none where there were no costs. NaN in an interval is no planned job."""
    stored = tables.get("recommendations")
    frame = (_of_format_1(tables) if stored is None else stored).reindex(columns=[*_TEXTS, *_NUMBERS, *_FLAGS])
    texts = {name: frame[name].astype(object).where(frame[name].notna(), None) for name in _TEXTS}
    flags = {name: frame[name].astype("boolean").fillna(False).astype(bool) for name in _FLAGS}
    return frame.astype(dict.fromkeys(_NUMBERS, float)).assign(**texts, **flags)


def _of_format_1(tables: Tables) -> pd.DataFrame:
    """Such a result advised its plan, or with none the optimum."""
    if not len(optima := tables.get("intervals", pd.DataFrame())):
        return pd.DataFrame()
    frame, today = optima.set_index("group_key"), optima["current_interval_days"].to_numpy(float, na_value=np.nan)
    ok, best = frame["policy"].notna().to_numpy(), frame["interval_days"].to_numpy(float, na_value=np.nan)
    target = interval = np.where(ok, best, today)
    if len(plan := tables.get("plan", pd.DataFrame())):
        plan = plan.set_index("group_key").reindex(frame.index)
        interval = np.where(plan["policy"].notna(), plan["interval_days"].to_numpy(float, na_value=np.nan), today)
        frame["monitored"], frame["extrapolated"] = plan["monitored"], plan["extrapolated"]
    before, after, free = (np.nan_to_num(days, nan=np.inf) for days in (today, interval, target))
    moved = is_change(np.round(free), np.round(after))
    frame.loc[moved, ["saving_per_year", "probability_better", "reason"]] = np.nan
    return frame.reset_index().assign(
        status=np.where(ok, "ok", "no_fit"),
        action=actions(before, after, is_change(before, after)),
        interval_days=interval,
        target_interval_days=target,
        limited_by=["constraint" if each else None for each in moved],
    )
