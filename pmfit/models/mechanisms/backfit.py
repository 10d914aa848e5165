"""All the terms together: each is fitted and tested in turn, given the others, until they settle.

Logs are fitted in lockstep. Each step that needs a calendar yields its months, and all are regressed together.
"""

from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, TypeVar

import numpy as np

from pmfit.models.fit import Estimate
from pmfit.models.hazard import Array, Indices
from pmfit.models.mechanisms.ageing import Ageing, Explanation, Intensity, fit_ageing, intensity
from pmfit.models.mechanisms.calendar import Calendar, Months, fit_calendars, months_of
from pmfit.models.mechanisms.clocks import Clock, clocks_of
from pmfit.models.mechanisms.common_cause import CommonCause, FailureDays, find_common_cause
from pmfit.models.mechanisms.defects import Aftermath, Defect, fit_defect
from pmfit.models.mechanisms.frailty import Frailty, fit_frailty
from pmfit.models.mechanisms.stretches import Stretches
from pmfit.models.numerics.lockstep import in_lockstep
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
_MOST_LOGS, _MOST_STRETCHES = 25, 40_000
"""In lockstep at once."""

_Found = TypeVar("_Found")
_Search = Generator[Months, Calendar, _Found]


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
        own = log.pieces.failures[failed] * (1 - terms.common_cause.shares[log.day_at(log.end[log.failed])])
        frailties, expected = terms.frailty.factors[log.pieces.asset], self.intensity.expected * terms.weight
        defects = terms.repeats.at_end(log, log.after_repair) + terms.induced.at_end(log, log.after_job)
        aged = self.intensity.at_failures * terms.weight[failed] * terms.failures.sum() / expected.sum()
        taken_as_known = terms.failures @ np.log(frailties * (expected / frailties).sum() / expected.sum())
        penalty = _TERM_PENALTY * (terms.frailty.kept + terms.calendar.trend.moves + self.ageing.wears)
        penalty += 2 * _TERM_PENALTY * (terms.repeats.kept + terms.induced.kept)
        return float(own @ np.log(aged + defects) - taken_as_known + terms.frailty.kept * terms.frailty.gain - penalty)


@dataclass(frozen=True)
class _Fixed:
    """What every sweep needs of a log, and none changes."""

    days: FailureDays
    after_repair: Aftermath
    after_job: Aftermath


def mechanisms_of(logs: Sequence[Stretches], repair: Literal["auto", "renew", "minimal"]) -> Iterator[Mechanisms]:
    """Those of each log, in order. A log's result does not depend on its company."""
    searches: list[_Search[Mechanisms]] = []
    n_stretches = 0
    for log in logs:
        if len(searches) == _MOST_LOGS or n_stretches + len(log.asset) > _MOST_STRETCHES:
            yield from in_lockstep(searches, fit_calendars)
            searches, n_stretches = [], 0
        searches.append(_mechanisms(log, repair))
        n_stretches += len(log.asset)
    yield from in_lockstep(searches, fit_calendars)


def _mechanisms(log: Stretches, repair: Literal["auto", "renew", "minimal"]) -> _Search[Mechanisms]:
    """The log must have a failure.

    Wear that repairs do not undo looks much like a trend, like unlike assets and like repeat failures, and whichever
    is fitted first takes the credit. So where either side is in play, each is given the first turn.
    """
    days = FailureDays.of(log)
    start = yield from _calendar_terms(log, days)
    clocks, fixed = (
        clocks_of(log, repair),
        _Fixed(days, *(Aftermath.of(log, each) for each in (log.after_repair, log.after_job))),
    )
    found = yield from _settle(log, fixed, clocks, start)
    if not found.ageing.wears and _rises_late(found.ageing.best):
        # Early defects and wear make a bathtub that passes for a constant rate until the early failures are set aside.
        late = log.length[log.pieces.row] > _EARLY * log.length.mean()
        bathtub = yield from _settle(log, fixed, clocks, replace(start, failures=start.failures * late))
        found = max(found, bathtub, key=lambda each: each.score)
    renewing = [clock for clock in clocks if clock.repair_renews]
    if not 0 < len(renewing) < len(clocks):
        return found
    if found.ageing.best.clock.repair_renews and not found.terms.calendar.trend.moves:
        return found
    renewed = found if found.ageing.best.clock.repair_renews else (yield from _settle(log, fixed, renewing, start))
    worn = (yield from _settle(log, fixed, clocks, _no_terms(log))) if start.calendar.trend.moves else found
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
    return in_lockstep([_calendar_terms(log, FailureDays.of(log))], fit_calendars)[0]


def _calendar_terms(log: Stretches, days: FailureDays) -> _Search[Terms]:
    terms, pieces = _no_terms(log), log.pieces
    daily = pieces.by_day(pieces.length * log.pace[pieces.row], log.n_days)
    calendar, own = terms.calendar, log.failures[log.failed]
    for _ in range(3):
        expected = daily * calendar.factor
        common = find_common_cause(days, expected * (own.sum() / expected.sum()))
        own = log.failures[log.failed] * (1 - common.shares[days.day])
        calendar = yield from _calendar(log, sum_by(days.day, own, log.n_days), daily, None)
        if not common.present:
            break
    weight = pieces.mean_of(calendar.factor) if calendar.matters else terms.weight
    none = terms.repeats, terms.induced
    return Terms(terms.frailty, calendar, common, *none, _on_pieces(log, own), weight, raw_slope=calendar.trend.slope)


