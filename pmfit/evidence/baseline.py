"""What its group's model expects of an asset, before its own record is looked at."""

from dataclasses import dataclass

import numpy as np

from pmfit.evidence.fleet import log_covariates
from pmfit.evidence.risk_intervals import RiskIntervals
from pmfit.fitting.fits import Fits
from pmfit.models.effects import asset_effect, calendar_effect, is_by_age_alone
from pmfit.models.hazard import DAYS_PER_YEAR, Array, Hazard, Indices
from pmfit.models.spells import group_rows
from pmfit.models.stacks import pick, stacks

STEPS = np.array([0.0, 7, 30, 60, 90, 135, 180, 225, 270, 315, 365])
"""Days ahead. Within each step the season is averaged."""
_YEAR = np.linspace(0, DAYS_PER_YEAR, 123)
_SURE = 1e3
"""More failures in a step than are worth telling apart; a cliff of wear gives infinitely many."""
_AT_ONCE = 4096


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

    def __init__(self, fits: Fits, intervals: RiskIntervals) -> None:
        self._fits, self._intervals = fits, intervals
        has_model = fits.has_model[: len(fits.logs)]
        self._kinds: list[tuple[Indices, Hazard | None, _Season | None]] = [(np.flatnonzero(~has_model), None, None)]
        """Groups that share a hazard, which has an element for each. One with a season or covariates is alone."""
        for rows, hazard in stacks([fit for fit in fits.selected[: len(fits.logs)] if fit]):
            places = np.flatnonzero(has_model)[rows]
            if is_by_age_alone(hazard):
                self._kinds.append((places, hazard, None))
            else:
                alone = [pick(hazard, row) for row in range(len(rows))]
                self._kinds += [(places[row : row + 1], own, _Season(own)) for row, own in enumerate(alone)]

    def _bounds(self, moments: Moments) -> Indices:
        return np.searchsorted(self._intervals.asset_group[moments.asset], np.arange(len(self._fits.logs) + 1))

    def rises(self, moments: Moments, until: Array | None = None) -> Array:
        """The cumulative hazard's rise in each of the `STEPS`, with no service, and at most so many days ahead."""
        found, bounds = np.empty((len(STEPS) - 1, len(moments.asset))), self._bounds(moments)
        for places, hazard, season in self._kinds:
            members, starts = group_rows(bounds, places)
            owner = np.repeat(np.arange(len(places)), np.diff(starts))
            for first in range(0, len(members), _AT_ONCE):
                rows, own = members[first : first + _AT_ONCE], owner[first : first + _AT_ONCE]
                days = STEPS[:, None] if until is None else np.minimum(STEPS[:, None], until[rows])
                found[:, rows] = self._of_kind(
                    places[own], hazard and pick(hazard, own), season, moments.take(rows), days
                )
        return found

    @np.errstate(all="ignore")
    def _of_kind(
        self, group: Indices, hazard: Hazard | None, season: "_Season | None", at: Moments, days: Array
    ) -> Array:
        lengths = np.diff(days, axis=0)
        flat = self._intervals.mean_rate[group] * lengths
        if hazard is None:
            return flat
        age = np.zeros_like(at.age) if hazard.spec.constant else at.age
        rises = np.diff(hazard.cumulative_hazard(age + at.pace * days), axis=0)
        if season is not None:
            covariates = log_covariates(self._fits.logs[group[0]], at.asset)
            own, (factor, addition) = asset_effect(hazard, covariates, len(age)), season.between(at.day, days)
            rises = rises * factor * own.factor + at.pace * lengths * (addition + own.addition)
            flat = flat * factor * own.factor + lengths * addition
        rises = np.where(np.isnan(age), flat, rises)
        return np.where(lengths > 0, np.maximum(np.fmin(rises, _SURE), 0.0), 0.0)

    def yearly(self, moments: Moments, rises: Array) -> Array:
        """Roughly the failures in a year, with planned jobs going on: from its first renewal, an asset is average."""
        group = self._intervals.asset_group[moments.asset]
        renews, jobs = self._fits.renews[group], np.zeros(rises.shape)
        bounds, mean_rate = self._bounds(moments).tolist(), self._intervals.mean_rate[group]
        for place, resets in self._intervals.resets.items():
            rows = slice(bounds[place], bounds[place + 1])
            reached = resets.cumulative_hazard(moments.age[rows] + moments.pace[rows] * STEPS[:, None])
            np.subtract(reached[1:], reached[:-1], out=jobs[:, rows])
        unrenewed, total = np.ones(len(group)), np.zeros(len(group))
        for rise, job, days in zip(rises, jobs, np.diff(STEPS), strict=True):
            leaving = np.maximum(rise * renews + job, 1e-12)
            gone = -np.expm1(-leaving)
            share = unrenewed * gone / leaving
            total += share * rise + (1 - share) * days * mean_rate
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
