"""The renewal equation: cohorts of assets followed in steps of time, for several classes of assets at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pmfit.evidence.resets import Resets, cumulative_resets
from pmfit.models.effects import Effect
from pmfit.models.hazard import Array, Hazard
from pmfit.models.numerics.segments import Segments
from pmfit.models.stacks import pick

MOST_COHORTS = 48
_SURE = 30.0
"""A cumulative hazard that nothing survives, and whose exponential is still a number."""
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


@dataclass(frozen=True)
class Cohorts:
    """Assets of about one age, with a row for each class. A small class is padded with empty copies of its oldest."""

    ages: Array
    sizes: Array

    @classmethod
    def of(cls, ages: Array, classes: Segments) -> "Cohorts":
        """From ages that are in order within each class."""
        counts = np.minimum(classes.sizes, MOST_COHORTS)[:, None]
        ranks = np.arange(counts.max() + 1)
        firsts = np.minimum(ranks, counts) * classes.sizes[:, None] // counts + classes.firsts[:, None]
        sizes = np.diff(firsts)
        means = np.add.reduceat(ages, firsts[:, :-1][sizes > 0]) / sizes[sizes > 0]
        return cls(means[np.cumsum(sizes > 0).reshape(sizes.shape) - 1], sizes.astype(float))

    def take(self, rows: slice) -> "Cohorts":
        return Cohorts(self.ages[rows], self.sizes[rows])


def failures_by_step(
    hazard: Hazard,
    renews: bool,
    resets: Sequence[Resets],
    cohorts: Cohorts,
    effect: Effect | None,
    step: Array,
    n_steps: int,
) -> Array:
    """Of today's cohorts until their age is reset, and of those that begin anew in each step.

    `step` is the age that each class gains in one. `effect` has a row of steps for each; None where age alone matters.
    """
    hazard, step, steps = pick(hazard, np.s_[:, None, None]), step[:, None, None], np.arange(n_steps)
    reached = cohorts.ages[:, :, None] + step * np.arange(n_steps + 1)
    wear, planned = np.diff(hazard.cumulative_hazard(reached)), np.diff(cumulative_resets(resets, reached))
    if effect is not None:
        wear = _unbounded(wear) * effect.factor[:, None] + step * effect.addition[:, None]
    totals = np.hstack([cohorts.sizes[:, None] @ flow for flow in _flows(wear, planned, renews)])

    # The axes are the class, the step of renewal and the steps since. With no season, one step of renewal serves all.
    since = step * (steps + (_NODES[:, None] + 1) / 2)
    wear = _after_renewal(hazard.cumulative_hazard(since), renews)
    planned = _after_renewal(cumulative_resets(resets, since), True)
    if effect is not None:
        then, days = np.minimum(steps[:, None] + steps, n_steps - 1), np.where(steps, 1.0, 0.5) * step
        wear = _unbounded(wear) * effect.factor[:, then] + days * effect.addition[:, then]
    anew = np.stack(np.broadcast_arrays(*_flows(wear, planned, renews)), axis=2)
    anew /= 1 - anew[:, :, 1:, :1]  # some are reset again within the step of their renewal
    anew = np.broadcast_to(anew, (len(anew), n_steps, 2, n_steps))
    for now in range(n_steps):
        totals[:, :, now:] += totals[:, 1:, now : now + 1] * anew[:, now, :, : n_steps - now]
    return totals[:, 0]


def _unbounded(wear: Array) -> Array:
    """Between two cumulative hazards that both overflow, the rise is infinite."""
    return np.fmin(wear, np.inf)


def _flows(wear: Array, planned: Array, renews: bool) -> tuple[Array, Array]:
    """For each cohort and step: the failures, and the resets, per asset that the cohort began with."""
    wear, unserviced = wear.clip(0.0, _SURE if renews else np.inf), np.exp(-planned.clip(0.0, _SURE))
    wear[np.isnan(wear)] = _SURE if renews else np.inf
    unfailed = np.exp(-wear) if renews else 1.0
    stays = unfailed * unserviced
    present = np.cumprod(stays, axis=-1)
    present /= stays
    return present * (1 - unfailed if renews else wear) * (0.5 + 0.5 * unserviced), present * (1 - stays)


def _after_renewal(values: Array, ends_cycle: bool) -> Array:
    """A hazard's rise in each step, for assets renewed evenly over the first, from its cumulative at Gauss's nodes.

    Averaging the survival, not the hazard, makes the long-run rate exact whatever the step.
    """
    if ends_cycle:
        values = np.minimum(values, 1e9)
        mean = values[:, :1] - np.log(_WEIGHTS[None] @ np.exp(values[:, :1] - values) / 2)
    else:
        mean = _WEIGHTS[None] @ values / 2
    return np.diff(mean, prepend=0.0)
