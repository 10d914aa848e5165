"""Which rows are older versions of a record that was corrected later."""

import numpy as np
import pandas as pd

from pmfit.ingest.log import Log
from pmfit.models.hazard import Mask
from pmfit.notices import Notice

_FAR_APART_DAYS = 31


def superseded(log: Log, known: Mask, end_day: float) -> tuple[Mask, list[Notice]]:
    """Mark each known event row that a later row with its `event_id` replaces.

    Later means recorded later, then in a later file, then further down. Within one `[[events]]` table the id
    names the record, so a correction may move it to another asset, or cancel it through a row filter; but
    rows of one file that put one id on several assets are one job on all of them. Separate tables may number
    their records apart, so between them the asset and the kind must match too.
    """
    replaced = np.zeros(len(log.events), dtype=bool)
    rows = _identified_rows(log, known, end_day)
    rows = rows[rows.duplicated("id", keep=False)].sort_values(["recorded_day", "file", "row_number"], kind="stable")
    if rows.empty:
        return replaced, []
    rows["batch"] = rows.groupby(["recorded_day", "file"]).ngroup()
    outdated = rows["batch"] < rows.groupby(["entry", "id"])["batch"].transform("max")
    valid = rows[rows["place"] >= 0]
    outdated = outdated[valid.index] | valid.duplicated(["entry", "id", "asset"], keep="last")
    outdated |= valid[~outdated].duplicated(["id", "asset", "kind"], keep="last").reindex(valid.index, fill_value=False)
    replaced[valid["place"][outdated]] = True

    notices = []
    standing = valid[~outdated]
    if n_ids := standing["id"][standing.duplicated(["entry", "id"])].nunique():
        notices.append(Notice.of("event_id_on_several_assets", n=n_ids))
    moved = (valid["day"] - valid.groupby("id")["day"].transform("last")).abs() > _FAR_APART_DAYS
    if (far := int((moved & outdated).sum())) > max(2, 0.02 * known.sum()):
        notices.append(Notice.of("event_ids_reused", far=far))
    return replaced, notices


def _identified_rows(log: Log, known: Mask, end_day: float) -> pd.DataFrame:
    """Every row with an id that was recorded in time: valid, filtered or rejected. `place` is -1 unless valid."""
    columns = ["event_id", "entry", "source", "row_number", "recorded_day"]
    valid = log.events.reindex(columns=[*columns, "asset", "day"]).assign(
        kind=log.events["kind"].cat.codes, place=np.arange(len(log.events))
    )
    dropped = [log.filtered, log.rejects[log.rejects["role"] == "events"]]
    others = [frame.reindex(columns=columns).assign(place=-1) for frame in dropped if "entry" in frame and len(frame)]
    parts = [valid[known], *(frame[~(frame["recorded_day"] >= end_day)] for frame in others)]
    files = log.events["source"].cat.categories
    rows = pd.concat(
        [
            part.assign(
                event_id=part["event_id"].astype("string[pyarrow]"),
                entry=part["entry"].fillna(0).astype(int),
                source=part["source"].astype("category").cat.set_categories(files).cat.codes,
                recorded_day=part["recorded_day"].astype(float).fillna(-np.inf),
            )
            for part in parts
        ],
        ignore_index=True,
    ).rename(columns={"source": "file"})
    rows["id"] = rows.pop("event_id").factorize()[0]
    return rows[rows["id"] >= 0]
