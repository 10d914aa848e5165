"""Which rows are older versions of a record that was corrected later."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pmfit.ingest.log import Log
from pmfit.models.hazard import Indices
from pmfit.notices import Notice

_FAR_APART_DAYS = 31


@dataclass(frozen=True)
class Replaced:
    places: Indices
    """Of the valid rows that a later one replaces."""
    n_shared_ids: int = 0
    n_moved_far: int = 0

    def notices(self, n_known: int) -> Iterator[Notice]:
        if self.n_shared_ids:
            yield Notice.of("event_id_on_several_assets", n=self.n_shared_ids)
        if self.n_moved_far > max(2, 0.02 * n_known):
            yield Notice.of("event_ids_reused", far=self.n_moved_far)


def superseded(rows: pd.DataFrame, end_day: float) -> Replaced:
    """Which of `identified_rows` were known at an instant to have a later row with their `event_id`.

    Later means recorded later, then in a later file, then further down. Within one `[[events]]` table the id
    names the record, so a correction may move it to another asset, or cancel it through a row filter; but
    rows of one file that put one id on several assets are one job on all of them. Separate tables may number
    their records apart, so between them the asset and the kind must match too.
    """
    rows = rows[rows["recorded_day"] < end_day]
    rows = rows.assign(id=rows["event_id"].factorize()[0]).drop(columns="event_id")
    rows = rows[rows.duplicated("id", keep=False)].sort_values(["recorded_day", "file", "row_number"], kind="stable")
    if rows.empty:
        return Replaced(np.empty(0, np.int64))
    rows["batch"] = rows.groupby(["recorded_day", "file"]).ngroup()
    outdated = rows["batch"] < rows.groupby(["entry", "id"])["batch"].transform("max")
    valid = rows[rows["place"] >= 0]
    outdated = outdated[valid.index] | valid.duplicated(["entry", "id", "asset"], keep="last")
    outdated |= valid[~outdated].duplicated(["id", "asset", "kind"], keep="last").reindex(valid.index, fill_value=False)
    standing = valid[~outdated]
    n_shared = standing["id"][standing.duplicated(["entry", "id"])].nunique()
    moved = (valid["day"] - valid.groupby("id")["day"].transform("last")).abs() > _FAR_APART_DAYS
    return Replaced(valid["place"][outdated].to_numpy(np.int64), n_shared, int((moved & outdated).sum()))


def identified_rows(log: Log) -> pd.DataFrame:
    """Every row with an id: valid, filtered or rejected. `place` is its row of `Log.events`, or -1."""
    columns = ["event_id", "entry", "source", "row_number", "recorded_day"]
    valid = log.events.reindex(columns=[*columns, "asset", "day"]).assign(
        kind=log.events["kind"].cat.codes, place=np.arange(len(log.events))
    )
    dropped = [log.filtered, log.rejects[log.rejects["role"] == "events"]]
    others = [frame.reindex(columns=columns).assign(place=-1) for frame in dropped if "entry" in frame and len(frame)]
    files = log.events["source"].cat.categories
    rows = pd.concat(
        [
            part.assign(
                event_id=part["event_id"].astype("string[pyarrow]"),
                entry=part["entry"].fillna(0).astype(int),
                source=part["source"].astype("category").cat.set_categories(files).cat.codes,
                recorded_day=part["recorded_day"].astype(float).fillna(-np.inf),
            )
            for part in (valid, *others)
        ],
        ignore_index=True,
    ).rename(columns={"source": "file"})
    return rows[rows["event_id"].notna()]
