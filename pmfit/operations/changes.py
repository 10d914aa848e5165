"""Guards on a run's results: more failures than were forecast, and a changed model or recommendation."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from functools import partial

import numpy as np
import pandas as pd

from pmfit.days import midnight
from pmfit.evidence.counts import count_bounds
from pmfit.evidence.forecast import Forecast
from pmfit.history import FAILURE, History
from pmfit.models.hazard import Indices
from pmfit.operations.alerts import Alert
from pmfit.partitions import Partitioned
from pmfit.policy.actions import is_change
from pmfit.present.wording import phrase
from pmfit.results import Tables
from pmfit.runner import Runner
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


def excess_failures(
    tables: Mapping[date, pd.DataFrame], history: Partitioned, timezone: str, runner: Runner
) -> list[Alert]:
    """Failures since the date of each forecast, against its upper prediction bound. A group's first alert stands."""
    keys, alerts = history.group_keys, dict[str | None, Alert]()
    forecasts = {then: read_forecast({"forecast": table}, keys) for then, table in tables.items()}
    ends = {then: min(history.as_of, then + timedelta(round(of.period_days.sum()))) for then, of in forecasts.items()}
    if windows := [(midnight(then, timezone), midnight(until, timezone)) for then, until in ends.items()]:
        counts = np.hstack(history.each("failures", partial(_failures_within, windows), runner))
        for (then, forecast), seen in zip(forecasts.items(), counts, strict=True):
            for alert in _above_bound(forecast, then, ends[then], keys, seen):
                alerts.setdefault(alert.group_key, alert)
    return list(alerts.values())


def _failures_within(windows: Sequence[tuple[float, float]], history: History) -> Indices:
    failures = history.events[history.events["kind"] == FAILURE]
    group, day = history.assets["group"].to_numpy()[failures["asset"]], failures["day"].to_numpy()
    inside = ((day >= since) & (day < until) for since, until in windows)
    return np.array([np.bincount(group[rows], minlength=len(history.group_keys)) for rows in inside])


def _above_bound(
    forecast: Forecast, then: date, until: date, group_keys: Sequence[str], failures: Indices
) -> Iterator[Alert]:
    days = (until - then).days
    share = np.clip((days - np.cumsum(forecast.period_days)) / forecast.period_days + 1, 0, 1)
    expected = forecast.expected[:, share > 0] @ share[share > 0]
    if not (known := expected > 0).any():
        return
    # The deviation beyond Poisson's.
    excess = np.sqrt(np.maximum(forecast.variance(expected, days) - expected, 0))
    counts = np.stack([failures, expected, excess])[:, known]
    keys: list[str | None] = [group_keys[place] for place in np.flatnonzero(known).tolist()]
    if len(keys) > 1:
        # A storm shows in the sum before it does in any small group. The groups' errors are taken to go together.
        keys, counts = [*keys, None], np.column_stack([counts, counts.sum(axis=1)])
    seen, expected, excess = counts
    _, upper = count_bounds(expected, (excess / expected) ** 2, level=1 - 2 * _FALSE_ALARM_CHANCE / len(keys))
    for at in np.flatnonzero(seen > upper):
        code = "excess_failures" if keys[at] is not None else "excess_failures_in_all"
        yield Alert.of(code, keys[at], n=int(seen[at]), then=then, until=until, expected=expected[at], most=upper[at])
