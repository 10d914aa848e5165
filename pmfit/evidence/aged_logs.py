"""Several groups' logs end to end, with their ages, so that one call serves them all."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pmfit.fitting.fits import Fits
from pmfit.fitting.group_logs import GroupLog, Repair
from pmfit.models.hazard import Array, Hazard, Indices, Mask
from pmfit.models.numerics.segments import Segments, runs
from pmfit.models.spells import Spells
from pmfit.models.stacks import stack

_ROWS_AT_ONCE = 60_000
_OVERHEAD_IN_ROWS = 200
"""Each group also has its months and its grid of ages."""


class AgedLogs:
    """The fields are those of `GroupLog`. Ages are on each group's clock, and NaN where unknown."""

    def __init__(self, logs: Sequence[GroupLog], repair: Repair) -> None:
        self.logs, self.repair, self.groups = logs, repair, Segments.of_sizes([len(log.start) for log in logs])
        self.asset: Indices = self._column("asset")
        self.start, self.end, self.failures = self._column("start"), self._column("end"), self._column("failures")
        self.origin = self._column(f"{repair}_origin")

    def _column(self, name: str) -> np.ndarray:
        parts = [getattr(log, name) for log in self.logs]
        return np.concatenate(parts) if len(parts) > 1 else parts[0]

    @cached_property
    def known(self) -> Indices:
        """The stretches whose age is known."""
        return np.flatnonzero(~np.isnan(self.origin))

    def ages(self, rows: Indices) -> tuple[Array, Array]:
        """At the start and the end of some known stretches, which are in order."""
        origin = self.origin[rows]
        entry, exit = self.start[rows] - origin, self.end[rows] - origin
        for group, own in self._on_meters(rows):
            ages = self.logs[group].ages(self.repair, rows[own] - self.groups.starts[group])
            entry[own], exit[own] = ages.entry, ages.exit
        return entry, exit

    def _on_meters(self, rows: Indices) -> list[tuple[int, slice]]:
        return [(group, self.groups.among(rows).slices[group]) for group, log in enumerate(self.logs) if log.on_meter]

    def spells(self) -> tuple[Spells, Segments]:
        """As `GroupLog.spells` gives them, for groups with the same covariates."""
        rows, groups = self.known, self.groups.among(self.known)
        (entry, exit), origin = self.ages(rows), self.origin[rows]
        for _, own in self._on_meters(rows):
            origin[own] = self.end[rows[own]] - exit[own]
        covariates = {}
        if names := self.logs[0].covariates:
            first, end = np.array([(log.assets.start, log.assets.stop) for log in self.logs]).T
            asset = self.asset[rows] + groups.spread(Segments.of_sizes(end - first).firsts - first)
            covariates = {name: np.concatenate([log.covariates[name] for log in self.logs])[asset] for name in names}
        return Spells(entry, exit, self.failures[rows], None, origin, covariates), groups

    @cached_property
    def ends_in_job(self) -> Mask:
        """Which stretches end in a planned job that resets the age."""
        origin, reset = np.fmax(self.origin, -np.inf), np.zeros(len(self.origin), dtype=bool)
        reset[:-1] = (self.asset[1:] == self.asset[:-1]) & (origin[1:] > origin[:-1])
        return reset & (self.failures == 0) if self.repair == "renew" else reset


@dataclass(frozen=True)
class Alike:
    """Groups with the same kind of selected model, of repair and of covariates."""

    places: Indices
    """In `Fits.keys`, in order."""
    logs: AgedLogs
    hazard: Hazard | None
    """With an element for each group."""


def alike_groups(fits: Fits) -> Iterator[Alike]:
    """All the log's groups, so many at a time that their arrays stay in the processor's cache."""
    kinds: dict[tuple[object, ...], list[int]] = {}
    for place, (log, group) in enumerate(zip(fits.logs, fits, strict=False)):
        model = group.selected and (group.selected.model, *group.selected.values())
        kinds.setdefault((model, group.repair, *log.covariates), []).append(place)
    for members in kinds.values():
        for run in runs([len(fits.logs[place].start) + _OVERHEAD_IN_ROWS for place in members], _ROWS_AT_ONCE):
            places = members[run]
            logs = AgedLogs([fits.logs[place] for place in places], fits[places[0]].repair)
            selected = [fit for place in places if (fit := fits.selected[place])]
            yield Alike(np.array(places), logs, stack(selected) if selected else None)
