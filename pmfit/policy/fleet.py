"""What a decision knows of each group, besides its prices: its size, ages, criticality class and practice today."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from pmfit.config import Project
from pmfit.config.classes import CriticalityClass, classify
from pmfit.config.plan import Plan
from pmfit.evidence.assets import AssetRisk
from pmfit.evidence.findings.results import Findings
from pmfit.fitting.fits import Fits
from pmfit.fitting.groups import Groups
from pmfit.models.hazard import DAYS_PER_YEAR, Array, Mask
from pmfit.notices import Notice
from pmfit.policy.overrides import layers, setting, stated

AGE_QUANTILES = 32
_LEAST_USAGE = 0.01  # of the mean
_LONGEST_LIFE_DAYS = 100 * DAYS_PER_YEAR
_LONGEST_LIFE_IN_AGES = 10


@dataclass(frozen=True)
class Fleet:
    """Arrays are in the order of the groups."""

    groups: Groups
    fits: Fits
    assets: AssetRisk
    findings: Findings
    current_interval_days: Array
    """The project file's, or else the log's; as in the outlook. Infinite where there is no routine planned job."""
    jobs: tuple[str | None, ...]
    """What prompts today's planned jobs, where the project file says: the calendar or condition."""
    trips_per_job: float
    ages: Array
    """Evenly spaced quantiles of the ages in service, a row a quantile. With none known, up to the oldest fitted."""
    classes: Sequence[CriticalityClass | None]
    notices: tuple[Notice, ...] = ()

    @property
    def keys(self) -> tuple[str, ...]:
        return self.groups.keys

    @property
    def n_assets(self) -> Array:
        """In service."""
        return self.groups.n_in_service.astype(float)

    @property
    def criticality_class(self) -> Array:
        return self.of_class("number")

    @property
    def longest_days(self) -> Array:
        """A service life: the longest interval that means anything."""
        return np.fmax(_LONGEST_LIFE_DAYS, _LONGEST_LIFE_IN_AGES * self.fits.trusted_age_days)

    @property
    def logged_per_year(self) -> tuple[Array, Array]:
        """The failures and planned jobs of the assets in service, at the rates that the log shows today."""
        groups, outlook = self.groups, self.findings.outlook
        days = np.where(groups.at_risk_days > 0, groups.at_risk_days, np.inf)
        failures = np.where(outlook.known, outlook.logged_failures, groups.n_failures / days)
        jobs = np.where(outlook.known, outlook.logged_jobs, groups.n_planned_jobs / days)
        return failures * self.n_assets * DAYS_PER_YEAR, jobs * self.n_assets * DAYS_PER_YEAR

    @property
    def by_calendar(self) -> Mask:
        """False where today's jobs are, or may be, prompted by condition."""
        jobs = np.array(self.jobs, dtype=object)
        return (jobs == "calendar") | ((jobs != "condition") & ~self.findings.outlook.irregular)

    @np.errstate(divide="ignore", invalid="ignore")
    def calendar_days(self, interval: Array, changed: Mask, rows: slice) -> Array:
        """Some assets' intervals, from their groups'. Usage sets one only under a `changed` policy; a meter always."""
        group, pace = self.assets.group[rows], self.assets.pace[rows]
        if (by_usage := self.findings.outlook.per_asset & changed & np.isnan(self.fits.meter_per_day)).any():
            usage = np.nan_to_num(self.assets.usage[rows] / self.groups.mean_usage[group], nan=1.0)
            pace = np.where(by_usage[group], np.maximum(usage, _LEAST_USAGE), pace)
        return interval[group] / pace

    @np.errstate(divide="ignore", invalid="ignore")
    def days_left(self, interval: Array, changed: Mask, rows: slice) -> Array:
        """Calendar days until some assets' jobs are due; NaN where the age is unknown, and infinite for never."""
        assets, outlook = self.assets, self.findings.outlook
        group, age, pace = assets.group[rows], assets.age_days[rows], assets.pace[rows]
        if (since_job := outlook.known & ~outlook.repair_renews).any():
            age = np.where(since_job[group], np.fmax(assets.days_since_planned[rows], age), age)
        own = self.calendar_days(interval, changed, rows)
        idle_and_due = ~(pace > 0) & (age >= interval[group])
        return np.where(np.isfinite(own), own - age / pace, np.where(idle_and_due, 0.0, np.inf))

    def of_class(self, name: str) -> Array:
        """A field of each group's criticality class; NaN where it has none."""
        return np.array([np.nan if each is None else getattr(each, name) for each in self.classes], dtype=float)

    def named(self, where: Mask) -> list[str]:
        return [self.keys[place] for place in np.flatnonzero(where)]

    def is_extrapolated(self, interval: Array) -> Mask:
        """Whether a policy takes assets past the oldest age that more than a stray few reached.

        Running to failure does, where planned jobs now cut lives short that would mostly have gone on.
        """
        trusted, outlives = self.fits.trusted_age_days, ~self.fits.renews
        stopped = np.isinf(interval) & np.isfinite(self.current_interval_days) & self.fits.has_model
        for batch in self.fits.batches(stopped & ~outlives):
            outlives[batch.places] = batch.hazard().reliability(trusted[batch.places]) > 0.1
        return np.where(np.isfinite(interval), interval > trusted, stopped & outlives)


