"""The coefficients that a roll-out has left in the log."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pmfit.config import Project
from pmfit.config.economics import Rollout
from pmfit.days import midnight
from pmfit.economics.coefficients import Coefficient, Known
from pmfit.economics.exposure import Exposure
from pmfit.economics.observed import fall_in_failures, fall_in_mean
from pmfit.errors import InputError, did_you_mean
from pmfit.fitting.fits import Fits
from pmfit.history import FAILURE, History
from pmfit.models.hazard import Mask
from pmfit.notices import Notice
from pmfit.tally import unless_anywhere

MEASURES = {"k2": "labour_hours", "k3": "downtime_hours", "k4": "material_cost"}


@dataclass(frozen=True)
class Observed:
    known: Known
    notices: tuple[Notice, ...] = ()


def observe_rollout(project: Project, history: History | None, fits: Fits) -> Observed:
    """What can be measured of `[economics.rollout]`, and a notice for what cannot."""
    rollout = project.economics.rollout if project.economics else None
    if rollout is None or history is None:
        return Observed({})
    if rollout.date is not None and rollout.date >= history.as_of:
        return Observed({}, (Notice.of("rollout_ahead", date=rollout.date),))
    day = None if rollout.date is None else midnight(rollout.date, project.timezone)
    pilot, notices = _pilot_assets(history.assets, rollout)
    known: Known = {}
    for place, measured in _measure(history, pilot, day, fits.renews).items():
        key = history.group_keys[place]
        for name, value in measured.items():
            if np.isnan(value.estimate):
                notices.append(Notice.of("k_unobservable", key, name=name, reason=value.basis))
            else:
                known[key, name] = value
    if lacking := [f"{name} ({column})" for name, column in MEASURES.items() if column not in history.events]:
        notices.append(Notice.of("k_column_unmapped", lacking=lacking))
    return Observed(known, tuple(notices))


def _measure(history: History, pilot: Mask, day: float | None, renews: Mask) -> dict[int, dict[str, Coefficient]]:
    """The coefficients of each group that has a pilot asset, by its place."""
    line, group_of = history.timeline, history.assets["group"].to_numpy()
    failures = history.events[history.events["kind"] == FAILURE]
    asset, when = failures["asset"].to_numpy(), failures["day"].to_numpy()
    values = {name: failures[column].to_numpy(float) for name, column in MEASURES.items() if column in failures}
    starts = np.searchsorted(group_of[asset], np.arange(len(history.group_keys) + 1))
    measured = {}
    for place in np.unique(group_of[pilot]).tolist():
        rows = slice(*line.group_starts[place : place + 2])
        origin = (line.renew_origin if renews[place] else line.minimal_origin)[rows]
        if not history.has_asset_ids:
            origin = np.full(len(origin), np.nan)
        at_risk = Exposure(line.start[rows], line.end[rows], line.failures[rows], origin, pilot[line.asset[rows]])
        own = slice(*starts[place : place + 2])
        arms = (pilot[asset[own]], None if day is None else when[own] >= day, not at_risk.pilot.all())
        means = {name: fall_in_mean(column[own], *arms) for name, column in values.items()}
        measured[place] = {"k1": fall_in_failures(at_risk, day), **means}
    return measured


def _pilot_assets(assets: pd.DataFrame, rollout: Rollout) -> tuple[Mask, list[Notice]]:
    """The assets that match every column named; all of them where none is."""
    pilot, notices = np.ones(len(assets), dtype=bool), []
    columns = [name for name in assets.columns if name != "group" and not name.endswith("_day")]
    for column, wanted in rollout.pilot.items():
        if column not in columns:
            hint = did_you_mean(column, columns)
            raise InputError.of("pilot_column_unknown", column=column, hint=hint, columns=columns)
        codes, distinct = pd.factorize(assets[column])
        texts = pd.Index(
            [f"{value:.15g}" for value in distinct] if distinct.dtype.kind == "f" else distinct.astype(str)
        )
        pilot &= np.append(texts.isin(wanted), False)[codes]
        for value in sorted(set(wanted)):
            hint = "" if value in texts else did_you_mean(value, texts[:2000])
            unknown = Notice.of("pilot_value_unknown", column=column, value=value, hint=hint)
            notices += unless_anywhere(value in texts, unknown)
    return pilot, notices + unless_anywhere(pilot.any(), Notice.of("pilot_empty"))
