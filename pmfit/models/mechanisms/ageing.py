"""How the hazard goes with age: the posterior over every clock and shape, a constant rate among them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Literal

import numpy as np

from pmfit.models.hazard import Array, Indices, Mask
from pmfit.models.mechanisms.ages import N_BINS, UNKNOWN_BIN
from pmfit.models.mechanisms.binned_time import counts, exposures
from pmfit.models.mechanisms.clocks import Clock
from pmfit.models.mechanisms.shapes import wear_shapes, weibull
from pmfit.models.mechanisms.stretches import Stretches

Kind = Literal["constant", "wear", "two_modes"]
SURE = 0.95
_RENEWS_NOTHING = 0.9
"""A job that leaves this share of the age, or more."""
_CONSTANT_PRIOR, _TWO_MODES_PRIOR = 0.4, 0.08
_NEGLIGIBLE = 0.05
_MODE_SHAPES = weibull(np.array([1.5, 2.0, 2.5, 3.2, 4.2]))
_MODE_SHARES = np.array(
    [(random, (1 - random) * part) for random in (0.001, 0.15, 0.4) for part in (0.15, 0.3, 0.5, 0.7, 0.85)]
)
"""Of the failures: those at random, and those of the mode that a job leaves alone."""
_ONLY_SHAPE = np.zeros(1)


@dataclass(frozen=True)
class Explanation:
    """One kind of ageing on one clock, with all its shapes."""

    kind: Kind
    clock: Clock
    log_weight: float
    """Prior times likelihood, over all its shapes."""
    log_shares: Array
    """Each shape's share of that."""
    counts: Array
    """Failures in each age bin."""
    exposure: Array
    renewed: "Explanation | None" = None
    """Of two modes, the clock of the one that a job renews."""

    @property
    def renews_nothing(self) -> bool:
        return self.kind == "wear" and self.clock.left_by_job >= _RENEWS_NOTHING

    @property
    def renews_in_part(self) -> bool:
        return self.clock.left_by_job > 0 and not self.renews_nothing

    def shapes(self, which: Indices) -> tuple[Array, Array | None]:
        """For some shapes, the hazard on the clock and that of the renewed mode, relative to the mean rate."""
        if self.kind == "constant":
            return np.ones((len(which), N_BINS)), None
        if self.renewed is None:
            return _relative(wear_shapes().hazard[which], self.exposure), None
        return self._modes(_mixtures()[which], self.renewed)

    def _modes(self, mixtures: Array, renewed: "Explanation") -> tuple[Array, Array]:
        random, new, old = mixtures[..., :1], mixtures[..., 1 : -len(_MODE_SHAPES)], mixtures[..., -len(_MODE_SHAPES) :]
        return old @ _relative(_MODE_SHAPES, self.exposure), random + new @ _relative(_MODE_SHAPES, renewed.exposure)

    def mean_shapes(self) -> tuple[Array, Array | None]:
        """Over the shapes with any say. The arrays are kept, and must not be changed."""
        return self._mean_shapes

    @cached_property
    def _mean_shapes(self) -> tuple[Array, Array | None]:
        which = (self.log_shares > self.log_shares.max() + math.log(1e-3)).nonzero()[0]
        weights = np.exp(self.log_shares[which])
        weights /= weights.sum()
        if self.kind == "wear":
            shapes, relative = wear_shapes(), np.zeros(len(self.log_shares))
            relative[which] = weights / shapes.means(self.exposure[None])[0, which]
            return shapes.mixed(relative), None
        return self._modes(weights @ _mixtures()[which], self.renewed) if self.renewed else (np.ones(N_BINS), None)


@dataclass(frozen=True)
class Ageing:
    explanations: Sequence[Explanation]
    n_failures: float
    time: dict[bool, float]
    """The weighted time at risk, on the calendar (False) and on usage (True)."""
    information: float
    """The share of the failures' information that is left once each asset's frailty is allowed for."""

    @cached_property
    def weights(self) -> Array:
        logs = np.array([each.log_weight for each in self.explanations])
        weights = np.exp(logs - logs.max())
        return weights / weights.sum()

    def chance(self, among: Sequence[bool] | Mask) -> float:
        return float(self.weights @ np.array(among))

    @cached_property
    def wears(self) -> bool:
        return self.chance([each.kind != "constant" for each in self.explanations]) >= SURE

    @cached_property
    def best(self) -> Explanation:
        """A constant rate holds until wear is the likelier."""
        constant = np.array([each.kind == "constant" for each in self.explanations])
        among = constant if self.weights @ constant > 0.5 else ~constant
        return self.explanations[int(np.argmax(self.weights * among))]

    def level(self, explanation: Explanation) -> tuple[float, float]:
        """The failures and the time behind an explanation's mean rate. Under wear, only known ages tell of it."""
        if explanation.kind == "constant" or not self.wears:
            return self.n_failures, self.time[explanation.clock.by_usage]
        source = explanation.renewed or explanation
        return float(source.counts.sum()), float(source.exposure.sum())


