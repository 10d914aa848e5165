"""Life tables as a source of the pipeline: groups given as ages, with no calendar and no named assets."""

import hashlib
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from pmfit.config.fit import FitSettings, LifeTableSource
from pmfit.errors import InputError
from pmfit.fitting.group_logs import LifeGroup
from pmfit.ingest.life.life_table import LifeColumns, LifeTable, read_life_table
from pmfit.models.evidence.curves import well_observed_until
from pmfit.models.fitters.fitting import LIFE_MODELS, fit_groups
from pmfit.models.spells import Spells
from pmfit.notices import Notice
from pmfit.stages.fit.fit_batches import choose, fingerprint, fit_options, still_good
from pmfit.stages.fitted import GroupFits

_ONE_LIFE = "Each row of a life table is one life."


@dataclass(frozen=True)
class LifeGroups:
    groups: tuple[LifeGroup, ...]
    notices: tuple[Notice, ...]


def read_life_tables(settings: FitSettings, taken: Collection[str] = ()) -> LifeGroups:
    """The groups of every `[[fit.life_tables]]`. `taken` are the keys that the log's groups have."""
    groups: list[LifeGroup] = []
    notices: list[Notice] = []
    keys = set(taken)
    for source in settings.life_tables:
        found = _read(source)
        for group in found.groups:
            if group.key in keys:
                raise InputError(
                    f"{source.path}: there is already a group {group.key!r}. "
                    "Give this life table a `name` of its own under [[fit.life_tables]]."
                )
            keys.add(group.key)
        groups += found.groups
        notices += found.notices
    return LifeGroups(tuple(groups), tuple(notices))


def _read(source: LifeTableSource) -> LifeGroups:
    table = _table(source, source.columns.by)
    parts = [table.spells.take(slice(*ends)) for ends in pairwise(table.group_starts)]
    parts = [_in_days(part, source.time_unit) for part in parts]
    # With modes, the reader gives each group once for each mode, with only that mode's failures.
    modes: tuple[str, ...] = ()
    if source.columns.mode and table.spells.n_failures:
        modes = (_table(source, None) if source.columns.by else table).group_keys
    groups = []
    for first in range(0, len(parts), len(modes) or 1):
        own, label = parts[first : first + (len(modes) or 1)], table.group_keys[first]
        if source.columns.by:
            label = label.removesuffix(f" / {modes[0]}") if modes else label
            key = f"{source.name} / {label}" if source.name else label
        else:
            key = source.name or source.path.name.partition(".")[0] or source.path.name
        whole = replace(own[0], failures=np.sum([part.failures for part in own], axis=0))
        groups.append(
            LifeGroup(key, whole, {mode: part for mode, part in zip(modes, own, strict=False) if part.n_failures})
        )
    return LifeGroups(tuple(groups), tuple(replace(n, message=_as_keys(n.message)) for n in table.notices))


def _table(source: LifeTableSource, by: str | None) -> LifeTable:
    columns = LifeColumns(**source.columns.model_dump(exclude={"by"}), by=(by,) if by else ())
    try:
        return read_life_table(source.path, columns, source.failed)
    except InputError as error:
        raise InputError(_as_keys(str(error))) from None


def _as_keys(message: str) -> str:
    """The reader speaks of the flags of `pmfit fit`; here they are keys of the project file."""
    message = re.sub(r"(?<!\S)--(time|upper|status|entry|count|by|mode)\b", r"`columns.\1`", message)
    return re.sub(r"(?<!\S)--failed\b", "`failed`", message)


def _in_days(spells: Spells, unit: float) -> Spells:
    upper = None if spells.upper is None else spells.upper * unit
    return replace(spells, entry=spells.entry * unit, exit=spells.exit * unit, upper=upper)


def _oldest(spells: Spells) -> float:
    return float(np.max(spells.exit if spells.upper is None else np.fmax(spells.exit, spells.upper), initial=0.0))


def fit_life_group(group: LifeGroup, settings: FitSettings, before: GroupFits | None) -> GroupFits:
    """The models that need no calendar: all of them, unless the project names its own."""
    spells, shape = group.spells, settings.shapes.get(group.key)
    named = (
        [model for model in settings.models if model in LIFE_MODELS] if "models" in settings.model_fields_set else []
    )
    models = named or LIFE_MODELS
    columns = (spells.entry, spells.exit, spells.failures, spells.weight, spells.upper)
    digests = [None if column is None else hashlib.sha256(column.tobytes()).digest() for column in columns]
    mark = fingerprint(settings, digests, tuple(models), shape)
    if kept := still_good(before, mark):
        return kept
    [fits] = fit_groups(spells, [0, len(spells)], models, fit_options(settings, shape))
    found = GroupFits(group.key, tuple(fits), choose(fits, shape), "renew", _oldest(spells), _ONE_LIFE)
    return replace(found, fingerprint=mark, well_observed_age_days=well_observed_until(spells))


def with_group_rows(of_log: pd.DataFrame | None, groups: Sequence[LifeGroup]) -> pd.DataFrame:
    """The `groups` table. A life table's survivors are taken to be its assets in service."""
    units = np.array([group.spells.weights.sum() for group in groups]).round().astype(np.int64)
    failures = np.array([group.spells.n_failures for group in groups]).round().astype(np.int64)
    keys, unknown = [group.key for group in groups], ("downtime_hours", "labour_hours", "material_cost", "usage")
    rows = pd.DataFrame(
        {
            "group_key": keys,
            "asset_type": keys,
            "site": None,
            "criticality": None,
            "is_fleet": False,
            "n_assets": units,
            "n_in_service": units - failures,
            "n_failures": failures,
            "n_planned_jobs": 0,
            "at_risk_days": [group.spells.exposure for group in groups],
            "observed_interval_days": np.nan,
            **{f"mean_{name}": np.nan for name in unknown},
        }
    )
    return rows if of_log is None else pd.DataFrame([*of_log.to_dict("records"), *rows.to_dict("records")])
