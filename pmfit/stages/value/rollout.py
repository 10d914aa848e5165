"""The coefficients that a roll-out has left in the log."""

import numpy as np
import pandas as pd

from pmfit.config.economics import Rollout
from pmfit.days import midnight
from pmfit.economics.coefficient import Coefficient
from pmfit.economics.exposure import Stretches
from pmfit.economics.observed import fall_in_failures, fall_in_mean
from pmfit.errors import InputError, did_you_mean
from pmfit.history import FAILURE, History
from pmfit.models.hazard import Mask
from pmfit.notices import Notice
from pmfit.stages.context import Context

TOPIC = "coefficients"
MEASURES = {"k2": "labour_hours", "k3": "downtime_hours", "k4": "material_cost"}
Known = dict[tuple[str, str], Coefficient]
"""Coefficients by group key and name."""


def observed_coefficients(context: Context, rollout: Rollout) -> tuple[Known, list[Notice]]:
    """What can be measured, and a notice for what cannot. With no log at hand, what the run stored."""
    history = context.history
    if history is None:
        return _stored(context), []
    if rollout.date is not None and rollout.date >= context.as_of:
        return {}, [Notice("info", TOPIC, f"The roll-out on {rollout.date} lies ahead, so no k is observed yet.")]
    day = None if rollout.date is None else midnight(rollout.date, context.project.timezone)
    pilot, notices = _pilot_assets(history.assets, rollout)
    known: Known = {}
    for place, measured in _measure(history, pilot, day, _minimal_repair(context)).items():
        key = history.group_keys[place]
        for name, value in measured.items():
            if np.isnan(value.estimate):
                notices.append(Notice("info", TOPIC, f"{name} cannot be observed: {value.basis}.", key))
            else:
                known[key, name] = value
    if lacking := [f"{name} ({column})" for name, column in MEASURES.items() if column not in history.events]:
        notices.append(Notice("info", TOPIC, f"To observe {', '.join(lacking)}, map that column of the log."))
    return known, notices


def _measure(history: History, pilot: Mask, day: float | None, minimal: set[str]) -> dict[int, dict[str, Coefficient]]:
    """The coefficients of each group that has a pilot asset, by its place."""
    line, group_of = history.timeline, history.assets["group"].to_numpy()
    failures = history.events[history.events["kind"] == FAILURE]
    asset, when = failures["asset"].to_numpy(), failures["day"].to_numpy()
    values = {name: failures[column].to_numpy(float) for name, column in MEASURES.items() if column in failures}
    starts = np.searchsorted(group_of[asset], np.arange(len(history.group_keys) + 1))
    measured = {}
    for place in np.unique(group_of[pilot]).tolist():
        rows = slice(*line.group_starts[place : place + 2])
        origin = (line.minimal_origin if history.group_keys[place] in minimal else line.renew_origin)[rows]
        if not history.has_asset_ids:
            origin = np.full(len(origin), np.nan)
        stretches = Stretches(line.start[rows], line.end[rows], line.failures[rows], origin, pilot[line.asset[rows]])
        own = slice(*starts[place : place + 2])
        arms = (pilot[asset[own]], None if day is None else when[own] >= day, not stretches.pilot.all())
        means = {name: fall_in_mean(column[own], *arms) for name, column in values.items()}
        measured[place] = {"k1": fall_in_failures(stretches, day), **means}
    return measured


def _minimal_repair(context: Context) -> set[str]:
    fits = context.tables.get("fits")
    if fits is None or "repair" not in fits:
        return set()
    return set(fits.loc[fits["repair"] == "minimal", "group_key"])


def _pilot_assets(assets: pd.DataFrame, rollout: Rollout) -> tuple[Mask, list[Notice]]:
    """The assets that match every column named; all of them where none is."""
    pilot, notices = np.ones(len(assets), dtype=bool), []
    columns = [name for name in assets.columns if name != "group" and not name.endswith("_day")]
    for column, wanted in rollout.pilot.items():
        if column not in columns:
            hint = did_you_mean(column, columns) or f" It has {', '.join(columns)}; map another in [assets] columns."
            raise InputError(f"economics.rollout.pilot: the register has no column {column!r}.{hint}")
        codes, distinct = pd.factorize(assets[column])
        texts = pd.Index(
            [f"{value:.15g}" for value in distinct] if distinct.dtype.kind == "f" else distinct.astype(str)
        )
        pilot &= np.append(texts.isin(wanted), False)[codes]
        for value in pd.Index(wanted).difference(texts):
            hint = did_you_mean(value, texts[:2000])
            notices.append(Notice("warning", TOPIC, f"economics.rollout.pilot: no asset has {column} {value!r}.{hint}"))
    if not pilot.any():
        notices.append(Notice("warning", TOPIC, "No asset is in the pilot, so no k is observed."))
    return pilot, notices


def _stored(context: Context) -> Known:
    stored = context.tables.get("coefficients")
    if stored is None:
        return {}
    return {
        (row.group_key, row.coefficient): Coefficient(row.estimate, row.lower, row.upper, row.basis, row.treated_share)
        for row in stored[stored["origin"] == "observed"].itertuples()
    }
