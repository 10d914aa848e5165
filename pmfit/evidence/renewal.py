"""The failures to expect from today's assets, as they age, fail and are renewed by planned jobs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pmfit.evidence.cohorts import MOST_COHORTS, Cohorts, failures_by_step
from pmfit.evidence.periods import Periods
from pmfit.evidence.resets import NO_RESETS, Resets, cumulative_resets
from pmfit.models.draws import draw_each
from pmfit.models.effects import Effect, asset_effects, calendar_effect, is_by_age_alone
from pmfit.models.fit import Fit
from pmfit.models.hazard import Array, Covariates, Hazard, Indices, Values
from pmfit.models.numerics.segments import Segments
from pmfit.models.registry import make_hazard
from pmfit.models.spells import Spells
from pmfit.models.stacks import pick, stack

_LONGEST_STEP_DAYS = 6.0
_STEPS_PER_CYCLE = 8
_MOST_STEPS = 500
_RISK_CLASSES = 6
_DRAWS = 100
_CELLS_AT_ONCE = 60_000
_CYCLE_DAYS = np.geomspace(0.01, _LONGEST_STEP_DAYS * _STEPS_PER_CYCLE, 32)


@dataclass(frozen=True)
class Fleet:
    """The assets in service now."""

    ages: Array
    covariates: Covariates
    renews: bool
    """Whether a failure resets the age."""
    resets: Resets = NO_RESETS
    uptime: float = 1.0
    """The share of their time that the assets are at risk, and not under repair."""
    pace: Values = 1.0
    """The days of age that each gains in a calendar day."""


@np.errstate(all="ignore")
def expected_failures(hazard: Hazard, fleets: Sequence[Fleet], edges: Array) -> Array:
    """Each fleet's mean count in each period between calendar days, the first of which is now.

    The hazard has an element for each fleet. They have the same covariates and kind of repair.
    """
    n_steps, found = _count_steps(hazard, fleets, edges), np.empty((len(fleets), len(edges) - 1))
    for count in set(n_steps.tolist()):
        rows = np.flatnonzero(n_steps == count)
        some, own = [fleets[row] for row in rows.tolist()], pick(hazard, rows)
        found[rows] = _with_resets(own, some, edges, count) if count else _without_resets(own, some, edges)
    return found * [[fleet.uptime] for fleet in fleets]


def _count_steps(hazard: Hazard, fleets: Sequence[Fleet], edges: Array) -> Indices:
    """None are needed where ages are never reset, or do not matter."""
    if hazard.spec.constant:
        return np.zeros(len(fleets), dtype=int)
    leaving = _leaving(pick(hazard, np.s_[:, None]), fleets, np.tile(_CYCLE_DAYS[:-1], (len(fleets), 1)))
    cycle = _CYCLE_DAYS[(leaving < 1).sum(axis=1)]
    count = np.minimum(np.ceil((edges[-1] - edges[0]) * _STEPS_PER_CYCLE / cycle), _MOST_STEPS).astype(int)
    return count * [bool(fleet.renews or len(fleet.resets.ages)) for fleet in fleets]


def _leaving(hazard: Hazard, fleets: Sequence[Fleet], ages: Array) -> Array:
    """The cumulative hazard of the age being reset, for whichever reason. The first axis is the fleet's."""
    planned = cumulative_resets([fleet.resets for fleet in fleets], ages)
    return planned + hazard.cumulative_hazard(ages) if fleets[0].renews else planned


def _assets(fleets: Sequence[Fleet]) -> tuple[Segments, Array, Array, Covariates]:
    """All the fleets' assets end to end: whose they are, their ages, paces and covariates."""
    ages = [fleet.ages for fleet in fleets]
    pace = np.concatenate([np.full(len(fleet.ages), fleet.pace) for fleet in fleets])
    covariates = {name: np.concatenate([fleet.covariates[name] for fleet in fleets]) for name in fleets[0].covariates}
    return Segments.of_sizes(list(map(len, ages))), np.concatenate(ages), pace, covariates


def _without_resets(hazard: Hazard, fleets: Sequence[Fleet], edges: Array) -> Array:
    groups, ages, pace, covariates = _assets(fleets)
    periods = Periods(edges, np.full(len(ages), edges[0]), np.full(len(ages), edges[-1]), groups)
    return periods.expected(hazard, Spells(ages, ages + pace * np.ptp(edges), 0 * ages, covariates=covariates))


