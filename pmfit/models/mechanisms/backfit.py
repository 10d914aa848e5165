"""All the terms together: each is fitted and tested in turn, given the others, until they settle."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from pmfit.models.fit import Estimate
from pmfit.models.hazard import Array, Indices
from pmfit.models.mechanisms.ageing import Ageing, Explanation, Intensity, fit_ageing, intensity
from pmfit.models.mechanisms.calendar import Calendar, fit_calendar
from pmfit.models.mechanisms.clocks import Clock, clocks_of
from pmfit.models.mechanisms.common_cause import CommonCause, find_common_cause
from pmfit.models.mechanisms.defects import Defect, fit_defect
from pmfit.models.mechanisms.frailty import Frailty, fit_frailty
from pmfit.models.mechanisms.stretches import Stretches
from pmfit.models.numerics.sums import sum_by

_MOST_SWEEPS = 16
_SETTLED = 0.01
"""The mean change in the pieces' log weights, and in the failures' shares, at which the sweeps end."""
_OUT_OF_THE_RUNNING = 1e-7
_SWEEPS_WITH_EVERY_CLOCK = 2
_EARLY = 0.25
_TERM_PENALTY = 1.5
_MINIMAL_LEAD = 4.0
"""The log-odds of the priors, and an allowance for the shape that only wear has."""


@dataclass(frozen=True)
class Terms:
    """All but ageing."""

    frailty: Frailty
    calendar: Calendar
    common_cause: CommonCause
    repeats: Defect
    induced: Defect
    failures: Array
    """Each piece's failures that are left for ageing to explain."""
    weight: Array
    """Each piece's frailty times its calendar factor."""
    information: float = 1.0
    raw_slope: Estimate | None = None


@dataclass(frozen=True)
class Mechanisms:
    log: Stretches
    clocks: Sequence[Clock]
    ageing: Ageing
    intensity: Intensity
    terms: Terms

    @property
    def plain_clock(self) -> Clock:
        """The best explanation's clock, but set to zero by every job: the one that an interval is counted on."""
        best = self.ageing.best.clock
        kind = 0, best.repair_renews, best.by_usage
        return next(each for each in self.clocks if (each.left_by_job, each.repair_renews, each.by_usage) == kind)

    @cached_property
    def score(self) -> float:
        """The log-likelihood, with the frailties integrated out, less a penalty for each term."""
        log, terms, failed = self.log, self.terms, self.log.pieces.failed
        own = log.pieces.failures[failed] * (1 - terms.common_cause.shares[day_of(log)[failed]])
        frailties, expected = terms.frailty.factors[log.pieces.asset], self.intensity.expected * terms.weight
        defects = terms.repeats.at_end(log, log.after_repair) + terms.induced.at_end(log, log.after_job)
        aged = (self.intensity.at_end * terms.weight)[failed] * terms.failures.sum() / expected.sum()
        taken_as_known = terms.failures @ np.log(frailties * (expected / frailties).sum() / expected.sum())
        penalty = _TERM_PENALTY * (terms.frailty.kept + terms.calendar.trend.moves + self.ageing.wears)
        penalty += 2 * _TERM_PENALTY * (terms.repeats.kept + terms.induced.kept)
        return float(own @ np.log(aged + defects) - taken_as_known + terms.frailty.kept * terms.frailty.gain - penalty)


def mechanisms_of(logs: Sequence[Stretches], repair: Literal["auto", "renew", "minimal"]) -> Iterator[Mechanisms]:
    """Those of each log, in order. A log's result does not depend on its company."""
    return (fit_mechanisms(log, repair) for log in logs)


