"""Guards on a run's results: more failures than were forecast, and a changed model or recommendation."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np
import pandas as pd

from pmfit.days import midnight
from pmfit.evidence.counts import count_bounds
from pmfit.history import FAILURE, History
from pmfit.operations.alerts import Alert
from pmfit.policy.actions import is_change
from pmfit.present.wording import phrase
from pmfit.results import Tables
from pmfit.tables.forecast import read_forecast
from pmfit.tables.recommendations import read_recommendations

_FAR = 0.2
_FALSE_ALARM_CHANCE = 0.001  # in a window, over all groups together


def changed_models(before: Tables, now: Tables, then: date) -> Iterator[Alert]:
    if "fits" not in before or "fits" not in now:
        return
    old, new = _selected_models(before["fits"]), _selected_models(now["fits"])
    for key, model in new.items():
        if old.get(key, model) != model:
            yield Alert.of("model_changed", key, old=old[key], new=model, then=then)


def _selected_models(fits: pd.DataFrame) -> dict[str, str]:
    chosen = fits[fits["selected"].astype(bool)]
    return dict.fromkeys(fits["group_key"], "none") | dict(zip(chosen["group_key"], chosen["model"], strict=True))


def changed_recommendations(before: Tables, now: Tables, then: date) -> Iterator[Alert]:
    """A change that is newly advised, withdrawn, or moved by a fifth. Advice that was followed is none of these."""
    both = read_recommendations(before).merge(read_recommendations(now), on="group_key", suffixes=("_old", ""))
    names = ("interval_days_old", "interval_days", "current_interval_days_old", "current_interval_days")
    old, new, old_practice, practice = (both[name].fillna(np.inf).to_numpy() for name in names)
    advised, advises = (both[name].to_numpy() != "keep" for name in ("action_old", "action"))
    followed = ~advises & is_change(old_practice, practice, _FAR / 4)
    moved = is_change(old, new, _FAR)
    for at in np.flatnonzero(np.where(advised == advises, advises & moved, moved | ~followed)):
        was, becomes = (
            phrase("advice_to_change" if changes[at] else "advice_to_keep", days=days[at])
            for changes, days in ((advised, old), (advises, new))
        )
        yield Alert.of("recommendation_changed", both["group_key"][at], old=was, new=becomes, then=then)


def excess_failures(table: pd.DataFrame, then: date, history: History, timezone: str) -> Iterator[Alert]:
    """Failures since the date of a forecast, against its upper prediction bound for those days."""
    forecast = read_forecast({"forecast": table}, history.group_keys)
    days = min((history.as_of - then).days, round(forecast.period_days.sum()))
    share = np.clip((days - np.cumsum(forecast.period_days)) / forecast.period_days + 1, 0, 1)
    expected = forecast.expected[:, share > 0] @ share[share > 0]
    if not (known := expected > 0).any():
        return
    until, events = then + timedelta(days), history.events
    inside = events["day"].between(midnight(then, timezone), midnight(until, timezone), inclusive="left")
    group = history.assets["group"].to_numpy()[events["asset"][inside & (events["kind"] == FAILURE)]]
    # The deviation beyond Poisson's.
    excess = np.sqrt(np.maximum(forecast.variance(expected, days) - expected, 0))
    counts = np.stack([np.bincount(group, minlength=len(expected)), expected, excess])[:, known]
    keys: list[str | None] = [history.group_keys[place] for place in np.flatnonzero(known)]
    if len(keys) > 1:
        # A storm shows in the sum before it does in any small group. The groups' errors are taken to go together.
        keys, counts = [*keys, None], np.column_stack([counts, counts.sum(axis=1)])
    seen, expected, excess = counts
    _, upper = count_bounds(expected, (excess / expected) ** 2, level=1 - 2 * _FALSE_ALARM_CHANCE / len(keys))
    for at in np.flatnonzero(seen > upper):
        code = "excess_failures" if keys[at] is not None else "excess_failures_in_all"
        yield Alert.of(code, keys[at], n=int(seen[at]), then=then, until=until, expected=expected[at], most=upper[at])
