"""Fitting `seasonal_weibull` and `weibull_regression` to each of some groups."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from pmfit.models.fit import Estimate, Fit, Problem, Status
from pmfit.models.fitters.season_evidence import why_no_season
from pmfit.models.fitters.selection import UNEARNED_SEASON, UNEARNED_WEAR, failures_needed, too_few
from pmfit.models.numerics.lockstep import Search, by_kind, in_lockstep, together
from pmfit.models.numerics.segments import runs
from pmfit.models.seasonal_weibull.ascents import Ascent, ascend
from pmfit.models.seasonal_weibull.covariates import Design
from pmfit.models.seasonal_weibull.estimates import Found, describe
from pmfit.models.seasonal_weibull.hazard import COEFFICIENT, SEASON_NAMES

_LEAST_SHAPE, _MOST_SHAPE = 0.02, 200.0
_MOST_COEFFICIENT = 12.0
_RESOLUTIONS = (12, 24, 48, 96)
"""Harmonics of the quadrature, tried in turn: a sharper season needs more."""
_ROWS_AT_ONCE = 100_000
"""Searches that run together all hold their quadratures."""
_UNDETERMINED = 30.0
"""A scaled coefficient with a standard error above this is on its way to infinity."""
_OLDEST_DAYS = 1e6
_CROWDED = "The failures crowd into too few days of the year for a smooth season."


def fit_regressions(problems: Sequence[Problem]) -> list[Fit]:
    return _in_runs(_regression, problems)


def fit_seasonals(problems: Sequence[Problem]) -> list[Fit]:
    return _in_runs(_seasonal, problems)


def _in_runs(search: Callable[[Problem], Search[Fit]], problems: Sequence[Problem]) -> list[Fit]:
    parts = runs([len(problem.spells) + 300 for problem in problems], _ROWS_AT_ONCE)
    return [fit for run in parts for fit in in_lockstep(list(map(search, problems[run])), by_kind)]


def _regression(problem: Problem) -> Search[Fit]:
    if not problem.options.covariates:
        return problem.refuse("failed", "No covariates were named.")
    design, n_plain = _design(problem)
    if problem.spells.n_failures < (needed := failures_needed(n_plain)):
        return problem.refuse("too_few_failures", too_few(needed))
    return (yield from _fit(problem, 0, design))


def _seasonal(problem: Problem) -> Search[Fit]:
    spells, options = problem.spells, problem.options
    if no_season := why_no_season(spells):
        status: Status = "failed" if spells.origin is None else "too_few_failures"
        return problem.refuse(status, f"A season cannot be fitted: {no_season}.")
    if spells.exit.max() > _OLDEST_DAYS:
        return problem.refuse("failed", "A season cannot be fitted: the ages are too large to be in days.")
    design, n_plain = _design(problem)
    carried = [
        k for k in range(1, options.harmonics + 1) if spells.n_failures >= failures_needed(n_plain + 2 * k, True)
    ]
    if not carried:
        return problem.refuse("too_few_failures", too_few(failures_needed(n_plain + 2, seasonal=True)))
    return (yield from _earned(problem, carried[-1], design))


def _design(problem: Problem) -> tuple[Design, int]:
    """With the number of parameters before any season."""
    options = problem.options
    design = Design.of(problem.spells, () if options.ageless else options.covariates)
    return design, 1 + (options.shape is None) + len(design.names)


def _earned(problem: Problem, harmonics: int, design: Design) -> Search[Fit]:
    """A model that wins by its season or its covariates must not bring chance wear or a chance season in with it."""
    fit, notes = (yield from _fit(problem, harmonics, design)), []
    asked, bic_to_beat = problem.options.harmonics, problem.bic_to_beat

    def is_better(simpler: Fit) -> bool:
        return simpler.usable and simpler.bic < min(bic_to_beat - 1e-6, fit.bic if fit.usable else math.inf)

    if harmonics and design.names and is_better(simpler := (yield from _fit(problem, 0, design))):
        fit, harmonics, notes = simpler, 0, [UNEARNED_SEASON]
    elif fit.usable and harmonics < asked:
        notes = [f"The failures carry {harmonics} of the {asked} harmonics."]
    if _wear_unproven(fit, bic_to_beat) and is_better(
        simpler := (yield from _fit(replace(problem, options=replace(problem.options, shape=1.0)), harmonics, design))
    ):
        fit, notes = simpler, [*notes, UNEARNED_WEAR]
    return reduce(_noting, notes, fit)


def _wear_unproven(fit: Fit, bic_to_beat: float) -> bool:
    """Whether a refit with the shape held at 1 could win. A shape eight standard errors above 1 needs no test."""
    if fit.status != "ok" or fit.parameters["shape"].role == "fixed" or fit.covariance is None:
        return False
    could_win = fit.bic - math.log(fit.n_failures) < bic_to_beat
    return could_win and 0 < math.log(fit.parameters["shape"].estimate) < 8 * math.sqrt(fit.covariance[0, 0])


def _noting(fit: Fit, note: str) -> Fit:
    return replace(fit, reason=f"{fit.reason} {note}" if fit.reason else note)


def _fit(problem: Problem, harmonics: int, design: Design) -> Search[Fit]:
    point = _start(problem, harmonics, design)
    upper = [problem.options.shape or _MOST_SHAPE, *[_MOST_COEFFICIENT] * 2 * harmonics, *[np.inf] * len(design.names)]
    lower = [problem.options.shape or _LEAST_SHAPE, *(-limit for limit in upper[1:])]
    shape = point[0]
    for resolution in _RESOLUTIONS[harmonics > 2 :]:
        ascent = Ascent(problem.spells, harmonics, design.matrix, resolution, shape, point, lower, upper)
        top = yield from together(ascend, ascent, ascent.kind)
        found = top.point
        if not harmonics or (found[0] < max(8, 2 * shape) and top.resolved):
            break
        shape = max(shape, found[0])
    else:
        return problem.refuse("no_maximum", _CROWDED)

    free = [low < high for low, high in zip(lower, upper, strict=True)]
    if free[0] and found[0] >= upper[0]:
        return problem.refuse("no_maximum", "The likelihood keeps rising with the shape.")
    if any(abs(value) >= limit for value, limit in zip(found[1:], upper[1:], strict=True)):
        return problem.refuse("no_maximum", _CROWDED)
    # Under truncation the best shape may be zero, a hazard of 1/age. The season is still worth having.
    at_floor = bool(free[0] and found[0] <= lower[0])
    free[0] &= not at_floor
    if design.names:
        variances = np.diag(np.linalg.inv((top.information + 1e-9 * np.eye(len(found)))[np.ix_(free, free)]))
        worst = np.abs(variances[-len(design.names) :])
        if worst.max() > _UNDETERMINED**2:
            why = "it parts the spells with failures from some without any, so its effect has no finite estimate"
            return (yield from _fit(problem, harmonics, design.without(int(worst.argmax()), why)))
    wish = Found(top, design, free, problem.options.shape is not None)
    if not top.converged or not (described := (yield from together(describe, wish, ascent.kind))):
        return problem.refuse("failed", "The search did not converge.")
    (parameters, covariance), spells, reason = described, problem.spells, " ".join(design.notes) or None
    fit = Fit(problem.model, "ok", spells.n_failures, spells.exposure, top.value, parameters, covariance, reason=reason)
    if not at_floor:
        return fit
    unbounded = {name: Estimate(parameters[name].estimate) for name in ("shape", "scale")}
    fit = replace(fit, status="boundary", parameters=parameters | unbounded)
    return _noting(fit, f"The shape is at its limit of {_LEAST_SHAPE}.")


def _start(problem: Problem, harmonics: int, design: Design) -> list[float]:
    """Earlier values where they are moderate, and otherwise the plain Weibull."""
    rest = [problem.start.get(name, 0.0) for name in SEASON_NAMES[: 2 * harmonics]]
    spreads = zip(design.names, design.spreads.tolist(), strict=True)
    rest += [problem.start.get(COEFFICIENT + name, 0.0) * spread for name, spread in spreads]
    return [min(max(problem.shape_guess, 0.1), _MOST_SHAPE), *(rest if sum(map(abs, rest)) < 3 else [0.0] * len(rest))]