def fit_mechanisms(log: Stretches, repair: Literal["auto", "renew", "minimal"]) -> Mechanisms:
    """The log must have a failure.

    Wear that repairs do not undo looks much like a trend, like unlike assets and like repeat failures, and whichever
    is fitted first takes the credit. So where either side is in play, each is given the first turn.
    """
    clocks, start = clocks_of(log, repair), calendar_terms(log)
    found = _settle(log, clocks, start)
    if not found.ageing.wears and _rises_late(found.ageing.best):
        # Early defects and wear make a bathtub that passes for a constant rate until the early failures are set aside.
        late = log.length[log.pieces.row] > _EARLY * log.length.mean()
        bathtub = _settle(log, clocks, replace(start, failures=start.failures * late))
        found = max(found, bathtub, key=lambda each: each.score)
    renewing = [clock for clock in clocks if clock.repair_renews]
    if not 0 < len(renewing) < len(clocks):
        return found
    if found.ageing.best.clock.repair_renews and not found.terms.calendar.trend.moves:
        return found
    renewed = found if found.ageing.best.clock.repair_renews else _settle(log, renewing, start)
    worn = _settle(log, clocks, _no_terms(log)) if start.calendar.trend.moves else found
    if worn.ageing.wears and worn.score > renewed.score + _MINIMAL_LEAD:
        return worn
    return renewed if renewed is found else _with_ageing(log, clocks, renewed.terms)


def _rises_late(explanation: Explanation) -> bool:
    """Whether, the youngest quarter of the time aside, the oldest part has clearly more than its share of failures."""
    passed = np.cumsum(explanation.exposure) / max(explanation.exposure.sum(), 1e-300)
    grown, old = passed > _EARLY, passed > (1 + _EARLY) / 2
    if not old.any():
        return False
    total, share = explanation.counts @ grown, explanation.exposure @ old / (explanation.exposure @ grown)
    return bool(explanation.counts @ old - total * share > 2 * np.sqrt(total * share * (1 - share)) + 0.5)


def calendar_terms(log: Stretches) -> Terms:
    """The season, the trend and common causes, around a constant rate: all that a log without assets can show."""
    terms, pieces = _no_terms(log), log.pieces
    daily = pieces.by_day(pieces.length * log.pace[pieces.row], _n_days(log))
    for _ in range(3):
        expected = daily * terms.calendar.factor
        common = _common_cause(log, expected * terms.failures.sum() / expected.sum())
        failures = pieces.failures * (1 - common.shares[day_of(log)])
        calendar = fit_calendar(sum_by(day_of(log), failures, len(daily)), daily, log.first_day)
        terms = replace(terms, calendar=calendar, common_cause=common, failures=failures)
        if not common.present:
            break
    return replace(terms, weight=pieces.mean_of(terms.calendar.factor), raw_slope=terms.calendar.trend.slope)


def day_of(log: Stretches) -> Indices:
    """The day on which each piece ends. An hour's grace keeps midnight on its day when the clocks change."""
    return np.clip((log.pieces.end + 1 / 24 + 1e-6).astype(int), 0, _n_days(log) - 1)


def _n_days(log: Stretches) -> int:
    return max(round(log.days), 1)


def _no_terms(log: Stretches) -> Terms:
    n_days, pieces = _n_days(log), log.pieces
    none = Frailty.none(log.n_assets), Calendar.none(n_days), CommonCause.none(n_days), Defect(), Defect()
    return Terms(*none, pieces.failures, np.ones(len(pieces.row)))


def _settle(log: Stretches, clocks: Sequence[Clock], terms: Terms) -> Mechanisms:
    running = clocks
    for sweep in range(_MOST_SWEEPS):
        ageing = fit_ageing(log, running, terms.failures, terms.weight, terms.information)
        fitted = intensity(log, ageing, terms.failures, terms.weight)
        before, terms = terms, _refit_terms(log, ageing, fitted, terms)
        expected = fitted.expected * terms.weight
        moved = np.abs(np.log(terms.weight / before.weight)) @ expected / max(expected.sum(), 1e-300)
        if moved + np.abs(terms.failures - before.failures).sum() / log.failures.sum() < _SETTLED:
            break
        if sweep + 1 >= _SWEEPS_WITH_EVERY_CLOCK:
            pairs = zip(ageing.explanations, ageing.weights, strict=True)
            alive = {
                id(each.clock) for each, weight in pairs if weight > _OUT_OF_THE_RUNNING or each.kind == "constant"
            }
            running = [clock for clock in running if id(clock) in alive]
    return _with_ageing(log, clocks, terms) if sweep else Mechanisms(log, clocks, ageing, fitted, terms)


