"""Small synthetic logs that no model was made for: each seed mixes a few oddities and settings."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from pmfit.config import Project, parse_project
from pmfit.ingest.log import Log
from tests.fitting.simulated_logs import START, START_DAY, make_log, simulate


@dataclass(frozen=True)
class OddLog:
    log: Log
    project: Project
    as_of: date
    about: str


def odd_log(seed):
    rng, about = np.random.default_rng(seed), []

    def pick(name, *options):
        option = options[rng.integers(len(options))]
        about.append(f"{name}={option}")
        return option

    def sometimes(name, chance=0.15):
        about.extend([name] * (chosen := bool(rng.random() < chance)))
        return chosen

    n_assets, days = pick("assets", 1, 2, 5, 20, 60), pick("days", 1, 2, 7, 40, 400, 800, 1500, 7000)
    life = days * pick("life", 0.03 if n_assets < 20 else 0.1, 0.2, 0.5, 2)
    shape, service = pick("shape", 0.5, 1, 2.5, 2.5, 30), life * pick("service", np.inf, np.inf, 0.3, 0.8, 3)
    # Steep wear that repairs leave in place would fail without end.
    kept = pick("kept", 0, 0, 0.5) if shape < 3 and life > 0.1 * days else 0
    rows = simulate(n_assets, shape, life, kept=kept, service=service, days=days, seed=seed)
    rows = rows or [(0, days / 2, "failure")]
    jobs, failures = ([row for row in rows if row[2] == kind] for kind in ("service", "failure"))
    instant = days * rng.choice([0, 0.5, 0.9999])
    variants = {
        "as drawn": failures,
        "one": failures[:1] or [(0, instant, "failure")],
        "none": [] if jobs else failures,
        "at one instant": [(asset, instant, "failure") for asset in range(n_assets)],
        "on one day": [(asset, np.floor(instant) + rng.random(), kind) for asset, _, kind in failures],
        "on one asset": [row for row in failures if row[0] == failures[0][0]],
        "also at the opening": failures + [(asset, 0.0, "failure") for asset in range(n_assets)],
        "just after jobs": [(asset, day + days / 1000, "failure") for asset, day, _ in jobs[::3]] or failures,
        "twice": failures + [(asset, day + days / 500, kind) for asset, day, kind in failures],
    }
    if sometimes("replacements"):
        jobs = [(asset, day, "replacement") for asset, day, _ in jobs]
    if sometimes("jobs only early", 0.1):
        jobs = [row for row in jobs if row[1] < days / 2]
    if sometimes("jobs only late", 0.1):
        jobs = [row for row in jobs if row[1] > 0.9 * days]
    if sometimes("one campaign", 0.1):
        jobs = [(asset, days / 3, "service") for asset in range(n_assets)]
    rows = jobs + variants[pick("failures", *variants, *["as drawn"] * 6)] or rows
    if sometimes("removals"):
        rows += [(asset, days * rng.random(), "removal") for asset in range(0, n_assets, pick("every", 1, 2))]
    if sometimes("silent half", 0.1):
        rows = [row for row in rows if (row[1] < days / 2) == bool(seed % 2)] or rows
    if sometimes("dates only", 0.3):
        rows = [(asset, np.floor(day), kind) for asset, day, kind in rows]
    elif sometimes("months only", 0.1):
        rows = [(asset, day // 30 * 30, kind) for asset, day, kind in rows]
    rows = [row for row in rows if row[1] < days] or [(0, 0.0, "failure")]

    has_ids = not sometimes("no asset ids", 0.07)
    n_idle = 3 * (has_ids and sometimes("assets never at risk"))
    installed = np.append(np.full(n_assets, pick("installed", 0, 0, -3000, np.nan)), np.full(n_idle, -10.0))
    columns = {"retired_day": START_DAY + np.where(np.arange(len(installed)) < n_assets, np.nan, -5)} if n_idle else {}
    if sometimes("usage", 0.3):
        usages = pick("of", (0, 1, 5), (np.nan, 1, 9), (0,), (np.nan,), (1e-9, 1e9), (0.5, 1, 2))
        columns["usage"] = rng.choice(np.array(usages, dtype=float), len(installed))
    if has_ids:
        log = make_log(rows, len(installed), installed=installed, **columns)
    else:
        log = make_log([(0, *row[1:]) for row in rows], 1, installed=np.nan, has_asset_ids=False)
    events, fit, policy = log.events, {}, {}
    if has_ids and sometimes("downtime"):
        down = rng.exponential(life * pick("long", 0.01, 1), len(events))
        events = events.assign(restored_day=events["day"] + down, downtime_hours=24 * down)
    if has_ids and sometimes("meters"):
        speed = rng.choice(pick("speeds", (0, 30.0), (10.0, 50.0), (20.0,)), len(installed))
        events = events.assign(meter=(events["day"] - START_DAY) * speed[events["asset"]])
        fit["clock"] = pick("clock", "auto", "meter")
    elif "usage" in columns:
        fit["clock"] = pick("clock", "auto", "usage", "calendar")
    fit["repair"] = pick("repair", "auto", "auto", "renew", "minimal")
    fit["service_renews"] = not sometimes("services do not renew")
    if sometimes("stated shape", 0.1):
        fit["shapes"] = {"pump": pick("of", 0.5, 1, 3, 40)}
    if sometimes("stated interval", 0.2):
        policy["current_interval"] = pick("of", "none", "1 d", "90 d", "30000 d")
    if sometimes("calendar jobs", 0.4):
        policy["jobs"] = "calendar"
    settings = {"fit": fit, "policy": policy, "costs": {"planned": 1, "failure": pick("price", 0.5, 5, 5, 1000)}}
    settings["observation"] = {"start": START} if sometimes("stated start", 0.5) else {}
    if sometimes("no merging"):
        settings["observation"]["merge_within"] = "0 h"
    return OddLog(replace(log, events=events), parse_project(settings), START + timedelta(days), ", ".join(about))
