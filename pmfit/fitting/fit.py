"""The step from a history and life tables to `Fits`."""

import hashlib
import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from pmfit.config.fit import FitSettings
from pmfit.fitting.batches import GroupJob, choose, fingerprint, fit_batch, fit_options, in_batches, still_good
from pmfit.fitting.fits import AssetClocks, Fits, GroupFits
from pmfit.fitting.group_logs import GroupLog, LifeGroup, group_logs
from pmfit.fitting.meters.use import read_meters
from pmfit.fitting.modes import life_modes, log_modes, partial_repairs
from pmfit.fitting.notices import fit_notices
from pmfit.fitting.partial_pooling import PooledFit, families_of_small_groups, pool_families
from pmfit.history import History
from pmfit.models.curves import well_observed_until
from pmfit.models.fitters.fitting import fit_groups
from pmfit.models.registry import MODELS, life_models
from pmfit.present.wording import phrase
from pmfit.runner import Runner

_GROUPS_WORTH_PROCESSES = 500
_BATCHES_FOR_PROCESSES = 8


def fit_all(
    history: History | None,
    lives: Sequence[LifeGroup],
    settings: FitSettings,
    runner: Runner,
    previous: Fits | None = None,
) -> Fits:
    """Every model fitted to every group. Fits in `previous` stand where nothing behind them has changed."""
    before = {group.group_key: group for group in previous or ()}
    fits = Fits(()) if history is None else fit_history(history, settings, runner, previous)
    modes, repairs = [mode for life in lives for mode in life_modes(life)], {}
    if history is not None and history.has_asset_ids:
        fitted = [(log, group.repair, group.selected) for log, group in zip(fits.logs, fits, strict=True)]
        batches = in_batches(fitted, [len(log.start) for log in fits.logs])
        if settings.by_mode and history.timeline.mode is not None:
            modes += [mode for some in runner.map("modes", partial(log_modes, history.modes), batches) for mode in some]
        if settings.partial_repair:
            repairs = dict(pair for some in runner.map("kijima", partial_repairs, batches) for pair in some)
    groups = (*fits, *(_fit_life(life, settings, before.get(life.key)) for life in lives))
    fits = replace(fits, groups=groups, lives=tuple(lives), modes=tuple(modes), partial_repairs=repairs)
    return replace(fits, notices=tuple(fit_notices(fits, history, settings)))


def fit_history(history: History, settings: FitSettings, runner: Runner, previous: Fits | None = None) -> Fits:
    """The log's fits alone: no notices, failure modes or partial repair."""
    before = {group.group_key: group for group in previous or ()}
    ageless = not history.has_asset_ids
    metered = settings.clock in ("auto", "meter") and not ageless and len(history.readings) > 0
    meters = read_meters(history) if metered else None
    logs = group_logs(history, settings, meters)
    shapes = {} if ageless else _stated_shapes(history, logs, settings)
    digests = {log.key: log.digest() for log in logs}
    family_of = families_of_small_groups(history, logs, settings, shapes)
    family_marks = {
        family: fingerprint(settings, family.name, [digests[log.key] for log in family.logs])
        for family in set(family_of.values())
    }
    found, jobs = {}, []
    for log in logs:
        shared = family_marks[family_of[log.key]] if log.key in family_of else None
        mark = fingerprint(settings, digests[log.key], ageless, shapes.get(log.key), shared)
        earlier = before.get(log.key)
        if kept := still_good(earlier, mark):
            found[log.key] = kept
        else:
            starts = {fit.model: fit.values() for fit in earlier.fits if fit.usable} if earlier else None
            jobs.append(GroupJob(log, mark, shapes.get(log.key), starts))
    if found:
        logging.getLogger(__name__).info("%d of %d groups are unchanged and keep their fits.", len(found), len(logs))

    pooled: dict[str, PooledFit] = {}
    if needed := list(dict.fromkeys(family_of[job.log.key] for job in jobs if job.log.key in family_of)):
        sizes = [sum(len(log.start) for log in family.logs) for family in needed]
        for some in runner.map("pool", partial(pool_families, settings, ageless), in_batches(needed, sizes)):
            pooled |= some
    jobs = [replace(job, pooled=pooled.get(job.log.key)) if job.log.key in family_of else job for job in jobs]
    found |= {group.group_key: group for batch in _fit_jobs(jobs, settings, ageless, runner) for group in batch}
    logs = [log.by_meter() if found[log.key].clock == "meter" else log for log in logs]
    fits = Fits(tuple(found[log.key] for log in logs), logs=tuple(logs), meters=meters)
    return replace(fits, assets=_asset_clocks(history, fits))


