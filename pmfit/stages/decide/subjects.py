"""The groups that can be decided on, with their fits and prices, in batches that share a model."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pmfit.config import Project
from pmfit.config.classes import CriticalityClass
from pmfit.models.fit import Fit
from pmfit.models.hazard import DAYS_PER_YEAR, Array, Hazard, Indices
from pmfit.models.registry import make_hazard
from pmfit.results import Tables
from pmfit.stages.fitted import FittedGroup, all_fits
from pmfit.stages.per_group import by_group, floats

_PRICES = ("planned_cost", "failure_cost", "material_cost", "labour_hours", "labour_per_hour", "downtime_hours")
_COST_COLUMNS = (*_PRICES, "weight", "downtime_per_hour", "current_interval_days", "detection_share")
_LONGEST_LIFE_DAYS = 100 * DAYS_PER_YEAR
_REACH = 10


def subjects(tables: Tables, fits: Mapping[str, FittedGroup], classes: Mapping[str, CriticalityClass]) -> pd.DataFrame:
    """A row of numbers for each group, by key: its prices, size, class and ages.

    `obstacle` says why a group cannot be decided on, and is None for the others.
    """
    groups = by_group(tables, "groups", "is_fleet", "n_in_service")
    frame = by_group(tables, "costs", *_COST_COLUMNS).reindex(groups.index)
    frame = pd.DataFrame({name: floats(frame[name]) for name in frame}, index=groups.index)
    frame["detection_share"] = frame["detection_share"].fillna(0.0)
    frame["current_interval_days"] = frame["current_interval_days"].fillna(np.inf)
    frame["n_assets"] = floats(groups["n_in_service"])
    frame["trusted_age_days"] = [fits[key].trusted_age_days if key in fits else np.nan for key in frame.index]
    frame["longest_days"] = np.fmax(_LONGEST_LIFE_DAYS, _REACH * frame["trusted_age_days"])
    for column, name in (("criticality_class", "number"), ("reliability_floor", "reliability_floor")):
        frame[column] = [float(getattr(classes[key], name)) if key in classes else np.nan for key in frame.index]
    obstacles = {
        "The log has no asset ids, so ages are unknown and no interval can be found. Map asset_id to get one.": (
            groups["is_fleet"].eq(True).to_numpy(dtype=bool, na_value=False)
        ),
        "No model could be fitted to this group; the fits say why.": ~frame.index.isin(list(fits)),
        "The cost of a planned job is not stated.": frame["planned_cost"].isna().to_numpy(),
        "The cost of a failure is not known.": frame["failure_cost"].isna().to_numpy(),
    }
    reasons = np.array([*obstacles, None], dtype=object)
    frame["obstacle"] = reasons[np.argmax([*obstacles.values(), np.ones(len(frame), dtype=bool)], axis=0)]
    return frame


def alike(groups: Sequence[FittedGroup]) -> list[Indices]:
    """The places of the groups that can share one hazard: the same model, parameters and kind of repair."""
    batches: dict[tuple[str, ...], list[int]] = {}
    for place, group in enumerate(groups):
        batches.setdefault((group.fit.model, group.repair, *group.fit.values()), []).append(place)
    return [np.array(places) for places in batches.values()]


def stacked_hazard(fits: Sequence[Fit]) -> Hazard:
    """One hazard with an element for each of some fits that are alike."""
    values = [fit.values() for fit in fits]
    return make_hazard(fits[0].model, {name: np.array([each[name] for each in values]) for name in values[0]})


def doubted(groups: Sequence[FittedGroup], tables: Tables) -> list[FittedGroup]:
    """The fit from which each group's doubt is drawn.

    A constant rate is chosen when wear-out is not proven, which is not proof of none.
    Its own draws could only ever say "run to failure", so its doubt comes from the Weibull, of which it is a case.
    """
    constant = [group.group_key for group in groups if group.fit.model == "exponential"]
    if not constant:
        return list(groups)
    fits = tables["fits"]
    wider = all_fits({**tables, "fits": fits[(fits["model"] == "weibull") & fits["group_key"].isin(constant)]})
    usable = {key: each.fits[0] for key, each in wider.items() if each.fits[0].usable}
    return [
        replace(group, fit=usable.get(group.group_key) or replace(group.fit, covariance=None))
        if group.fit.model == "exponential"
        else group
        for group in groups
    ]


def drawn_hazard(groups: Sequence[FittedGroup], size: int) -> Hazard:
    """One hazard with a row for each draw and a column for each group. A group's key alone seeds its draws."""
    draws = [group.fit.draw(size, np.random.default_rng(zlib.crc32(group.group_key.encode()))) for group in groups]
    return make_hazard(groups[0].fit.model, {name: np.stack([each[name] for each in draws], 1) for name in draws[0]})


def planned_jobs(project: Project, groups: Sequence[FittedGroup], frame: pd.DataFrame) -> list[str]:
    """What renews each group's assets. Where a repair does not, and no service is done today, only a new one will."""
    return [
        "service" if project.fit.service_renews and (group.repair == "renew" or np.isfinite(today)) else "replacement"
        for group, today in zip(groups, frame["current_interval_days"], strict=True)
    ]


def is_extrapolated(groups: Sequence[FittedGroup], interval: Array, current_interval: Array) -> list[bool]:
    """Whether a policy takes assets past the oldest age that more than a stray few reached.

    Running to failure does, where planned jobs now cut lives short that would mostly have gone on.
    """

    def outlives_the_log(group: FittedGroup) -> bool:
        return group.repair == "minimal" or bool(group.fit.hazard().reliability(group.trusted_age_days) > 0.1)

    return [
        bool(days > group.trusted_age_days)
        if np.isfinite(days)
        else bool(np.isfinite(today)) and outlives_the_log(group)
        for group, days, today in zip(groups, interval, current_interval, strict=True)
    ]
