"""The findings that rest on each asset's own failures and jobs."""

from dataclasses import replace

import numpy as np

from pmfit.evidence.findings.practice import IRREGULAR_SPREAD, Practice
from pmfit.evidence.findings.results import Finding
from pmfit.evidence.findings.verdicts import costing, judged, unknown, untold
from pmfit.models.fit import DROP_95, Z_95
from pmfit.models.hazard import DAYS_PER_YEAR, Array
from pmfit.models.mechanisms.ageing import SURE, Explanation
from pmfit.models.mechanisms.ages import YOUNG_BINS
from pmfit.models.mechanisms.backfit import Mechanisms, day_of
from pmfit.models.mechanisms.defects import Defect
from pmfit.models.mechanisms.draws import is_rejected
from pmfit.models.mechanisms.shapes import weibull
from pmfit.models.numerics.sums import sum_by
from pmfit.present.wording import phrase

_SHAPES = np.geomspace(0.2, 15, 240)
_WEIBULLS = weibull(_SHAPES)
_LOG_WEIBULLS = np.log(_WEIBULLS)
_POWERS = np.linspace(-1, 3, 161)
_LEAST_SHAPE, _LEAST_RISE = 1.2, 2.0
_LASTS = 3
"""Mean delays, by which all but 5% of a defect's failures have come."""
_FEWEST_DAYS_OF_DATES = 40
"""Of the ages observed. In less, the first day's lack of failures would pass for wear."""
_PARTIAL_FROM = 0.25
_FEWEST_FOR_A_SHAPE, _FEWEST_TO_RULE_OUT = 3, 20


def asset_findings(found: Mechanisms, practice: Practice) -> dict[str, Finding]:
    log, terms = found.log, found.terms
    a_year = DAYS_PER_YEAR / log.days
    wear, frailty = _wear(found, a_year), terms.frailty
    worst = frailty.share_of_worst(0.1)
    unlike = judged("unlike_assets", frailty.present, (frailty.variance, frailty.lower, frailty.upper), worst=worst)
    found_here = {
        "wear": wear,
        "unlike_assets": costing(unlike, terms.failures.sum() * a_year * (worst - 0.1) / 0.9),
        "repeat_failures": _defect("repeat_failures", terms.repeats, found, a_year),
        "usage_clock": _usage(found),
    }
    if not log.ends_in_job.any():
        return found_here | unknown("no_jobs_in_log", ("induced_failures", "partial_service", "irregular_jobs"))
    return found_here | {
        "induced_failures": _defect("induced_failures", terms.induced, found, a_year),
        "partial_service": _partial_service(found, wear.verdict == "present", a_year),
        "irregular_jobs": _irregular_jobs(practice),
    }


def _profile(values: Array, likelihood: Array) -> tuple[float, float, float]:
    """The likeliest of some values, and its likelihood-ratio bounds to the next value outside them."""
    inside = np.flatnonzero(likelihood >= likelihood.max() - DROP_95)
    return values[np.argmax(likelihood)], values[max(inside[0] - 1, 0)], values[min(inside[-1] + 1, len(values) - 1)]


def _wear(found: Mechanisms, a_year: float) -> Finding:
    """Its size is the Weibull shape on the likeliest clock, once the other mechanisms are allowed for."""
    ageing, best = found.ageing, found.ageing.best
    own = best.renewed or best
    if own.counts.sum() < _FEWEST_FOR_A_SHAPE:
        return untold("too_few_known_ages")
    if own.clock.observed < _FEWEST_DAYS_OF_DATES * found.log.resolution_days:
        return untold("ages_too_coarse")
    likelihood = _LOG_WEIBULLS @ own.counts - own.counts.sum() * np.log(_WEIBULLS @ own.exposure)
    size = _profile(_SHAPES, likelihood * ageing.information)
    floor = sum(each[0] for each in best.mean_shapes() if each is not None)
    share = min(max(float(1 - floor), 0.0), 1.0) * found.terms.failures.sum() / found.log.failures.sum()
    shape = own.mean_shapes()[0]
    # Wear that begins late is far from any Weibull, and shows only at the oldest ages.
    late = shape[YOUNG_BINS - 1] > _LEAST_RISE * shape[0] and size[0] > 1 and not is_rejected(own)
    rises = (size[0] > _LEAST_SHAPE or late) and _rises(found, own)
    code = "wear_present" if own.clock.repair_renews else "wear_outlasts_repairs"
    code = code if size[0] > _LEAST_SHAPE or best.renewed else "wear_begins_late"
    present = ageing.wears and (rises or best.renewed is not None)
    finding = judged("wear", present, size, code, observed=own.clock.observed)
    if finding.verdict == "absent" and (late or own.counts.sum() < _FEWEST_TO_RULE_OUT):
        return replace(finding, verdict="unknown", message=str(phrase("too_little_to_tell")))
    return costing(finding, share * found.log.failures.sum() * a_year)


