"""All groups' time at risk as one set of arrays, with ages on each group's clock."""

import numpy as np

from pmfit.evidence.fleet import ends_in_job
from pmfit.fitting.fits import Fits
from pmfit.history import History
from pmfit.models.hazard import Array, Indices

_FAILURES_BORROWED = 0.5
"""A group's mean rate has this many failures at the whole fleet's rate added, so that none is zero."""


class Stretches:
    """Sorted by asset and time, as in `History.timeline`."""

    def __init__(self, history: History, fits: Fits) -> None:
        self.asset_group: Indices = history.assets["group"].to_numpy()
        self.asset, self.start, self.end, self.failures = (
            np.concatenate([getattr(log, name) for log in fits.logs]) for name in ("asset", "start", "end", "failures")
        )
        self.entry, self.pace = np.full(len(self.asset), np.nan), np.ones(len(self.asset))
        self.serviced = np.zeros(len(self.asset), dtype=bool)
        """Whether it ends in a planned job that resets the age."""
        first = 0
        for log, group in zip(fits.logs, fits, strict=False):
            rows, known = slice(first, first + len(log.asset)), log.known(group.repair)
            ages, first = log.ages(group.repair, known), rows.stop
            self.entry[rows][known] = ages.entry
            self.pace[rows][known] = (ages.exit - ages.entry) / (log.end - log.start)[known]
            self.serviced[rows] = ends_in_job(log, group.repair)
        self.is_last = np.diff(self.asset, append=-1) != 0
        self.known_from, self.watched_from, self.watched_until = self._windows(history)

        group, n_groups = self.asset_group[self.asset], len(fits.logs)
        watched = np.maximum(self.end - np.maximum(self.start, self.watched_from[self.asset]), 0)
        days, failures = np.bincount(group, watched, n_groups), np.bincount(group, self.failures, n_groups)
        borrowed_days = _FAILURES_BORROWED * max(days.sum(), 1.0) / max(failures.sum(), _FAILURES_BORROWED)
        self.mean_rate: Array = (failures + _FAILURES_BORROWED) / (days + borrowed_days)
        """Each group's failures per asset-day."""
        self.has_jobs = np.bincount(group, self.serviced, n_groups) > 0

    def _windows(self, history: History) -> tuple[Array, Array, Array]:
        """For each asset: the day from which the log knew of it, and the first and last on which it was watched.

        With no register, an asset is known from its first event, and its group is watched from the first of those.
        """
        is_first, (known, watched, until) = np.roll(self.is_last, 1), np.full((3, len(history.assets)), history.end_day)
        assets = self.asset[is_first]
        known[assets] = watched[assets] = self.start[is_first]
        until[assets] = self.end[self.is_last]
        if not history.has_register:
            unseen = np.isnan(self.entry[is_first]) & ~self.is_last[is_first]
            known[assets[unseen]] = self.end[is_first][unseen]
            earliest = np.full(len(history.group_keys), np.inf)
            np.minimum.at(earliest, self.asset_group, known)
            watched = np.minimum(np.maximum(watched, earliest[self.asset_group]), until)
        return known, watched, until
