"""Each group's part of the history, with its assets' covariates, ready to be read as spells."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Literal

import numpy as np
import pandas as pd

from pmfit.config.fit import FitSettings
from pmfit.errors import InputError, did_you_mean
from pmfit.fitting.meters.ages import GroupUse
from pmfit.fitting.meters.use import LEAST_PACE, Meters
from pmfit.history import History
from pmfit.models.hazard import Array, Indices, Mask
from pmfit.models.registry import MODELS
from pmfit.models.spells import Spells
from pmfit.models.spells import joined as joined
from pmfit.present.wording import phrase

Repair = Literal["renew", "minimal"]
_FAILURES_PER_LEVEL = 5
_MOST_LEVELS = 12
_PACE_DAYS = 30.0
"""The rate of use at a failure is the mean over so many days before it, since one day's is mostly noise."""


@dataclass(frozen=True)
class GroupLog:
    """Views into `History.timeline`, whose fields these are. They are calendar days, whatever the clock."""

    key: str
    assets: slice
    """The group's rows of `History.assets`."""
    asset: Indices
    start: Array
    end: Array
    failures: Array
    renew_origin: Array
    minimal_origin: Array
    mode: Indices | None
    covariates: dict[str, Array]
    """One value for each of the group's assets."""
    regressors: tuple[str, ...]
    """The keys of `covariates` that `[fit] covariates` asks for."""
    use: GroupUse | None = None
    on_meter: bool = False
    """Whether ages are counted by `use`, in days of the group's mean use."""

    def by_meter(self, per_day: float | None = None) -> "GroupLog":
        """The same group on the meter's clock, if it has one."""
        if self.use is None:
            return self
        use, asset = replace(self.use, per_day=per_day or self.use.per_day), self.asset - self.assets.start
        renew, minimal = (
            use.trusted(asset, day, self.start, self.end) for day in (self.renew_origin, self.minimal_origin)
        )
        return replace(self, on_meter=True, use=use, renew_origin=renew, minimal_origin=minimal)

    def origin(self, repair: Repair) -> Array:
        return self.renew_origin if repair == "renew" else self.minimal_origin

    def known(self, *repairs: Repair) -> Mask | slice:
        """The stretches whose age is known under each of these kinds of repair."""
        unknown = reduce(np.logical_or, [np.isnan(self.origin(repair)) for repair in repairs])
        return ~unknown if unknown.any() else slice(None)

    def age_gained(self, since: Array, until: Array) -> Array:
        """On the group's clock, by each stretch's asset between two calendar days."""
        if self.use is None or not self.on_meter:
            return until - since
        return self.use.days(self.asset - self.assets.start, since, until)

    @cached_property
    def pace(self) -> Array | None:
        """The age gained in a calendar day of each stretch; None on the calendar."""
        if not self.on_meter:
            return None
        return np.maximum(self.age_gained(self.start, self.end) / (self.end - self.start), LEAST_PACE)

    def log_paces(self, rows: Mask | slice) -> float:
        """The sum, over the failures in some stretches, of the logarithm of the pace just before."""
        since = np.maximum(self.start, self.end - _PACE_DAYS)
        pace = np.maximum(self.age_gained(since, self.end) / (self.end - since), LEAST_PACE)
        return float(self.failures[rows] @ np.log(pace[rows]))

    def ages(self, repair: Repair, rows: Mask | Indices | slice) -> Spells:
        """Some stretches as bare ages, for a model that needs no more."""
        origin, start, end = self.origin(repair)[rows], self.start[rows], self.end[rows]
        if self.use is None or not self.on_meter:
            return Spells(start - origin, end - origin, self.failures[rows])
        return Spells(*self.use.ages(self.asset[rows] - self.assets.start, origin, start, end), self.failures[rows])

    def spells(self, repair: Repair, rows: Mask | slice | None = None) -> Spells:
        """By default, all the stretches whose age is known. On the meter, `origin + age` is the date only at exit."""
        rows = self.known(repair) if rows is None else rows
        ages, asset = self.ages(repair, rows), self.asset[rows] - self.assets.start if self.covariates else rows
        origin = self.end[rows] - ages.exit if self.on_meter else self.origin(repair)[rows]
        covariates = {name: values[asset] for name, values in self.covariates.items()}
        return Spells(ages.entry, ages.exit, ages.failures, None, origin, covariates)

    def in_pieces(self) -> "GroupLog":
        """On the meter, the same time in stretches so short that each keeps its place in the year."""
        if self.use is None or not self.on_meter:
            return self
        row, start, end = self.use.pieces(self.asset - self.assets.start, self.start, self.end)
        last = np.diff(row, append=-1) != 0
        return replace(
            self,
            **{name: getattr(self, name)[row] for name in ("asset", "renew_origin", "minimal_origin")},
            start=start,
            end=end,
            failures=self.failures[row] * last,
            mode=None if self.mode is None else np.where(last, self.mode[row], -1),
        )

    def digest(self) -> bytes:
        """Of all that a fit reads."""
        digest = hashlib.sha256(repr((list(self.covariates), self.regressors)).encode())
        for values in (self.start, self.end, self.renew_origin, self.minimal_origin, *self.covariates.values()):
            digest.update(np.ascontiguousarray(values).data)
        digest.update(self.failures.astype(np.uint32).data)
        if self.covariates:
            digest.update((self.asset - self.assets.start).data)
        if self.use is not None:
            curves, use = self.use.curves, (self.use.per_day, self.use.unit, self.use.faulty_share, self.use.first_day)
            digest.update(repr(use).encode())
            for part in (self.asset - self.assets.start, curves.asset, curves.day, curves.use, curves.recent_rate):
                digest.update(np.ascontiguousarray(part).data)
        return digest.digest()


