"""`[system]`: reliability and availability against their norms, the weakest subsystem, and the longest round."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pmfit.config.system import System
from pmfit.models.hazard import Array
from pmfit.notices import Notice
from pmfit.policy.system import Part, longest_available_round, longest_round
from pmfit.stages.analyse.lives import DRAWS, Unavailable, with_bounds
from pmfit.stages.analyse.system_parts import TOPIC, BuiltPart, build_subsystem
from pmfit.stages.context import Context, Output


@dataclass(frozen=True)
class _Risks:
    """Over the mission: a row for each part, with the estimate in the first column and any draws after it."""

    failing: Array
    down: Array

    def columns(self) -> dict[str, float]:
        failing, down = self.failing.sum(axis=0), self.down.sum(axis=0)
        drawn = len(failing) > 1
        return {
            **with_bounds("reliability", math.exp(-failing[0]), np.exp(-failing[1:]) if drawn else None),
            "failure_probability": -math.expm1(-failing[0]),
            **with_bounds("availability", math.exp(-down[0]), np.exp(-down[1:]) if drawn else None),
        }


def compute(context: Context) -> Output:
    settings = context.project.system
    if settings is None:
        return Output()
    system: dict[str, Any] = {"status": "ok", "reason": None, "mission_days": settings.mission}
    system |= {"reliability_norm": settings.reliability_norm, "availability_norm": settings.availability_norm}
    rows, parts, risks = [], [], []
    notices: list[Notice] = []
    for subsystem in settings.subsystems:
        row: dict[str, Any] = {"subsystem": subsystem.name, "status": "ok", "reason": None}
        row |= {
            "group_key": subsystem.life.group,
            "max_out": subsystem.max_out,
            "no_neighbours": subsystem.no_neighbours,
        }
        try:
            built = build_subsystem(subsystem, context)
        except Unavailable as gap:
            rows.append(row | {"status": gap.status, "reason": gap.reason})
            system |= {"status": gap.status, "reason": gap.reason}
            notices.append(Notice("warning", TOPIC, f"Subsystem {subsystem.name!r} is not assessed. {gap.reason}"))
            continue
        parts.extend(built)
        risks.append(_risks(built, settings.mission))
        rows.append(row | _subsystem_columns(built, risks[-1]))
        notices.extend(notice for each in built for notice in each.notices)
    subsystems = pd.DataFrame(rows)
    if system["status"] == "ok":
        subsystems = _ranked(subsystems, np.array([each.failing[:, 0].sum() for each in risks]))
        whole = _in_series(risks, drawn=_has_bounds(parts))
        system |= whole.columns() | {"weakest_subsystem": subsystems["subsystem"].iloc[0]}
        system |= _against_norms(whole, settings) | _round_columns(parts, settings)
        if system["meets_norm"] is False:
            notices.append(Notice("warning", TOPIC, _shortfall(system)))
    return Output({"system_reliability": pd.DataFrame([system]), "subsystems": subsystems}, tuple(notices))


def _has_bounds(parts: Sequence[BuiltPart]) -> bool:
    """Bounds that left out one fit's doubt would be too narrow, so it is all the fits or none."""
    fitted = [each.life for each in parts if each.life.group is not None]
    return bool(fitted) and all(life.draws is not None for life in fitted)


def _risks(built: Sequence[BuiltPart], mission: float) -> _Risks:
    def of(part: Part) -> Array:
        failing = part.risk(mission)
        return np.array([failing, failing if part.restore is None else part.down_risk(mission, mission)])

    risks = np.array([of(each.part) for each in built])
    if _has_bounds(built):
        risks = np.concatenate([risks, [np.broadcast_to(of(each.drawn), (2, DRAWS)) for each in built]], axis=2)
    return _Risks(*risks.swapaxes(0, 1))


def _in_series(risks: Sequence[_Risks], drawn: bool) -> _Risks:
    def stacked(arrays: list[Array]) -> Array:
        return np.vstack([np.broadcast_to(each, (len(each), 1 + DRAWS)) if drawn else each[:, :1] for each in arrays])

    return _Risks(stacked([each.failing for each in risks]), stacked([each.down for each in risks]))


def _subsystem_columns(built: Sequence[BuiltPart], risks: _Risks) -> dict[str, Any]:
    return {
        "model": built[0].life.hazard.model,
        "n_units": len(built[0].part.ages),
        **risks.columns(),
        "units_failure_probability": -math.expm1(-risks.failing[0, 0]),
        "supply_failure_probability": -math.expm1(-risks.failing[1:, 0].sum()) if len(built) > 1 else math.nan,
    }


def _ranked(subsystems: pd.DataFrame, risks: Array) -> pd.DataFrame:
    shares = risks / risks.sum() if risks.sum() else np.nan
    ranked = subsystems.assign(risk_share=shares).iloc[np.argsort(-risks, kind="stable")]
    return ranked.assign(risk_rank=np.arange(1, len(risks) + 1)).reset_index(drop=True)


def _against_norms(whole: _Risks, settings: System) -> dict[str, Any]:
    pairs = ((whole.failing, settings.reliability_norm), (whole.down, settings.availability_norm))
    kept = [risks.sum(axis=0) <= -math.log(norm) for risks, norm in pairs if norm is not None]
    if not kept:
        return {"meets_norm": None}
    meets = np.logical_and.reduce(kept)
    return {"meets_norm": bool(meets[0]), "probability_meets_norm": meets[1:].mean() if len(meets) > 1 else math.nan}


def _rounds(parts: Sequence[Part], settings: System, start: Array, tolerance: float) -> Array:
    """The longest round that keeps every stated norm."""
    rounds = np.full(start.shape, np.inf)
    if settings.reliability_norm is not None:
        rounds = longest_round(parts, settings.reliability_norm, start, tolerance)
    if settings.availability_norm is not None:
        available = longest_available_round(parts, settings.availability_norm, settings.mission, start, tolerance)
        rounds = np.minimum(rounds, available)
    return rounds


def _round_columns(parts: Sequence[BuiltPart], settings: System) -> dict[str, Any]:
    if settings.reliability_norm is None and settings.availability_norm is None:
        return {}
    longest = float(_rounds([each.part for each in parts], settings, np.array([settings.mission]), 1e-10)[0])
    draws = None
    if _has_bounds(parts):
        start = np.full(DRAWS, longest if 0 < longest < math.inf else settings.mission)
        draws = _rounds([each.drawn for each in parts], settings, start, 1e-3)
    reasons = {
        0.0: "No round keeps the norm: the units that are restored at once already break it.",
        math.inf: "Any round keeps the norm: checks do not change this system's availability.",
    }
    return with_bounds("longest_round", longest, draws, "_days") | {"reason": reasons.get(longest)}


def _shortfall(system: dict[str, Any]) -> str:
    short = [
        f"{measure} is {system[measure]:.10g} against {norm:.10g}"
        for measure in ("reliability", "availability")
        if (norm := system[f"{measure}_norm"]) is not None and system[measure] < norm
    ]
    return (
        f"The system misses its norm: {' and '.join(short)}. The weakest subsystem is {system['weakest_subsystem']!r}."
    )
