"""The fitting that a runner may do anywhere: batches of groups. Nothing here touches a file."""

import hashlib
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from pmfit import __version__
from pmfit.config.fit import FitSettings
from pmfit.fitting.fits import GroupFits
from pmfit.fitting.group_logs import GroupLog, joined
from pmfit.fitting.partial_pooling import PooledFit
from pmfit.fitting.repair import NO_ASSET_IDS, RepairChoice, choose_repair, reconsider
from pmfit.models.curves import well_observed_until
from pmfit.models.exponential import EXPONENTIAL
from pmfit.models.fit import Fit, FitOptions
from pmfit.models.fitters.fitting import Starts, fit_groups, select
from pmfit.models.registry import MODELS
from pmfit.models.spells import Spells
from pmfit.present.wording import phrase

Item = TypeVar("Item")
_SHAPING_KEYS = {"repair", "models", "engine", "harmonics", "algorithm"}
_ROWS_PER_BATCH = 500_000
_ROWS_WORTH_A_BATCH = 10_000
_OVERHEAD_IN_ROWS = 300


@dataclass(frozen=True)
class GroupJob:
    log: GroupLog
    fingerprint: str
    shape: float | None = None
    starts: Starts | None = None
    pooled: PooledFit | None = None


def fingerprint(settings: FitSettings, *parts: object) -> str:
    """A digest of what a group's fits depend on: these parts, the settings and pmfit's version."""
    text = repr((__version__, settings.model_dump_json(include=_SHAPING_KEYS), *parts))
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def still_good(before: GroupFits | None, mark: str) -> GroupFits | None:
    """The earlier fits, if nothing behind them has changed. A failure may have been a passing one, so it is retried."""
    if before is None or before.fingerprint != mark or any(fit.status == "failed" for fit in before.fits):
        return None
    return replace(before, refitted=False)


def in_batches(items: Sequence[Item], rows: Sequence[int]) -> list[Sequence[Item]]:
    """Runs of items with about equal work: enough to share out, and small enough to bound the memory."""
    work = np.asarray(rows, dtype=float) + _OVERHEAD_IN_ROWS
    count = 2 * math.ceil(work.sum() / (2 * _ROWS_PER_BATCH)) if work.sum() > _ROWS_WORTH_A_BATCH else 1
    batch = ((np.cumsum(work) - work / 2) * count // max(work.sum(), 1)).astype(int)
    firsts = np.flatnonzero(np.diff(batch, prepend=-1)).tolist()
    return [items[first:last] for first, last in zip(firsts, [*firsts[1:], len(items)], strict=False)]


def fit_batch(settings: FitSettings, ageless: bool, jobs: Sequence[GroupJob]) -> list[GroupFits]:
    alike = defaultdict(list)
    for job in jobs:
        alike[job.shape, job.log.regressors, tuple(job.log.covariates)].append(job)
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
    spells, starts = joined([job.log.spells(choice.repair) for job, choice in zip(jobs, choices, strict=True)])
    options = replace(fit_options(settings, shape), covariates=jobs[0].log.regressors, ageless=ageless)
    found = fit_groups(spells, starts, models, options, [job.starts for job in jobs])
    groups = []
    for job, choice, fits, first, last in zip(jobs, choices, found, starts[:-1], starts[1:], strict=True):
        own, final = spells.take(slice(first, last)), choice
        if job.pooled is None and (selected := choose(fits, shape)) is not None:
            final = reconsider(job.log, choice, fits, selected, settings, options)
        if final.repair != choice.repair:
            own = job.log.spells(final.repair)
            [fits] = fit_groups(own, [0, len(own)], models, options)
        groups.append(_gather(job, final, fits, own, ageless))
    return groups


def _gather(job: GroupJob, choice: RepairChoice, fits: list[Fit], spells: Spells, ageless: bool) -> GroupFits:
    log, unknown_days = job.log, 0.0
    if len(spells) < len(log.start):
        unknown_days = float(np.sum((log.end - log.start)[np.isnan(log.origin(choice.repair))]))
        if not len(spells) or (not spells.n_failures and log.failures.any()):
            reason = str(phrase("no_failure_at_known_age" if len(spells) else "no_time_at_known_age"))
            fits = [replace(fit, reason=reason) for fit in fits]
    selected = choose(fits, job.shape)
    if job.pooled is not None and any(fit.model == job.pooled.fit.model for fit in fits):
        selected = job.pooled.fit
        fits = [selected if fit.model == selected.model else fit for fit in fits]
    oldest, seen = (math.nan,) * 2 if ageless else (float(spells.exit.max(initial=0.0)), well_observed_until(spells))
    group = GroupFits(log.key, tuple(fits), selected, choice.repair, oldest, str(choice.reason), unknown_days)
    return replace(group, fingerprint=job.fingerprint, well_observed_age_days=seen, repair_lead=choice.lead)
