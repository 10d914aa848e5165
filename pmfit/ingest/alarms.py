"""Alarm rows, which only warn: each is given its code, and every asset that it is about."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pmfit.ingest.mapping import Records, labels_of
from pmfit.ingest.parsing.cells import Cells, Coded, Codes, Flags, Rows, joined, matches
from pmfit.ingest.parsing.identity import loose_keys
from pmfit.ingest.parsing.labels import as_category, one_spelling
from pmfit.tally import NeedsWholeLog, in_part, settle


def alarmed_assets(
    records: Records, rows: Rows, asset: Codes, ids: Cells, known: Flags, has_components: bool
) -> pd.DataFrame:
    """`row` and `asset`, a pair for each of the `known` assets that a row's id names, or is a part of."""
    own = np.append(known, [False, False])[asset[rows]]
    pairs = pd.DataFrame({"row": rows[own], "asset": asset[rows[own]]})
    if in_part():  # a machine's components lie in one part; the assets that share any other piece of an id do not
        n_composite = int(matches(ids, "/.*/" if has_components else "/").sum())
        settle("ids with parts", n_composite, partial(_refuse_machines, not own.all()))
    if own.all() or "asset_id" not in records.labels:
        return pairs
    shares = records.split(rows[~own])
    names = joined([labels_of(replace(table, sheet=sheet), "asset_id", complete=False) for table, _, sheet in shares])
    names = names.renamed(loose_keys(pc.utf8_trim(names.values, "/")))
    # The machine stands first in most composite ids, and last in some.
    readings = [_having_part(ids, known, names.values, cut) for cut in (r"/[^/]*$", r"^[^/]*/")]
    parts = max(readings, key=lambda found: found["name"].nunique())
    shared = pd.DataFrame({"row": rows[~own], "name": names.codes}).merge(parts, on="name")[["row", "asset"]]
    return pd.concat([pairs, shared]).astype({"asset": np.int32}).sort_values(["row", "asset"], ignore_index=True)


def _refuse_machines(has_unknown_ids: bool, n_composite_ids: int) -> None:
    if has_unknown_ids and n_composite_ids:
        raise NeedsWholeLog.of("unsplit_alarms")


def _having_part(ids: Cells, known: Flags, names: Cells, cut: str) -> pd.DataFrame:
    """`name` and `asset`, wherever cutting parts off the asset's id leaves that name."""
    assets = np.flatnonzero(known)
    keys, found = loose_keys(ids.take(assets)), [np.empty((0, 2), np.int64)]
    while (composite := matches(keys, "/")).any():
        assets, keys = (
            assets[composite],
            pc.replace_substring_regex(keys.filter(composite), cut, "", max_replacements=1),
        )
        name = np.asarray(pc.fill_null(pc.index_in(keys, names), -1))
        found.append(np.column_stack([name, assets])[name >= 0])
    return pd.DataFrame(np.concatenate(found), columns=["name", "asset"])


def alarm_frame(records: Records, pairs: pd.DataFrame) -> pd.DataFrame:
    """`Log.alarms`. With no code of its own, an alarm goes by its failure mode, or else is just "alarm"."""
    rows = pairs["row"].to_numpy()
    codes = [records.labels[field].take(rows).text() for field in ("alarm", "failure_mode") if field in records.labels]
    code = Coded.of(pc.coalesce(*codes, pa.repeat("alarm", len(rows))))
    days = {"day": "occurred_at", "recorded_day": "recorded_at"}
    dates = {name: records.numbers[field][rows] for name, field in days.items() if field in records.numbers}
    return pairs.assign(alarm=as_category(one_spelling(code, "alarm")), **dates)
