"""The ages at which planned jobs come, by Kaplan-Meier's curve, with failures as suspensions."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pmfit.models.hazard import Array, Indices, Mask
from pmfit.models.mechanisms.long_run import JobAges

_N_AGES = 12
_LEVELS = np.linspace(0, 1, _N_AGES + 1)
_CELLS_AN_AGE = 3


@dataclass(frozen=True)
class JobCounts:
    """At each of some ages, the jobs that came and the pieces that were at risk of one."""

    ages: Array
    jobs: Indices
    at_risk: Indices

    def __sub__(self, part: "JobCounts") -> "JobCounts":
        return JobCounts(self.ages, self.jobs - part.jobs, self.at_risk - part.at_risk)

    @cached_property
    def hazard(self) -> Array:
        return self.jobs / np.maximum(np.maximum(self.at_risk, self.jobs), 1)

    @cached_property
    def _done(self) -> Array:
        """The share of the cycles in which a job has come, at first and by each age."""
        done = np.zeros(len(self.ages) + 1)
        np.subtract(1, (1 - self.hazard).cumprod(), out=done[1:])
        return done

    @property
    def mean_age(self) -> float:
        """Of the jobs that come; there must be one."""
        return float((self._done[1:] - self._done[:-1]) @ self.ages / self._done[-1])

    def summed_up(self) -> JobAges:
        """The curve in a few ages."""
        if not self.jobs.any():
            return JobAges.every(np.inf)
        done, totals = self._done, np.zeros(len(self.ages) + 1)
        ((done[1:] - done[:-1]) * self.ages).cumsum(out=totals[1:])
        levels = _LEVELS * done[-1]
        totals, shares = np.interp(levels, done, totals), levels[1:] - levels[:-1]
        ages = (totals[1:] - totals[:-1]) / shares
        return JobAges(np.concatenate([ages, [np.inf]]), np.concatenate([shares, [1 - done[-1]]]))


class RankedPieces:
    """Pieces on some count of age that a job sets to zero.

    Their ages are ranked among the jobs' once, so that the curve of any part of them needs no sort.
    """

    def __init__(self, entry: Array, exit: Array, firsts: Indices, job_pieces: Indices) -> None:
        """NaN is an unknown age. `firsts` are the pieces that begin a stretch; any other goes on from the last."""
        self.known = exit > entry
        self.job_pieces = job_pieces[self.known[job_pieces]]
        self.job_ages = exit[self.job_pieces]
        # A millionth of a day is lost in the sums of dates, and must not part equal ages.
        ages = self.job_ages.round(6)
        ages.sort()
        self._ages = ages[np.concatenate([[True], ages[1:] > ages[:-1]])] if len(ages) else ages
        ranks = ranks_among(self._ages, np.concatenate([exit, entry[firsts]]).round(6))
        self._exit, self._entry = ranks[: len(exit)], np.empty(len(exit), dtype=ranks.dtype)
        self._entry[1:] = self._exit[:-1]
        self._entry[firsts] = ranks[len(exit) :]

    def counts(self, among: Mask) -> JobCounts:
        size = len(self._ages) + 1
        entry, exit = (self._entry, self._exit) if among.all() else (self._entry[among], self._exit[among])
        at_risk = (np.bincount(entry, minlength=size) - np.bincount(exit, minlength=size)).cumsum()
        jobs = np.bincount(self._exit[self.job_pieces[among[self.job_pieces]]], minlength=size)
        return JobCounts(self._ages, jobs[1:], at_risk[:-1])

    def expected(self, counts: JobCounts) -> Array:
        """Each piece's jobs under the hazard of some counts."""
        totals = np.zeros(len(self._ages) + 1)
        counts.hazard.cumsum(out=totals[1:])
        return totals.take(self._exit) - totals.take(self._entry)


def ranks_among(ages: Array, values: Array) -> Indices:
    """How many of some distinct ages, in order, are at or below each value; none for NaN.

    A search for values in no order is slow, so even cells first place those that are alone in theirs.
    """
    if not len(ages):
        return np.zeros(len(values), dtype=np.intp)
    n_cells = _CELLS_AN_AGE * len(ages)
    scale = n_cells / max(ages[-1] - ages[0], 1e-6)

    def cells(of: Array) -> Indices:
        place = of - ages[0]
        place *= scale
        return np.fmin(np.fmax(place, 0.0, out=place), n_cells, out=place).astype(np.intp)

    below, padded = np.bincount(cells(ages) + 1, minlength=n_cells + 2).cumsum(), np.concatenate([ages, [np.nan]])
    ranks = below.take(cells(values))
    ranks += padded.take(ranks) <= values
    crowded = (padded.take(ranks) <= values).nonzero()[0]
    ranks[crowded] = ages.searchsorted(values[crowded], "right")
    return ranks
