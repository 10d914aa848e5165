"""What stands of each shard, on disk in the order of its groups; and a partition, collected from all the shards."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pmfit.config.fit import FitSettings
from pmfit.history import History, no_alarms, no_readings
from pmfit.ingest.observation.merge import Events
from pmfit.ingest.observation.observe import Standing, lay_out
from pmfit.ingest.parsing.cells import Coded, text_series
from pmfit.ingest.parsing.labels import as_category
from pmfit.models.hazard import Indices
from pmfit.shards.scratch import Scratch, in_memory

_ORDER = " order"
"""No field's name begins with a space."""
_OF_EVENTS = ("asset", "day", "resumed", "kinds")


def save_standing(scratch: Scratch, shard: int, standing: Standing, order: Indices | None) -> None:
    """`order` is that of the register, for each of the standing assets."""
    assets, events = standing.assets, standing.events
    keys = pd.Categorical.from_codes(assets["group"], pd.Index(standing.group_keys, dtype=object))
    of_events: dict[str, Any] = {name: getattr(events, name) for name in _OF_EVENTS} | events.details
    if events.resumed is events.day:
        del of_events["resumed"]
    if "mode" in of_events:
        of_events["mode"] = pd.Categorical.from_codes(of_events["mode"], pd.Index(standing.modes, dtype=object))
    tables = {
        "assets": {**assets, "group": keys, **({} if order is None else {_ORDER: order})},
        "events": of_events,
        "alarms": standing.alarms,
        "readings": standing.readings,
    }
    for name, columns in tables.items():
        table = pa.table({column: _cells(values) for column, values in columns.items()})
        scratch.save_table(f"standing-{shard}-{name}", table.combine_chunks())


def _cells(values: Any) -> Any:
    """Names are written out, since each shard would number them in its own way."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        names = pd.Categorical(values)
        return Coded(names.codes.astype(np.int32), pa.array(names.categories.to_numpy(object), pa.string())).text()
    if values.dtype.kind in "biuf":
        return pa.array(np.asarray(values))
    return pa.array(values).cast(pa.large_string())


@dataclass(frozen=True)
class Shared:
    """What is the same for all partitions."""

    scratch: Scratch
    n_shards: int
    as_of: date
    start_day: float
    end_day: float
    has_register: bool
    meter_unit: str
    alarm_span: tuple[float, float] | None
    has_readings: bool
    fit: FitSettings


@dataclass(frozen=True)
class OnDisk:
    """A `Partition`."""

    shared: Shared
    keys: tuple[str, ...]
    n_rows: int

    def load(self) -> History:
        of = self.shared
        names = ["events", *["alarms"] * (of.alarm_span is not None), *["readings"] * of.has_readings]
        assets, rows = self._collected(names)
        group = np.asarray(pc.index_in(assets["group"], pa.array(self.keys, pa.string())), np.int32)
        within = _ORDER if _ORDER in assets.column_names else "asset_id"
        order = np.asarray(
            pc.sort_indices(pa.table([group, assets[within]], ["a", "b"]), [(c, "ascending") for c in "ab"])
        )
        place = np.empty(len(order), np.int32)
        place[order] = np.arange(len(order))
        frame = _frame(assets.select([name for name in assets.column_names if name != _ORDER]).take(order))
        found = {name: _frame(_by_asset(*rows[name], place)) for name in names}
        events = {
            name: column.array if name == "mode" else column.to_numpy() for name, column in found["events"].items()
        }
        modes = tuple(events["mode"].categories) if "mode" in events else ()
        details = {
            name: each.codes if name == "mode" else each for name, each in events.items() if name not in _OF_EVENTS
        }
        standing = Standing(
            *(of.as_of, of.start_day, of.end_day, self.keys, modes, frame.assign(group=group[order])),
            Events(events["asset"], events["day"], events.get("resumed", events["day"]), events["kinds"], details),
            found.get("alarms", no_alarms()),
            found.get("readings", no_readings()).astype({"source": str}),
        )
        history = lay_out(standing, of.fit, of.has_register, has_asset_ids=True, meter_unit=of.meter_unit)
        return replace(history, alarm_span=of.alarm_span)

    def _collected(self, names: Sequence[str]) -> tuple[Any, dict[str, tuple[Any, Indices]]]:
        """The assets, shard after shard; and each kind of row, with its asset's place among those."""
        assets, n_assets = [], 0
        pieces: dict[str, list[tuple[Any, Indices]]] = {name: [] for name in names}
        for shard in range(self.shared.n_shards):
            own = self.shared.scratch.table(f"standing-{shard}-assets")
            low, high = (
                find(own["group"], key, key=lambda cell: cell.as_py()) if self.keys else 0
                for find, key in ((bisect_left, min(self.keys, default="")), (bisect_right, max(self.keys, default="")))
            )
            assets.append(in_memory(own[low:high]))
            for name in names:
                table = self.shared.scratch.table(f"standing-{shard}-{name}")
                asset = table["asset"].to_numpy()
                rows = slice(*np.searchsorted(asset, np.array([low, high], asset.dtype)).tolist())
                pieces[name].append((in_memory(table[rows].drop_columns("asset")), asset[rows] + (n_assets - low)))
            n_assets += high - low
        return _stacked(assets), {
            name: (_stacked([table for table, _ in some]), np.concatenate([asset for _, asset in some]))
            for name, some in pieces.items()
        }


def _stacked(tables: Sequence[Any]) -> Any:
    """A table with no rows need not have the others' types."""
    return pa.concat_tables([table for table in tables if len(table)] or tables[:1])


def _by_asset(table: Any, collected: Indices, place: Indices) -> Any:
    asset = place[collected]
    return table.add_column(0, "asset", pa.array(asset)).take(np.argsort(asset, kind="stable"))


def _frame(table: Any) -> pd.DataFrame:
    def column(cells: Any) -> Any:
        if pa.types.is_string(cells.type):
            return as_category(Coded.of(cells))
        return text_series(cells) if pa.types.is_large_string(cells.type) else np.array(cells)

    return pd.DataFrame({name: column(table[name]) for name in table.column_names}, copy=False)
