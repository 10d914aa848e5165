"""Present, absent or unknown: each mechanism of one group, with its size and one sentence.

A mechanism is absent only where its upper bound is too small to matter.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import gammaincinv

from pmfit.days import date_of
from pmfit.evidence.findings.practice import IRREGULAR_SPREAD, Practice
from pmfit.evidence.findings.results import FINDINGS, Finding, Verdict
from pmfit.models.fit import DROP_95, Z_95
from pmfit.models.hazard import DAYS_PER_YEAR, Array
from pmfit.models.mechanisms.ageing import SURE, Explanation
from pmfit.models.mechanisms.backfit import Mechanisms, Terms, day_of
from pmfit.models.mechanisms.calendar import DAYS_FOR_A_SEASON, Season
from pmfit.models.mechanisms.defects import Defect
from pmfit.models.mechanisms.shapes import weibull
from pmfit.models.mechanisms.stretches import Stretches
from pmfit.models.mechanisms.trend import Trend
from pmfit.present.wording import phrase

_MATTERS_FROM = {
    "wear": 1.3,
    "season": 2.0,
    "unlike_assets": 0.3,
    "repeat_failures": 0.05,
    "induced_failures": 0.02,
    "common_cause_days": 0.05,
    "trend": 0.15,
    "usage_clock": 0.5,
    "partial_service": 0.3,
    "irregular_jobs": IRREGULAR_SPREAD,
}
_SHAPES = np.geomspace(0.2, 15, 240)
_WEIBULLS = weibull(_SHAPES)
_POWERS = np.linspace(-1, 3, 161)
_LEAST_SHAPE = 1.2
_PARTIAL_FROM = 0.25
_FEWEST_FOR_A_SHAPE, _FEWEST_TO_RULE_OUT = 3, 20
_MONTHS = "January February March April May June July August September October November December"


def unknown(why: str, names: Sequence[str] = FINDINGS) -> dict[str, Finding]:
    return dict.fromkeys(names, Finding("unknown", str(phrase(why))))


def judged(name: str, present: bool, size: Sequence[float], code: str = "", **values: Any) -> Finding:
    """`size` is the estimate and its bounds."""
    estimate, lower, upper = map(float, size)
    lower, upper = float(np.minimum(lower, estimate)), float(np.maximum(upper, estimate))
    small = max(upper, -lower if name == "trend" else upper) < _MATTERS_FROM[name]
    verdict: Verdict = "present" if present else "absent" if small else "unknown"
    code = (code or f"{name}_present") if present else f"{name}_absent" if small else "too_little_to_tell"
    return Finding(verdict, str(phrase(code, estimate=estimate, **values)), estimate, lower, upper)


def calendar_findings(log: Stretches, terms: Terms, timezone: str) -> dict[str, Finding]:
    """Those that need no ages and no asset ids."""
    yearly = log.failures.sum() / log.days * DAYS_PER_YEAR
    season, trend = terms.calendar.season, terms.calendar.trend
    return {
        "season": _costing(_season(log, season), yearly * (1 - season.factor.min())),
        "trend": _costing(
            _trend(log, trend, timezone), yearly * (1 / trend.factor.mean() - 1) if trend.change > 1 else np.nan
        ),
        "common_cause_days": _common_cause(log, terms),
    }


def _season(log: Stretches, season: Season) -> Finding:
    if log.days < DAYS_FOR_A_SEASON:
        return Finding("unknown", str(phrase("season_needs_two_years")))
    wave, month = season.amplitude, _MONTHS.split()[int(season.peak_day / 30.5)] if season.present else ""
    return judged(
        "season", season.present, np.exp(2 * np.clip([wave.estimate, wave.lower, wave.upper], 0, 10)), month=month
    )


def _trend(log: Stretches, trend: Trend, timezone: str) -> Finding:
    def month(day: float) -> str:
        on = date_of(log.first_day + day, timezone)
        return f"{_MONTHS.split()[on.month - 1]} {on.year}"

    growth = np.expm1(np.clip([trend.slope.estimate, trend.slope.lower, trend.slope.upper], -20, 20))
    if log.silent_days:
        return Finding("present", str(phrase("fell_silent", month=month(log.days))))
    if trend.present and trend.step_chance > 0.9 and not trend.wanders:
        return judged("trend", True, growth, "trend_step", ratio=trend.step_ratio, month=month(trend.step_day))
    finding = judged(
        "trend", trend.present, growth, "trend_rising" if trend.change > 1 else "trend_falling", ratio=trend.change
    )
    return (
        replace(finding, verdict="unknown", message=str(phrase("level_wanders")))
        if trend.wanders and not trend.present
        else finding
    )


def asset_findings(found: Mechanisms, practice: Practice) -> dict[str, Finding]:
    log, terms = found.log, found.terms
    a_year = DAYS_PER_YEAR / log.days
    wear, frailty = _wear(found, a_year), terms.frailty
    factors, shares = frailty.classes
    worst = float(
        np.interp(0.1, np.append(0, np.cumsum(shares[::-1])), np.append(0, np.cumsum((factors * shares)[::-1])))
    )
    unlike = judged("unlike_assets", frailty.present, (frailty.variance, frailty.lower, frailty.upper), worst=worst)
    found_here = {
        "wear": wear,
        "unlike_assets": _costing(unlike, terms.failures.sum() * a_year * (worst - 0.1) / 0.9),
        "repeat_failures": _defect("repeat_failures", terms.repeats, a_year),
        "usage_clock": _usage(found),
    }
    if not log.ends_in_job.any():
        return found_here | unknown("no_jobs_in_log", ("induced_failures", "partial_service", "irregular_jobs"))
    return found_here | {
        "induced_failures": _defect("induced_failures", terms.induced, a_year),
        "partial_service": _partial_service(found, wear.verdict == "present", a_year),
        "irregular_jobs": _irregular_jobs(practice),
    }


def _costing(finding: Finding, failures_per_year: float) -> Finding:
    return replace(finding, failures_per_year=float(failures_per_year)) if finding.verdict == "present" else finding


def _profile(values: Array, likelihood: Array) -> tuple[float, float, float]:
    """The likeliest of some values, and its likelihood-ratio bounds to the next value outside them."""
    inside = np.flatnonzero(likelihood >= likelihood.max() - DROP_95)
    return values[np.argmax(likelihood)], values[max(inside[0] - 1, 0)], values[min(inside[-1] + 1, len(values) - 1)]


def _wear(found: Mechanisms, a_year: float) -> Finding:
    """Its size is the Weibull shape on the likeliest clock, once the other mechanisms are allowed for."""
    ageing, best = found.ageing, found.ageing.best
    own = best.renewed or best
    if own.counts.sum() < _FEWEST_FOR_A_SHAPE:
        return Finding("unknown", str(phrase("too_few_known_ages")))
    likelihood = np.log(_WEIBULLS) @ own.counts - own.counts.sum() * np.log(_WEIBULLS @ own.exposure)
    size = _profile(_SHAPES, likelihood * ageing.information)
    floor = sum(each[0] for each in best.mean_shapes() if each is not None)
    share = float(np.clip(1 - floor, 0, 1)) * found.terms.failures.sum() / found.log.failures.sum()
    present = ageing.wears and (best.renewed is not None or (size[0] > _LEAST_SHAPE and _rises(found, own)))
    code = "wear_present" if own.clock.repair_renews else "wear_outlasts_repairs"
    finding = judged("wear", present, size, code, observed=own.clock.observed)
    if finding.verdict == "absent" and own.counts.sum() < _FEWEST_TO_RULE_OUT:
        return replace(finding, verdict="unknown", message=str(phrase("too_little_to_tell")))
    return _costing(finding, share * found.log.failures.sum() * a_year)


def _rises(found: Mechanisms, own: Explanation) -> bool:
    """Whether the failures themselves, early ones included, come faster at the older ages than at some younger ones.

    A hazard that only falls can be fitted as a large defect and a little wear.
    """
    terms, time = found.terms, own.clock.time
    if not (terms.repeats.kept or terms.induced.kept):
        return True
    counts = time.counts(found.log.pieces.failures * (1 - terms.common_cause.shares[day_of(found.log)]))
    quarter = np.minimum(4 * (np.cumsum(own.exposure) - own.exposure / 2) / own.exposure.sum(), 3).astype(int)
    counts, exposure = np.bincount(quarter, counts, 4), np.bincount(quarter, own.exposure, 4)
    total, share = counts[:-1] + counts[-1], exposure[-1] / np.maximum(exposure[:-1] + exposure[-1], 1e-300)
    return bool(np.any(counts[-1] - total * share > Z_95 * np.sqrt(total * share * (1 - share))))


def _defect(name: str, defect: Defect, a_year: float) -> Finding:
    chances = -np.expm1(-np.array([defect.size, defect.lower, defect.upper]))
    return _costing(judged(name, defect.present, chances, within=3 * defect.delay_days), defect.n_failures * a_year)


def _common_cause(log: Stretches, terms: Terms) -> Finding:
    cause, total = terms.common_cause, log.failures.sum()
    if cause.batched:
        return Finding("unknown", str(phrase("dates_in_batches")))
    sizes = cause.failures[cause.days]
    if not cause.present:
        # A day with a handful of failures could have gone unnoticed.
        return judged("common_cause_days", False, (0.0, 0.0, float(np.clip(5 / total, 0.02, 1))))
    days = sizes.sum() ** 2 / (sizes @ sizes)
    counts = sizes.sum() * np.append(1, gammaincinv([days, days + 1], [0.025, 0.975]) / days)
    finding = judged("common_cause_days", True, counts / (counts + total - sizes.sum()), n=len(sizes))
    return _costing(finding, sizes.sum() / log.days * DAYS_PER_YEAR)


def _usage(found: Mechanisms) -> Finding:
    """Its size is the power of usage in proportion to which assets fail."""
    log, ageing = found.log, found.ageing
    if log.usage is None and not np.ptp(log.pace):
        return Finding("unknown", str(phrase("usage_not_known")))
    days = np.bincount(log.asset, log.length, log.n_assets)
    usage = (
        log.usage
        if log.usage is not None
        else np.bincount(log.asset, log.length * log.pace) / np.maximum(days, 1e-9)[: log.asset.max() + 1]
    )
    logs, counts = np.log(np.maximum(usage, 1e-3))[log.asset], log.failures
    levels, level = np.unique(np.round(logs, 2), return_inverse=True)
    likelihood = _POWERS * (counts @ logs) - counts.sum() * np.log(
        np.exp(np.outer(_POWERS, levels)) @ np.bincount(level, log.length)
    )
    present = bool(np.ptp(log.pace)) or ageing.chance([each.clock.by_usage for each in ageing.explanations]) >= SURE
    return judged("usage_clock", present, _profile(_POWERS, likelihood))


def _partial_service(found: Mechanisms, wears: bool, a_year: float) -> Finding:
    """Its size is the share of the age that a job leaves, or of two modes the share of the wear that it leaves alone."""
    ageing = found.ageing
    if not any(clock.left_by_job for clock in found.clocks):
        return Finding("unknown", str(phrase("too_few_services")))
    if not wears:
        return Finding("unknown", str(phrase("no_wear_to_renew")))
    lefts = np.array([_left_by_job(each) for each in ageing.explanations])
    order = np.argsort(lefts)
    lower, upper = lefts[order][np.searchsorted(np.cumsum(ageing.weights[order]), [0.025, 0.975])]
    estimate, present = float(ageing.weights @ lefts), ageing.chance(lefts >= _PARTIAL_FROM) >= 0.9
    code = "service_misses_a_mode" if ageing.best.renewed else "service_renews_nothing" if lower >= 0.9 else ""
    # The shares tried lie 0.15 apart.
    finding = judged("partial_service", present, (estimate, max(lower - 0.075, 0), min(upper + 0.075, 1)), code)
    return replace(finding, jobs_per_year=estimate * found.log.ends_in_service.sum() * a_year) if present else finding


def _left_by_job(explanation: Explanation) -> float:
    if explanation.renewed is None:
        return explanation.clock.left_by_job
    left, renewed = explanation.mean_shapes()
    assert renewed is not None
    old = left @ explanation.exposure / explanation.exposure.sum()
    return float(old / max(1 - renewed[0], old))


def _irregular_jobs(practice: Practice) -> Finding:
    if np.isnan(practice.spread):
        return Finding("unknown", str(phrase("too_few_jobs")))
    # The relative standard error of an interquartile range is about 1.17 over the root of the count.
    error = Z_95 * 1.17 / np.sqrt(max(practice.n_jobs, 1))
    size = practice.spread * np.exp([0, -error, error])
    code = (
        "jobs_ahead_of_schedule"
        if practice.spread <= IRREGULAR_SPREAD
        else ""
        if practice.irregular
        else "jobs_are_occasional"
    )
    return judged(
        "irregular_jobs", practice.spread > IRREGULAR_SPREAD or practice.irregular, size, code, n=practice.n_early
    )