def _fit_jobs(
    jobs: Sequence[GroupJob], settings: FitSettings, ageless: bool, runner: Runner
) -> Iterable[list[GroupFits]]:
    """A model without `fit_together` mostly holds the interpreter's lock, so many such fits go to processes."""
    work, rows = partial(fit_batch, settings, ageless), [len(job.log.start) for job in jobs]
    if len(jobs) >= _GROUPS_WORTH_PROCESSES and any(MODELS[name].fit_together is None for name in settings.models):
        return runner.stream("fit", work, in_batches(jobs, rows, least=_BATCHES_FOR_PROCESSES))
    return runner.map("fit", work, in_batches(jobs, rows))


def _stated_shapes(history: History, logs: Sequence[GroupLog], settings: FitSettings) -> Mapping[str, float]:
    """By group key. A shape stated for an asset type holds for each group that is all of that type."""
    if not settings.shapes:
        return {}
    types = history.assets["asset_type"].groupby(history.assets["group"]).agg(["first", "nunique"])
    shapes = {}
    for log, name, n_types in zip(logs, types["first"], types["nunique"], strict=True):
        if shape := settings.shapes.get(log.key) or (n_types == 1 and settings.shapes.get(str(name))):
            shapes[log.key] = shape
    return shapes


def _asset_clocks(history: History, fits: Fits) -> AssetClocks:
    state, group = history.state, history.assets["group"].to_numpy()
    origins = np.where(fits.renews[group], state.renew_origin, state.minimal_origin), state.last_planned_day
    every, unknown = np.arange(len(group)), np.full(len(group), np.nan)
    now = fits.clock_days(group, every, np.full(len(group), history.end_day))
    age, since_planned = (np.maximum(now - fits.clock_days(group, every, origin), 0.0) for origin in origins)
    if fits.meters is None:
        return AssetClocks(age, since_planned, np.ones(len(group)), unknown, unknown)
    mean = fits.meter_per_day[group]
    reading, rate = np.where(np.isnan(mean), np.nan, [fits.meters.reading, fits.meters.curves.recent_rate])
    return AssetClocks(age, since_planned, np.nan_to_num(rate / mean, nan=1.0), reading, rate)


def _fit_life(life: LifeGroup, settings: FitSettings, before: GroupFits | None) -> GroupFits:
    """The models that need no calendar: all of them, unless the project names its own."""
    spells, shape = life.spells, settings.shapes.get(life.key)
    repeated = life.n_repaired is not None
    named = settings.models if "models" in settings.model_fields_set else ()
    models = tuple(model for model in named if model in life_models()) or life_models(repeated)
    columns = (spells.entry, spells.exit, spells.failures, spells.weight, spells.upper)
    digests = [None if column is None else hashlib.sha256(column.tobytes()).digest() for column in columns]
    mark = fingerprint(settings, digests, models, shape, repeated)
    if kept := still_good(before, mark):
        return kept
    [fits] = fit_groups(spells, [0, len(spells)], models, fit_options(settings, shape))
    oldest = float(np.max(spells.exit if spells.upper is None else np.fmax(spells.exit, spells.upper), initial=0.0))
    why = phrase("repair_of_repeated_events" if repeated else "repair_of_life_table")
    found = GroupFits(life.key, tuple(fits), choose(fits, shape), "minimal" if repeated else "renew", oldest, str(why))
    return replace(found, fingerprint=mark, well_observed_age_days=well_observed_until(spells))
