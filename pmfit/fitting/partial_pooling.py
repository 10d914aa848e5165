"""Which groups are too small to stand alone, and what they get from their family of similar groups."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pmfit.config.fit import FitSettings
from pmfit.fitting.group_logs import GroupLog, joined
from pmfit.fitting.meters.clock import ClockChoice, choose_clock, on_one_meter
from pmfit.fitting.repair import NO_ASSET_IDS, RepairChoice, choose_repair
from pmfit.history import History
from pmfit.models.exponential import EXPONENTIAL
from pmfit.models.fit import Fit
from pmfit.models.fitters.pooling import pool
from pmfit.present.wording import phrase


@dataclass(frozen=True, eq=False)
class Family:
    name: str
    logs: tuple[GroupLog, ...]


@dataclass(frozen=True)
class PooledFit:
    """The clock and the kind of repair are the family's too: a few failures cannot tell."""

    fit: Fit
    repair: RepairChoice
    clock: ClockChoice


def families_of_small_groups(
    history: History, logs: Sequence[GroupLog], settings: FitSettings, with_shape: Collection[str]
) -> dict[str, Family]:
    """By group key. A group with a stated shape needs no family."""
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
        if log.key not in with_shape and log.failures[log.known("renew")].sum() < settings.pool_below
    }


def pool_families(settings: FitSettings, ageless: bool, families: Sequence[Family]) -> dict[str, PooledFit]:
    """By group key."""
    clocks = [choose_clock(family.logs, settings) for family in families]
    timed = [on_one_meter(f.logs) if clock.on_meter else f.logs for f, clock in zip(families, clocks, strict=True)]
    choices = [NO_ASSET_IDS] * len(families) if ageless else choose_repair(timed, settings)
    pooled: dict[str, PooledFit] = {}
    for family, logs, clock, choice in zip(families, timed, clocks, choices, strict=True):
        spells, starts = joined([log.ages(choice.repair, log.known(choice.repair)) for log in logs])
        uses = [(own.use, shared.use) for own, shared in zip(family.logs, logs, strict=True)]
        day_lengths = np.array([own.per_day / shared.per_day if own and shared else 1.0 for own, shared in uses])
        if fits := pool(spells, starts, [EXPONENTIAL.name] if ageless else settings.models, family.name, day_lengths):
            if settings.repair == "auto" and not ageless:
                choice = replace(choice, reason=phrase("as_for_family", family=family.name, reason=choice.reason))
            if settings.clock == "auto" and clock.reason:
                clock = replace(clock, reason=phrase("as_for_family", family=family.name, reason=clock.reason))
            pooled |= {log.key: PooledFit(fit, choice, clock) for log, fit in zip(logs, fits, strict=True)}
    return pooled
