"""Synthetic logs with a known truth, built in memory, and their fits."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from pmfit.config import parse_project
from pmfit.fitting.fit import fit_all
from pmfit.fitting.groups import describe_groups
from pmfit.history import KINDS
from pmfit.ingest.life.life_groups import read_life_tables
from pmfit.ingest.log import Log
from pmfit.ingest.observation.observe import observe
from pmfit.runner import SerialRunner
from pmfit.tables.fits import fits_tables, read_fits
from pmfit.tables.groups import groups_tables

START = date(2020, 1, 1)
START_DAY = 18262.0
AS_OF = date(2024, 1, 1)
DAYS = 1461.0


def simulate(n_assets, shape, scale, *, kept=0.0, service=np.inf, days=DAYS, risk=1.0, seed=0):
    """Rows (asset, days from the start, kind) of assets that are new at the start.

    A repair leaves the share `kept` of the age gained since the last one. Services come every `service` days,
    at a random phase, and renew. `risk` multiplies each asset's hazard.
    """
    rng, rows = np.random.default_rng(seed), []
    for asset, factor in enumerate(np.broadcast_to(risk, n_assets)):
        now, age, due = 0.0, 0.0, service * rng.uniform(0.01, 1)
        while True:
            wait = scale * ((age / scale) ** shape + rng.exponential() / factor) ** (1 / shape) - age
            if min(now + wait, due) >= days:
                break
            if now + wait < due:
                now, age, kind = now + wait, age + kept * wait, "failure"
            else:
                now, age, kind, due = due, 0.0, "service", due + service
            rows.append((asset, now, kind))
    return rows


def make_log(rows, n_assets, *, installed=0.0, modes=None, has_asset_ids=True, **columns):
    assets = pd.DataFrame({"asset_id": [f"A{n:05}" for n in range(n_assets)], "asset_type": "pump", **columns})
    assets["installed_day"] = START_DAY + np.asarray(installed, dtype=float)
    assets = assets.astype(dict.fromkeys(assets.select_dtypes(object), "category") | {"asset_id": "string"})
    asset, day, kind = zip(*rows, strict=True)
    events = pd.DataFrame(
        {
            "source": pd.Categorical(["log"] * len(rows)),
            "row_number": np.arange(len(rows)) + 2,
            "asset": np.array(asset, dtype=np.int32),
            "day": START_DAY + np.array(day, dtype=float),
            "kind": pd.Categorical(kind, KINDS),
            "repeat": False,
        }
    )
    if modes is not None:
        events["failure_mode"] = pd.Categorical(modes)
    rejects = pd.DataFrame(columns=["role", "source", "row_number", "reason", "detail", "raw"])
    filtered = pd.DataFrame(columns=["source", "row_number", "reason"])
    return Log(assets, events, rejects, filtered, has_asset_ids, has_asset_ids, "test")


def shifted(rows, by):
    """The same rows on other assets."""
    return [(asset + by, day, kind) for asset, day, kind in rows]


class Run:
    """The fits of a log, or of life tables alone. Keywords are `[fit]` keys; `previous` are tables."""

    def __init__(self, log, *, days=DAYS, previous=None, project=None, **fit):
        settings = {"observation": {"start": START}, "fit": {"models": ["exponential", "weibull"], **fit}}
        self.project = project = project or parse_project(settings)
        self.history = history = log and observe(log, project, START + timedelta(days))
        lives = read_life_tables(project.fit, history.group_keys if history else ()).groups
        self.fits = fits = fit_all(history, lives, project.fit, SerialRunner(), read_fits(previous or {}))
        self.tables = groups_tables(describe_groups(history, project.fit, fits)) | fits_tables(fits)

    def __getitem__(self, table):
        return self.tables[table]

    def selected(self, table="fits"):
        return self[table][self[table]["selected"]].set_index("group_key")

    def said(self, topic):
        return " ".join(notice.message for notice in self.fits.notices if notice.topic == topic)
