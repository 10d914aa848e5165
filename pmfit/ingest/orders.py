"""What the exports of work orders need: work that was never done, the breakdown flag, orders on a place."""

from functools import partial

import numpy as np
import pyarrow.compute as pc

from pmfit.history import FAILURE
from pmfit.ingest.assets import Tell
from pmfit.ingest.mapping import Records
from pmfit.ingest.parsing import kinds, statuses
from pmfit.ingest.parsing.cells import Coded, Codes, Flags, Floats, Rows, joined
from pmfit.ingest.parsing.labels import read_labels
from pmfit.ingest.parsing.words import is_listed, says
from pmfit.notices import Notice
from pmfit.tally import Most, in_part, overall, settle

NEVER_DONE = "work that was cancelled, or never begun"
UNFINISHED = "planned work that is still open"


def work_states(records: Records) -> Codes:
    """Each row's state; of several status columns, the one that says least was done."""
    states = np.full(records.size, statuses.UNKNOWN, np.int32)
    for table, span in records.spans():
        for cells in table.cells("work_status"):
            read = statuses.read_states(read_labels(cells, table.source.values.get("work_status")))
            states[span] = np.maximum(states[span], read)
    return states


def unfinished(records: Records, states: Codes, kind: Codes) -> Flags:
    """Open orders that are no event yet. A fault that is still being mended did happen; a plan has not."""
    day, waiting = records.numbers["occurred_at"], states == statuses.OPEN
    if not (waiting.any() or in_part()):
        return waiting
    happened = np.isin(kind, (FAILURE, kinds.ALARM)) & ~np.isnan(day)
    last_done = Most(np.max(day, where=np.isfinite(day) & (states < statuses.OPEN), initial=-np.inf))
    last = settle("last order done", last_done, partial(_last_until, day[waiting & happened]))
    for table, span in records.spans():
        header = " ".join(table.source.columns_of("occurred_at"))
        if says(header, "actual"):
            happened[span] = ~np.isnan(day[span])
        elif says(header, "intended") or says(header, "basic"):
            happened[span] &= day[span] <= last
    return waiting & ~happened


def _last_until(days: Floats, limit: float) -> float:
    return float(np.max(days, where=days <= limit, initial=-np.inf))


def tell_of_work_not_done(records: Records, rows: Flags, tell: Tell) -> None:
    words = records.labels["work_status"].take(rows).text().drop_null().unique().to_pylist()
    for notice in overall("work not done", (int(rows.sum()), set(words)), _of_work_not_done):
        tell(notice)


def _of_work_not_done(found: tuple[int, set[str]]) -> list[Notice]:
    return [Notice.of("work_not_done", n=found[0], words=sorted(found[1]))] if found[0] else []


def flagged_breakdowns(records: Records) -> Flags:
    if (flag := records.labels.get("breakdown")) is None:
        return np.zeros(records.size, bool)
    return flag.spread(np.array([is_listed(word, "yes") for word in flag.values.to_pylist()], bool), False)


def ids_from_locations(records: Records, tell: Tell) -> None:
    """An order with no equipment is about the only one ever seen at its location, or else about the location."""
    if not {"asset_id", "functional_location"} <= records.labels.keys():
        return
    ids, places = records.labels["asset_id"], records.labels["functional_location"]
    rows: Rows = np.flatnonzero((ids.codes < 0) & (places.codes >= 0))
    if not len(rows):
        return
    both = (ids.codes >= 0) & (places.codes >= 0)
    place, asset = np.divmod(np.unique(places.codes[both].astype(np.int64) << 32 | ids.codes[both]), 1 << 32)
    only = np.full(len(places.values), -1, np.int32)
    only[place] = asset
    only[np.bincount(place, minlength=len(only)) > 1] = -1
    stand_ins = Coded(places.codes[rows], pc.coalesce(Coded(only, ids.values).text(), places.values))
    merged = joined([ids, Coded.of(stand_ins.text())])
    codes = merged.codes[: records.size]
    codes[rows] = merged.codes[records.size :]
    records.labels["asset_id"] = Coded(codes, merged.values)
    tell(Notice.of("ids_from_locations", n=len(rows), n_matched=int((only[places.codes[rows]] >= 0).sum())))
