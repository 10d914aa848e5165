"""pmfit's findings and advice on synthetic fleets, by the steps that they need alone: no file, forecast or store."""

from datetime import timedelta

import numpy as np
import pandas as pd

from benchmarks.fleets.logs import Fleets
from benchmarks.fleets.world import END, START, World
from pmfit.config import parse_project
from pmfit.days import midnight
from pmfit.evidence.findings.find import find_mechanisms
from pmfit.evidence.findings.results import Findings
from pmfit.fitting.fit import fit_history
from pmfit.history import KINDS
from pmfit.ingest.log import Log
from pmfit.ingest.observation.observe import observe
from pmfit.policy.recommendation import Recommendation, recommend
from pmfit.runner import SerialRunner


def find(fleets: Fleets, until: float = END) -> Findings:
    """From the log before a day. Without stated shapes the life models have no say, so only the quickest is fitted."""
    project, runner = parse_project({"fit": {"models": ["exponential"]}}), SerialRunner()
    history = observe(_as_read(fleets, until), project, START.date() + timedelta(until))
    unstated = np.full(len(history.group_keys), np.nan)
    return find_mechanisms(project, history, fit_history(history, project.fit, runner), unstated, unstated, runner)


def advise(world: World, findings: Findings, **settings: float) -> Recommendation:
    """At the world's prices. The settings are `max_step` and `certainty`."""
    planned, failure = (np.full(len(findings.keys), cost) for cost in (world.planned_cost, world.failure_cost))
    return recommend(findings.outlook, planned, failure, [world.jobs] * len(findings.keys), **settings)


def _as_read(fleets: Fleets, until: float) -> Log:
    register, past, opening = (
        fleets.register(),
        fleets.events[fleets.events["day"] < until],
        midnight(START.date(), "UTC"),
    )
    assets = register.drop(columns="installed_at").astype({"asset_id": "string", "asset_type": "category"})
    assets["installed_day"] = opening + fleets.assets["born"].to_numpy()
    events = {
        "source": pd.Categorical.from_codes(np.zeros(len(past), dtype=int), ["synthetic"]),
        "row_number": np.arange(len(past)) + 2,
        "asset": fleets.assets.index.get_indexer(past["asset"]).astype(np.int32),
        "day": opening + past["day"].to_numpy(),
        "kind": pd.Categorical(np.where(past["failed"], "failure", "service"), KINDS),
        "repeat": False,
    }
    rejects = pd.DataFrame(columns=["role", "source", "row_number", "reason", "detail", "raw"])
    filtered = pd.DataFrame(columns=["source", "row_number", "reason"])
    return Log(assets, pd.DataFrame(events), rejects, filtered, True, True, "synthetic")
