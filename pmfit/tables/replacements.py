"""The tables `replacements` and `replacement_curves`; and `new_assets`, with its way back."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pmfit.economics.replacements import Replacements
from pmfit.evidence.assets import everywhere, picked
from pmfit.evidence.new_assets import NewAssets
from pmfit.results import Tables
from pmfit.tables.risk import ids_at, of_groups


def replacement_tables(found: Replacements | None, keys: Sequence[str]) -> dict[str, pd.DataFrame]:
    if found is None:
        return {}
    assets, order = found.assets, found.order
    if found.chosen is None:
        chosen = pd.arrays.BooleanArray(everywhere(False, len(order)), everywhere(True, len(order)))
    else:
        chosen = pd.arrays.BooleanArray(found.chosen[order], np.zeros(len(order), dtype=bool))
    group = of_groups(keys, assets.group)[order]
    columns = {
        "asset_id": ids_at(assets, order),
        "group_key": group,
        "rank": np.arange(1, len(order) + 1, dtype=np.int32),
        "size": picked(assets.size, order),
        "expected_failures_per_year": assets.steady_failures_per_year[order],
        "successor": pd.Categorical(found.successors)[group.codes],
        "new_failures_per_year": found.new_failures_per_year[order],
        "replacement_cost": picked(found.cost, order),
        "npv": picked(found.npv, order),
        "chosen": chosen,
    }
    curves = [pd.DataFrame({"ranking": name, **vars(curve)}) for name, curve in found.curves.items()]
    return {
        "replacements": pd.DataFrame(columns, copy=False),
        "replacement_curves": pd.concat(curves, ignore_index=True) if curves else pd.DataFrame(),
    }


def new_asset_tables(new: NewAssets, keys: Sequence[str]) -> dict[str, pd.DataFrame]:
    if np.isnan(new.failures_per_year).all():
        return {}
    return {"new_assets": pd.DataFrame({"group_key": keys, **vars(new), "successor": np.array(keys)[new.successor]})}


def read_new_assets(tables: Tables, keys: Sequence[str]) -> NewAssets:
    if not len(tables.get("new_assets", ())):
        return NewAssets.none(len(keys))
    frame = tables["new_assets"].set_index("group_key").loc[list(keys)]
    rates = frame["failures_per_year"].to_numpy(dtype=float, na_value=np.nan)
    return NewAssets(rates, frame["from_young"].to_numpy(dtype=bool), pd.Index(keys).get_indexer(frame["successor"]))
