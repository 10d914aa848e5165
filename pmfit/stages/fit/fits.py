"""Every model fitted to every group, and one of them selected."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

from pmfit.config.fit import FitSettings
from pmfit.errors import did_you_mean
from pmfit.history import History
from pmfit.notices import Notice
from pmfit.runner import Runner
from pmfit.stages.context import Context, Output
from pmfit.stages.fit import life_tables
from pmfit.stages.fit.fit_batches import (
    Family,
    GroupJob,
    Loan,
    fingerprint,
    fit_batch,
    in_batches,
    pool_families,
    still_good,
)
from pmfit.stages.fit.group_logs import GroupLog, covariate_notices, group_logs
from pmfit.stages.fit.repair import NEAR_TIE
from pmfit.stages.fitted import GroupFits, all_fits, fit_tables

_LARGE_UNKNOWN_SHARE = 0.2
_DAYS_FOR_A_SURE_SEASON = 700


def compute(context: Context) -> Output:
    settings, history = context.project.fit, context.history
    previous = all_fits(context.previous)
    groups: list[GroupFits] = []
    notices: list[Notice] = []
    names: set[str] = set()
    if history is not None:
        logs = group_logs(history, settings)
        groups += fit_history(history, logs, settings, context.runner, previous)
        notices += _short_seasons(logs, groups)
        notices += [*_history_notices(history, settings, groups), *covariate_notices(history, settings)]
        names |= set(map(str, history.assets["asset_type"].unique()))
    life = life_tables.read_life_tables(settings, taken=[group.group_key for group in groups])
    groups += [life_tables.fit_life_group(group, settings, previous.get(group.key)) for group in life.groups]
    notices += life.notices
    tables = fit_tables(groups)
    if life.groups:
        tables["groups"] = life_tables.with_group_rows(context.tables.get("groups"), life.groups)
    notices += [notice for group in groups for notice in _group_notices(group)]
    notices += _unmatched_shapes(settings, names | {group.group_key for group in groups})
    return Output(tables, tuple(notices)) if groups else Output()


def fit_history(
    history: History, logs: Sequence[GroupLog], settings: FitSettings, runner: Runner, previous: Mapping[str, GroupFits]
) -> list[GroupFits]:
    """Each group's fits, in the order of `logs`. Those in `previous` stand where nothing behind them has changed."""
    ageless = not history.has_asset_ids
    shapes = {} if ageless else _stated_shapes(history, logs, settings)
    digests = {log.key: log.digest() for log in logs}
    lenders = _lenders(history, logs, settings, shapes)
    families = {id(family): family for family in lenders.values()}
    of_family = {
        place: fingerprint(settings, family.name, [digests[log.key] for log in family.logs])
        for place, family in families.items()
    }
    found, jobs = {}, []
    for log in logs:
        borrowed = of_family[id(lenders[log.key])] if log.key in lenders else None
        mark = fingerprint(settings, digests[log.key], ageless, shapes.get(log.key), borrowed)
        before = previous.get(log.key)
        if kept := still_good(before, mark):
            found[log.key] = kept
        else:
            starts = {fit.model: fit.values() for fit in before.fits if fit.usable} if before else None
            jobs.append(GroupJob(log, mark, shapes.get(log.key), starts))
    if found:
        logging.getLogger(__name__).info("%d of %d groups are unchanged and keep their fits.", len(found), len(logs))

    needed = list({id(lenders[job.log.key]): lenders[job.log.key] for job in jobs if job.log.key in lenders}.values())
    sizes = [sum(len(log.start) for log in family.logs) for family in needed]
    loans: dict[str, Loan] = {}
    if needed:
        for some in runner.map("pool", partial(pool_families, settings, ageless), in_batches(needed, sizes)):
            loans |= some
    jobs = [replace(job, loan=loans.get(job.log.key)) if job.log.key in lenders else job for job in jobs]
    batches = in_batches(jobs, [len(job.log.start) for job in jobs])
    for batch in runner.map("fit", partial(fit_batch, settings, ageless), batches):
        found |= {group.group_key: group for group in batch}
    return [found[log.key] for log in logs]


