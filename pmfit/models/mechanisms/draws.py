"""Plausible hazards given the log: draws over the explanations, the log's own curve, and wear not yet seen."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import accumulate, pairwise

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import chdtrc, gammaincinv, ndtr, ndtri, xlogy

from pmfit.models.hazard import Array, Indices
from pmfit.models.mechanisms.ageing import Ageing, Explanation
from pmfit.models.mechanisms.ages import YOUNG_BINS, AgeBins
from pmfit.models.numerics.seeding import generator

N_DRAWS = 200
MODEL_FREE_SHARE = 0.15
"""Of the draws, while the shapes fit. Where the log rejects them, it is all."""
LATE_WEAR_SHARE = 0.3
"""Of the draws: further wear begins somewhere from the ages observed to four times them."""
_N_NODES = 32
_LEAST_SAY = 0.02
_SHARED_SAY = 0.5
_REJECTED_BELOW = 0.002
_PRIOR_FAILURES = 2.0
"""The weight of the shape behind the log's own curve."""


@dataclass(frozen=True)
class Hazards:
    """Some draws that share a clock. A hazard has a row a draw and a column an age bin."""

    bins: AgeBins
    hazard: Array
    repair_renews: bool = True
    left_by_job: float = 0.0
    renewed: tuple[AgeBins, Array] | None = None
    """A second mode, which every job renews."""
    source: Explanation | None = None

    def __len__(self) -> int:
        return len(self.hazard)


def draws_of(hazards: Sequence[Hazards]) -> list[slice]:
    """Where each one's draws lie among them all."""
    return [slice(*ends) for ends in pairwise(accumulate(map(len, hazards), initial=0))]


