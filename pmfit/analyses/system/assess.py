"""Reliability and availability against their norms, the weakest subsystem, and the longest round between checks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from pmfit.analyses.lives import DRAWS, UNKNOWN, FittedFleet, Unavailable, with_bounds
from pmfit.analyses.system.parts import BuiltPart, build_subsystem
from pmfit.analyses.system.series import Part, longest_available_round, longest_round
from pmfit.config.system import Subsystem, System
from pmfit.models.fit import Estimate
from pmfit.models.hazard import Array
from pmfit.notices import Notice
from pmfit.present.wording import Phrase, phrase


@dataclass(frozen=True, kw_only=True)
class _Assessed:
    status: str = "ok"
    reason: Phrase | None = None
    reliability: Estimate = UNKNOWN
    failure_probability: float = math.nan
    availability: Estimate = UNKNOWN


Assessed = TypeVar("Assessed", bound=_Assessed)


@dataclass(frozen=True)
class SubsystemReliability(_Assessed):
    subsystem: str
    group_key: str | None
    max_out: int
    no_neighbours: bool
    model: str | None = None
    n_units: int | None = None
    units_failure_probability: float = math.nan
    supply_failure_probability: float = math.nan
    risk_share: float = math.nan
    risk_rank: int | None = None


@dataclass(frozen=True)
class SystemReliability(_Assessed):
    mission_days: float
    reliability_norm: float | None
    availability_norm: float | None
    weakest_subsystem: str | None = None
    meets_norm: bool | None = None
    probability_meets_norm: float = math.nan
    longest_round_days: Estimate = UNKNOWN


@dataclass(frozen=True)
class SystemAnalysis:
    system: SystemReliability
    subsystems: Sequence[SubsystemReliability]
    notices: tuple[Notice, ...]


def assess_system(settings: System, fleet: FittedFleet) -> SystemAnalysis:
    system = SystemReliability(settings.mission, settings.reliability_norm, settings.availability_norm)
    subsystems, parts, notices = list[SubsystemReliability](), list[BuiltPart](), list[Notice]()
    risks = []
    for each in settings.subsystems:
        try:
            built = build_subsystem(each, fleet)
        except Unavailable as gap:
            subsystems.append(replace(_named(each), status=gap.status, reason=gap.reason))
            system = replace(system, status=gap.status, reason=gap.reason)
            notices.append(Notice.of("subsystem_not_assessed", name=each.name, reason=gap.reason))
            continue
        parts += built
        risks.append(_risks(built, settings.mission))
        subsystems.append(_subsystem(each, built, risks[-1]))
        notices += [notice for part in built for notice in part.notices]
    if system.status != "ok":
        return SystemAnalysis(system, subsystems, tuple(notices))
    own = np.array([each[0, :, 0].sum() for each in risks])
    ranked = [
        replace(subsystems[place], risk_share=own[place] / own.sum() if own.sum() else math.nan, risk_rank=rank)
        for rank, place in enumerate(np.argsort(-own, kind="stable"), 1)
    ]
    columns = 1 + DRAWS * _has_bounds(parts)
    whole = sum((each.sum(axis=1)[:, :columns] for each in risks), np.zeros((2, columns)))
    system = _against_norms(_with_risks(replace(system, weakest_subsystem=ranked[0].subsystem), whole), whole, parts)
    if system.meets_norm is False:
        notices.append(_shortfall(system))
    return SystemAnalysis(system, ranked, tuple(notices))


def _has_bounds(parts: Sequence[BuiltPart]) -> bool:
    """Bounds that left out one fit's uncertainty would be too narrow, so it is all the fits or none."""
    fitted = [each.life for each in parts if each.life.group_key is not None]
    return bool(fitted) and all(life.draws is not None for life in fitted)


def _risks(built: Sequence[BuiltPart], mission: float) -> Array:
    """Of failing and of being down, over the mission; by part; the estimate and then any draws."""

    def of(part: Part) -> Array:
        failing = part.risk(mission)
        return np.array([failing, failing if part.restore is None else part.down_risk(mission, mission)])

    risks = np.array([of(each.part) for each in built])
    if _has_bounds(built):
        risks = np.concatenate([risks, [np.broadcast_to(of(each.drawn), (2, DRAWS)) for each in built]], axis=2)
    return risks.swapaxes(0, 1)


def _with_risks(assessed: Assessed, risks: Array) -> Assessed:
    reliability, availability = (with_bounds(each[0], each[1:] if len(each) > 1 else None) for each in np.exp(-risks))
    failing = -math.expm1(-risks[0, 0])
    return replace(assessed, reliability=reliability, availability=availability, failure_probability=failing)


def _named(subsystem: Subsystem) -> SubsystemReliability:
    return SubsystemReliability(subsystem.name, subsystem.life.group, subsystem.max_out, subsystem.no_neighbours)


def _subsystem(subsystem: Subsystem, built: Sequence[BuiltPart], risks: Array) -> SubsystemReliability:
    return replace(
        _with_risks(_named(subsystem), risks.sum(axis=1)),
        model=built[0].life.hazard.model,
        n_units=len(built[0].part.ages),
        units_failure_probability=-math.expm1(-risks[0, 0, 0]),
        supply_failure_probability=-math.expm1(-risks[0, 1:, 0].sum()) if len(built) > 1 else math.nan,
    )


def _against_norms(system: SystemReliability, risks: Array, parts: Sequence[BuiltPart]) -> SystemReliability:
    norms = (system.reliability_norm, system.availability_norm)
    kept = [risk <= -math.log(norm) for risk, norm in zip(risks, norms, strict=True) if norm is not None]
    if not kept:
        return system
    meets = np.logical_and.reduce(kept)
    longest = float(_rounds([each.part for each in parts], system, np.array([system.mission_days]), 1e-10)[0])
    draws = None
    if _has_bounds(parts):
        start = np.full(DRAWS, longest if 0 < longest < math.inf else system.mission_days)
        draws = _rounds([each.drawn for each in parts], system, start, 1e-3)
    return replace(
        system,
        meets_norm=bool(meets[0]),
        probability_meets_norm=meets[1:].mean() if len(meets) > 1 else math.nan,
        longest_round_days=with_bounds(longest, draws),
        reason={0.0: phrase("system_no_round"), math.inf: phrase("system_any_round")}.get(longest),
    )


def _rounds(parts: Sequence[Part], system: SystemReliability, start: Array, tolerance: float) -> Array:
    """The longest round that keeps every stated norm."""
    rounds = np.full(start.shape, np.inf)
    if system.reliability_norm is not None:
        rounds = longest_round(parts, system.reliability_norm, start, tolerance)
    if system.availability_norm is not None:
        available = longest_available_round(parts, system.availability_norm, system.mission_days, start, tolerance)
        rounds = np.minimum(rounds, available)
    return rounds


def _shortfall(system: SystemReliability) -> Notice:
    measures = {
        "reliability": (system.reliability.estimate, system.reliability_norm),
        "availability": (system.availability.estimate, system.availability_norm),
    }
    short = [
        phrase("system_shortfall", measure=measure, value=value, norm=norm)
        for measure, (value, norm) in measures.items()
        if norm is not None and value < norm
    ]
    return Notice.of("system_misses_norm", shortfalls=short, weakest=system.weakest_subsystem)
