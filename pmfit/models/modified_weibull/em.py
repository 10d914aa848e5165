"""The modified Weibull's maxima by EM over its three hidden causes."""

from collections.abc import Sequence

import numpy as np

from pmfit.models.hazard import Array, Indices
from pmfit.models.modified_weibull.ascents import Box, best_rows, optimise_locally
from pmfit.models.modified_weibull.batch import Likelihoods
from pmfit.models.modified_weibull.likelihood import (
    FLAT,
    LOG_SHAPE,
    PEAK,
    SHARES,
    SWING,
    USAGE,
    WEAR,
    ModifiedLikelihood,
)
from pmfit.models.modified_weibull.search import even_starts
from pmfit.models.numerics.lockstep import Search, by_kind, in_lockstep, together
from pmfit.models.numerics.newton import LocalMaxima

_EM_CYCLES = 300
_EM_SHORTFALL = 1e-3


def maxima_by_em(likelihoods: Likelihoods, owner: Indices, starts: Array, box: Box) -> tuple[LocalMaxima, list[str]]:
    """From even shares at each start's shape; and each group's method, since Newton finishes what EM leaves."""
    even = even_starts(likelihoods, box)[owner]
    even[:, LOG_SHAPE] = starts[:, LOG_SHAPE]
    if likelihoods.published:
        even[:, WEAR] = np.maximum(starts[:, WEAR], 1e-3)
    searches = [
        _iterate(likelihoods.groups[group], even[row], box.take(owner[row, None])) for row, group in enumerate(owner)
    ]
    points = np.array(in_lockstep(searches, by_kind))
    values, _, spread, bend = likelihoods.parts(points, owner)
    values = np.nan_to_num(values, nan=-np.inf)
    maxima = optimise_locally(likelihoods, owner, points, box.take(owner))
    short = maxima.values[best_rows(maxima.values, owner)] - values[best_rows(values, owner)] > _EM_SHORTFALL
    maxima.put(~short[owner], LocalMaxima(points, values, bend - spread, maxima.converged).take(~short[owner]))
    return maxima, ["em, finished by newton" if each else "em" for each in short]


def _iterate(likelihood: ModifiedLikelihood, point: Array, box: Box) -> Search[Array]:
    """Plain EM crawls where the causes are hard to tell apart, so each pair of steps is extrapolated.

    That is SQUAREM (Varadhan and Roland, 2008). The jump is kept only if it raises the likelihood.
    """

    def height(at: Array) -> float:
        return float(np.nan_to_num(likelihood(at[None])[0][0], nan=-np.inf))

    value = height(point)
    for _ in range(_EM_CYCLES):
        once = yield from _em_step(likelihood, point, box)
        twice = yield from _em_step(likelihood, once, box)
        move, change = once - point, twice - 2 * once + point
        stretch = float(np.linalg.norm(move) / (np.linalg.norm(change) + 1e-300))
        best, best_value = twice, height(twice)
        while 1.5 < stretch < np.inf:
            jump = np.clip(point + 2 * stretch * move + stretch**2 * change, box.lower[0], box.upper[0])
            jump[[WEAR, USAGE]] = np.maximum(jump, twice / 10)[[WEAR, USAGE]]  # a share of zero could never grow again
            if jump[FLAT] + jump[SWING] < (twice[FLAT] + twice[SWING]) / 10:
                jump[[FLAT, SWING]] = twice[[FLAT, SWING]] / 10
            landed = (yield from _em_step(likelihood, jump, box)) if height(jump) > -np.inf else twice
            if (landed_value := height(landed)) > best_value:
                best, best_value = landed, landed_value
                break
            stretch /= 4
        point, gain, value = best, best_value - value, best_value
        if gain < 1e-8:
            break
    # EM only ever approaches a boundary.
    fading = (point[SHARES] * likelihood.n_failures < 1e-3) & (likelihood(point[None])[1][0, SHARES] < 0)
    point[SHARES] *= ~fading
    return point


def _em_step(likelihood: ModifiedLikelihood, point: Array, box: Box) -> Search[Array]:
    """Share each failure among the causes, then fit each cause to its share alone."""
    log_sums = likelihood.log_sums(np.exp(point[LOG_SHAPE, None]))
    wear, season, usage = likelihood.causes(point[None], log_sums)[:, 0] * likelihood.counts
    following = point.copy()
    following[USAGE] = usage.sum() / likelihood.n_failures
    for counts, own, others in (
        (wear, [WEAR, LOG_SHAPE], [FLAT, SWING, PEAK]),
        (season, [FLAT, SWING, PEAK], [WEAR, LOG_SHAPE]),
    ):
        if counts.sum() > 1e-9:
            rows = np.flatnonzero(counts > 1e-14)
            alone = likelihood.with_failures(rows, counts[rows])
            found = yield from together(_maximise, (alone, point, box.without(*others, USAGE)))
            following[own] = found[own]
    return following


def _maximise(wishes: Sequence[tuple[ModifiedLikelihood, Array, Box]]) -> list[Array]:
    likelihoods, points, boxes = zip(*wishes, strict=True)
    box = Box(np.vstack([each.lower for each in boxes]), np.vstack([each.upper for each in boxes]))
    return list(optimise_locally(Likelihoods(likelihoods), np.arange(len(points)), np.array(points), box, 1e-13).points)
