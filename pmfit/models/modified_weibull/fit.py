"""Fitting `modified_weibull` and `modified_weibull_published` to each of some groups."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pmfit.models.fit import Fit, Problem
from pmfit.models.fitters.season_evidence import why_no_season
from pmfit.models.fitters.selection import UNEARNED_SEASON, UNEARNED_WEAR, failures_needed, too_few
from pmfit.models.hazard import Array, Indices, Mask
from pmfit.models.modified_weibull.ascents import Box, best_rows, optimise_locally
from pmfit.models.modified_weibull.batch import Likelihoods
from pmfit.models.modified_weibull.em import maxima_by_em
from pmfit.models.modified_weibull.estimates import describe
from pmfit.models.modified_weibull.hazard import LEAST_SHAPE, MOST_SHAPE
from pmfit.models.modified_weibull.likelihood import FLAT, LOG_SHAPE, PEAK, SWING, WEAR, ModifiedLikelihood
from pmfit.models.modified_weibull.search import scan, starting_points
from pmfit.models.numerics.lockstep import Search, by_kind, in_lockstep, together
from pmfit.models.numerics.newton import LocalMaxima
from pmfit.models.spells import Spells

_CHANCE_GAIN = math.log(40)
"""A term that is not there adds this much to the log-likelihood in one fleet in 40."""


@dataclass(frozen=True)
class _Task:
    problem: Problem
    published: bool
    seasonal: bool
    usage: Array | None
    notes: list[str | None]


def fit_modified(problems: Sequence[Problem]) -> list[Fit]:
    return in_lockstep([_fit(problem, published=False) for problem in problems], by_kind)


def fit_published(problems: Sequence[Problem]) -> list[Fit]:
    return in_lockstep([_fit(problem, published=True) for problem in problems], by_kind)


def _fit(problem: Problem, published: bool) -> Search[Fit]:
    spells, options = problem.spells, problem.options
    no_season = why_no_season(spells)
    usage, usage_note = _usable_usage(spells)
    notes = [f"The season was dropped: {no_season}." if no_season else None, usage_note]
    n_parameters = 2 + (options.shape is None) + 2 * (no_season is None) + (usage is not None)
    if spells.n_failures < (needed := failures_needed(n_parameters, seasonal=no_season is None)):
        return problem.refuse("too_few_failures", too_few(needed))
    task = _Task(problem, published, no_season is None, usage, notes)
    return (yield from together(_fit_alike, task, (task.seasonal, usage is None, options)))


def _fit_alike(tasks: Sequence[_Task]) -> list[Fit]:
    """Groups with the same terms and options."""
    problems, first, options = [task.problem for task in tasks], tasks[0], tasks[0].problem.options
    usages = [task.usage for task in tasks if task.usage is not None] or None
    parts = [problem.spells for problem in problems]
    likelihoods = Likelihoods(ModifiedLikelihood.of_each(parts, usages, first.seasonal, first.published))
    plain, bic_to_beat = np.array([(problem.shape_guess, problem.bic_to_beat) for problem in problems]).T
    # The range holds the plain Weibull's shape, so that this model is never the worse of the two.
    shapes = np.column_stack([np.minimum(LEAST_SHAPE, plain), np.maximum(MOST_SHAPE, 2 * plain)])
    box = Box.of(np.full(shapes.shape, options.shape) if options.shape else shapes, first.seasonal, bool(usages))
    profile = scan(likelihoods, box)
    starts, owner = starting_points(profile)
    if options.algorithm == "direct":
        maxima, methods = optimise_locally(likelihoods, owner, starts, box.take(owner)), ["mle"] * len(tasks)
    else:
        maxima, methods = maxima_by_em(likelihoods, owner, starts, box)
    best = maxima.take(best_rows(maxima.values, owner))

    # A model that wins by one of its terms must not bring another in with it that is only chance.
    shows_wear = best.converged & (options.shape is None) & (best.points[:, WEAR] > 0) & (best.points[:, LOG_SHAPE] > 0)
    # No wear is a special case of every shape, so one poor shape in the scan settles it.
    unproven = shows_wear & (profile.groups.reduce(np.minimum, profile.maxima.values, 0.0) > best.values - _CHANCE_GAIN)
    for doubted, term, note in (
        (unproven, (WEAR, LOG_SHAPE), UNEARNED_WEAR),
        (best.converged & first.seasonal, (SWING, PEAK), UNEARNED_SEASON),
    ):
        for group in _drop(likelihoods, owner, maxima, box, term, np.where(doubted, bic_to_beat, -np.inf)):
            tasks[group].notes.append(note)

    found, fits = np.flatnonzero(best.converged), dict[int, Fit]()
    if len(found):
        final = maxima.take(best_rows(maxima.values, owner)[found])
        described = describe(first.problem.model, likelihoods, found, final, box, profile, best.values)
        for group, fit in zip(found.tolist(), described, strict=True):
            reason = " ".join(filter(None, [fit.reason, *tasks[group].notes])) or None
            fits[group] = (
                fit
                if (fit.method, fit.reason) == (methods[group], reason)
                else replace(fit, method=methods[group], reason=reason)
            )
    return [
        fits.get(group) or each.refuse("failed", "The search did not converge.") for group, each in enumerate(problems)
    ]


def _drop(
    likelihoods: Likelihoods, owner: Indices, maxima: LocalMaxima, box: Box, term: tuple[int, int], bic_to_beat: Array
) -> Indices:
    """The groups that lose little without a term (a share and its other parameter), and still beat the plain models.

    Their maxima and their rows of the box are changed in place.
    """
    smaller, top = box.without(*term), maxima.values[best_rows(maxima.values, owner)]
    value_to_beat = (smaller.free.sum(axis=1) * np.log(likelihoods.n_failures) - bic_to_beat) / 2
    good: Mask = top > value_to_beat
    if len(rows := np.flatnonzero(good[owner])):
        starts = maxima.points[rows]
        starts[:, FLAT] += starts[:, term[0]]
        found = optimise_locally(likelihoods, owner[rows], starts, smaller.take(owner[rows]))
        best = found.take(best_rows(found.values, owner[rows]))
        good[np.flatnonzero(good)] = best.converged & (
            best.values > np.maximum(top - _CHANCE_GAIN, value_to_beat + 1e-6)[good]
        )
        maxima.put(good[owner], found.take(good[owner[rows]]))
        box.lower[good], box.upper[good] = smaller.lower[good], smaller.upper[good]
    return np.flatnonzero(good)


def _usable_usage(spells: Spells) -> tuple[Array | None, str | None]:
    """Each spell's usage if it can be told from the base rate, and a note on what was done to it."""
    if "usage" not in spells.covariates:
        return None, None
    usage = spells.covariates["usage"]
    known = np.isfinite(usage)
    if not known.any() or np.ptp(usage[known]) <= 1e-9 * np.abs(usage[known]).max():
        return None, "Usage was dropped: it does not vary, so it cannot be told from the base rate."
    if usage[known].min() < 0:
        return None, "Usage was dropped: some of it is negative."
    if known.all():
        return usage, None
    typical = np.average(usage[known], weights=(spells.weights * (spells.exit - spells.entry))[known])
    return np.where(known, usage, typical), "The mean usage stands in where it is unknown."
