"""Fitting `modified_weibull` and `modified_weibull_published` to each of some groups."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pmfit.models.fit import Fit, FitOptions, Problem
from pmfit.models.fitters.season_evidence import why_no_season
from pmfit.models.fitters.selection import UNEARNED_SEASON, UNEARNED_WEAR, failures_needed, too_few
from pmfit.models.hazard import Array
from pmfit.models.modified_weibull.ascents import Search, ascend
from pmfit.models.modified_weibull.estimates import describe
from pmfit.models.modified_weibull.hazard import LEAST_SHAPE, MOST_SHAPE
from pmfit.models.modified_weibull.likelihood import FLAT, LOG_SHAPE, PEAK, SWING, WEAR, ModifiedLikelihood
from pmfit.models.modified_weibull.search import Box, expectation_maximisation, optimise_locally, scan, starting_points
from pmfit.models.numerics.lockstep import in_lockstep
from pmfit.models.numerics.newton import LocalMaxima
from pmfit.models.spells import Spells

_EM_SHORTFALL = 1e-3
_CHANCE_GAIN = math.log(40)
"""A term that is not there adds this much to the log-likelihood in one fleet in 40."""


def fit_modified(problems: Sequence[Problem]) -> list[Fit]:
    return in_lockstep([_fit(problem, published=False) for problem in problems], ascend)


def fit_published(problems: Sequence[Problem]) -> list[Fit]:
    return in_lockstep([_fit(problem, published=True) for problem in problems], ascend)


def _fit(problem: Problem, published: bool) -> Search[Fit]:
    spells, options, bic_to_beat = problem.spells, problem.options, problem.bic_to_beat
    no_season = why_no_season(spells)
    usage, usage_note = _usable_usage(spells)
    notes = [f"The season was dropped: {no_season}." if no_season else None, usage_note]
    n_parameters = 2 + (options.shape is None) + 2 * (no_season is None) + (usage is not None)
    if spells.n_failures < (needed := failures_needed(n_parameters, seasonal=no_season is None)):
        return problem.refuse("too_few_failures", too_few(needed))

    # The range holds the plain Weibull's shape, so that this model is never the worse of the two.
    plain = problem.shape_guess
    shapes = (options.shape, options.shape) if options.shape else (min(LEAST_SHAPE, plain), max(MOST_SHAPE, 2 * plain))
    box = Box.of(shapes, no_season is None, usage is not None)
    likelihood = ModifiedLikelihood.of(spells, usage, no_season is None, published)
    profile = yield from scan(likelihood, box)
    starts = starting_points(profile)
    maxima, method = yield from _search(likelihood, starts, box, options)
    if not maxima.converged[maxima.best]:
        return problem.refuse("failed", "The search did not converge.")

    # A model that wins by one of its terms must not bring another in with it that is only chance.
    top = maxima.values[maxima.best]
    best = maxima.points[maxima.best]
    shows_wear = options.shape is None and best[WEAR] > 0 and best[LOG_SHAPE] > 0
    # No wear is a special case of every shape, so one poor shape in the scan settles it.
    unproven = shows_wear and profile.values.min() > top - _CHANCE_GAIN
    if unproven and (simpler := (yield from _without(likelihood, maxima, box, (WEAR, LOG_SHAPE), bic_to_beat))):
        maxima, box = simpler
        notes.append(UNEARNED_WEAR)
    if no_season is None and (simpler := (yield from _without(likelihood, maxima, box, (SWING, PEAK), bic_to_beat))):
        maxima, box = simpler
        notes.append(UNEARNED_SEASON)

    fit = yield from describe(problem.model, likelihood, maxima, box, profile, top)
    return replace(fit, method=method, reason=" ".join(filter(None, [fit.reason, *notes])) or None)


def _without(
    likelihood: ModifiedLikelihood, maxima: LocalMaxima, box: Box, term: tuple[int, int], bic_to_beat: float
) -> Search[tuple[LocalMaxima, Box] | None]:
    """The maximum without a term (a share and its other parameter), if it loses little and beats the plain models."""
    smaller, top = box.without(*term), maxima.values[maxima.best]
    value_to_beat = (np.sum(smaller.lower < smaller.upper) * math.log(likelihood.n_failures) - bic_to_beat) / 2
    if top <= value_to_beat:
        return None
    starts = maxima.points.copy()
    starts[:, FLAT] += starts[:, term[0]]
    found = yield from optimise_locally(likelihood, starts, smaller)
    good = found.converged[found.best] and found.values[found.best] > max(top - _CHANCE_GAIN, value_to_beat + 1e-6)
    return (found, smaller) if good else None


def _search(
    likelihood: ModifiedLikelihood, starts: Array, box: Box, options: FitOptions
) -> Search[tuple[LocalMaxima, str]]:
    if options.algorithm == "direct":
        return (yield from optimise_locally(likelihood, starts, box)), "mle"
    points = np.empty(starts.shape)
    for row, start in enumerate(starts):
        points[row] = yield from expectation_maximisation(likelihood, start, box)
    values, _, hessians = likelihood(points)
    finished = yield from optimise_locally(likelihood, points, box)
    if finished.values.max() - np.nanmax(values) > _EM_SHORTFALL:
        return finished, "em, finished by newton"
    return LocalMaxima(points, np.nan_to_num(values, nan=-np.inf), hessians, finished.converged), "em"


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
