"""The findings that need no ages and no asset ids."""

import numpy as np
from scipy.special import gammaincinv

from pmfit.days import date_of
from pmfit.evidence.findings.results import Finding
from pmfit.evidence.findings.verdicts import costing, judged, untold
from pmfit.models.hazard import DAYS_PER_YEAR
from pmfit.models.mechanisms.backfit import Terms
from pmfit.models.mechanisms.calendar import DAYS_FOR_A_SEASON, Season
from pmfit.models.mechanisms.stretches import Stretches
from pmfit.models.mechanisms.trend import Trend
from pmfit.present.wording import phrase

_ALL_BUT_NONE = 50.0
"""A ratio of rates above which the lower one rests on too few failures to be worth a figure."""
_MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)


def calendar_findings(log: Stretches, terms: Terms, timezone: str) -> dict[str, Finding]:
    yearly = log.failures.sum() / log.days * DAYS_PER_YEAR
    season, trend = terms.calendar.season, terms.calendar.trend
    risen = 1 / trend.factor.mean() - 1 if 1 < trend.change < _ALL_BUT_NONE else np.nan
    return {
        "season": costing(_season(log, season), yearly * (1 - season.factor.min())),
        "trend": costing(_trend(log, trend, timezone), yearly * risen),
        "common_cause_days": _common_cause(log, terms),
    }


def _season(log: Stretches, season: Season) -> Finding:
    if log.days < DAYS_FOR_A_SEASON:
        return untold("season_needs_two_years")
    wave, month = season.amplitude, _MONTHS[int(season.peak_day / 30.5)] if season.present else ""
    ratios = np.exp(2 * np.array([wave.estimate, wave.lower, wave.upper]).clip(0, 10))
    if season.present and ratios[0] > _ALL_BUT_NONE:
        return judged("season", True, ratios, "season_has_nearly_all", month=month)
    return judged("season", season.present, ratios, month=month)


def _trend(log: Stretches, trend: Trend, timezone: str) -> Finding:
    def month(day: float) -> str:
        on = date_of(log.first_day + day, timezone)
        return f"{_MONTHS[on.month - 1]} {on.year}"

    growth = np.expm1(np.array([trend.slope.estimate, trend.slope.lower, trend.slope.upper]).clip(-20, 20))
    if log.silent_days:
        return Finding("present", str(phrase("fell_silent", month=month(log.days))))
    ratio = trend.step_ratio if trend.step_chance > 0.9 and not trend.wanders else trend.change
    if trend.present and max(ratio, 1 / ratio) > _ALL_BUT_NONE:
        return judged("trend", True, growth, "failures_begin_late" if ratio > 1 else "failures_all_but_end")
    if trend.present and trend.step_chance > 0.9 and not trend.wanders:
        return judged("trend", True, growth, "trend_step", ratio=trend.step_ratio, month=month(trend.step_day))
    if trend.wanders and not trend.present:
        return Finding("unknown", str(phrase("level_wanders")), *growth)
    code = "trend_rising" if trend.change > 1 else "trend_falling"
    return judged("trend", trend.present, growth, code, ratio=trend.change)


def _common_cause(log: Stretches, terms: Terms) -> Finding:
    cause, total = terms.common_cause, log.failures.sum()
    if cause.batched:
        return untold("dates_in_batches")
    sizes = cause.failures[cause.days]
    if not cause.present:
        # A day with a handful of failures could have gone unnoticed.
        return judged("common_cause_days", False, (0.0, 0.0, min(max(5 / total, 0.02), 1.0)))
    days = sizes.sum() ** 2 / (sizes @ sizes)
    counts = sizes.sum() * np.append(1, gammaincinv([days, days + 1], [0.025, 0.975]) / days)
    finding = judged("common_cause_days", True, counts / (counts + total - sizes.sum()), n=len(sizes))
    return costing(finding, sizes.sum() / log.days * DAYS_PER_YEAR)