def _stated_shapes(history: History, logs: Sequence[GroupLog], settings: FitSettings) -> dict[str, float]:
    """By group key. A shape stated for an asset type holds for each group that is all of that type."""
    if not settings.shapes:
        return {}
    types = history.assets["asset_type"].groupby(history.assets["group"]).agg(["first", "nunique"])
    shapes = {}
    for log, name, n_types in zip(logs, types["first"], types["nunique"], strict=True):
        if shape := settings.shapes.get(log.key) or (n_types == 1 and settings.shapes.get(str(name))):
            shapes[log.key] = shape
    return shapes


def _lenders(
    history: History, logs: Sequence[GroupLog], settings: FitSettings, shapes: Mapping[str, float]
) -> dict[str, Family]:
    """The family of each group that has too few failures to stand alone."""
    if (columns := settings.family_columns) is None:
        return {}
    members = defaultdict(list)
    values = history.assets[list(columns)].iloc[[log.assets.start for log in logs]].astype(str).to_numpy().tolist()
    for log, value in zip(logs, values, strict=True):
        members[" / ".join(value) or "all groups"].append(log)
    families = [Family(name, tuple(some)) for name, some in members.items() if len(some) > 1]
    return {
        log.key: family
        for family in families
        for log in family.logs
        if log.key not in shapes and log.failures[log.known("renew")].sum() < settings.pool_below
    }


def _history_notices(history: History, settings: FitSettings, groups: Sequence[GroupFits]) -> Iterator[Notice]:
    if not history.has_asset_ids:
        yield Notice(
            "warning",
            "fits",
            "The log has no asset ids, so each group is one fleet's process: only its rate and season are fitted. "
            "Wear, and with it a service interval, needs asset_id.",
        )
    elif settings.repair == "auto" and (chosen := [group.repair for group in groups if group.selected]):
        effects = {"renew": "resets the age (renew)", "minimal": "leaves the age as it was (minimal)"}
        counts = [f"{effects[kind]} in {n:,} group{'s' * (n > 1)}" for kind, n in Counter(chosen).most_common()]
        ties = sum(NEAR_TIE in (group.repair_reason or "") for group in groups if group.selected)
        doubt = f" In {ties:,}, {NEAR_TIE}." if ties else ""
        message = f"A repair {' and '.join(counts)}.{doubt} latest_fits says why; `repair` under [fit] sets it."
        yield Notice("assumption", "repair", message)
    if pooled := sum(group.selected is not None and group.selected.method == "pooled" for group in groups):
        yield Notice(
            "assumption",
            "pooling",
            f"{pooled:,} groups with fewer than {settings.pool_below} failures borrow from groups like them "
            "(method pooled). `pool_below = 0` under [fit] turns that off.",
        )


def _short_seasons(logs: Sequence[GroupLog], groups: Sequence[GroupFits]) -> Iterator[Notice]:
    for log, group in zip(logs, groups, strict=True):
        if group.selected is not None and "peak_day_of_year" in group.selected.parameters:
            known = log.known(group.repair)
            if (days := log.end[known].max() - log.start[known].min()) < _DAYS_FOR_A_SURE_SEASON:
                message = f"The season rests on {days:.0f} days, so it may be a trend or one bad spell."
                yield Notice("warning", "season", f"{message} It takes two years to see it come round again.", log.key)


def _group_notices(group: GroupFits) -> Iterator[Notice]:
    key, used = group.group_key, group.fits[0].exposure
    if group.selected is None:
        why = group.fits[0].reason or 'There are fewer failures than parameters; "exponential" in fit.models needs one.'
        message = f"No model could be selected. {why}"
        never_failed = not group.fits[0].n_failures and not group.unknown_age_days
        yield Notice("info" if never_failed else "warning", "fits", message, key)
    for fit in group.fits:
        if fit.status == "failed":
            yield Notice("warning", "failed fits", f"The {fit.model} fit failed. {fit.reason or ''}".strip(), key)
    if used > 0 and (share := group.unknown_age_days / (group.unknown_age_days + used)) > _LARGE_UNKNOWN_SHARE:
        message = f"{share:.0%} of the time at risk is left out of the fits, since the assets' age then is unknown."
        yield Notice("warning", "unknown ages", f"{message} Install dates (installed_at) would bring it in.", key)


def _unmatched_shapes(settings: FitSettings, names: set[str]) -> Iterator[Notice]:
    for name in settings.shapes:
        if name not in names:
            message = f"fit.shapes names {name!r}, which is no group or asset type.{did_you_mean(name, names)}"
            yield Notice("warning", "fits", message)
