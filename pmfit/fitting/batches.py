"""The fitting that a runner may do anywhere: batches of groups. Nothing here touches a file."""

import hashlib
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TypeVar

import numpy as np

from pmfit import __version__
from pmfit.config.fit import FitSettings
from pmfit.fitting.fits import GroupFits
from pmfit.fitting.group_logs import GroupLog, joined
from pmfit.fitting.meters.clock import ClockChoice, choose_clock
from pmfit.fitting.partial_pooling import PooledFit
from pmfit.fitting.repair import NO_ASSET_IDS, RepairChoice, choose_repair, reconsider
from pmfit.models.curves import well_observed_ages
from pmfit.models.exponential import EXPONENTIAL
from pmfit.models.fit import Estimate, Fit, FitOptions
from pmfit.models.fitters.fitting import Starts, fit_groups, select
from pmfit.models.numerics.segments import Segments, runs
from pmfit.models.registry import MODELS
from pmfit.models.spells import Spells
from pmfit.present.wording import phrase

Item = TypeVar("Item")
_SHAPING_KEYS = {"clock", "repair", "models", "engine", "harmonics", "algorithm"}
_ROWS_PER_BATCH = 500_000
_ROWS_WORTH_A_BATCH = 10_000
_OVERHEAD_IN_ROWS = 300
_ROWS_IN_CACHE = 50_000


@dataclass(frozen=True)
class GroupJob:
    log: GroupLog
    fingerprint: str
    shape: float | None = None
    starts: Starts | None = None
    pooled: PooledFit | None = None
    clock: ClockChoice = ClockChoice()  # noqa: RUF009 (frozen)


def fingerprint(settings: FitSettings, *parts: object) -> str:
    """A digest of what a group's fits depend on: these parts, the settings and pmfit's version."""
    text = repr((__version__, settings.model_dump_json(include=_SHAPING_KEYS), *parts))
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def still_good(before: GroupFits | None, mark: str) -> GroupFits | None:
    """The earlier fits, if nothing behind them has changed. A failure may have been a passing one, so it is retried."""
    if before is None or before.fingerprint != mark or any(fit.status == "failed" for fit in before.fits):
        return None
    return replace(before, refitted=False)


