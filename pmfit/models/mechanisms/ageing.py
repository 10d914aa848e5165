"""How the hazard goes with age: the posterior over every clock and shape, a constant rate among them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from pmfit.models.hazard import Array, Indices, Mask
from pmfit.models.mechanisms.ages import N_BINS
from pmfit.models.mechanisms.clocks import Clock
from pmfit.models.mechanisms.shapes import wear_shapes, weibull
from pmfit.models.mechanisms.stretches import Stretches
from pmfit.models.numerics.sums import sum_by

Kind = Literal["constant", "wear", "two_modes"]
SURE = 0.95
_RENEWS_NOTHING = 0.9
"""A job that leaves this share of the age, or more."""
_CONSTANT_PRIOR, _TWO_MODES_PRIOR = 0.4, 0.08
_NEGLIGIBLE = 0.05
_MODE_SHAPES = weibull(np.array([1.5, 2.0, 2.5, 3.2, 4.2]))
_MODE_SHARES = [(random, (1 - random) * part) for random in (0.001, 0.15, 0.4) for part in (0.15, 0.3, 0.5, 0.7, 0.85)]
"""Of the failures: those at random, and those of the mode that a job leaves alone."""


@dataclass(frozen=True)
class Explanation:
    """One kind of ageing on one clock, with all its shapes."""

    kind: Kind
    clock: Clock
    log_weights: Array
    """Prior times likelihood, for each shape."""
    counts: Array
    """Failures in each age bin."""
    exposure: Array
    renewed: "Explanation | None" = None
    """Of two modes, the clock of the one that a job renews."""

    @cached_property
    def log_weight(self) -> float:
        top = self.log_weights.max()
        return float(top + np.log(np.exp(self.log_weights - top).sum()))

    @property
    def renews_nothing(self) -> bool:
        return self.kind == "wear" and self.clock.left_by_job >= _RENEWS_NOTHING

    @property
    def renews_in_part(self) -> bool:
        return self.clock.left_by_job > 0 and not self.renews_nothing

    def shifted(self, log_factor: float) -> "Explanation":
        return replace(self, log_weights=self.log_weights + log_factor)

    def shapes(self, which: Indices) -> tuple[Array, Array | None]:
        """For some shapes, the hazard on the clock and that of the renewed mode, relative to the mean rate."""
        if self.kind == "constant":
            return np.ones((len(which), N_BINS)), None
        if self.renewed is None:
            return _relative(wear_shapes().hazard[which], self.exposure), None
        mixture, first, second = np.unravel_index(which, (len(_MODE_SHARES), *[len(_MODE_SHAPES)] * 2))
        random, left = np.array(_MODE_SHARES)[mixture].T[:, :, None]
        renewed = random + (1 - random - left) * _relative(_MODE_SHAPES, self.renewed.exposure)[first]
        return left * _relative(_MODE_SHAPES, self.exposure)[second], renewed

    def mean_shapes(self) -> tuple[Array, Array | None]:
        weights = np.exp(self.log_weights - self.log_weight)
        which = np.flatnonzero(weights > 1e-3 * weights.max())
        weights = weights[which] / weights[which].sum()
        own, renewed = self.shapes(which)
        return weights @ own, None if renewed is None else weights @ renewed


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
    at_end: Array
    informative: Mask
    """False where an unknown age would pass for a trend or for an unlike asset."""


def fit_ageing(
    log: Stretches, clocks: Sequence[Clock], failures: Array, weight: Array, information: float = 1.0
) -> Ageing:
    """From each piece's failures that are ageing's to explain, and its factor on the hazard.

    Likelihoods are relative to a constant rate on the calendar, and conditional on the failures at a known age, so
    that clocks which know different parts of the time can be compared.
    """
    pieces, n_failures = log.pieces, float(failures.sum())
    plainest = {clock.by_usage: clock for clock in reversed(clocks)}
    found, time = [], {}
    for by_usage, plain in plainest.items():
        pace = plain.pace[pieces.row]
        time[by_usage] = float(weight @ (pace * pieces.length))
        gain = failures[pieces.failed] @ np.log(np.maximum(pace[pieces.failed], 1e-6))
        gain += -n_failures * np.log(time[by_usage]) - np.log(len(plainest))
        constant = np.array([np.log(_CONSTANT_PRIOR)]), plain.time.counts(failures), plain.time.exposure(weight)
        worn = _wear(log, [clock for clock in clocks if clock.by_usage == by_usage], failures, weight, information)
        found += [each.shifted(float(gain)) for each in (Explanation("constant", plain, *constant), *worn)]
    return Ageing(found, n_failures, time, information)


def _wear(
    log: Stretches, clocks: Sequence[Clock], failures: Array, weight: Array, information: float
) -> list[Explanation]:
    """The more age a job leaves, the longer it stays unknown. So such clocks are ranked on the time that all know."""
    found = _on_clocks(log, clocks, failures, weight, information)
    partial = [each for each in found if each.clock.left_by_job]
    if not partial or _total(partial) < _total(found) + np.log(_NEGLIGIBLE):
        return found
    known = max(partial, key=lambda each: each.clock.left_by_job).clock.time.known
    if failures @ known < failures.sum() / 3:
        return found
    again = _on_clocks(log, clocks, failures * known, weight * known, information)
    again = [each for each in again if each.clock.left_by_job]
    if len(again) != len(partial):
        return found
    shift = _total(partial) - _total(again)
    ranked = [
        each.shifted(other.log_weight + shift - each.log_weight) for each, other in zip(partial, again, strict=True)
    ]
    return [each for each in found if not each.clock.left_by_job] + ranked


def _total(explanations: Sequence[Explanation]) -> float:
    return float(np.logaddexp.reduce([each.log_weight for each in explanations]))


def _on_clocks(
    log: Stretches, clocks: Sequence[Clock], failures: Array, weight: Array, information: float
) -> list[Explanation]:
    shapes = wear_shapes()
    counts = np.array([clock.time.counts(failures) for clock in clocks])
    exposure = np.array([clock.time.exposure(weight) for clock in clocks])
    exposure = np.where(counts > 0, np.maximum(exposure, 1e-9), exposure)
    means = exposure @ shapes.hazard.T / np.maximum(exposure.sum(axis=1, keepdims=True), 1e-300)
    likelihoods = counts @ shapes.log_hazard.T - counts.sum(axis=1, keepdims=True) * np.log(np.maximum(means, 1e-300))
    worn = {
        (clock.left_by_job, clock.repair_renews): Explanation(
            "wear", clock, np.log((1 - _CONSTANT_PRIOR) * clock.prior) + shapes.log_prior + information * own, *binned
        )
        for clock, own, *binned in zip(clocks, likelihoods, counts, exposure, strict=True)
        if binned[0].any()
    }
    found = list(worn.values())
    if (left := worn.get((1.0, True))) and (renewed := worn.get((0.0, True))):
        likelihood = information * _two_modes(left, renewed, failures, log.pieces.failed)
        prior = np.log((1 - _CONSTANT_PRIOR) * _TWO_MODES_PRIOR / len(likelihood))
        found.append(Explanation("two_modes", left.clock, prior + likelihood, left.counts, left.exposure, renewed))
    return found


def intensity(log: Stretches, ageing: Ageing, failures: Array, weight: Array) -> Intensity:
    """Under the best explanation, averaged over its shapes."""
    best, pieces = ageing.best, log.pieces
    pace = best.clock.pace[pieces.row]
    aged, (own, renewed) = pace * pieces.length, best.mean_shapes()
    expected, at_end = _on_pieces(best, own, aged)
    if best.renewed is not None and renewed is not None:
        more_expected, more_at_end = _on_pieces(best.renewed, renewed, aged)
        expected, at_end = expected + more_expected, at_end + more_at_end
    count, time = ageing.level(best)
    rate, informative = np.full(len(pace), count / time), np.ones(len(pace), dtype=bool)
    if ageing.wears:
        unknown = ~(best.renewed or best).clock.time.known
        rate[unknown] = (failures[unknown].sum() + 1) / (weight[unknown] @ aged[unknown] + time / count)
        informative = ~unknown | (2 * failures[unknown].sum() > ageing.n_failures)
    return Intensity(rate * expected, rate * at_end * np.maximum(pace, 1e-6), informative)


def _relative(hazards: Array, exposure: Array) -> Array:
    return hazards * (exposure.sum() / (hazards @ exposure))[..., None]


def _on_pieces(explanation: Explanation, hazard: Array, aged: Array) -> tuple[Array, Array]:
    """An unknown age has the mean hazard."""
    time, total = explanation.clock.time, explanation.exposure.sum()
    mean = hazard @ explanation.exposure / total if total else 1.0
    return np.where(time.known, time.expected(hazard), mean * aged), np.where(time.known, hazard[time.last], mean)


def _two_modes(left: Explanation, renewed: Explanation, failures: Array, failed: Indices) -> Array:
    """One mode of wear that a job renews, beside another that only a failure does."""
    old, new = left.clock.time, renewed.clock.time
    failed = failed[new.known[failed]]
    cells, cell = np.unique(
        np.where(old.known, old.last, N_BINS)[failed] * N_BINS + new.last[failed], return_inverse=True
    )
    first = _relative(_MODE_SHAPES, renewed.exposure)[:, cells % N_BINS]
    second = np.pad(_relative(_MODE_SHAPES, left.exposure), ((0, 0), (0, 1)), constant_values=1)[:, cells // N_BINS]
    random, share = np.array(_MODE_SHARES).T[:, :, None, None, None]
    hazards = random + (1 - random - share) * first[:, None] + share * second
    return (np.log(hazards) @ sum_by(cell, failures[failed])).ravel()
