"""The analyses that multiply the fitting, and so are asked for by a key: failure modes, and partial repair."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pmfit.fitting.group_logs import GroupLog, LifeGroup, Repair
from pmfit.models.curves import RiskSet, cumulative_incidence
from pmfit.models.effects import is_by_age_alone
from pmfit.models.fit import Fit
from pmfit.models.fitters.fitting import fit_groups
from pmfit.models.fitters.kijima import PartialRepair, fit_partial_repair
from pmfit.models.hazard import Indices
from pmfit.models.spells import Spells
from pmfit.models.weibull import WEIBULL
from pmfit.present.wording import phrase

Fitted = tuple[GroupLog, Repair, Fit | None]
"""A group with its kind of repair and its selected fit."""
_MOST_MODES = 20
"""A column of free text would otherwise give a fit for every failure."""


@dataclass(frozen=True)
class ModeFit:
    """A Weibull for one failure mode, with the others as competing risks."""

    group_key: str
    mode: str
    fit: Fit
    share: float
    incidence: float


def life_modes(life: LifeGroup) -> Iterator[ModeFit]:
    return _fit_modes(life.key, life.spells, life.modes.items())


def log_modes(names: Sequence[str], batch: Sequence[Fitted]) -> list[ModeFit]:
    found: list[ModeFit] = []
    for log, repair, _ in batch:
        assert log.mode is not None
        known = log.known(repair)
        spells = log.ages(repair, known)
        found += _fit_modes(log.key, spells, _by_mode(spells, log.mode[known] + 1, ["(not stated)", *names]))
    return found


def _by_mode(spells: Spells, mode: Indices, names: Sequence[str]) -> Iterator[tuple[str, Spells]]:
    """For one mode, a failure of any other only ends the spell."""
    counts = np.bincount(mode, spells.failures, len(names))
    ranked = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    for place in ranked[:_MOST_MODES]:
        yield names[place], replace(spells, failures=spells.failures * (mode == place))
    if len(ranked) > _MOST_MODES:
        yield "(rarer modes)", replace(spells, failures=spells.failures * np.isin(mode, ranked[_MOST_MODES:]))


def _fit_modes(key: str, spells: Spells, modes: Iterable[tuple[str, Spells]]) -> Iterator[ModeFit]:
    risk = None
    for name, own in modes:
        [[fit]] = fit_groups(own, [0, len(own)], [WEIBULL.name])
        risk = risk or RiskSet(spells)
        incidence = math.nan if spells.has_intervals else cumulative_incidence(risk, own)
        yield ModeFit(key, name, fit, fit.n_failures / spells.n_failures, incidence)


def partial_repairs(batch: Sequence[Fitted]) -> list[tuple[str, PartialRepair]]:
    pairs = []
    for log, _, selected in batch:
        known = log.known("renew", "minimal")
        renewed = log.ages("renew", known)
        found = fit_partial_repair(renewed, log.age_gained(log.minimal_origin, log.renew_origin)[known])
        if selected is not None and found.weibull is not None and not is_by_age_alone(selected.hazard()):
            caveat = phrase("partial_repair_by_age_alone", model=selected.model)
            found = replace(found, reason=f"{found.reason or ''} {caveat}".strip())
        pairs.append((log.key, found))
    return pairs
