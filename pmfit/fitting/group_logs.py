"""Each group's part of the history, with its assets' covariates, ready to be read as spells."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from pmfit.config.fit import FitSettings
from pmfit.errors import InputError, did_you_mean
from pmfit.history import History
from pmfit.models.hazard import Array, Indices, Mask
from pmfit.models.registry import MODELS
from pmfit.models.spells import Spells
from pmfit.present.wording import phrase

Repair = Literal["renew", "minimal"]
_FAILURES_PER_LEVEL = 5
_MOST_LEVELS = 12


@dataclass(frozen=True)
class GroupLog:
    """Views into `History.timeline`, whose fields these are."""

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

    def origin(self, repair: Repair) -> Array:
        return self.renew_origin if repair == "renew" else self.minimal_origin

    @property
    def age_at_repair(self) -> Array:
        """For each stretch, the age that its asset had at the last failure since it was last renewed by plan."""
        return self.renew_origin - self.minimal_origin

    def known(self, repair: Repair) -> Mask | slice:
        """The stretches whose age is known."""
        unknown = np.isnan(self.origin(repair))
        return ~unknown if unknown.any() else slice(None)

    def spells(self, repair: Repair, rows: Mask | slice | None = None) -> Spells:
        """By default, all the stretches whose age is known."""
        rows = self.known(repair) if rows is None else rows
        asset = self.asset[rows] - self.assets.start if self.covariates else rows
        origin, covariates = self.origin(repair)[rows], {name: x[asset] for name, x in self.covariates.items()}
        return Spells(self.start[rows] - origin, self.end[rows] - origin, self.failures[rows], None, origin, covariates)

    def ages(self, repair: Repair, rows: Mask | slice) -> Spells:
        """Some stretches as bare ages, for a model that needs no more."""
        origin = self.origin(repair)[rows]
        return Spells(self.start[rows] - origin, self.end[rows] - origin, self.failures[rows])

    def digest(self) -> bytes:
        """Of all that a fit reads."""
        digest = hashlib.sha256(repr((list(self.covariates), self.regressors)).encode())
        for values in (self.start, self.end, self.renew_origin, self.minimal_origin, *self.covariates.values()):
            digest.update(np.ascontiguousarray(values).data)
        digest.update(self.failures.astype(np.uint32).data)
        if self.covariates:
            digest.update((self.asset - self.assets.start).data)
        return digest.digest()


@dataclass(frozen=True)
class LifeGroup:
    """A group given as a life table: ages in days, with no calendar and no named assets."""

    key: str
    spells: Spells
    modes: dict[str, Spells]
    """For each failure mode, the spells with only its failures; empty unless a `mode` column is named."""


def joined(parts: Sequence[Spells]) -> tuple[Spells, Indices]:
    """Spells of one layout end to end, and where each part starts."""
    starts, first = np.cumsum([0, *map(len, parts)]), parts[0]
    if len(parts) == 1:
        return first, starts

    def column(name: str) -> Array:
        return np.concatenate([getattr(part, name) for part in parts])

    weight, origin = (None if getattr(first, name) is None else column(name) for name in ("weight", "origin"))
    covariates = {name: np.concatenate([part.covariates[name] for part in parts]) for name in first.covariates}
    return Spells(column("entry"), column("exit"), column("failures"), weight, origin, covariates), starts


def group_logs(history: History, settings: FitSettings) -> list[GroupLog]:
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
        logs.append(GroupLog(key, assets, asset, *times, *origins, mode, covariates, tuple(regressors)))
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
