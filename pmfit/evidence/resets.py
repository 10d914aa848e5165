"""Planned jobs that reset the age, as a hazard by age."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pmfit.evidence.aged_logs import AgedLogs
from pmfit.models.curves import RiskSet
from pmfit.models.hazard import Array
from pmfit.models.numerics.segments import Segments
from pmfit.models.spells import Spells

_RECENT_DAYS = 730.0
"""Planned jobs are taken to go on as in this much of the past."""


@dataclass(frozen=True)
class Resets:
    """The cumulative hazard, by age, of a planned job that resets the age."""

    ages: Array
    values: Array

    @classmethod
    def seen_in(cls, spells: Spells, groups: Segments | None = None) -> list["Resets"]:
        """Each group's, from spells whose `failures` mark the resets."""
        risk = RiskSet(spells, groups)
        values = risk.groups.sums_before(-np.log1p(-np.minimum(risk.failures / risk.at_risk, 1 - 1e-4)))
        return [
            cls(risk.ages[rows], values[rows.start + group : rows.stop + group + 1])
            for group, rows in enumerate(risk.groups.slices)
        ]

    def cumulative_hazard(self, age: Array) -> Array:
        return self.values[self.ages.searchsorted(age)]


NO_RESETS = Resets(np.empty(0), np.zeros(1))


def cumulative_resets(resets: Sequence[Resets], ages: Array) -> Array:
    """The first axis of the ages has an element for each of `resets`."""
    return np.array([own.cumulative_hazard(row) for own, row in zip(resets, ages, strict=True)])


def recent_resets(logs: AgedLogs, now: float) -> list[Resets]:
    since = now - _RECENT_DAYS
    rows = np.flatnonzero((logs.end > since) & ~np.isnan(logs.origin))
    if not (reset := logs.ends_in_job[rows]).any():
        return [NO_RESETS] * logs.groups.count
    (entry, exit), start = logs.ages(rows), logs.start[rows]
    cut = np.flatnonzero(start < since)
    entry[cut] += (exit[cut] - entry[cut]) * (since - start[cut]) / (logs.end[rows[cut]] - start[cut])
    return Resets.seen_in(Spells(entry, exit, reset.astype(float)), logs.groups.among(rows))
