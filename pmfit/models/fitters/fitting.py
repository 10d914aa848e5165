"""Fit models to groups of spells by maximum likelihood. One group's trouble never reaches another."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from pmfit.errors import InputError, did_you_mean
from pmfit.models.exponential import EXPONENTIAL
from pmfit.models.fit import Fit, FitOptions, Problem
from pmfit.models.fitters.life_fit import why_no_maximum
from pmfit.models.fitters.lifelines_fit import is_for_lifelines, refit_with_lifelines
from pmfit.models.fitters.selection import NO_FAILURES, select
from pmfit.models.hazard import Array, Indices, Mask
from pmfit.models.registry import MODELS
from pmfit.models.spec import ModelSpec
from pmfit.models.spells import Spells, group_sums
from pmfit.models.weibull import WEIBULL

__all__ = ["FitOptions", "Starts", "fit_groups", "select"]

Starts = Mapping[str, Mapping[str, float]]
"""One group's earlier `Fit.values()`, by model."""
_GROUPS_AT_ONCE, _ROWS_AT_ONCE = 1024, 500_000
"""Searches that run together all hold their working arrays."""


def fit_groups(
    spells: Spells,
    group_starts: Indices | Sequence[int],
    models: Sequence[str],
    options: FitOptions = FitOptions(),  # noqa: B008 (frozen)
    starts: Sequence[Starts | None] | None = None,
) -> list[list[Fit]]:
    """Each group's fits, in the order of `models`. Group `g` is `spells[group_starts[g]:group_starts[g + 1]]`.

    What cannot be fitted gets a status and a reason. With `options.ageless`, only the ageless among
    `models` come back. `starts` are used only where the maximum is unique, so they cannot change the answer.
    """
    for model in models:
        if model not in MODELS:
            raise InputError.of(
                "unknown_model", model=model, hint=did_you_mean(model, MODELS), models=", ".join(MODELS)
            )
    if options.ageless:
        models, options = [model for model in models if MODELS[model].ageless], replace(options, shape=1.0)
    edges = np.asarray(group_starts, dtype=np.int64)
    if len(edges) < 2 or not models:
        return [[] for _ in edges[1:]]
    # Searches step through overflows and empty sums on their way; the results are checked instead.
    with np.errstate(all="ignore"):
        batch = _Batch(_as_floats(spells.take(slice(edges[0], edges[-1]))), edges - edges[0], options, starts)
        return [list(fits) for fits in zip(*(batch.fits(MODELS[model]) for model in models), strict=True)]


def _as_floats(spells: Spells) -> Spells:
    def floats(values: Array) -> Array:
        return np.asarray(values, dtype=float)

    weight, origin, upper = (None if v is None else floats(v) for v in (spells.weight, spells.origin, spells.upper))
    covariates = {name: floats(values) for name, values in spells.covariates.items()}
    return Spells(floats(spells.entry), floats(spells.exit), floats(spells.failures), weight, origin, covariates, upper)


def _is_sound(spells: Spells) -> Mask:
    reached = spells.exit if spells.upper is None else np.fmax(spells.exit, spells.upper)
    sound = (spells.entry >= 0) & (spells.exit >= spells.entry) & (reached > 0) & (spells.exit < np.inf)
    sound &= spells.failures >= 0
    return sound if spells.weight is None else sound & (spells.weight > 0) & (spells.weight < np.inf)