@dataclass(frozen=True)
class Intensity:
    """The ageing term on each piece, before frailty and the calendar."""

    expected: Array
    at_failures: Array
    """The hazard at the end of each piece that ends in a failure."""
    informative: Mask
    """False where an unknown age would pass for a trend or for an unlike asset."""


def fit_ageing(
    log: Stretches, clocks: Sequence[Clock], failures: Array, weight: Array, information: float = 1.0
) -> Ageing:
    """From each piece's failures that are ageing's to explain, and its factor on the hazard.

    Likelihoods are relative to a constant rate on the calendar, and conditional on the failures at a known age, so
    that clocks which know different parts of the time can be compared.
    """
    own = failures[log.pieces.failed]
    n_failures, sides = float(own.sum()), dict.fromkeys(clock.by_usage for clock in reversed(clocks))
    found, time = [], {}
    for by_usage in sides:
        side = [clock for clock in clocks if clock.by_usage == by_usage]
        pace = side[0].time.pace
        time[by_usage] = float(weight @ pace.aged)
        gain = float(own @ np.log(pace.at_failures) - n_failures * np.log(time[by_usage]) - math.log(len(sides)))
        constant, *worn = _on_clocks(side, failures, weight, information, gain)
        found += [constant, *_ranked(worn, side, failures, weight, information)]
    return Ageing(found, n_failures, time, information)


def _ranked(
    found: list[Explanation], clocks: Sequence[Clock], failures: Array, weight: Array, information: float
) -> list[Explanation]:
    """The more age a job leaves, the longer it stays unknown. So such clocks are ranked on the time that all know."""
    partial = [each for each in found if each.clock.left_by_job]
    if not partial or _total(partial) < _total(found) + math.log(_NEGLIGIBLE):
        return found
    known = max(partial, key=lambda each: each.clock.left_by_job).clock.time.known
    if (told := failures * known).sum() < failures.sum() / 3:
        return found
    renewing = [clock for clock in clocks if clock.repair_renews]
    _, *again = _on_clocks(renewing, told, weight * known, information, 0.0)
    again = [each for each in again if each.clock.left_by_job]
    if len(again) != len(partial):
        return found
    shift = _total(partial) - _total(again)
    ranked = [replace(each, log_weight=other.log_weight + shift) for each, other in zip(partial, again, strict=True)]
    return [each for each in found if not each.clock.left_by_job] + ranked


def _total(explanations: Sequence[Explanation]) -> float:
    return float(np.logaddexp.reduce([each.log_weight for each in explanations]))


def _on_clocks(
    clocks: Sequence[Clock], failures: Array, weight: Array, information: float, gain: float
) -> list[Explanation]:
    """A constant rate, and then wear on each clock that knows the age at a failure. All log weights get the `gain`."""
    times, shapes = [clock.time for clock in clocks], wear_shapes()
    seen, exposure = counts(times, failures), exposures(times, weight)
    found = [Explanation("constant", clocks[0], math.log(_CONSTANT_PRIOR) + gain, _ONLY_SHAPE, seen[0], exposure[0])]
    if not len(rows := seen.sum(axis=1).nonzero()[0]):
        return found
    seen, exposure = seen[rows], np.maximum(exposure, 1e-9 * (seen > 0))[rows]
    logs = shapes.log_likelihoods(seen, exposure, information)
    logs += shapes.log_prior
    worn, gain = {}, gain + math.log(1 - _CONSTANT_PRIOR)
    for row, (place, total) in enumerate(zip(rows.tolist(), _normalise(logs), strict=True)):
        clock = clocks[place]
        total += gain + math.log(clock.prior)
        explanation = Explanation("wear", clock, total, logs[row], seen[row], exposure[row])
        worn[clock.left_by_job, clock.repair_renews] = explanation
    found += worn.values()
    if (left := worn.get((1.0, True))) and (renewed := worn.get((0.0, True))):
        logs = information * _two_modes(left, renewed, failures[times[0].pace.log.pieces.failed])
        total = gain + math.log(_TWO_MODES_PRIOR / len(logs)) + _normalise(logs[None])[0]
        found.append(Explanation("two_modes", left.clock, total, logs, left.counts, left.exposure, renewed))
    return found


