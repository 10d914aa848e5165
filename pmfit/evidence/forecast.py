"""Each group's failures by month, in the year to come."""

from dataclasses import dataclass

import numpy as np

from pmfit.evidence.by_calendar import MonthlyFailures
from pmfit.evidence.counts import overdispersion
from pmfit.evidence.fleet import fleet_of, in_service
from pmfit.evidence.forecast_checks import drift, surge
from pmfit.evidence.months import add_months, months_between
from pmfit.evidence.renewal import Fleet, expected_failures, fit_variance
from pmfit.fitting.fits import Fits
from pmfit.history import History
from pmfit.models.fit import Fit
from pmfit.models.hazard import Array, Values
from pmfit.models.numerics.seeding import generator
from pmfit.notices import Notice

_MONTHS = 12


@dataclass(frozen=True)
class Forecast:
    """Counts are negative binomial. Arrays have a row for each group, NaN if it has none, and a column a month."""

    months: np.ndarray
    """Their first days, as dates."""
    period_days: Array
    """The first month counts from the as-of date."""
    models: tuple[str | None, ...]
    expected: Array
    relative_variance: Array
    """A month's count has the variance `expected + relative_variance * expected**2`."""
    level_variance: Array
    """The part of that which the months share: the uncertainty of the level. The rest is each month's own scatter."""
    notices: tuple[Notice, ...] = ()

    @classmethod
    def none(cls, n_groups: int) -> "Forecast":
        nothing = np.empty((n_groups, 0))
        return cls(np.empty(0, dtype=object), np.empty(0), (None,) * n_groups, nothing, nothing, nothing)

    def variance(self, expected: Array, days: Values) -> Array:
        """The variance of each group's count in the next `days`, given its mean. Poisson's where there is no forecast.

        Scatter averages out over a longer time, and the level's error does not.
        """
        days = np.maximum(days + np.zeros(len(self.expected)), 1.0)
        covered = np.clip(days[:, None] - (np.cumsum(self.period_days) - self.period_days), 0, self.period_days)
        weights = covered / covered.sum(axis=1, keepdims=True)
        scatter = (self.relative_variance - self.level_variance) * self.period_days / days[:, None]
        return expected + np.nansum(weights * (self.level_variance + scatter), axis=1) * expected**2


def forecast_failures(history: History, fits: Fits, past: MonthlyFailures, timezone: str) -> Forecast:
    until = add_months(history.as_of, _MONTHS + (history.as_of.day > 1))
    months = months_between(history.as_of, until, timezone)
    found, notices = np.full((3, len(fits), len(months.first_days)), np.nan), list[Notice]()
    for place, log in enumerate(fits.logs):
        fit, rows = fits.selected[place], slice(*np.searchsorted(past.group, [place, place + 1]))
        if fit and (fleet := fleet_of(history, log, fits[place].repair, in_service(history, fits, log))):
            observed, fitted = past.n_failures[rows].astype(float), past.expected_failures[rows]
            scatter = overdispersion(observed, fitted)
            found[:, place] = project_counts(log.key, fit, fleet, months.edges, scatter)
            runaway = list(surge(log, fit, len(fleet.ages) * fleet.uptime, found[0, place], months.edges))
            notices += runaway or drift(log.key, observed, fitted, scatter)
    models = tuple(None if fit is None else fit.model for fit in fits.selected)
    return Forecast(months.first_days, np.diff(months.edges), models, found[0], found[1], found[2], tuple(notices))


def project_counts(key: str, fit: Fit, fleet: Fleet, edges: Array, scatter: float) -> tuple[Array, Array, Array]:
    """Each month's expected failures, relative variance and level variance, given the past months' `scatter`."""
    level = fit_variance(fit, fleet, edges, generator(key, "forecast"))
    expected = expected_failures(fit.hazard(), fleet, edges)
    return np.where(np.isfinite(expected), expected, np.nan), level + scatter + level * scatter, level
