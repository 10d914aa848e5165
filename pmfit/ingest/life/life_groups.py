"""Life tables as a source of the pipeline: groups given as ages, with no calendar and no named assets."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from pmfit.config.fit import FitSettings, LifeTableSource
from pmfit.errors import InputError
from pmfit.fitting.group_logs import LifeGroup
from pmfit.ingest.life.life_cells import KEYS
from pmfit.ingest.life.life_table import LifeColumns, LifeTable, read_life_table
from pmfit.models.spells import Spells
from pmfit.notices import Notice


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
                raise InputError.of("life_group_twice", source=source.path, key=group.key)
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
        by_mode = {mode: part for mode, part in zip(modes, own, strict=False) if part.n_failures}
        groups.append(LifeGroup(key, whole, by_mode, len(table.events[first].exit) if table.events else None))
    return LifeGroups(tuple(groups), table.notices)


def _table(source: LifeTableSource, by: str | None) -> LifeTable:
    columns = LifeColumns(**source.columns.model_dump(exclude={"by"}), by=(by,) if by else ())
    return read_life_table(source.path, columns, source.failed, KEYS)


def _in_days(spells: Spells, unit: float) -> Spells:
    upper = None if spells.upper is None else spells.upper * unit
    return replace(spells, entry=spells.entry * unit, exit=spells.exit * unit, upper=upper)