def in_batches(items: Sequence[Item], rows: Sequence[int], least: int = 1) -> list[Sequence[Item]]:
    """Runs of items with about equal work: enough to share out, and small enough to bound the memory."""
    work = np.asarray(rows, dtype=float) + _OVERHEAD_IN_ROWS
    count = 2 * math.ceil(work.sum() / (2 * _ROWS_PER_BATCH)) if work.sum() > _ROWS_WORTH_A_BATCH else 1
    batch = ((np.cumsum(work) - work / 2) * max(count, least) // max(work.sum(), 1)).astype(int)
    firsts = np.flatnonzero(np.diff(batch, prepend=-1)).tolist()
    return [items[first:last] for first, last in zip(firsts, [*firsts[1:], len(items)], strict=False)]


def fit_batch(settings: FitSettings, ageless: bool, jobs: Sequence[GroupJob]) -> list[GroupFits]:
    alike = defaultdict(list)
    for job in jobs:
        clock = job.pooled.clock if job.pooled else choose_clock([job.log], settings, job.shape)
        job = replace(job, clock=clock, log=job.log.by_meter() if clock.on_meter else job.log)
        alike[job.shape, job.log.on_meter, job.log.regressors, tuple(job.log.covariates)].append(job)
    return [fits for some in alike.values() for fits in _fit_alike(settings, ageless, some)]


def fit_options(settings: FitSettings, shape: float | None) -> FitOptions:
    return FitOptions(engine=settings.engine, shape=shape, harmonics=settings.harmonics, algorithm=settings.algorithm)


def choose(fits: Sequence[Fit], shape: float | None) -> Fit | None:
    """A stated shape is knowledge that the data need not confirm, so only the models that hold it compete."""
    return select(fits if shape is None else [fit for fit in fits if fit.spec.weibull_wear])


def _fit_alike(settings: FitSettings, ageless: bool, jobs: Sequence[GroupJob]) -> list[GroupFits]:
    shape, models = jobs[0].shape, settings.models
    if ageless:
        models = tuple(model for model in models if MODELS[model].ageless) or (EXPONENTIAL.name,)
        choices = [NO_ASSET_IDS] * len(jobs)
    else:
        choices = choose_repair([[job.log] for job in jobs], settings, shape)
        choices = [job.pooled.repair if job.pooled else own for job, own in zip(jobs, choices, strict=True)]
    options = replace(fit_options(settings, shape), covariates=jobs[0].log.regressors, ageless=ageless)
    found = _fit_logs([job.log for job in jobs], choices, models, options, [job.starts for job in jobs])
    selected = [None if job.pooled else choose(fits, shape) for job, (_, fits) in zip(jobs, found, strict=True)]
    groups = zip((job.log for job in jobs), choices, (fits for _, fits in found), selected, strict=True)
    final = reconsider(list(groups), settings, options)
    if turned := [place for place, choice in enumerate(choices) if final[place].repair != choice.repair]:
        refits = _fit_logs([jobs[place].log for place in turned], [final[place] for place in turned], models, options)
        for place, refit in zip(turned, refits, strict=True):
            found[place] = refit
    spells = [own for own, _ in found]
    ages = [(math.nan, math.nan)] * len(jobs) if ageless else _ages_seen(spells)
    return list(map(_gather, jobs, final, [fits for _, fits in found], spells, ages))


def _ages_seen(parts: Sequence[Spells]) -> list[tuple[float, float]]:
    """Each group's oldest age, and the oldest that is well observed."""
    ages: list[tuple[float, float]] = []
    for run in runs(list(map(len, parts)), _ROWS_IN_CACHE):
        spells, starts = joined(parts[run])
        groups = Segments(starts)
        ages += zip(
            groups.reduce(np.maximum, spells.exit, 0.0).tolist(),
            well_observed_ages(spells, groups).tolist(),
            strict=True,
        )
    return ages


def _fit_logs(
    logs: Sequence[GroupLog],
    choices: Sequence[RepairChoice],
    models: Sequence[str],
    options: FitOptions,
    starts: Sequence[Starts | None] | None = None,
) -> list[tuple[Spells, list[Fit]]]:
    """Each group's spells and fits. On the meter, a model with a season needs the spells cut into pieces."""
    seasonal = [model for model in models if logs[0].on_meter and MODELS[model].takes_calendar]
    spells, edges = joined([log.spells(choice.repair) for log, choice in zip(logs, choices, strict=True)])
    found = fit_groups(spells, edges, [model for model in models if model not in seasonal], options, starts)
    if seasonal:
        pieces = joined([log.in_pieces().spells(choice.repair) for log, choice in zip(logs, choices, strict=True)])
        for fits, more in zip(found, fit_groups(*pieces, seasonal, options, starts), strict=True):
            fits[:] = sorted(fits + more, key=lambda fit: models.index(fit.model))
    return [(spells.take(slice(*ends)), fits) for ends, fits in zip(pairwise(edges), found, strict=True)]


def _in_meter_units(fit: Fit, per_day: float) -> Fit:
    if (scale := fit.parameters.get("scale")) is None:
        return fit
    values = (value * per_day for value in (scale.estimate, scale.lower, scale.upper))
    estimate, lower, upper = (value if value < math.inf else math.nan for value in values)
    return replace(
        fit,
        parameters={**fit.parameters, "scale_meter": Estimate(estimate, lower, upper, "derived", scale.placeholder)},
    )


def _gather(
    job: GroupJob, choice: RepairChoice, fits: list[Fit], spells: Spells, ages: tuple[float, float]
) -> GroupFits:
    log, unknown_days = job.log, 0.0
    if len(spells) < len(log.start):
        unknown_days = float(log.age_gained(log.start, log.end)[np.isnan(log.origin(choice.repair))].sum())
        if not len(spells) or (not spells.n_failures and log.failures.any()):
            reason = str(phrase("no_failure_at_known_age" if len(spells) else "no_time_at_known_age"))
            fits = [replace(fit, reason=reason) for fit in fits]
    if job.pooled is not None:
        fits = [job.pooled.fit if fit.model == job.pooled.fit.model else fit for fit in fits]
    use = log.use if log.on_meter else None
    fits = [_in_meter_units(fit, use.per_day) if use else fit for fit in fits]
    selected = next((fit for fit in fits if fit.method == "pooled"), None) or choose(fits, job.shape)
    oldest, seen = ages
    group = GroupFits(
        *(log.key, tuple(fits), selected, choice.repair, oldest, str(choice.reason), unknown_days, job.fingerprint),
        well_observed_age_days=seen,
        repair_lead=choice.lead,
        clock_reason=str(job.clock.reason) if job.clock.reason else None,
    )
    return replace(group, clock="meter", meter_unit=use.unit or None, meter_per_day=use.per_day) if use else group
