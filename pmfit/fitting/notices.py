"""What the user should know of the fits."""

from collections import Counter
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from pmfit.config.fit import FitSettings
from pmfit.errors import did_you_mean
from pmfit.fitting.fits import Clock, Fits, GroupFits
from pmfit.fitting.group_logs import wanted_covariates
from pmfit.fitting.meters.mending import MENDED
from pmfit.fitting.repair import CLEAR_LEAD
from pmfit.history import History
from pmfit.notices import Notice
from pmfit.present.wording import phrase
from pmfit.tally import overall, unless_anywhere

_LARGE_UNKNOWN_SHARE = 0.2
_DAYS_FOR_A_SURE_SEASON = 700


def fit_notices(fits: Fits, history: History | None, settings: FitSettings) -> Iterator[Notice]:
    names = set(fits.keys)
    if history is not None:
        yield from _short_seasons(fits)
        yield from _of_log(history, settings, fits.groups[: len(fits.logs)])
        yield from _of_meters(history, settings, fits)
        yield from _of_covariates(history, settings)
        names |= set(map(str, history.assets["asset_type"].unique()))
    for group in fits:
        yield from _of_group(group)
    for name in settings.shapes:
        unknown = Notice.of("shape_for_no_group", name=name, hint=did_you_mean(name, names))
        yield from unless_anywhere(name in names, unknown)
    has_ages = history is not None and history.has_asset_ids
    if settings.by_mode and not (has_ages and history and history.timeline.mode is not None):
        yield from unless_anywhere(fits.modes, Notice.of("modes_not_mapped"))
    if settings.partial_repair and not has_ages:
        yield Notice.of("partial_repair_needs_ids")


def _of_log(history: History, settings: FitSettings, groups: tuple[GroupFits, ...]) -> Iterator[Notice]:
    fitted = [group for group in groups if group.selected]
    if not history.has_asset_ids:
        yield Notice.of("fleet_process_only")
    elif settings.repair == "auto":
        ties = sum(0 < group.repair_lead < CLEAR_LEAD for group in fitted)
        yield from overall("repairs", (Counter[str](group.repair for group in fitted), ties), _of_repairs)
    if pooled := sum(group.selected is not None and group.selected.method == "pooled" for group in groups):
        yield Notice.of("groups_pooled", n=pooled, below=settings.pool_below)


def _of_repairs(found: tuple[Counter[str], int]) -> Iterator[Notice]:
    counts, ties = found
    if effects := " and ".join(str(phrase(f"repair_effect_{kind}", n=n)) for kind, n in counts.most_common()):
        yield Notice.of("repair_chosen", effects=effects, ties=phrase("repair_near_ties", n=ties) if ties else None)


def _of_meters(history: History, settings: FitSettings, fits: Fits) -> Iterator[Notice]:
    if settings.clock == "meter":
        yield from overall("no meter", [log.key for log in fits.logs if not log.on_meter], _of_missing_meters)
    if (meters := fits.meters) is None:
        return
    mended = int(meters.faults["fault"].isin(MENDED).sum())
    yield from overall("meter faults", (len(history.readings), mended, len(meters.faults) - mended), _of_faults)
    if settings.clock == "auto":
        yield from overall(
            "clocks", [(group.clock, group.group_key) for group in fits if group.clock_reason], _of_clocks
        )
    on_meter = ~np.isnan(fits.meter_per_day[history.assets["group"].to_numpy()])
    if unread := int(np.sum(on_meter & ~meters.has_rate)):
        yield Notice.of("meter_unread", n=unread)
    if stale := int(np.sum(on_meter & history.state.in_service & meters.is_stale)):
        yield Notice.of("meter_stale", n=stale)


def _of_missing_meters(keys: list[str]) -> list[Notice]:
    return [Notice.of("meter_missing", names=keys)] if keys else []


def _of_faults(counts: tuple[int, int, int]) -> list[Notice]:
    total, mended, aside = counts
    return [Notice.of("meter_faults", total=total, mended=mended, aside=aside)] if mended or aside else []


def _of_clocks(chosen: list[tuple[Clock, str]]) -> list[Notice]:
    names = {clock: [key for own, key in chosen if own == clock] for clock in ("meter", "calendar")}
    parts = [str(phrase(f"clock_of_{clock}", names=some)) for clock, some in names.items() if some]
    return [Notice.of("clock_chosen", clocks=", and ".join(parts))] if parts else []


def _short_seasons(fits: Fits) -> Iterator[Notice]:
    for log, group in zip(fits.logs, fits, strict=False):
        if group.selected is not None and "peak_day_of_year" in group.selected.parameters:
            known = log.known(group.repair)
            if (days := log.end[known].max() - log.start[known].min()) < _DAYS_FOR_A_SURE_SEASON:
                yield Notice.of("season_seen_once", log.key, days=days)


def _of_covariates(history: History, settings: FitSettings) -> Iterator[Notice]:
    wanted = wanted_covariates(history, settings)
    if not set(settings.covariates) <= set(wanted):
        yield Notice.of("covariates_without_model" if history.has_asset_ids else "covariates_without_ids")
    for name in wanted:
        column = history.assets[name]
        code = "covariate_filled" if pd.api.types.is_numeric_dtype(column) else "covariate_blank"
        yield from overall((code, name), (int(column.isna().sum()), len(column)), partial(_of_blanks, code, name))


def _of_blanks(code: str, name: str, counts: tuple[int, int]) -> list[Notice]:
    return [Notice.of(code, n=counts[0], total=counts[1], name=name)] if counts[0] else []


def _of_group(group: GroupFits) -> Iterator[Notice]:
    key, first = group.group_key, group.fits[0]
    if group.selected is None:
        code = "no_model_selected" if first.n_failures or group.unknown_age_days else "no_failures_to_fit"
        yield Notice.of(code, key, why=first.reason or phrase("fewer_failures_than_parameters"))
    for fit in group.fits:
        if fit.status == "failed":
            yield Notice.of("fit_failed", key, model=fit.model, why=fit.reason)
    unknown = group.unknown_age_days
    if first.exposure > 0 and (share := unknown / (unknown + first.exposure)) > _LARGE_UNKNOWN_SHARE:
        yield Notice.of("ages_unknown_to_fits", key, share=share)
