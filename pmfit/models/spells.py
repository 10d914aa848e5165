"""The container for time at risk."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pmfit.models.hazard import Array, Covariates, Indices, Mask


@dataclass(frozen=True)
class Spells:
    """Exposure, from age `entry` to age `exit` > `entry`.

    The log-likelihood is the sum of `failures * log h(exit) - weight * (H(exit) - H(entry))`.
    """

    entry: Array
    exit: Array
    failures: Array
    """How many failures end the spell: 0 or 1 for one asset, more for a counted row or a whole fleet."""
    weight: Array | None = None
    """How many units the spell stands for; one each if absent."""
    origin: Array | None = None
    """The calendar time of age zero; absent in a life table."""
    covariates: Covariates = field(default_factory=dict)
    """Numbers per spell; `usage` is the one that the modified Weibull reads."""
    upper: Array | None = None
    """Where finite, the failures fell at unknown ages in `(exit, upper]`, and `exit` may equal `entry`."""

    def __len__(self) -> int:
        return len(self.exit)

    def take(self, rows: slice | Indices | Mask) -> "Spells":
        return Spells(
            self.entry[rows],
            self.exit[rows],
            self.failures[rows],
            None if self.weight is None else self.weight[rows],
            None if self.origin is None else self.origin[rows],
            {name: values[rows] for name, values in self.covariates.items()},
            None if self.upper is None else self.upper[rows],
        )

    def totals(self, group_starts: Indices) -> tuple[Array, Array]:
        """Each group's failures and exposure."""
        length = self.exit - self.entry
        exposure = group_sums(length if self.weight is None else length * self.weight, group_starts)
        return group_sums(self.failures, group_starts), exposure

    @cached_property
    def exposure(self) -> float:
        length = self.exit - self.entry
        return float((length if self.weight is None else length * self.weight).sum())

    @property
    def weights(self) -> Array:
        return np.ones(len(self)) if self.weight is None else self.weight

    @cached_property
    def n_failures(self) -> float:
        return float(self.failures.sum())

    @property
    def has_intervals(self) -> bool:
        """Whether any failure is known only to lie between two ages."""
        return self.upper is not None and bool(np.isfinite(self.upper).any())


def joined(parts: Sequence[Spells]) -> tuple[Spells, Indices]:
    """Spells of one layout end to end, and where each part starts."""
    starts, first = np.cumsum([0, *map(len, parts)]), parts[0]
    if len(parts) == 1:
        return first, starts

    def column(name: str) -> Array:
        return np.concatenate([getattr(part, name) for part in parts])

    weight, origin = (None if getattr(first, name) is None else column(name) for name in ("weight", "origin"))
    covariates = {name: np.concatenate([part.covariates[name] for part in parts]) for name in first.covariates}
    return Spells(column("entry"), column("exit"), column("failures"), weight, origin, covariates), starts


def group_sums(values: Array | Mask, group_starts: Indices) -> Array:
    """The sum over each group's rows; zero for an empty group."""
    sums = np.zeros(len(group_starts) - 1)
    filled = group_starts[1:] > group_starts[:-1]
    if filled.any():
        sums[filled] = np.add.reduceat(values[: group_starts[-1]], group_starts[:-1][filled], dtype=float)
    return sums


def group_rows(group_starts: Indices, groups: Indices) -> tuple[Indices, Indices]:
    """The rows of some groups, and where each of those groups starts among them."""
    sizes = group_starts[groups + 1] - group_starts[groups]
    starts = np.concatenate([[0], np.cumsum(sizes)])
    return np.arange(starts[-1]) + np.repeat(group_starts[groups] - starts[:-1], sizes), starts
