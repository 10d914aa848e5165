"""For each mechanism that is present, the counts that show it, beside those expected without it."""

from collections.abc import Callable, Collection

import numpy as np
from scipy.special import gammainc, gammaln, xlogy

from pmfit.evidence.findings.practice import Practice
from pmfit.evidence.findings.results import Plot
from pmfit.models.hazard import DAYS_PER_YEAR, Array, Indices, Mask
from pmfit.models.mechanisms.backfit import Mechanisms, Terms
from pmfit.models.mechanisms.clocks import Clock
from pmfit.models.mechanisms.stretches import Stretches
from pmfit.models.numerics.sums import sum_by

_CLASSES = 12
_OF_CALENDAR = frozenset({"season", "trend", "common_cause_days"})


def calendar_plots(
    log: Stretches, terms: Terms, expected: Callable[[], Array], names: Collection[str]
) -> dict[str, Plot]:
    """`expected` gives what is in proportion to each piece's failures with no calendar effect."""
    if _OF_CALENDAR.isdisjoint(names):
        return {}
    pieces, n_days = log.pieces, len(terms.calendar.trend.factor)
    failures = sum_by(np.minimum(log.end.astype(int), n_days - 1), log.failures, n_days)
    exposure = pieces.by_day(expected(), n_days)
    years = 1970 + (log.first_day + np.arange(n_days) + 0.5) / DAYS_PER_YEAR

    def by(classes: Indices, x: Array, without: Array) -> Plot:
        expected = sum_by(classes, exposure * without, len(x))
        return Plot(x, sum_by(classes, failures, len(x)), expected * failures.sum() / expected.sum())

    period = np.arange(n_days) * min(_CLASSES, n_days) // n_days
    ordinary = exposure * terms.calendar.factor
    makers: dict[str, Callable[[], Plot]] = {
        "season": lambda: by((years % 1 * 12).astype(int), np.arange(1.0, 13), terms.calendar.trend.factor),
        "trend": lambda: by(period, sum_by(period, years) / np.bincount(period), terms.calendar.season.factor),
        "common_cause_days": lambda: _counts(failures, ordinary * failures.sum() / ordinary.sum()),
    }
    return {name: make() for name, make in makers.items() if name in names}


def asset_plots(found: Mechanisms, practice: Practice, names: Collection[str]) -> dict[str, Plot]:
    log, terms = found.log, found.terms
    plainest = found.clocks[0]
    makers: dict[str, Callable[[], Plot]] = {
        "wear": lambda: _by_age(found, (found.ageing.best.renewed or found.ageing.best).clock, terms.weight),
        "unlike_assets": lambda: _by_asset(found),
        "repeat_failures": lambda: _soon_after(found, log.after_repair, terms.repeats.delay_days),
        "induced_failures": lambda: _soon_after(found, log.after_job, terms.induced.delay_days),
        "usage_clock": lambda: _by_usage(log),
        "partial_service": lambda: _since_failure(found, plainest),
        "irregular_jobs": lambda: _job_ages(practice),
    }
    return {name: make() for name, make in makers.items() if name in names}


def _by_asset(found: Mechanisms) -> Plot:
    log, terms, pieces = found.log, found.terms, found.log.pieces
    alike = found.intensity.expected * terms.weight / terms.frailty.factors[pieces.asset]
    return _counts(sum_by(log.asset, log.failures), sum_by(pieces.asset, alike) * log.failures.sum() / alike.sum())


def _counts(seen: Array, means: Array) -> Plot:
    """How many assets, or days, had each number of failures, beside Poisson's. The last class is that many or more."""
    top = int(min(seen.max(), max(4 * np.quantile(means, 0.9), 20)))
    numbers = np.arange(top + 1.0)
    means, sizes = np.unique(np.round(means, 3), return_counts=True)
    chances = np.exp(xlogy(numbers[:, None], means) - means - gammaln(numbers[:, None] + 1))
    chances[-1] = gammainc(max(top, 1), means)
    return Plot(numbers, sum_by(np.minimum(seen, top).astype(int), seen >= 0, top + 1), chances @ sizes)