def _with_resets(hazard: Hazard, fleets: Sequence[Fleet], edges: Array, n_steps: int) -> Array:
    groups, ages, pace, covariates = _assets(fleets)
    steps, own = np.linspace(edges[0], edges[-1], n_steps + 1), asset_effects(hazard, covariates, groups)
    order, classes, fleet = _risk_classes(own.factor * pace, groups)
    factor, addition, pace = (classes.sums(each[order]) / classes.sizes for each in (own.factor, own.addition, pace))
    cohorts, by_step = Cohorts.of(classes.sort(ages[order]), classes), np.empty((classes.count, n_steps))
    seasonal = not is_by_age_alone(hazard)
    size = max(_CELLS_AT_ONCE // (n_steps * (MOST_COHORTS + n_steps * seasonal)), 1)
    for first in range(0, classes.count, size):
        rows = slice(first, first + size)
        calendar, effect = calendar_effect(pick(hazard, (fleet[rows], None)), steps), None
        if seasonal:
            effect = Effect(calendar.factor * factor[rows, None], calendar.addition + addition[rows, None])
        resets, step = [fleets[each].resets for each in fleet[rows]], (steps[1] - steps[0]) * pace[rows]
        by_step[rows] = failures_by_step(
            pick(hazard, fleet[rows]), fleets[0].renews, resets, cohorts.take(rows), effect, step, n_steps
        )
    by_step = np.add.reduceat(by_step, classes.starts.searchsorted(groups.firsts))
    done, place = np.zeros((len(fleets), n_steps + 1)), np.interp(edges, steps, np.arange(n_steps + 1))
    np.cumsum(by_step, axis=1, out=done[:, 1:])
    whole = np.minimum(place.astype(int), n_steps - 1)
    return np.diff(done[:, whole] + (place - whole) * by_step[:, whole])


def _risk_classes(load: Array, groups: Segments) -> tuple[Indices, Segments, Indices]:
    """A fleet of unlike assets is split by their load. Gives the assets' order, the classes in it, and their fleets."""
    scatter = np.sqrt(groups.sums((load - groups.spread(groups.sums(load) / groups.sizes)) ** 2) / groups.sizes)
    counts, order = np.where(scatter > 0.05, np.minimum(groups.sizes, _RISK_CLASSES), 1), np.arange(len(load))
    for group in np.flatnonzero(counts > 1):
        rows = groups.slices[group]
        order[rows] = rows.start + np.argsort(load[rows])
    split = Segments.of_sizes(counts)
    even, left = (split.spread(each) for each in np.divmod(groups.sizes, counts))
    rank = np.arange(len(even)) - split.spread(split.firsts)
    return order, Segments.of_sizes(even + (rank < left)), split.owner


@np.errstate(all="ignore")
def fit_variance(
    fits: Sequence[Fit], fleets: Sequence[Fleet], edges: Array, rngs: Sequence[np.random.Generator]
) -> Array:
    """The relative variance that the parameters' uncertainty gives each period's mean, from a few typical assets."""
    least = np.array([[0.0 if fit.method == "pooled" else 1 / max(fit.n_failures, 1)] for fit in fits])
    if fits[0].spec.constant:
        own = [[0.0 if fit.covariance is None else fit.covariance[0, 0]] for fit in fits]
        return np.clip(own, least, 10.0).repeat(len(edges) - 1, axis=1)
    groups = Segments.of_sizes([len(fleet.ages) for fleet in fleets])
    typical = (2 * np.arange(4) + 1) * groups.sizes[:, None] // 8 + groups.firsts[:, None]
    ages = groups.sort(np.concatenate([fleet.ages for fleet in fleets]))[typical, None]
    ahead = (edges[:-1] + edges[1:]) / 2 - edges[0]
    leaving = _leaving(pick(stack(fits), np.s_[:, None, None]), fleets, ages + np.append(0.0, ahead))
    unrenewed = np.nan_to_num(np.exp(leaving[..., :1] - leaving[..., 1:]))
    later = np.maximum(ages + ahead * unrenewed, ahead[0] / 2)[..., None]
    origin, drawn = edges[0] + ahead[:, None] - later, make_hazard(fits[0].model, draw_each(fits, _DRAWS, rngs))
    rates, size = np.empty((len(fits), len(ahead), _DRAWS)), max(_CELLS_AT_ONCE // (later[0].size * _DRAWS), 1)
    for first in range(0, len(fits), size):
        rows = slice(first, first + size)
        rates[rows] = pick(drawn, (rows, None, None)).hazard_at(later[rows], origin[rows], {}).sum(axis=1)
    # Quantiles, since a few wild draws would rule a variance.
    rates.sort()
    low, high = rates[..., _DRAWS // 10], rates[..., -1 - _DRAWS // 10]
    variance = np.nan_to_num((np.log(high / low) / (2 * 1.2816)) ** 2, nan=0.0, posinf=10.0)
    return np.clip(variance, least, 10.0)
