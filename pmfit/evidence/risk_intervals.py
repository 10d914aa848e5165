"""All groups' time at risk as one set of arrays, with ages on each group's clock."""

import numpy as np

from pmfit.evidence.aged_logs import alike_groups
from pmfit.evidence.resets import Resets, recent_resets
from pmfit.fitting.fits import Fits
from pmfit.history import History
from pmfit.models.hazard import Array, Indices
from pmfit.models.numerics.segments import Segments
from pmfit.models.spells import group_rows

_FAILURES_BORROWED = 0.5
"""A group's mean rate has this many failures at the whole fleet's rate added, so that none is zero."""


class RiskIntervals:
    """Sorted by asset and time, as in `History.timeline`."""

    def __init__(self, history: History, fits: Fits) -> None:
        self.asset_group: Indices = history.assets["group"].to_numpy()
        line, groups = history.timeline, Segments(history.timeline.group_starts)
        self.asset, self.start, self.end, self.failures, self.groups = (
            line.asset,
            line.start,
            line.end,
            line.failures,
            groups,
        )
        self.entry, self.pace = np.full(len(self.asset), np.nan), np.ones(len(self.asset))
        self.serviced = np.zeros(len(self.asset), dtype=bool)
        """Whether it ends in a planned job that resets the age."""
        self.resets: dict[int, Resets] = {}
        """By group, where there were any of late."""
        for alike in alike_groups(fits):
            logs, rows = alike.logs, group_rows(groups.starts, alike.places)[0]
            (entry, exit), known = logs.ages(logs.known), rows[logs.known]
            self.entry[known], self.pace[known] = entry, (exit - entry) / (logs.end - logs.start)[logs.known]
            self.serviced[rows] = logs.ends_in_job
            pairs = zip(alike.places.tolist(), recent_resets(logs, history.end_day), strict=True)
            self.resets |= {place: resets for place, resets in pairs if len(resets.ages)}
        self.is_last = np.append(self.asset[1:] != self.asset[:-1], True)
        self.known_from, self.watched_from, self.watched_until = self._windows(history)

        watched = self.watched_from[self.asset]
        np.subtract(self.end, np.maximum(self.start, watched, out=watched), out=watched)
        days, failures = groups.sums(watched.clip(0, np.inf, out=watched)), groups.sums(self.failures)
        borrowed_days = _FAILURES_BORROWED * max(days.sum(), 1.0) / max(failures.sum(), _FAILURES_BORROWED)
        self.mean_rate: Array = (failures + _FAILURES_BORROWED) / (days + borrowed_days)
        """Each group's failures per asset-day."""
        self.has_jobs = groups.among(np.flatnonzero(self.serviced)).sizes > 0

    def _windows(self, history: History) -> tuple[Array, Array, Array]:
        """For each asset: the day from which the log knew of it, and the first and last on which it was watched.

        With no register, an asset is known from its first event, and its group is watched from the first of those.
        """
        last, (known, watched, until) = np.flatnonzero(self.is_last), np.full((3, len(history.assets)), history.end_day)
        first = np.append(0, last[:-1] + 1)
        assets = self.asset[first]
        known[assets] = watched[assets] = self.start[first]
        until[assets] = self.end[last]
        if not history.has_register:
            unseen = np.isnan(self.entry[first]) & ~self.is_last[first]
            known[assets[unseen]] = self.end[first][unseen]
            earliest = np.full(len(history.group_keys), np.inf)
            np.minimum.at(earliest, self.asset_group, known)
            watched = np.minimum(np.maximum(watched, earliest[self.asset_group]), until)
        return known, watched, until