def _rises(found: Mechanisms, own: Explanation) -> bool:
    """Whether the failures themselves, early ones included, come faster at the older ages than at some younger ones.

    A hazard that only falls can be fitted as a large defect and a little wear, and where the level wanders too,
    the two cannot be told apart.
    """
    terms, time = found.terms, own.clock.time
    if not (terms.repeats.kept or terms.induced.kept):
        return True
    if terms.calendar.trend.wanders:
        return False
    counts = time.counts(found.log.pieces.failures * (1 - terms.common_cause.shares[day_of(found.log)]))
    quarter = np.minimum(4 * (np.cumsum(own.exposure) - own.exposure / 2) / own.exposure.sum(), 3).astype(int)
    counts, exposure = sum_by(quarter, counts, 4), sum_by(quarter, own.exposure, 4)
    total, share = counts[:-1] + counts[-1], exposure[-1] / np.maximum(exposure[:-1] + exposure[-1], 1e-300)
    return bool(np.any(counts[-1] - total * share > Z_95 * np.sqrt(total * share * (1 - share))))


def _defect(name: str, defect: Defect, found: Mechanisms, a_year: float) -> Finding:
    upper, best = defect.upper, found.ageing.best
    if defect.present and found.ageing.wears:
        # Under wear, what is fitted as random failures at young ages may as well be the defect's tail.
        count, time = found.ageing.level(best)
        upper += best.mean_shapes()[0][0] * count / time * _LASTS * defect.delay_days
    chances = -np.expm1(-np.array([defect.size, defect.lower, upper]))
    return costing(judged(name, defect.present, chances, within=_LASTS * defect.delay_days), defect.n_failures * a_year)


def _usage(found: Mechanisms) -> Finding:
    """Its size is the power of usage in proportion to which assets fail."""
    log, ageing = found.log, found.ageing
    if log.usage is None and not np.ptp(log.pace):
        return untold("usage_not_known")
    usage = log.pace if log.usage is None else log.usage[log.asset]
    levels, level = np.unique(np.round(np.log(np.maximum(usage, 1e-3)), 2), return_inverse=True)
    counts, exposure = sum_by(level, log.failures), sum_by(level, log.length)
    likelihood = _POWERS * (counts @ levels) - counts.sum() * np.log(np.exp(np.outer(_POWERS, levels)) @ exposure)
    size = _profile(_POWERS, likelihood)
    chosen = bool(np.ptp(log.pace)) or ageing.chance([each.clock.by_usage for each in ageing.explanations]) >= SURE
    present = chosen and size[1] > 0
    if not present and (chosen or counts.sum() < _FEWEST_TO_RULE_OUT):
        return untold("too_little_to_tell")
    return judged("usage_clock", present, size)


def _partial_service(found: Mechanisms, wears: bool, a_year: float) -> Finding:
    """Its size is the share of the age that a job leaves, or of two modes the share of the wear that it misses."""
    ageing = found.ageing
    if not any(clock.left_by_job for clock in found.clocks):
        return untold("too_few_services")
    if not wears:
        return untold("no_wear_to_renew")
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
        return untold("too_few_jobs")
    # The relative standard error of an interquartile range is about 1.17 over the root of the count.
    error = Z_95 * 1.17 / np.sqrt(max(practice.n_jobs, 1))
    size = practice.spread * np.exp([0, -error, error])
    scattered = practice.spread > IRREGULAR_SPREAD
    if scattered and not practice.irregular:
        return judged("irregular_jobs", True, size, "jobs_are_occasional")
    code = "" if scattered else "jobs_ahead_of_schedule"
    return judged("irregular_jobs", practice.irregular, size, code, n=practice.n_early)
