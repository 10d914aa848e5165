"""Survival under many hazards that are constant over the same steps of age. A row is a step, and a column a draw."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy.special import exprel

from pmfit.models.hazard import Array, Indices
from pmfit.models.mechanisms.ages import AgeBins

NEVER_DAYS = 1e7
LEAST_LOG_CHANCE = -60.0
"""Less is as good as none, and an exponential that underflows is slow."""
_BLOCK = 12


class AgeSteps:
    """From each of some ages to the next. The last ones begin at "never", and have no width."""

    def __init__(self, ages: Sequence[Array]) -> None:
        every = np.minimum(np.concatenate([*ages, [NEVER_DAYS]]), NEVER_DAYS)
        every.sort()
        # The edges of different bins meet but for rounding.
        distinct = every[:-1][every[1:] > every[:-1] * (1 + 1e-14)]
        edges = np.full((len(distinct) // _BLOCK + 1) * _BLOCK + 1, NEVER_DAYS)
        edges[: len(distinct)] = distinct
        self.starts, self.widths = edges[:-1], edges[1:] - edges[:-1]
        self._middles = self.starts + self.widths / 2

    def places(self, ages: Array) -> Indices:
        """The steps that begin at some of the ages."""
        return self.starts.searchsorted(np.minimum(ages, NEVER_DAYS))

    def of(self, bins: AgeBins, hazard: Array) -> Array:
        """From a hazard with a row a draw, whose bins' edges are among the ages."""
        return hazard.T.take(bins.place(self._middles), axis=0)

    def defect(self, sizes: Array, delay_days: float) -> Array:
        """Its mean hazard in each step."""
        return (np.exp(-self.starts / delay_days) * exprel(-self.widths / delay_days) / delay_days)[:, None] * sizes

    def cycles(self, rates: Array) -> tuple[Array, Array]:
        """The chance of reaching each step, and minus the mean time until that or a failure.

        No rate may be zero. They are overwritten, so that all stays in the processor's cache.
        """
        time = rates * -self.widths[:, None]
        alive = _sums_before(time, np.empty_like(time))
        np.exp(alive.clip(LEAST_LOG_CHANCE, 0.0, out=alive), out=alive)
        np.expm1(time, out=time)
        time /= rates
        time *= alive
        return alive, _sums_before(time, rates)


def _sums_before(values: Array, out: Array) -> Array:
    """Of the rows before each. Products of small blocks are several times as quick as `cumsum`."""
    blocks = values.reshape(-1, _BLOCK, values.shape[1])
    sums = np.matmul(_before(_BLOCK), blocks, out=out.reshape(blocks.shape))
    sums += (_before(len(blocks)) @ (sums[:, -1] + blocks[:, -1]))[:, None]
    return sums.reshape(values.shape)


@cache
def _before(size: int) -> Array:
    return np.tri(size, k=-1)
