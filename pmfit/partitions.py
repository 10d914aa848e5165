"""A history as partitions: runs of whole groups, each of about a million rows.

They follow from the log alone, never from the memory or the workers, so a result does not depend on how it was run.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date
from functools import partial
from itertools import pairwise
from typing import Protocol

import numpy as np
import pandas as pd

from pmfit.config.fit import FitSettings
from pmfit.history import Account, AssetState, History, Timeline
from pmfit.models.hazard import Indices
from pmfit.notices import Notice
from pmfit.runner import Runner, Value

PARTITION_ROWS = 1_000_000
"""Events and assets."""
OVERSIZED_ROWS = 2 * PARTITION_ROWS
"""Only a large group, or a family of groups, makes a partition as large as this."""
_SMALLEST, _LARGEST_FAMILY = 0.25, 4
"""In partitions. A larger family is cut, and its small groups are pooled with those of their own partition."""


class Partition(Protocol):
    @property
    def keys(self) -> tuple[str, ...]: ...

    @property
    def n_rows(self) -> int: ...

    def load(self) -> History:
        """With no account of the rows. Its notices are those that the whole's account lacks."""


@dataclass(frozen=True)
class Partitioned:
    as_of: date
    start_day: float
    last_event_day: float
    account: Account
    partitions: Sequence[Partition]
    """At least one."""
    whole: History | None = None
    """Where it is in memory."""

    @property
    def group_keys(self) -> tuple[str, ...]:
        return tuple(key for partition in self.partitions for key in partition.keys)

    def each(
        self, name: str, work: Callable[[History], Value], runner: Runner, keys: Collection[str] | None = None
    ) -> list[Value]:
        """Some light work on every partition, or on those that have these groups, wherever they lie."""
        chosen = [each for each in self.partitions if keys is None or not set(keys).isdisjoint(each.keys)]
        on_each = partial(_loaded, work)
        return list(map(on_each, chosen) if self.whole else runner.stream(name, on_each, chosen))

    @classmethod
    def of(cls, history: History, settings: FitSettings) -> "Partitioned":
        sizes = group_sizes(history.assets, history.events["asset"].to_numpy(), history.group_keys, settings)
        edges, notices = boundaries(sizes)
        account = Account(history.rows, history.row_fates, history.rejects, (*history.notices, *notices))
        parts = [replace(history, **vars(Account()))] if len(edges) == 2 else _cut(history, edges)
        last_day = history.events["day"].max()
        return cls(history.as_of, history.start_day, last_day, account, [*map(_Held, parts)], history)


def _loaded(work: Callable[[History], Value], partition: Partition) -> Value:
    return work(partition.load())


@dataclass(frozen=True)
class _Held:
    history: History

    @property
    def keys(self) -> tuple[str, ...]:
        return self.history.group_keys

    @property
    def n_rows(self) -> int:
        return len(self.history.assets) + len(self.history.events)

    def load(self) -> History:
        return self.history


def group_sizes(assets: pd.DataFrame, of_events: Indices, keys: Sequence[str], settings: FitSettings) -> pd.DataFrame:
    """`n_rows` and `family`, by group key. `of_events` has each event's asset, in order."""
    firsts = np.searchsorted(assets["group"].to_numpy(), np.arange(len(keys) + 1))
    n_rows = np.diff(firsts + np.searchsorted(of_events, firsts.astype(of_events.dtype)))
    families = list(keys)
    if (columns := settings.family_columns) is not None and keys:
        families = list(map(repr, assets[list(columns)].iloc[firsts[:-1]].astype(str).to_numpy().tolist()))
    return pd.DataFrame({"n_rows": n_rows, "family": families}, index=pd.Index(keys, dtype=object))


def boundaries(sizes: pd.DataFrame) -> tuple[list[int], list[Notice]]:
    """Each partition's first group, and the number of groups. Groups that may be pooled stay together."""
    before = np.append(0, np.cumsum(sizes["n_rows"]))
    if (count := round(before[-1] / PARTITION_ROWS)) < 2:
        return [0, len(sizes)], []
    spans = pd.Series(np.arange(len(sizes))).groupby(sizes["family"].to_numpy()).agg(["min", "max"])
    first, last = spans["min"].to_numpy(), spans["max"].to_numpy() + 1
    kept = before[last] - before[first] <= _LARGEST_FAMILY * PARTITION_ROWS
    spanning = np.bincount(first[kept] + 1, minlength=len(before)) - np.bincount(last[kept], minlength=len(before))
    allowed = np.flatnonzero(np.cumsum(spanning) == 0)
    if (np.diff(before[allowed])[np.diff(allowed) > 1] > _LARGEST_FAMILY * PARTITION_ROWS).any():
        allowed = np.arange(len(before))  # the families lie among each other
    wanted = np.linspace(0, before[-1], count + 1)
    nearest = np.unique(allowed[np.round(np.interp(wanted, before[allowed], np.arange(len(allowed)))).astype(int)])
    edges = _without_small(nearest.tolist(), before, sizes["family"].to_numpy())
    n_cut = int(np.sum(np.searchsorted(edges, first, "right") != np.searchsorted(edges, last - 1, "right")))
    return edges, [Notice.of("families_cut", n=n_cut)] if n_cut else []


def _without_small(edges: list[int], before: Indices, families: np.ndarray) -> list[int]:
    """A few groups between large ones have too little to learn from. They join a neighbour, of their family if any."""
    while len(edges) > 2 and (sizes := np.diff(before[edges])).min() < _SMALLEST * PARTITION_ROWS:
        smallest = int(sizes.argmin())
        inner = [edge for edge in edges[smallest : smallest + 2] if 0 < edge < edges[-1]]
        edges.remove(max(inner, key=lambda edge: families[edge - 1] == families[edge]))
    return edges


def _cut(history: History, edges: Sequence[int]) -> list[History]:
    span = history.alarms["day"].min(), history.alarms["day"].max()
    return [replace(_some_groups(history, *ends), alarm_span=span, **vars(Account())) for ends in pairwise(edges)]


def _some_groups(history: History, first: int, last: int) -> History:
    low, high = np.searchsorted(history.assets["group"].to_numpy(), np.array([first, last], np.int32)).tolist()
    line, starts = history.timeline, history.timeline.group_starts[first : last + 1]

    def rows_of(frame: pd.DataFrame) -> pd.DataFrame:
        asset = frame["asset"].to_numpy()
        rows = slice(*np.searchsorted(asset, np.array([low, high], asset.dtype)))
        columns = {name: column.array[rows] for name, column in frame.items()}
        return pd.DataFrame(columns | {"asset": asset[rows] - low}, copy=False)

    assets = history.assets.iloc[low:high].reset_index(drop=True)
    for name in assets.select_dtypes("category"):
        assets[name] = assets[name].cat.remove_unused_categories()
    stretches = {name: None if of is None else of[starts[0] : starts[-1]] for name, of in vars(line).items()}
    stretches |= {"asset": line.asset[starts[0] : starts[-1]] - low, "group_starts": starts - starts[0]}
    return replace(
        history,
        group_keys=history.group_keys[first:last],
        assets=assets.assign(group=assets["group"] - first),
        events=rows_of(history.events),
        timeline=Timeline(**stretches),  # type: ignore[arg-type]
        state=AssetState(*(getattr(history.state, field.name)[low:high] for field in fields(AssetState))),
        alarms=rows_of(history.alarms),
        readings=rows_of(history.readings),
    )
