"""Fit models to groups of spells by maximum likelihood. One group's trouble never reaches another."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from pmfit.errors import InputError, did_you_mean
from pmfit.models.fit import Fit, FitOptions, unfitted
from pmfit.models.fitters.life_fit import fit_life
from pmfit.models.fitters.lifelines_fit import is_for_lifelines, refit_with_lifelines
from pmfit.models.fitters.modified_fit import fit_modified
from pmfit.models.fitters.seasonal_fit import fit_seasonal
from pmfit.models.fitters.selection import select
from pmfit.models.fitters.weibull_fit import NO_FAILURES, RISES_FOR_EVER, fit_exponential, fit_weibull
from pmfit.models.hazard import Array, Indices, Mask
from pmfit.models.registry import HAZARDS
from pmfit.models.spells import Spells, group_sums

__all__ = ["AGELESS_MODELS", "LIFE_MODELS", "MODELS", "FitOptions", "Starts", "fit_groups", "select"]

MODELS = tuple(HAZARDS)
LIFE_MODELS = ("exponential", "weibull", "lognormal", "normal", "loglogistic")
"""The models that need only ages, and take every kind of censoring."""
AGELESS_MODELS = ("exponential", "seasonal_weibull")

Starts = Mapping[str, Mapping[str, float]]
"""One group's earlier `Fit.values()`, by model."""


def fit_groups(
    spells: Spells,
    group_starts: Indices | Sequence[int],
    models: Sequence[str],
    options: FitOptions = FitOptions(),  # noqa: B008 (frozen)
    starts: Sequence[Starts | None] | None = None,
) -> list[list[Fit]]:
    """Each group's fits, in the order of `models`. Group `g` is `spells[group_starts[g]:group_starts[g + 1]]`.

    What cannot be fitted gets a status and a reason. With `options.ageless`, only the `AGELESS_MODELS` among
    `models` come back. `starts` are used only where the maximum is unique, so they cannot change the answer.
    """
    for model in models:
        if model not in MODELS:
            raise InputError(f"{model!r} is not a model.{did_you_mean(model, MODELS)} The models: {', '.join(MODELS)}.")
    if options.ageless:
        models, options = [model for model in models if model in AGELESS_MODELS], replace(options, shape=1.0)
    edges = np.asarray(group_starts, dtype=np.int64)
    if len(edges) < 2 or not models:
        return [[] for _ in edges[1:]]
    # Searches step through overflows and empty sums on their way; the results are checked instead.
    with np.errstate(all="ignore"):
        batch = _Batch(_as_floats(spells.take(slice(edges[0], edges[-1]))), edges - edges[0], options, starts)
        return [list(fits) for fits in zip(*(batch.fits(model) for model in models), strict=True)]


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
        self.unsound = self._groups_with(~_is_sound(spells))
        self.with_intervals = set() if spells.upper is None else self._groups_with(np.isfinite(spells.upper))

    def _groups_with(self, rows: Mask) -> set[int]:
        return set(np.flatnonzero(group_sums(rows, self.edges)).tolist()) if rows.any() else set()

    @cached_property
    def exponential(self) -> list[Fit]:
        return fit_exponential(self.spells, self.edges)

    @cached_property
    def weibull(self) -> list[Fit]:
        return fit_weibull(self.spells, self.edges, self.options.shape)

    def fits(self, model: str) -> list[Fit]:
        if model not in ("exponential", "weibull") or self.options.engine == "lifelines":
            return [self._guarded(model, group) for group in range(len(self.edges) - 1)]
        fits = list(self.exponential if model == "exponential" else self.weibull)
        for group in self.unsound | self.with_intervals:
            fits[group] = self._guarded(model, group)
        return fits

    def _guarded(self, model: str, group: int) -> Fit:
        spells = self.spells.take(slice(self.edges[group], self.edges[group + 1]))
        if group in self.unsound:
            return unfitted(model, "failed", spells, "Some spells have ages or counts that are missing or impossible.")
        try:
            fit = self._fit(model, group, spells)
            if self.options.engine == "lifelines" and fit.usable and is_for_lifelines(fit):
                fit = refit_with_lifelines(fit, spells)
        except Exception as error:  # a nightly run must outlive any one group
            return unfitted(model, "failed", spells, f"The fit stopped on {type(error).__name__}: {error}")
        if fit.usable and not all(map(math.isfinite, (fit.log_likelihood, *fit.values().values()))):
            return unfitted(model, "failed", spells, "The search ended on values beyond the range of numbers.")
        return fit

    def _fit(self, model: str, group: int, spells: Spells) -> Fit:
        interval_censored, options = group in self.with_intervals, self.options
        if model in ("exponential", "weibull") and not interval_censored:
            return (self.exponential if model == "exponential" else self.weibull)[group]
        if not spells.n_failures:
            return unfitted(model, "too_few_failures", spells, NO_FAILURES)
        if model in LIFE_MODELS:
            return fit_life(model, spells, options.shape)
        if interval_censored:
            return unfitted(model, "failed", spells, "This model needs the exact age of every failure.")
        weibull = self.weibull[group]
        if weibull.reason == RISES_FOR_EVER:
            return unfitted(model, "no_maximum", spells, RISES_FOR_EVER)
        bic_to_beat = min((fit.bic for fit in (self.exponential[group], weibull) if fit.usable), default=math.inf)
        if model.startswith("modified_weibull"):
            return fit_modified(model, spells, options, weibull, bic_to_beat)
        earlier = (self.starts[group] if self.starts else None) or {}
        return fit_seasonal(model, spells, options, weibull, bic_to_beat, earlier.get(model, {}))