class _Batch:
    """Groups fitted together. The richer models start from the exponential and Weibull fits, made once."""

    def __init__(
        self, spells: Spells, edges: Indices, options: FitOptions, starts: Sequence[Starts | None] | None
    ) -> None:
        self.spells, self.edges, self.options, self.starts = spells, edges, options, starts
        self._found: dict[str, list[Fit]] = {}
        self._parts: dict[int, Spells] = {}
        self.unsound = self._groups_with(~_is_sound(spells))
        self.with_intervals = set() if spells.upper is None else self._groups_with(np.isfinite(spells.upper))

    def _groups_with(self, rows: Mask) -> set[int]:
        return set(np.flatnonzero(group_sums(rows, self.edges)).tolist()) if rows.any() else set()

    def _spells_of(self, group: int) -> Spells:
        if group not in self._parts:
            self._parts[group] = self.spells.take(slice(*self.edges[group : group + 2].tolist()))
        return self._parts[group]

    def _together(self, spec: ModelSpec) -> list[Fit]:
        if spec.name not in self._found:
            assert spec.fit_together is not None
            self._found[spec.name] = spec.fit_together(self.spells, self.edges, self.options)
        return self._found[spec.name]

    def fits(self, spec: ModelSpec) -> list[Fit]:
        if spec.fit_together is None or self.options.engine == "lifelines":
            return self._guarded(spec, range(len(self.edges) - 1))
        fits, odd = list(self._together(spec)), list(self.unsound | self.with_intervals)
        for group, fit in zip(odd, self._guarded(spec, odd), strict=True):
            fits[group] = fit
        return fits

    def _guarded(self, spec: ModelSpec, groups: Sequence[int]) -> list[Fit]:
        rows = sum(int(self.edges[group + 1] - self.edges[group]) for group in groups)
        at_once = min(_GROUPS_AT_ONCE, _ROWS_AT_ONCE * len(groups) // (rows + 1) + 1) if spec.fit_many else 1
        if len(groups) > at_once:
            parts = (groups[first : first + at_once] for first in range(0, len(groups), at_once))
            return [fit for part in parts for fit in self._guarded(spec, part)]
        problems = [Problem(spec.name, self._spells_of(group), self.options) for group in groups]
        try:
            posed = [self._posed(spec, group, problem) for group, problem in zip(groups, problems, strict=True)]
            unsolved = [each for each in posed if isinstance(each, Problem)]
            solved = iter(spec.fit_many(unsolved) if spec.fit_many and len(groups) > 1 else map(spec.fit, unsolved))
            fits = [next(solved) if isinstance(each, Problem) else each for each in posed]
            return list(map(self._checked, fits, problems))
        except Exception as error:  # a nightly run must outlive any one group
            if len(groups) == 1:
                return [problems[0].refuse("failed", f"The fit stopped on {type(error).__name__}: {error}")]
        half = len(groups) // 2
        return self._guarded(spec, groups[:half]) + self._guarded(spec, groups[half:])

    def _checked(self, fit: Fit, problem: Problem) -> Fit:
        if self.options.engine == "lifelines" and is_for_lifelines(fit):
            fit = refit_with_lifelines(fit, problem.spells)
        if fit.usable and not all(map(math.isfinite, (fit.log_likelihood, *fit.values().values()))):
            return problem.refuse("failed", "The search ended on values beyond the range of numbers.")
        return fit

    def _posed(self, spec: ModelSpec, group: int, problem: Problem) -> Fit | Problem:
        """The answer, where it takes no search by the model's own fitter; otherwise what to ask that."""
        if group in self.unsound:
            return problem.refuse("failed", "Some spells have ages or counts that are missing or impossible.")
        interval_censored = group in self.with_intervals
        if spec.fit_together is not None and not interval_censored:
            return self._together(spec)[group]
        if not problem.spells.n_failures:
            return problem.refuse("too_few_failures", NO_FAILURES)
        if spec.any_censoring:
            return problem
        if interval_censored:
            return problem.refuse("failed", "This model needs the exact age of every failure.")
        constant, weibull = self._together(EXPONENTIAL)[group], self._together(WEIBULL)[group]
        if (
            spec.weibull_wear
            and not weibull.usable
            and (why := why_no_maximum(problem.spells, bool(self.options.shape)))
        ):
            return problem.refuse("no_maximum", why)
        guess = weibull.parameters["shape"].estimate if weibull.usable else 1.0
        bic = min((fit.bic for fit in (constant, weibull) if fit.usable), default=math.inf)
        earlier = (self.starts[group] if self.starts else None) or {}
        return Problem(problem.model, problem.spells, problem.options, guess, bic, earlier.get(spec.name, {}))