def _with_ageing(log: Stretches, clocks: Sequence[Clock], terms: Terms) -> Mechanisms:
    ageing = fit_ageing(log, clocks, terms.failures, terms.weight, terms.information)
    return Mechanisms(log, clocks, ageing, intensity(log, ageing, terms.failures, terms.weight), terms)


def _refit_terms(log: Stretches, ageing: Ageing, fitted: Intensity, terms: Terms) -> Terms:
    pieces, n_days, day = log.pieces, _n_days(log), day_of(log)
    failed, frailties = pieces.failed, terms.frailty.factors[pieces.asset]
    daily = pieces.by_day(fitted.expected * frailties, n_days) * terms.calendar.factor
    common = _common_cause(log, daily * (log.failures.sum() - terms.common_cause.failures.sum()) / daily.sum())
    own = pieces.failures[failed] * (1 - common.shares[day[failed]])

    aged = fitted.at_end[failed] * frailties[failed] * terms.calendar.factor[day[failed]]
    total, induced = float(fitted.expected @ terms.weight), terms.induced
    after_job = induced.at_end(log, log.after_job)
    repeats = fit_defect(log, log.after_repair, aged + after_job, total + induced.kept * induced.n_failures, own)
    after_repair = repeats.at_end(log, log.after_repair)
    induced = fit_defect(log, log.after_job, aged + after_repair, total + repeats.kept * repeats.n_failures, own)
    # What the defects take, ageing gives up.
    aged *= max(own.sum() - sum(each.n_failures for each in (repeats, induced) if each.kept), 1e-3) / total
    failures = np.zeros(len(day))
    failures[failed] = own * aged / (aged + after_repair + induced.at_end(log, log.after_job))

    telling, expected = failures * fitted.informative, fitted.expected * fitted.informative
    seasoned = expected * terms.weight / frailties
    frailty = fit_frailty(*(sum_by(pieces.asset, each, log.n_assets) for each in (telling, seasoned)))
    frailties = frailty.factors[pieces.asset]
    calendar = fit_calendar(
        sum_by(day, telling, n_days), pieces.by_day(expected * frailties, n_days), log.first_day, terms.raw_slope
    )
    weight = frailties * pieces.mean_of(calendar.factor) if calendar.matters else frailties
    return Terms(
        frailty,
        calendar,
        common,
        repeats,
        induced,
        failures,
        weight,
        _information(log, ageing, frailty, seasoned),
        terms.raw_slope,
    )


def _common_cause(log: Stretches, expected: Array) -> CommonCause:
    pieces, n_days = log.pieces, len(expected)
    day, asset = day_of(log)[pieces.failed], pieces.asset[pieces.failed]
    failures = sum_by(day, pieces.failures[pieces.failed], n_days)
    again = np.append(False, (day[1:] == day[:-1]) & (asset[1:] == asset[:-1]))
    n_assets = failures if log.n_assets == 1 else sum_by(day, ~again, n_days)
    return find_common_cause(n_assets, failures, expected)


def _information(log: Stretches, ageing: Ageing, frailty: Frailty, expected: Array) -> float:
    """The share of the information on the slope with age that does not go into the frailties (Louis, 1982)."""
    time, asset = ageing.best.clock.time, log.pieces.asset
    expected = expected * time.known
    weighted = expected * frailty.factors[asset]
    if not frailty.kept or not weighted.sum():
        return 1.0
    age = time.last - weighted @ time.last / weighted.sum()
    missing = frailty.variances @ sum_by(asset, expected * age, log.n_assets) ** 2
    return float(np.clip(1 - missing / max(weighted @ age**2, 1e-300), 0.25, 1))
