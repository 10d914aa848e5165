"""What the user should know of the fits."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from pmfit.config.fit import FitSettings
from pmfit.errors import did_you_mean
from pmfit.fitting.fits import Fits, GroupFits
from pmfit.fitting.group_logs import wanted_covariates
from pmfit.fitting.meters.mending import MENDED
from pmfit.fitting.repair import CLEAR_LEAD
from pmfit.history import History
from pmfit.notices import Notice
from pmfit.present.wording import phrase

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
        if name not in names:
            yield Notice.of("shape_for_no_group", name=name, hint=did_you_mean(name, names))
    has_ages = history is not None and history.has_asset_ids
    if settings.by_mode and not fits.modes and not (has_ages and history and history.timeline.mode is not None):
        yield Notice.of("modes_not_mapped")
    if settings.partial_repair and not has_ages:
        yield Notice.of("partial_repair_needs_ids")


def _of_log(history: History, settings: FitSettings, groups: tuple[GroupFits, ...]) -> Iterator[Notice]:
    fitted = [group for group in groups if group.selected]
    if not history.has_asset_ids:
        yield Notice.of("fleet_process_only")
    elif settings.repair == "auto" and fitted:
        counts = Counter(group.repair for group in fitted).most_common()
        effects = " and ".join(str(phrase(f"repair_effect_{kind}", n=n)) for kind, n in counts)
        ties = sum(0 < group.repair_lead < CLEAR_LEAD for group in fitted)
        yield Notice.of("repair_chosen", effects=effects, ties=phrase("repair_near_ties", n=ties) if ties else None)
    if pooled := sum(group.selected is not None and group.selected.method == "pooled" for group in groups):
        yield Notice.of("groups_pooled", n=pooled, below=settings.pool_below)


def _of_meters(history: History, settings: FitSettings, fits: Fits) -> Iterator[Notice]:
    if settings.clock == "meter" and (without := [log.key for log in fits.logs if not log.on_meter]):
        yield Notice.of("meter_missing", names=without)
    if (meters := fits.meters) is None:
        return
    if len(meters.faults):
        mended = int(meters.faults["fault"].isin(MENDED).sum())
        yield Notice.of("meter_faults", total=len(history.readings), mended=mended, aside=len(meters.faults) - mended)
    names = {
        clock: [g.group_key for g in fits if g.clock_reason and g.clock == clock] for clock in ("meter", "calendar")
    }
    if settings.clock == "auto" and any(names.values()):
        parts = (phrase(f"clock_of_{clock}", names=some) for clock, some in names.items() if some)
        yield Notice.of("clock_chosen", clocks=", and ".join(map(str, parts)))
    on_meter = ~np.isnan(fits.meter_per_day[history.assets["group"].to_numpy()])
    if unread := int(np.sum(on_meter & ~meters.has_rate)):
        yield Notice.of("meter_unread", n=unread)
    if stale := int(np.sum(on_meter & history.state.in_service & meters.is_stale)):
        yield Notice.of("meter_stale", n=stale)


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
        if missing := int(column.isna().sum()):
            code = "covariate_filled" if pd.api.types.is_numeric_dtype(column) else "covariate_blank"
            yield Notice.of(code, n=missing, total=len(column), name=name)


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
