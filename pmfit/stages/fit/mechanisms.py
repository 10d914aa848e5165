"""The analyses that multiply the fitting, and so are asked for by a key: failure modes, and partial repair."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pmfit.models.evidence.curves import RiskSet, cumulative_incidence
from pmfit.models.evidence.effects import is_by_age_alone
from pmfit.models.fit import Estimate, Fit
from pmfit.models.fitters.fitting import fit_groups
from pmfit.models.fitters.kijima import fit_partial_repair
from pmfit.models.spells import Spells
from pmfit.notices import Notice
from pmfit.stages.assess.columns import filled
from pmfit.stages.context import Context, Output
from pmfit.stages.fit.fit_batches import in_batches
from pmfit.stages.fit.group_logs import GroupLog
from pmfit.stages.fit.life_tables import LifeGroup
from pmfit.stages.fitted import GroupFits, Repair

Row = dict[str, Any]
_NONE = Estimate(math.nan)
_MOST_MODES = 20
"""A column of free text would otherwise give a fit for every failure."""


def compute(
    context: Context, groups: Mapping[str, GroupFits], logs: Sequence[GroupLog], life_groups: Sequence[LifeGroup]
) -> Output:
    settings, history = context.project.fit, context.history
    has_ages, sizes = history is not None and history.has_asset_ids, [len(log.start) for log in logs]
    modes = [row for life in life_groups for row in _mode_rows(life.key, life.spells, life.modes.items())]
    repairs: list[Row] = []
    notices = []
    if settings.by_mode and history is not None and has_ages and history.timeline.mode is not None:
        batches = in_batches([(log, groups[log.key].repair) for log in logs], sizes)
        modes += [row for rows in context.runner.map("modes", partial(_modes, history.modes), batches) for row in rows]
    elif settings.by_mode and not modes:
        notices.append(Notice("warning", "failure_modes", "fit.by_mode needs asset_id and failure_mode to be mapped."))
    if settings.partial_repair and has_ages:
        repairs = [row for rows in context.runner.map("kijima", _repairs, in_batches(logs, sizes)) for row in rows]
        repairs = [_with_caveat(row, groups[row["group_key"]].selected) for row in repairs]
    elif settings.partial_repair:
        notices.append(Notice("warning", "partial_repair", "fit.partial_repair needs a log with asset ids."))
    return Output(filled(failure_modes=pd.DataFrame(modes), partial_repair=pd.DataFrame(repairs)), tuple(notices))


def _modes(names: Sequence[str], batch: Sequence[tuple[GroupLog, Repair]]) -> list[Row]:
    rows: list[Row] = []
    for log, repair in batch:
        assert log.mode is not None
        known = log.known(repair)
        spells = log.ages(repair, known)
        rows += _mode_rows(log.key, spells, _by_mode(spells, log.mode[known] + 1, ["(not stated)", *names]))
    return rows


def _by_mode(spells: Spells, mode: np.ndarray, names: Sequence[str]) -> Iterator[tuple[str, Spells]]:
    """For one mode, a failure of any other only ends the spell."""
    counts = np.bincount(mode, spells.failures, len(names))
    ranked = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    for place in ranked[:_MOST_MODES]:
        yield names[place], replace(spells, failures=spells.failures * (mode == place))
    if len(ranked) > _MOST_MODES:
        yield "(rarer modes)", replace(spells, failures=spells.failures * np.isin(mode, ranked[_MOST_MODES:]))


def _mode_rows(key: str, spells: Spells, modes: Iterable[tuple[str, Spells]]) -> Iterator[Row]:
    risk = None
    for name, own in modes:
        [[fit]] = fit_groups(own, [0, len(own)], ["weibull"])
        shape, scale = (fit.parameters.get(parameter, _NONE) for parameter in ("shape", "scale"))
        risk = risk or RiskSet(spells)
        yield {
            "group_key": key,
            "failure_mode": name,
            "status": fit.status,
            "reason": fit.reason,
            "n_failures": round(fit.n_failures),
            "share": fit.n_failures / spells.n_failures,
            "incidence": math.nan if spells.has_intervals else cumulative_incidence(risk, own),
            "shape": shape.estimate,
            "shape_lower": shape.lower,
            "shape_upper": shape.upper,
            "scale_days": scale.estimate,
            "scale_lower_days": scale.lower,
            "scale_upper_days": scale.upper,
            "log_likelihood": fit.log_likelihood,
        }


def _with_caveat(row: Row, selected: Fit | None) -> Row:
    if selected is None or is_by_age_alone(selected.hazard()) or math.isnan(row["age_kept"]):
        return row
    caveat = f"This fit is by age alone, and leaves out what {selected.model} found, so age_kept may be far off."
    return row | {"reason": f"{row['reason'] or ''} {caveat}".strip()}


def _repairs(logs: Sequence[GroupLog]) -> list[Row]:
    rows = []
    for log in logs:
        known = log.known("minimal")
        found = fit_partial_repair(log.ages("renew", known), (log.renew_origin - log.minimal_origin)[known])
        kept, values = found.age_kept, found.weibull.values() if found.weibull else {}
        rows.append(
            {
                "group_key": log.key,
                "status": found.status,
                "reason": found.reason,
                "n_failures": round(found.n_failures),
                "age_kept": kept.estimate,
                "age_kept_lower": kept.lower,
                "age_kept_upper": kept.upper,
                "shape": values.get("shape", math.nan),
                "scale_days": values.get("scale", math.nan),
                "log_likelihood": found.weibull.log_likelihood if found.weibull else math.nan,
                "renew_log_likelihood": found.renew_log_likelihood,
                "minimal_log_likelihood": found.minimal_log_likelihood,
            }
        )
    return rows
