"""Guards on a run's results: more failures than were forecast, and a changed model or recommendation."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from pmfit.days import midnight
from pmfit.history import FAILURE, History
from pmfit.models.evidence.counts import count_bounds
from pmfit.operations.alerts import Alert
from pmfit.results import Tables

_INTERVAL_FACTOR = 1.2
_FALSE_ALARM_CHANCE = 0.001  # in a window, over all groups together


def changed_models(before: Tables, now: Tables, then: date) -> Iterator[Alert]:
    if "fits" not in before or "fits" not in now:
        return
    old, new = _selected_models(before["fits"]), _selected_models(now["fits"])
    for key, model in new.items():
        if old.get(key, model) != model:
            message = f"The selected model was {old[key]} in the run for {then}, and is now {model}."
            yield Alert("model_changed", message, key)


def _selected_models(fits: pd.DataFrame) -> dict[str, str]:
    chosen = fits[fits["selected"].astype(bool)]
    return dict.fromkeys(fits["group_key"], "none") | dict(zip(chosen["group_key"], chosen["model"], strict=True))


def changed_recommendations(before: Tables, now: Tables, then: date) -> Iterator[Alert]:
    if "intervals" not in before or "intervals" not in now:
        return
    old, new = _advice(before["intervals"]), _advice(now["intervals"])
    for key, (policy, days) in new.items():
        old_policy, old_days = old.get(key, (policy, days))
        if policy != old_policy or days > old_days * _INTERVAL_FACTOR or old_days > days * _INTERVAL_FACTOR:
            message = f"The advice was {_words(old_policy, old_days)} in the run for {then}, and is now "
            yield Alert("recommendation_changed", f"{message}{_words(policy, days)}.", key)


def _advice(intervals: pd.DataFrame) -> dict[str, tuple[str, float]]:
    rows = intervals.reindex(columns=["group_key", "policy", "interval_days"]).astype({"interval_days": float})
    return {key: (policy if isinstance(policy, str) else "", days) for key, policy, days in rows.to_numpy(object)}


def _words(policy: str, days: float) -> str:
    if policy == "interval":
        return f"a service every {days:,.{0 if days >= 10 else 1}f} days"
    return "to run to failure" if policy else "none"


def excess_failures(forecast: pd.DataFrame, then: date, history: History, timezone: str) -> Iterator[Alert]:
    """Failures since the date of a forecast, against its upper prediction bound for those days."""
    month = pd.to_datetime(forecast["month"])
    begins = month.clip(lower=pd.Timestamp(then))
    ends = (month + pd.offsets.MonthBegin()).clip(upper=pd.Timestamp(history.as_of))
    share = ((ends - begins).dt.days.clip(lower=0) / forecast["period_days"].astype(float)).clip(upper=1)
    rows = forecast.assign(expected=forecast["expected_failures"].astype(float) * share)[share > 0]
    groups = rows.dropna(subset="expected").groupby("group_key").agg({"expected": "sum", "relative_variance": "max"})
    if groups.empty:
        return
    until = ends.max().date()
    events = history.events
    inside = events["day"].between(midnight(then, timezone), midnight(until, timezone), inclusive="left")
    group = history.assets["group"].to_numpy()[events["asset"][inside & (events["kind"] == FAILURE)]]
    counts = pd.Series(np.bincount(group, minlength=len(history.group_keys)), history.group_keys)
    seen = counts.reindex(groups.index, fill_value=0).to_numpy()
    keys, expected = list(groups.index), groups["expected"].to_numpy()
    spread = groups["relative_variance"].astype(float).fillna(0).to_numpy()
    if len(keys) > 1 and expected.sum() > 0:
        # A storm shows in the sum before it does in any small group. The groups' errors are taken to go together.
        spread = np.append(spread, (np.sqrt(spread) @ expected / expected.sum()) ** 2)
        keys, seen, expected = [*keys, None], np.append(seen, seen.sum()), np.append(expected, expected.sum())
    _, upper = count_bounds(expected, spread, level=1 - 2 * _FALSE_ALARM_CHANCE / len(keys))
    for place in np.flatnonzero(seen > upper):
        yield Alert(
            "excess_failures",
            f"{seen[place]:,} failures{' in all groups' * (keys[place] is None)} between {then} and {until}, where "
            f"the run for {then} forecast {expected[place]:,.1f} and chance explains up to {upper[place]:,.0f}.",
            keys[place],
        )