def _spread(entry: Array, exit: Array, failures: Array, amounts: Array, top: float) -> Plot:
    """Failures in even classes of an age, beside some amounts spread over the ages of their pieces."""
    edges = np.arange(_CLASSES + 1) * (top / _CLASSES)
    edges[-1] = top
    failed = ((failures != 0) & (exit <= top)).nonzero()[0]
    seen = sum_by(edges[1:-1].searchsorted(exit[failed], "right"), failures[failed], _CLASSES)
    # An amount builds up at an even rate from its entry, and the same rate is taken off again from its exit.
    length = np.maximum(exit - entry, 1e-9)
    rate, (rates, moments) = amounts / length, np.zeros((2, _CLASSES + 1))
    for sign, ages in ((1, entry), (-1, entry + length)):
        classes = (ages * (_CLASSES / top)).clip(0, _CLASSES).astype(np.intp)
        rates += sign * sum_by(classes, rate, _CLASSES + 1)
        moments += sign * sum_by(classes, rate * ages, _CLASSES + 1)
    expected = rates[:-1].cumsum() * (top / _CLASSES) + rates[:-1] * edges[:-1] - moments[:-1]
    return Plot((edges[1:] + edges[:-1]) / 2, seen, np.where(expected > 1e-12 * amounts.sum(), expected, 0.0))


def _by_age(found: Mechanisms, clock: Clock, rate: Array) -> Plot:
    """Each piece's failures are expected in proportion to its `rate` and to the age that it gains."""
    pieces, pace = found.log.pieces, clock.time.pace
    # A stretch's pieces at one rate are taken as one.
    tails = (pieces.is_last | np.concatenate([rate[1:] != rate[:-1], [True]])).nonzero()[0]
    heads, origin = np.concatenate([[0], tails[:-1] + 1]), clock.entry[pieces.row[tails]]
    known = ~np.isnan(origin)
    heads, tails, origin = heads[known], tails[known], origin[known]
    entry, exit = origin + pace.before[heads], origin + pace.before[tails] + pace.aged[tails]
    expected, failures = rate[tails] * (exit - entry), found.terms.failures[tails]
    return _spread(entry, exit, failures, expected * (failures.sum() / expected.sum()), clock.observed)


def _since_failure(found: Mechanisms, renewing: Clock) -> Plot:
    """If a job renewed, the time since the last failure would add nothing to the time since the last job."""
    terms, time = found.terms, renewing.time
    hazard = time.counts(terms.failures) / np.maximum(time.exposure(terms.weight), 1e-9)
    unrenewed = next(clock for clock in found.clocks if clock.left_by_job == 1)
    if not unrenewed.time.counts(terms.failures).any():
        return Plot(*np.empty((3, 0)))
    return _by_age(found, unrenewed, terms.weight * time.expected(hazard) / np.maximum(time.pace.aged, 1e-9))


def _soon_after(found: Mechanisms, after: Mask, delay: float) -> Plot:
    pieces = found.log.pieces
    among = after[pieces.row]
    expected = (found.intensity.expected * found.terms.weight)[among]
    since = pieces.offset[among]
    return _spread(since, since + pieces.length[among], pieces.failures[among], expected, max(6 * delay, _CLASSES))


def _by_usage(log: Stretches) -> Plot:
    usage = log.pace if log.usage is None else log.usage[log.asset]
    level = np.unique(np.searchsorted(np.quantile(usage, np.linspace(0, 1, 7)[1:-1]), usage), return_inverse=True)[1]
    days = sum_by(level, log.length)
    expected = days * log.failures.sum() / days.sum()
    return Plot(sum_by(level, usage * log.length) / days, sum_by(level, log.failures), expected)


def _job_ages(practice: Practice) -> Plot:
    counts, edges = np.histogram(practice.job_ages, _CLASSES, (0, np.max(practice.job_ages, initial=1.0)))
    return Plot((edges[1:] + edges[:-1]) / 2, counts * 1.0, np.full(_CLASSES, np.nan))