@dataclass(frozen=True)
class LifeGroup:
    """A group given as a life table: ages in days, with no calendar and no named assets."""

    key: str
    spells: Spells
    modes: dict[str, Spells]
    """For each failure mode, the spells with only its failures; empty unless a `mode` column is named."""
    n_repaired: int | None = None
    """The number of units, where the table lists their repeated events; None where each row is one life."""


def group_logs(history: History, settings: FitSettings, meters: Meters | None = None) -> list[GroupLog]:
    """On the calendar, with each group's use where it has meters."""
    timeline, columns = history.timeline, _columns(history, settings)
    first_asset = np.searchsorted(history.assets["group"].to_numpy(), np.arange(len(history.group_keys) + 1)).tolist()
    first_row = timeline.group_starts.tolist()
    logs = []
    for group, key in enumerate(history.group_keys):
        assets, rows = slice(*first_asset[group : group + 2]), slice(*first_row[group : group + 2])
        asset, failures = timeline.asset[rows], timeline.failures[rows]
        covariates: dict[str, Array] = {}
        regressors: list[str] = []
        for name, (values, levels) in columns.items():
            if levels is None:
                found = _filled(name, values[assets])
            else:
                counts = np.bincount(values[asset], failures, len(levels)).astype(float)
                found = _indicators(name, values[assets], levels, counts)
            covariates |= found
            regressors += found if name in settings.covariates else ()
        times = timeline.start[rows], timeline.end[rows], failures
        origins = timeline.renew_origin[rows], timeline.minimal_origin[rows]
        mode = None if timeline.mode is None else timeline.mode[rows]
        use = None
        if meters is not None and (per_day := float(meters.per_day[group])) > 0:
            covered = float(np.sum((times[1] - times[0])[meters.has_rate[asset]]))
            use = GroupUse(
                meters.curves.of(assets),
                per_day,
                history.meter_unit,
                covered,
                meters.faulty_share[group],
                history.start_day,
                meters.installed[assets],
            )
        logs.append(GroupLog(key, assets, asset, *times, *origins, mode, covariates, tuple(regressors), use))
    return logs


def wanted_covariates(history: History, settings: FitSettings) -> list[str]:
    if not history.has_asset_ids:
        return []
    for name in settings.covariates:
        if name not in history.assets:
            hint = did_you_mean(name, history.assets.columns) or phrase("map_covariate")
            raise InputError.of("unknown_covariate", name=name, hint=hint)
    specs = [MODELS[model] for model in settings.models]
    names = list(settings.covariates) if any(spec.takes_covariates for spec in specs) else []
    if "usage" in history.assets and "usage" not in names and any(spec.takes_usage for spec in specs):
        names.append("usage")
    return names


def _columns(history: History, settings: FitSettings) -> dict[str, tuple[np.ndarray, list[str] | None]]:
    """Each covariate as numbers, or as places in its list of levels."""
    columns: dict[str, tuple[np.ndarray, list[str] | None]] = {}
    for name in wanted_covariates(history, settings):
        column = history.assets[name]
        if pd.api.types.is_numeric_dtype(column):
            columns[name] = column.to_numpy(dtype=float, na_value=np.nan), None
        else:
            codes, levels = pd.factorize(column, sort=True)
            columns[name] = codes + 1, ["(blank)", *map(str, levels)]
    return columns


def _filled(name: str, values: Array) -> dict[str, Array]:
    """An asset with no value is kept, with its group's mean, so that all models are fitted to the same time."""
    known = np.isfinite(values)
    if not known.any():
        return {}
    return {name: values if known.all() else np.where(known, values, values[known].mean())}


def _indicators(name: str, codes: Indices, levels: list[str], failures: Array) -> dict[str, Array]:
    """A column for each level but the one with the most failures. Levels too rare for their own share one."""
    ranked = np.argsort(-failures, kind="stable")[:_MOST_LEVELS]
    own = ranked[failures[ranked] >= _FAILURES_PER_LEVEL]
    columns = {f"{name}={levels[level]}": (codes == level).astype(float) for level in sorted(own[1:])}
    if len(own) and failures.sum() - failures[own].sum() >= _FAILURES_PER_LEVEL:
        columns[f"{name}=(other)"] = np.isin(codes, own, invert=True).astype(float)
    return columns