def is_rejected(explanation: Explanation) -> bool:
    """Whether the failures' ages speak against the explanation's shapes, on coarse bins or on fine ones."""
    counts, total = explanation.counts, explanation.counts.sum()
    if explanation.renewed is not None or total < 20:
        return False
    expected = explanation.mean_shapes()[0] * explanation.exposure
    expected *= total / expected.sum()
    # The classes are even in the mean of the two counts, so that neither a gap nor a lump can hide in one.
    passed = (expected + counts).cumsum() / 2 * (1 - 1e-9)
    for size in (total / 6, max(total / 40, 5)):
        classes = (passed // size).astype(int)
        firsts = np.concatenate([[True], classes[1:] != classes[:-1]]).nonzero()[0]
        seen, means = np.add.reduceat(counts, firsts), np.maximum(np.add.reduceat(expected, firsts), 1e-9)
        if chdtrc(max(len(seen) - 2, 1), 2 * xlogy(seen, seen / means).sum()) < _REJECTED_BELOW:
            return True
    return False


def say_of(ageing: Ageing) -> list[float]:
    """Each explanation's share of the draws.

    Only those on the best one's side of the choice between the calendar and usage count, since an interval is on one
    or the other. And a job that renews in part may do so in more ways than are modelled, so each of the two that
    are keeps a say, however the likelihood ranks them.
    """
    every, by_usage = ageing.explanations, ageing.best.clock.by_usage
    logs = [each.log_weight if each.clock.by_usage == by_usage else -math.inf for each in every]
    weights = _shares(logs, [share >= _LEAST_SAY for share in _shares(logs, [True] * len(logs))])
    in_part = [each.renews_in_part for each in every]
    two_modes = [each.kind == "two_modes" for each in every]
    one_mode = [part and not two for part, two in zip(in_part, two_modes, strict=True)]
    ways = _shares(logs, two_modes), _shares(logs, one_mode)
    if not all(map(any, ways)):
        return weights
    held = sum(weight * part for weight, part in zip(weights, in_part, strict=True))
    return [
        weight + _SHARED_SAY * (held * (one + other) / 2 - weight * part)
        for weight, part, one, other in zip(weights, in_part, *ways, strict=True)
    ]


def _shares(logs: Sequence[float], among: Sequence[bool]) -> list[float]:
    """The softmax of some of the logs; all zero if none of those is finite. They are too few to be worth an array."""
    logs = [log if counted else -math.inf for log, counted in zip(logs, among, strict=True)]
    if (top := max(logs)) == -math.inf:
        return [0.0] * len(logs)
    weights = [math.exp(log - top) for log in logs]
    total = sum(weights)
    return [weight / total for weight in weights]


def draw_hazards(
    ageing: Ageing, model_free_share: float, level_error: float = 0.0, late_wear_too: bool = True
) -> list[Hazards]:
    """`N_DRAWS` in all, spread evenly over the posterior, and always the same for the same log."""
    luck, weights, found, end = _luck(), say_of(ageing), [], 0
    rng, frees = luck.rest(), luck.frees < model_free_share
    sizes = np.bincount(_evenly(np.array(weights), N_DRAWS), minlength=len(weights)).tolist()
    for explanation, size in zip(ageing.explanations, sizes, strict=True):
        if not size:
            continue
        rows, end = slice(end, end + size), end + size
        own, second = explanation.shapes(_evenly(np.exp(explanation.log_shares), size))
        count, time = ageing.level(explanation)
        spread = count * ageing.information + 0.5
        rates = (count / time * gamma_quantiles(spread, luck.ranks[rows]) / spread)[:, None]
        own, renewed, clock, free = own * rates, None, explanation.clock, frees[rows].nonzero()[0]
        youngest, its_clock = own, clock
        if explanation.renewed is not None and second is not None:
            youngest, its_clock = second * rates, explanation.renewed.clock
            renewed = its_clock.time.bins, youngest
        elif len(free) and explanation.counts.any():
            own[free] = _own_curves(explanation, own[free], ageing.information, rng)
        if level_error:
            for hazard in (own, youngest) if renewed else (own,):
                hazard *= np.exp(level_error * luck.drifts[rows, None])
        if late_wear_too:
            add_late_wear(youngest, its_clock.time.bins, its_clock.observed, luck.late[:, rows])
        found.append(Hazards(clock.time.bins, own, clock.repair_renews, clock.left_by_job, renewed, explanation))
    return found


class _Luck:
    """The random numbers that every log shares."""

    def __init__(self) -> None:
        rng = generator("hazards")
        self.ranks, self.frees = rng.permutation(N_DRAWS), evenly_shuffled(rng, N_DRAWS)
        self.drifts, self.late = rng.standard_normal(N_DRAWS), late_wear_draws(rng)
        self._seed, self._state = np.random.SeedSequence(0), rng.bit_generator.state

    def rest(self) -> np.random.Generator:
        """A generator of those that follow them."""
        bits = np.random.PCG64(self._seed)
        bits.state = self._state  # type: ignore[assignment]
        return np.random.Generator(bits)


_luck = cache(_Luck)


def gamma_quantiles(shape: float, ranks: Indices) -> Array:
    """Those of some ranks among `N_DRAWS` even levels.

    Each costs a root. Their logarithm is so smooth in the normal score that a few give the rest, to 1e-12.
    """
    if len(ranks) <= _N_NODES or not shape >= 1:
        return gammaincinv(shape, (ranks + 0.5) / N_DRAWS)
    levels, weights = _nodes()
    return np.exp(weights @ np.log(gammaincinv(shape, levels)))[ranks]


@cache
def _nodes() -> tuple[Array, Array]:
    """The levels at Chebyshev's points of the normal score, and the weights that interpolate from them."""
    scores, points = ndtri((np.arange(N_DRAWS) + 0.5) / N_DRAWS), chebyshev.chebpts1(_N_NODES)
    wanted, given = (chebyshev.chebvander(each, _N_NODES - 1) for each in (scores / scores[-1], points))
    return ndtr(points * scores[-1]), wanted @ np.linalg.inv(given)


def evenly_shuffled(rng: np.random.Generator, size: int) -> Array:
    return (rng.permutation(size) + 0.5) / size


def late_wear_draws(rng: np.random.Generator) -> Array:
    """Rows of onsets over the ages observed, infinite for none, and of lives after the onset over the onset."""
    luck = evenly_shuffled(rng, N_DRAWS)
    onsets = np.where(luck < LATE_WEAR_SHARE, 4 ** (luck / LATE_WEAR_SHARE), np.inf)
    return np.stack([onsets, 0.3 * 10 ** (luck * N_DRAWS * 0.618034 % 1)])


def add_late_wear(hazard: Array, bins: AgeBins, observed: float, draws: Array) -> None:
    """Add to each row a hazard that rises in a line from its onset."""
    if len(rows := np.isfinite(draws[0]).nonzero()[0]):
        onset, life = draws[:, rows, None]
        total = (np.maximum(bins.edges / (onset * observed) - 1, 0) / life) ** 2
        hazard[rows] += (total[:, 1:] - total[:, :-1]) / bins.widths


def _evenly(weights: Array, size: int) -> Indices:
    """Systematic resampling."""
    totals = weights.cumsum()
    return totals.searchsorted(np.arange(0.5, size) / size * totals[-1])


def _own_curves(explanation: Explanation, shapes: Array, information: float, rng: np.random.Generator) -> Array:
    """A free hazard in each bin that was observed: the Kaplan-Meier curve with its uncertainty.

    Beyond them each shape goes on, raised or lowered to meet the oldest ages observed.
    """
    counts, exposure = explanation.counts * information, explanation.exposure * information
    total, at_risk = counts.sum(), exposure / explanation.clock.time.bins.widths
    observed = at_risk > 0.02 * at_risk.max()
    observed[YOUNG_BINS:] = False
    trust = _PRIOR_FAILURES / total
    prior = trust / 2 * exposure * (shapes + total / exposure.sum())
    free = rng.standard_gamma(counts + prior) / np.maximum(exposure * (1 + trust), 1e-300)
    oldest = counts[::-1].cumsum()[::-1] <= max(total / 4, counts[counts > 0][-1])
    ratio = rng.standard_gamma(counts[oldest].sum() + 1, len(shapes)) / (shapes @ (exposure * oldest) + 1)
    return np.where(observed, free, shapes * np.where(oldest, ratio[:, None], 1.0))
