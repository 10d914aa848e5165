"""Each group's failures by month, in the year to come."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from pmfit.days import date_of
from pmfit.evidence.aged_logs import alike_groups
from pmfit.evidence.by_calendar import MonthlyFailures
from pmfit.evidence.fleet import fleets_of
from pmfit.evidence.forecast_checks import drift, surge
from pmfit.evidence.level import MONTH_DAYS, track_levels
from pmfit.evidence.months import Months, add_months, months_between
from pmfit.evidence.renewal import Fleet, expected_failures, fit_variance
from pmfit.fitting.fits import Fits
from pmfit.history import History
from pmfit.models.effects import calendar_effect
from pmfit.models.fit import Fit
from pmfit.models.hazard import Array, Mask, Values
from pmfit.models.numerics.seeding import generator
from pmfit.models.stacks import stack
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

    def total(self, days: float) -> Array:
        """Each group's failures in the next so many days."""
        return self.expected @ (self._covered(np.array([days]))[0] / self.period_days)

    def _covered(self, days: Array) -> Array:
        return np.clip(days[:, None] - (np.cumsum(self.period_days) - self.period_days), 0, self.period_days)

    def variance(self, expected: Array, days: Values) -> Array:
        """The variance of each group's count in the next `days`, given its mean. Poisson's where there is no forecast.

        Scatter averages out over a longer time, and the level's error does not.
        """
        days = np.maximum(days + np.zeros(len(self.expected)), 1.0)
        covered = self._covered(days)
        weights = covered / covered.sum(axis=1, keepdims=True)
        scatter = (self.relative_variance - self.level_variance) * self.period_days / days[:, None]
        return expected + np.nansum(weights * (self.level_variance + scatter), axis=1) * expected**2


def forecast_failures(history: History, fits: Fits, past: MonthlyFailures, months: Months, timezone: str) -> Forecast:
    """Each selected model's forecast, at the level and with the scatter that the past months show."""
    before = months_between(date_of(history.start_day, timezone), history.as_of, timezone)
    observed, fitted, exposure = np.zeros((3, len(fits), len(before.first_days)))
    cells = past.group, pd.Index(before.first_days).get_indexer(past.month)
    observed[cells], exposure[cells] = past.n_failures, past.exposure_days
    fitted[cells] = np.nan_to_num(past.expected_failures, posinf=0.0)
    expected, uncertainty = np.full((2, len(fits), len(months.first_days)), np.nan)
    basis, at_risk, period_days = fitted.copy(), np.zeros(len(fits)), np.diff(months.edges)
    for alike in alike_groups(fits):
        members = [
            (place, fit, fleet)
            for place, fleet in zip(alike.places.tolist(), fleets_of(history, fits, alike.logs), strict=True)
            if fleet and (fit := fits.selected[place])
        ]
        if not members:
            continue
        (places, chosen, fleets), rows = zip(*members, strict=True), np.array([member[0] for member in members])
        at_risk[rows] = [len(fleet.ages) * fleet.uptime for fleet in fleets]
        expected[rows], uncertainty[rows] = _project([fits.keys[each] for each in places], chosen, fleets, months.edges)
        for row in np.flatnonzero(_come_in_runs(chosen, fleets) & history.has_asset_ids):
            then, ahead = (calendar_effect(chosen[row].hazard(), each.edges).factor for each in (before, months))
            place = places[row]
            rate = observed[place].sum() / (exposure[place] @ then)
            basis[place], expected[place] = rate * exposure[place] * then, rate * at_risk[place] * period_days * ahead
    levels = track_levels(observed, basis, before, len(period_days))
    expected, shared = expected * levels.factor, uncertainty + levels.variance
    inflation = levels.inflation[:, months.of_year - 1]
    variance = inflation * (shared + (1 + shared) * levels.scatter * MONTH_DAYS / period_days)
    variance += (inflation - 1) / np.fmax(expected, 1.0)
    notices = list[Notice]()
    for place, (log, fit) in enumerate(zip(fits.logs, fits.selected, strict=False)):
        if fit and at_risk[place]:
            runaway = list(surge(log, fit, at_risk[place], expected[place], months.edges))
            notices += runaway or drift(log.key, observed[place], fitted[place], levels.scatter[place, 0])
    models = tuple(None if fit is None else fit.model for fit in fits.selected)
    return Forecast(months.first_days, period_days, models, expected, variance, shared, tuple(notices))


def _come_in_runs(fits: Sequence[Fit], fleets: Sequence[Fleet]) -> Mask:
    """Whether most failures follow others, under a hazard that is highest just after one.

    Given the past failures, such a model accounts for any bad month after the event. Its past errors would then say
    nothing of a forecast's, so the group's mean rate and season stand in for it.
    """
    gap, hazard = np.array([fit.exposure / max(fit.n_failures, 1) for fit in fits]), stack(fits)
    repeats = [fleet.renews and fit.n_failures > len(fleet.ages) for fit, fleet in zip(fits, fleets, strict=True)]
    return (hazard.hazard(gap / 20) > 1.1 * hazard.hazard(gap / 2)) & repeats


def year_ahead(as_of: date, timezone: str) -> Months:
    """The rest of this month, and twelve whole ones."""
    return months_between(as_of, add_months(as_of, _MONTHS + (as_of.day > 1)), timezone)


def project_counts(key: str, fit: Fit, fleet: Fleet, edges: Array) -> tuple[Array, Array]:
    """Each month's expected failures under a fit, and the relative variance that its parameters give them."""
    expected, variance = _project([key], [fit], [fleet], edges)
    return expected[0], variance[0]


def _project(keys: Sequence[str], fits: Sequence[Fit], fleets: Sequence[Fleet], edges: Array) -> tuple[Array, Array]:
    """`project_counts`, with a row for each of some groups that are alike."""
    expected = expected_failures(stack(fits), fleets, edges)
    variance = fit_variance(fits, fleets, edges, [generator(key, "forecast") for key in keys])
    return np.where(np.isfinite(expected), expected, np.nan), variance
