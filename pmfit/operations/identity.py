"""Knowing a log again by its content, whatever its files are called and however they are read.

Each run stores the smallest hashes of its events and of its assets (bottom-k MinHash). Two logs keep the same
members in their samples, so these show how much the logs share.
"""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pmfit.days import SECONDS_PER_DAY
from pmfit.ingest.log import Log

_SAMPLE = 128
_FEWEST_TO_TELL = 8
_DAY_BITS = 20  # an event's day stands in the low bits of its hash
_DAY_MASK = np.uint64(2**_DAY_BITS - 1)
_DAY_OFFSET = 2 ** (_DAY_BITS - 1)
_NO_LIMIT = np.iinfo(np.uint64).max


@dataclass(frozen=True)
class Identity:
    """The samples are text, as stored; empty for a run with no log, or of store format 1."""

    settings: str = ""
    """A fingerprint of which sources are read and how."""
    events: str = ""
    assets: str = ""

    @classmethod
    def of(cls, settings: str, log: Log | None, timezone: str) -> "Identity":
        if log is None:
            return cls(settings)
        names = _hashes(log.assets["asset_id"])
        seconds = (log.events["day"].to_numpy() * SECONDS_PER_DAY).round().astype(np.int64)
        if timezone != "UTC":
            local = pd.to_datetime(seconds.astype("datetime64[s]"), utc=True).tz_convert(timezone).tz_localize(None)
            seconds = local.to_numpy().astype("datetime64[s]").astype(np.int64)
        days = seconds // int(SECONDS_PER_DAY)
        # An asset and a date outlast a change of time zone. With no assets, a date alone would match any log.
        when = pd.util.hash_array(days if log.has_asset_ids else seconds)
        events = pd.util.hash_array(names[log.events["asset"].to_numpy()] ^ when)
        events = events & ~_DAY_MASK | (days + _DAY_OFFSET).astype(np.uint64) & _DAY_MASK
        assets = pd.util.hash_array(names + _hashes(log.assets["asset_type"]))
        return cls(settings, _sample(events), _sample(assets) if log.has_asset_ids else "")

    @classmethod
    def joined(cls, parts: Sequence["Identity"]) -> "Identity":
        """From those of a log's parts."""
        samples = ([part.events for part in parts], [part.assets for part in parts])
        return cls(parts[0].settings, *(_sample(np.concatenate(list(map(_values, texts)))) for texts in samples))

    @classmethod
    def stored(cls, row: Mapping[str, Any]) -> "Identity":
        samples = (row.get(name) for name in ("event_sample", "asset_sample"))
        return cls(row["sources_fingerprint"], *(text if isinstance(text, str) else "" for text in samples))

    def columns(self) -> dict[str, str]:
        return {"sources_fingerprint": self.settings, "event_sample": self.events, "asset_sample": self.assets}

    def is_same_log(self, other: "Identity") -> bool:
        return self.settings == other.settings or bool(self.shares_content(other))

    def shares_content(self, other: "Identity") -> bool | None:
        """Whether half of the smaller log's events are in the other, in the period that both cover.

        Where too few fall there, as when an export holds only the newest rows, the assets decide. None: nothing tells.
        """
        ours, theirs = _comparable(self._events, other._events)
        if len(ours) and len(theirs):
            days = [sample & _DAY_MASK for sample in (ours, theirs)]
            first, last = max(day.min() for day in days), min(day.max() for day in days)
            fewer = min(int(((day >= first) & (day <= last)).sum()) for day in days)
            if fewer >= _FEWEST_TO_TELL:
                return 2 * len(np.intersect1d(ours, theirs)) >= fewer
            if 2 * len(np.intersect1d(ours, theirs)) >= max(fewer, 4):
                return True
        ours, theirs = _comparable(_values(self.assets), _values(other.assets))
        fewer = min(len(ours), len(theirs))
        return 2 * len(np.intersect1d(ours, theirs)) >= fewer if fewer else None

    @cached_property
    def _events(self) -> Any:
        return _values(self.events)


def _hashes(names: pd.Series) -> Any:
    codes, distinct = pd.factorize(names, use_na_sentinel=False)
    return pd.util.hash_array(distinct.astype(str).to_numpy(object), categorize=False)[codes]


def _sample(hashes: Any) -> str:
    # Hashes are spread evenly, so the least lie under a bound, unless few are distinct.
    least = np.unique(hashes[hashes < np.uint64(_NO_LIMIT // max(len(hashes) // (16 * _SAMPLE), 1))])[:_SAMPLE]
    if len(least) < _SAMPLE:
        least = np.unique(hashes)[:_SAMPLE]
    return base64.b64encode(least.astype("<u8").tobytes()).decode()


def _values(sample: str) -> Any:
    return np.frombuffer(base64.b64decode(sample), "<u8")


def _comparable(*samples: Any) -> list[Any]:
    """The hashes up to the point to which both samples are complete."""
    limit = min(sample[-1] if len(sample) == _SAMPLE else _NO_LIMIT for sample in samples)
    return [sample[sample <= limit] for sample in samples]
