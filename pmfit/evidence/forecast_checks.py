"""Warnings where the last year's failures speak against a forecast."""

import math
from collections.abc import Iterator

import numpy as np

from pmfit.fitting.group_logs import GroupLog
from pmfit.models.fit import Fit
from pmfit.models.hazard import DAYS_PER_YEAR, Array
from pmfit.notices import Notice

_SURGE, _FAILURES_FOR_A_SURGE = 2.0, 20
_DRIFT = 1.25
_DRIFT_ERRORS = 3.5
"""Chance does this to about one group in 2,000."""


def surge(log: GroupLog, fit: Fit, n_at_risk: float, expected: Array, edges: Array) -> Iterator[Notice]:
    """A steep wear term that a few old assets gave the model can run away as the whole fleet reaches their age."""
    if (total := float(expected.sum())) < _FAILURES_FOR_A_SURGE:
        return
    since = edges[0] - DAYS_PER_YEAR
    exposure = float((log.end - np.maximum(log.start, since)) @ (recent := (log.end > since).astype(float)))
    failures = float(log.failures @ recent)
    # Two standard errors above last year's count, so that one lucky year raises no alarm.
    if total * exposure > _SURGE * (failures + 2 * failures**0.5 + 1) * n_at_risk * (edges[-1] - edges[0]):
        yield Notice.of("forecast_surge", log.key, expected=total, failures=failures, model=fit.model)


def drift(key: str, observed: Array, expected: Array, scatter: float) -> Iterator[Notice]:
    """From past months, oldest first. No model has a calendar trend, so a forecast goes on at the model's level."""
    seen, fitted = float(observed[-12:].sum()), float(expected[-12:].sum())
    if not (seen > _DRIFT * fitted or fitted > _DRIFT * seen):
        return
    # On the root scale a count's error is nearly constant and normal, even for small counts.
    error = math.sqrt(1 + scatter * float(expected[-12:] @ expected[-12:]) / max(fitted, 1e-9)) / 2
    if abs(math.sqrt(seen) - math.sqrt(fitted)) > _DRIFT_ERRORS * error and max(seen, fitted) >= _FAILURES_FOR_A_SURGE:
        yield Notice.of("level_rose" if seen > fitted else "level_fell", key, failures=seen, expected=fitted)
