"""What its group's model expects of an asset, before its own record is looked at."""

from dataclasses import dataclass

import numpy as np

from pmfit.evidence.fleet import log_covariates, recent_resets
from pmfit.evidence.stretches import Stretches
from pmfit.fitting.fits import Fits
from pmfit.models.effects import asset_effect, calendar_effect, is_by_age_alone
from pmfit.models.hazard import DAYS_PER_YEAR, Array, Hazard, Indices

STEPS = np.array([0.0, 7, 30, 60, 90, 135, 180, 225, 270, 315, 365])
"""Days ahead. Within each step the season is averaged."""
_YEAR = np.linspace(0, DAYS_PER_YEAR, 123)
_SURE = 1e3
"""More failures in a step than are worth telling apart; a cliff of wear gives infinitely many."""
_AT_ONCE = 8192


@dataclass(frozen=True)
class Moments:
    """Assets, each on some day. They are sorted by group."""

    asset: Indices
    day: Array
    age: Array
    """NaN where unknown."""
    pace: Array

    def take(self, rows: Indices | slice) -> "Moments":
        return Moments(self.asset[rows], self.day[rows], self.age[rows], self.pace[rows])


class Baseline:
    """Where the age is unknown, or there is no model, it is the group's mean rate in the log."""

    def __init__(self, fits: Fits, stretches: Stretches, now: float) -> None:
        self._fits, self._stretches = fits, stretches
        self._resets = {
            place: recent_resets(fits.logs[place], fits[place].repair, now)
            for place in np.flatnonzero(stretches.has_jobs)
        }

    def rises(self, moments: Moments, until: Array | None = None) -> Array:
        """The cumulative hazard's rise in each of the `STEPS`, with no service, and at most so many days ahead."""
        found = np.empty((len(STEPS) - 1, len(moments.asset)))
        bounds = np.searchsorted(self._stretches.asset_group[moments.asset], np.arange(len(self._fits.logs) + 1))
        for place in np.flatnonzero(np.diff(bounds)).tolist():
            fit = self._fits.selected[place]
            hazard = fit.hazard() if fit else None
            season = _Season(hazard) if hazard and not is_by_age_alone(hazard) else None
            for first in range(bounds[place], bounds[place + 1], _AT_ONCE):
                rows = slice(first, min(first + _AT_ONCE, bounds[place + 1]))
                days = STEPS[:, None] if until is None else np.minimum(STEPS[:, None], until[rows])
                found[:, rows] = self._of_group(place, hazard, season, moments.take(rows), days)
        return found

    @np.errstate(all="ignore")
    def _of_group(self, place: int, hazard: Hazard | None, season: "_Season | None", at: Moments, days: Array) -> Array:
        lengths = np.diff(days, axis=0)
        flat = self._stretches.mean_rate[place] * lengths
        if hazard is None:
            return flat
        age = np.zeros_like(at.age) if hazard.spec.constant else at.age
        rises = np.diff(hazard.cumulative_hazard(age + at.pace * days), axis=0)
        if season is not None:
            covariates = log_covariates(self._fits.logs[place], at.asset)
            own, (factor, addition) = asset_effect(hazard, covariates, len(age)), season.between(at.day, days)
            rises = rises * factor * own.factor + at.pace * lengths * (addition + own.addition)
            flat = flat * factor * own.factor + lengths * addition
        rises = np.where(np.isnan(age), flat, rises)
        return np.where(lengths > 0, np.maximum(np.fmin(rises, _SURE), 0.0), 0.0)

    def yearly(self, moments: Moments, rises: Array) -> Array:
        """Roughly the failures in a year, with planned jobs going on: from its first renewal, an asset is average."""
        group = self._stretches.asset_group[moments.asset]
        renews, jobs = self._fits.renews[group], np.zeros(rises.shape)
        for place, resets in self._resets.items():
            at = moments.take(rows := slice(*np.searchsorted(group, [place, place + 1])))
            jobs[:, rows] = np.diff(resets.cumulative_hazard(at.age + at.pace * STEPS[:, None]), axis=0)
        unrenewed, total = np.ones(len(group)), np.zeros(len(group))
        for rise, job, days in zip(rises, jobs, np.diff(STEPS), strict=True):
            leaving = np.maximum(rise * renews + job, 1e-12)
            gone = -np.expm1(-leaving)
            share = unrenewed * gone / leaving
            total += share * rise + (1 - share) * days * self._stretches.mean_rate[group]
            unrenewed *= 1 - gone
        return total


class _Season:
    """A model's calendar effect, summed through the year so that its mean over any span is a difference."""

    def __init__(self, hazard: Hazard) -> None:
        effect = calendar_effect(hazard, _YEAR)
        self._sums = [np.append(0.0, np.cumsum(part * _YEAR[1])) for part in (effect.factor, effect.addition)]

    def between(self, day: Array, days: Array) -> tuple[Array, Array]:
        """The mean factor and addition between rows of days ahead."""
        years, rest = np.divmod((day[:1] if np.ptp(day) == 0 else day) + days, DAYS_PER_YEAR)
        lengths = np.maximum(np.diff(days, axis=0), 1e-9)
        factor, addition = (
            np.diff(years * sums[-1] + np.interp(rest, _YEAR, sums), axis=0) / lengths for sums in self._sums
        )
        return factor, addition