def stated_intervals(project: Project, groups: Groups) -> Array:
    """Today's, by the project file: infinite for no planned job, and NaN where it does not say."""
    days = setting(groups, project.policy, "current_interval")
    return np.where(days == 0, np.inf, days)


def current_intervals(project: Project, groups: Groups) -> Array:
    """The project file's, or else the usual gap in the log. Infinite where there is no routine planned job."""
    days, usual = stated_intervals(project, groups), groups.observed_interval_days
    return np.where(np.isnan(days), np.where(usual > 0, usual, np.inf), days)


def describe_fleet(
    project: Project, groups: Groups, fits: Fits, assets: AssetRisk, findings: Findings, trips_per_job: float
) -> Fleet:
    classes, notices = _classes(project.plan or Plan(), groups, assets)
    today = np.where(findings.outlook.known, findings.outlook.current_interval_days, current_intervals(project, groups))
    jobs = tuple(stated(own, "jobs", None) for own in layers(groups, project.policy))
    return Fleet(
        groups, fits, assets, findings, today, jobs, trips_per_job, _ages(fits, assets), classes, tuple(notices)
    )


def _ages(fits: Fits, assets: AssetRisk) -> Array:
    shares = (np.arange(AGE_QUANTILES)[:, None] + 0.5) / AGE_QUANTILES
    ages = shares * np.nan_to_num(fits.max_age_days)
    starts = np.searchsorted(assets.group, np.arange(len(fits) + 1)).tolist()
    for place, (first, last) in enumerate(pairwise(starts)):
        own = np.sort(assets.age_days[first:last])
        if n_known := own.searchsorted(np.nan):  # NaN sorts last
            ages[:, place] = own[(shares[:, 0] * n_known).astype(int)]
    return ages


def _classes(plan: Plan, groups: Groups, assets: AssetRisk) -> tuple[list[CriticalityClass | None], list[Notice]]:
    """Each group's class: the one stated in `[plan]`, or else its most critical asset's."""
    classes = plan.criticality_classes()
    group, labels, _ = assets.tally(assets.criticality)
    pairs = [(place, text) for place, text in enumerate(groups.criticality) if text is not None]
    pairs += [(place, str(label)) for place, label in zip(group.tolist(), labels, strict=True) if not pd.isna(label)]
    meaning = classify({text for _, text in pairs}, classes)
    own = setting(groups, plan, "criticality")
    pairs = [(place, text) for place, text in pairs if np.isnan(own[place])]
    numbers = own.copy()
    for place, text in pairs:
        if (each := meaning[text]) is not None:
            numbers[place] = np.fmin(numbers[place], each.number)
    read, notices = {text for _, text in pairs}, []
    if unknown := sorted(text for text in read if meaning[text] is None):
        notices.append(Notice.of("criticality_unknown", labels=unknown, example=unknown[0]))
    if len(unknown) < len(read) and not plan.classes:
        floors = [f"{each.reliability_floor:g}" for each in classes.values()]
        notices.append(Notice.of("railway_classes_assumed", floors=floors, hours=plan.mission_hours))
    return [None if np.isnan(number) else classes[int(number)] for number in numbers], notices
