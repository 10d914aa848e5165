"""Plausible hazards given the log: draws over the explanations, the log's own curve, and wear not yet seen."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc, gammaincinv, softmax, xlogy

from pmfit.models.hazard import Array, Indices
from pmfit.models.mechanisms.ageing import Ageing, Explanation
from pmfit.models.mechanisms.ages import YOUNG_BINS, AgeBins
from pmfit.models.numerics.seeding import generator
from pmfit.models.numerics.sums import sum_by

N_DRAWS = 200
MODEL_FREE_SHARE = 0.15
"""Of the draws, while the shapes fit. Where the log rejects them, it is all."""
LATE_WEAR_SHARE = 0.3
"""Of the draws: further wear begins somewhere from the ages observed to four times them."""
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


def is_rejected(explanation: Explanation) -> bool:
    """Whether the failures' ages speak against the explanation's shapes, on coarse bins or on fine ones."""
    counts, total = explanation.counts, explanation.counts.sum()
    if explanation.renewed is not None or total < 20:
        return False
    expected = explanation.mean_shapes()[0] * explanation.exposure
    expected *= total / expected.sum()
    # The classes are even in the mean of the two counts, so that neither a gap nor a lump can hide in one.
    passed = np.cumsum(expected + counts) / 2
    for size in (total / 6, max(total / 40, 5)):
        classes = np.unique((passed * (1 - 1e-9) // size).astype(int), return_inverse=True)[1]
        seen, means = sum_by(classes, counts), np.maximum(sum_by(classes, expected), 1e-9)
        deviance = 2 * np.sum(xlogy(seen, seen / means))
        if chdtrc(max(len(seen) - 2, 1), deviance) < _REJECTED_BELOW:
            return True
    return False


def say_of(ageing: Ageing) -> Array:
    """Each explanation's share of the draws.

    Only those on the best one's side of the choice between the calendar and usage count, since an interval is on one
    or the other. And a job that renews in part may do so in more ways than are modelled, so each of the two that
    are keeps a say, however the likelihood ranks them.
    """
    every, by_usage = ageing.explanations, ageing.best.clock.by_usage
    logs = np.array([each.log_weight if each.clock.by_usage == by_usage else -np.inf for each in every])
    weights = softmax(logs)
    weights = softmax(np.where(weights >= _LEAST_SAY, logs, -np.inf))
    in_part = np.array([each.renews_in_part for each in every])
    two_modes = np.array([each.kind == "two_modes" for each in every])
    ways = [way & np.isfinite(logs) for way in (two_modes, in_part & ~two_modes)]
    if all(way.any() for way in ways):
        shared = np.mean([softmax(np.where(way, logs, -np.inf)) for way in ways], axis=0)
        weights = weights + _SHARED_SAY * (weights @ in_part * shared - weights * in_part)
    return weights


def draw_hazards(
    ageing: Ageing, model_free_share: float, level_error: float = 0.0, late_wear_too: bool = True
) -> list[Hazards]:
    """`N_DRAWS` in all, spread evenly over the posterior, and always the same for the same log."""
    rng = generator("hazards")
    weights = say_of(ageing)
    sizes = np.bincount(_evenly(weights, N_DRAWS), minlength=len(weights))
    levels, frees = evenly_shuffled(rng, N_DRAWS), evenly_shuffled(rng, N_DRAWS) < model_free_share
    drift = np.exp(level_error * rng.standard_normal(N_DRAWS))
    late, found = late_wear_draws(rng), []
    if not late_wear_too:
        late[0] = np.inf
    for explanation, size, end in zip(ageing.explanations, sizes, np.cumsum(sizes), strict=True):
        if not size:
            continue
        rows, clock = slice(end - size, end), explanation.clock
        own, renewed = explanation.shapes(_evenly(np.exp(explanation.log_weights - explanation.log_weight), size))
        count, time = ageing.level(explanation)
        spread = count * ageing.information + 0.5
        rates = (count / time * gammaincinv(spread, levels[rows]) / spread)[:, None]
        own, scaled = own * rates, drift[rows, None]
        drawn = Hazards(clock.time.bins, own, clock.repair_renews, clock.left_by_job, None, explanation)
        if explanation.renewed is not None and renewed is not None:
            new = explanation.renewed.clock
            more = renewed * rates * scaled + late_wear(new.time.bins, new.observed, late[:, rows])
            found.append(replace(drawn, hazard=own * scaled, renewed=(new.time.bins, more)))
            continue
        if frees[rows].any() and explanation.counts.any():
            own[frees[rows]] = _own_curves(explanation, own[frees[rows]], ageing.information, rng)
        found.append(replace(drawn, hazard=own * scaled + late_wear(drawn.bins, clock.observed, late[:, rows])))
    return found


def evenly_shuffled(rng: np.random.Generator, size: int) -> Array:
    return (rng.permutation(size) + 0.5) / size


def late_wear_draws(rng: np.random.Generator) -> Array:
    """Rows of onsets over the ages observed, infinite for none, and of lives after the onset over the onset."""
    luck = evenly_shuffled(rng, N_DRAWS)
    onsets = np.where(luck < LATE_WEAR_SHARE, 4 ** (luck / LATE_WEAR_SHARE), np.inf)
    return np.stack([onsets, 0.3 * 10 ** (luck * N_DRAWS * 0.618034 % 1)])


def late_wear(bins: AgeBins, observed: float, draws: Array) -> Array:
    """A hazard that rises in a line from its onset."""
    onset, life = draws[0, :, None] * observed, draws[1, :, None]
    return np.diff((np.maximum(bins.edges / onset - 1, 0) / life) ** 2, axis=1) / np.diff(bins.edges)


def _evenly(weights: Array, size: int) -> Indices:
    """Systematic resampling."""
    totals = np.cumsum(weights)
    return np.searchsorted(totals, (np.arange(size) + 0.5) / size * totals[-1])


def _own_curves(explanation: Explanation, shapes: Array, information: float, rng: np.random.Generator) -> Array:
    """A free hazard in each bin that was observed: the Kaplan-Meier curve with its uncertainty.

    Beyond them each shape goes on, raised or lowered to meet the oldest ages observed.
    """
    counts, exposure = explanation.counts * information, explanation.exposure * information
    widths = np.diff(explanation.clock.time.bins.edges)
    observed = (np.arange(len(counts)) < YOUNG_BINS) & (exposure / widths > 0.02 * np.max(exposure / widths))
    trust = _PRIOR_FAILURES / counts.sum()
    prior = trust * exposure * (shapes + counts.sum() / exposure.sum()) / 2
    free = rng.gamma(counts + prior) / np.maximum(exposure * (1 + trust), 1e-300)
    oldest = np.cumsum(counts[::-1])[::-1] <= max(counts.sum() / 4, counts[counts > 0][-1])
    ratio = rng.gamma(counts[oldest].sum() + 1, size=len(shapes)) / (shapes[:, oldest] @ exposure[oldest] + 1)
    return np.where(observed, free, shapes * np.where(oldest, ratio[:, None], 1))
