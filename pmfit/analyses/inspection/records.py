"""Inspection records, and each element's newest."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pmfit.analyses.inspection.diagnosis import band_of
from pmfit.analyses.lives import FittedFleet
from pmfit.config.inspection import Inspection
from pmfit.models.hazard import Array, Indices, Mask
from pmfit.notices import Notice
from pmfit.results import RowCounts

NUMBERS = ("day", "score", "unfit", "installed_day", "repair_cost")
REJECT_COLUMNS = ("source", "row_number", "reason", "detail", "raw")


@dataclass(frozen=True)
class Inspections:
    """What was known of the inspections at an as-of date."""

    records: pd.DataFrame
    """The valid rows: `asset_id`, `score`, and, NaN where not given, `day`, `unfit` (the outcome, 0 or 1),
    `installed_day` and `repair_cost`."""
    rejects: pd.DataFrame
    last_rejected: Mapping[str, float]
    """The day of each element's newest rejected row; infinite where that is unknown."""
    rows: RowCounts
    notices: tuple[Notice, ...] = ()
    """What the reader had to assume of the file."""


@dataclass(frozen=True)
class Elements:
    """Each element's newest record (of several at once, the worst), in the order of the ids. NaN is unknown."""

    asset_id: pd.Index
    day: Array
    score: Array
    band: Indices
    """From 0, the best."""
    unfit: Array
    """The record's outcome, 0 or 1."""
    age_days: Array
    """At the inspection."""
    repair_cost: Array
    renewed: Mask
    """Since the inspection, by the log."""
    superseded: Mask
    """By a rejected record that may be later."""


def no_inspections() -> Inspections:
    records = pd.DataFrame({"asset_id": pd.Series(dtype=object)} | {name: pd.Series(dtype=float) for name in NUMBERS})
    return Inspections(records, pd.DataFrame(columns=REJECT_COLUMNS), {}, RowCounts())


def latest_records(read: Inspections, settings: Inspection, fleet: FittedFleet) -> Elements:
    ordered = read.records.sort_values(["day", "score"], ascending=[True, False], kind="stable")
    latest = ordered.drop_duplicates("asset_id", keep="last").sort_values("asset_id")
    ids = pd.Index(latest["asset_id"], dtype=object)
    dated, score, unfit, installed, cost = latest[list(NUMBERS)].to_numpy(dtype=float).T
    day = np.nan_to_num(dated, nan=fleet.now)
    place = fleet.assets.asset_id.astype(object).get_indexer(ids)
    by_log = np.append(fleet.assets.age_days, np.nan)[place] - (fleet.now - day)
    key = settings.life.group if settings.life else None
    modelled = True if key is None else np.append(fleet.members(key), False)[place]
    return Elements(
        asset_id=ids,
        day=dated,
        score=score,
        band=band_of(score, np.array(settings.bands)),
        unfit=unfit,
        age_days=np.where(np.isnan(installed) & modelled & (by_log >= 0), by_log, day - installed),
        repair_cost=cost if settings.repair_cost is None else np.nan_to_num(cost, nan=settings.repair_cost),
        renewed=by_log < -1e-6,
        superseded=ids.map(read.last_rejected).to_numpy(dtype=float) >= day,
    )