def _calendar(log: Stretches, failures: Array, expected: Array, raw_slope: Estimate | None) -> _Search[Calendar]:
    months = months_of(failures, expected, log.first_day, raw_slope)
    return Calendar.none(log.n_days) if months is None else (yield months)


def day_of(log: Stretches) -> Indices:
    """The day on which each piece ends."""
    return log.day_at(log.pieces.end)


def _on_pieces(log: Stretches, of_failed: Array) -> Array:
    spread = np.zeros(len(log.pieces.row))
    spread[log.pieces.failed] = of_failed
    return spread


def _no_terms(log: Stretches) -> Terms:
    n_days, pieces = log.n_days, log.pieces
    none = Frailty.none(log.n_assets), Calendar.none(n_days), CommonCause.none(n_days), Defect(), Defect()
    return Terms(*none, pieces.failures, np.ones(len(pieces.row)))


def _settle(log: Stretches, fixed: _Fixed, clocks: Sequence[Clock], terms: Terms) -> _Search[Mechanisms]:
    running, failed = clocks, log.pieces.failed
    for sweep in range(_MOST_SWEEPS):
        ageing = fit_ageing(log, running, terms.failures, terms.weight, terms.information)
        fitted = intensity(log, ageing, terms.failures, terms.weight)
        before, terms = terms, (yield from _refit_terms(log, fixed, ageing, fitted, terms))
        moved = 0.0
        if np.count_nonzero(terms.weight != before.weight):
            expected = fitted.expected * terms.weight
            moved = float(np.abs(np.log(terms.weight / before.weight)) @ expected / max(expected.sum(), 1e-300))
        if moved + np.abs(terms.failures[failed] - before.failures[failed]).sum() / log.failures.sum() < _SETTLED:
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


def _refit_terms(log: Stretches, fixed: _Fixed, ageing: Ageing, fitted: Intensity, terms: Terms) -> _Search[Terms]:
    pieces, n_days, day, common = log.pieces, log.n_days, fixed.days.day, terms.common_cause
    failed, frailties = pieces.failed, _frailties(log, terms.frailty)
    if len(fixed.days.crowded):
        daily = pieces.by_day(fitted.expected * frailties, n_days) * terms.calendar.factor
        common = find_common_cause(fixed.days, daily * ((log.failures.sum() - common.failures.sum()) / daily.sum()))
    own, asset = pieces.failures[failed] * (1 - common.shares[day]), pieces.asset[failed]

    aged = fitted.at_failures * terms.frailty.factors[asset] * terms.calendar.factor[day]
    total, induced = float(fitted.expected @ terms.weight), terms.induced
    after_job = induced.at_end(log, log.after_job)
    repeats = fit_defect(fixed.after_repair, aged + after_job, total + induced.kept * induced.n_failures, own)
    after_repair = repeats.at_end(log, log.after_repair)
    induced = fit_defect(fixed.after_job, aged + after_repair, total + repeats.kept * repeats.n_failures, own)
    if repeats.kept or induced.kept:
        # What the defects take, ageing gives up.
        aged *= max(own.sum() - sum(each.n_failures for each in (repeats, induced) if each.kept), 1e-3) / total
        own = own * aged / (aged + after_repair + induced.at_end(log, log.after_job))

    telling, expected = own * fitted.informative[failed], fitted.expected * fitted.informative
    seasoned = expected * terms.weight / frailties
    frailty = fit_frailty(sum_by(asset, telling, log.n_assets), pieces.by_asset(seasoned, log.n_assets))
    information, frailties = _information(log, ageing, frailty, seasoned), _frailties(log, frailty)
    daily = pieces.by_day(expected * frailties, n_days)
    calendar = yield from _calendar(log, sum_by(day, telling, n_days), daily, terms.raw_slope)
    weight = frailties * (pieces.mean_of(calendar.factor) if calendar.matters else np.ones(len(pieces.row)))
    failures = _on_pieces(log, own)
    return Terms(frailty, calendar, common, repeats, induced, failures, weight, information, terms.raw_slope)


def _frailties(log: Stretches, frailty: Frailty) -> Array | float:
    """Each piece's."""
    return frailty.factors[log.pieces.asset] if frailty.kept else 1.0


def _information(log: Stretches, ageing: Ageing, frailty: Frailty, expected: Array) -> float:
    """The share of the information on the slope with age that does not go into the frailties (Louis, 1982)."""
    if not frailty.kept:
        return 1.0
    time, asset = ageing.best.clock.time, log.pieces.asset
    expected = expected * time.known
    weighted = expected * frailty.factors[asset]
    if not weighted.sum():
        return 1.0
    age = time.last - weighted @ time.last / weighted.sum()
    missing = frailty.variances @ log.pieces.by_asset(expected * age, log.n_assets) ** 2
    return float(np.clip(1 - missing / max(weighted @ age**2, 1e-300), 0.25, 1))