def _normalise(logs: Array) -> list[float]:
    """The logarithm of each row's sum, which is taken off the row in place."""
    tops = logs.max(axis=1, keepdims=True)
    # An exponential that underflows is several times slower.
    shares = logs - tops
    shares.clip(-100, 0, out=shares)
    totals = tops + np.log(np.exp(shares, out=shares).sum(axis=1, keepdims=True))
    logs -= totals
    return totals[:, 0].tolist()


def intensity(log: Stretches, ageing: Ageing, failures: Array, weight: Array) -> Intensity:
    """Under the best explanation, averaged over its shapes."""
    best, failed = ageing.best, log.pieces.failed
    pace, (own, renewed) = best.clock.time.pace, best.mean_shapes()
    expected, at_failures = _on_pieces(best, own)
    if best.renewed is not None and renewed is not None:
        more_expected, more_at_failures = _on_pieces(best.renewed, renewed)
        expected, at_failures = expected + more_expected, at_failures + more_at_failures
    count, time = ageing.level(best)
    rate, informative = np.full(len(expected), count / time), np.ones(len(expected), dtype=bool)
    if ageing.wears:
        known = (best.renewed or best).clock.time.known
        unknown = (~known).nonzero()[0]
        n_unknown = failures[unknown].sum()
        rate[unknown] = (n_unknown + 1) / (weight[unknown] @ pace.aged[unknown] + time / count)
        informative = informative if 2 * n_unknown > ageing.n_failures else known
    return Intensity(rate * expected, rate[failed] * at_failures * pace.at_failures, informative)


def _relative(hazards: Array, exposure: Array) -> Array:
    return hazards * (exposure.sum() / (hazards @ exposure))[..., None]


def _on_pieces(explanation: Explanation, hazard: Array) -> tuple[Array, Array]:
    """The integral over each piece, and the hazard at each failure. An unknown age has the mean hazard."""
    time, total = explanation.clock.time, explanation.exposure.sum()
    if explanation.kind == "constant":
        return time.pace.aged, np.ones(len(time.at_failures))
    mean = hazard @ explanation.exposure / total if total else 1.0
    expected = np.where(time.known, time.expected(hazard), mean * time.pace.aged)
    return expected, np.concatenate([hazard, [mean]])[time.at_failures]


def _two_modes(left: Explanation, renewed: Explanation, of_failed: Array) -> Array:
    """One mode of wear that a job renews, beside another that only a failure does."""
    table = np.bincount(renewed.clock.time.at_failures * (UNKNOWN_BIN + 1) + left.clock.time.at_failures, of_failed)
    cells = (table[: N_BINS * (UNKNOWN_BIN + 1)] > 0).nonzero()[0]
    new, old = np.divmod(cells, UNKNOWN_BIN + 1)
    n_shapes = len(_MODE_SHAPES)
    parts, unrenewed = np.ones((1 + 2 * n_shapes, len(cells))), np.ones((n_shapes, UNKNOWN_BIN + 1))
    unrenewed[:, :N_BINS] = _relative(_MODE_SHAPES, left.exposure)
    parts[1 : 1 + n_shapes] = _relative(_MODE_SHAPES, renewed.exposure).take(new, axis=1)
    parts[1 + n_shapes :] = unrenewed.take(old, axis=1)
    hazards = _mixtures() @ parts
    return np.log(hazards, out=hazards) @ table[cells]


@cache
def _mixtures() -> Array:
    """For each shape of two modes, its shares of: a constant, the renewed mode's shapes, and the other mode's."""
    mixture, first, second = np.indices((len(_MODE_SHARES), *[len(_MODE_SHAPES)] * 2)).reshape(3, -1)
    (random, left), one = _MODE_SHARES[mixture].T[:, :, None], np.eye(len(_MODE_SHAPES))
    return np.hstack([random, (1 - random - left) * one[first], left * one[second]])
