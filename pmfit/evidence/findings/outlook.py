"""What each group's work would be at other intervals, over all the explanations that its log allows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cache
from typing import Self

import numpy as np
from scipy.special import ndtri

from pmfit.models.hazard import Array, Mask

N_INTERVALS = 58
LEVELS = np.array([0.005, 0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975, 0.995])
"""The quantiles kept of each change, from the cheapest outcome to the dearest."""
N_OUTCOMES = 200
Figures = dict[str, Array | float | np.bool_]
"""One group's values of the fields of `Outlook`. A field that is left out is NaN, or false."""
_SHAPES: Mapping[str, tuple[int, ...]] = {
    **dict.fromkeys(("interval_days", "wear_share", "overdue_share", "own_failures", "own_jobs"), (N_INTERVALS,)),
    **dict.fromkeys(("more_failures", "more_jobs"), (N_INTERVALS, 1 + len(LEVELS))),
}


@dataclass(frozen=True)
class Outcomes:
    """Rates per asset-day, a column a group. Row 0 is the mean; the others are equally likely, and paired."""

    today_failures: Array
    today_jobs: Array
    failures: Array
    jobs: Array
    wear_failures: Array
    """The part of `failures` that is wear, which monitoring can see coming."""


@dataclass(frozen=True)
class Outlook:
    """Rates are per asset-day, and need no prices. The last axis is the group's; NaN where a group has no outlook."""

    interval_days: Array
    """The candidates, rising along the first axis. The last is infinite: no planned job."""
    more_failures: Array
    """By candidate, the change from today: its mean, then its quantiles at `LEVELS`."""
    more_jobs: Array
    wear_share: Array
    """By candidate, the share of the failures that is wear."""
    overdue_share: Array
    """By candidate, the share of the assets that the change would make due at once."""
    own_failures: Array
    """By candidate, what the Kaplan-Meier curve alone says; NaN beyond the ages well observed."""
    own_jobs: Array
    today_failures: Array
    """What the changes are added to: the log's own rate, or the long run's where the fleet is not `settled`."""
    today_jobs: Array
    logged_failures: Array
    """As they came, since today's practice and level began."""
    logged_jobs: Array
    settled: Mask
    """False where today's practice will bring clearly more or fewer failures than it has so far."""
    current_interval_days: Array
    """Infinite where there is no routine job."""
    well_observed_days: Array
    """The longest that more than a stray few assets went without a job."""
    watched_days: Array
    stop_observed: Mask
    """Where the log shows what no job would bring: assets were left that long, or jobs do nothing."""
    irregular: Mask
    """Where jobs come at irregular ages, and so may be prompted by condition."""
    jobs_unrecorded: Mask
    """Where the user states an interval whose jobs the log lacks, so that it cannot show the wear they hide."""
    paused: Mask
    """Where routine jobs have lately stopped coming, as they do for a while when an interval is lengthened."""
    per_asset: Mask
    """Where usage is the clock. Intervals are then those of an asset in mean use."""
    repair_renews: Mask
    """Whether an interval runs from the last job or repair, and not from the last job alone."""
    change_day: Array
    """When today's interval took the place of another; NaN where the log shows no such change."""
    interval_before_days: Array
    n_foretold_lower: Array
    """The 95% bounds that the log before that day put on the failures since."""
    n_foretold_upper: Array
    n_since_change: Array

    @classmethod
    def of(cls, groups: Sequence[Figures]) -> Self:
        """In memory each group's values lie together, as they are read."""
        arrays = {}
        for f in fields(cls):
            blank = np.full(_SHAPES.get(f.name, ()), False if f.type is Mask else np.nan)
            values = np.array([figures.get(f.name, blank[()]) for figures in groups], dtype=blank.dtype)
            values = values.reshape(-1, *blank.shape)
            arrays[f.name] = values.transpose(*range(1, values.ndim), 0)
        return cls(**arrays)

    def put(self, places: slice | Sequence[int], part: "Outlook") -> None:
        """Fill in some groups, while the outlook is being made."""
        for name, values in vars(self).items():
            values[..., places] = getattr(part, name)

    @property
    def known(self) -> Mask:
        return ~np.isnan(self.interval_days[0])

    def changes_at(self, interval_days: Array) -> tuple[Array, Array]:
        """`more_failures` and `more_jobs` at any intervals, whose last axis is the group's. The levels come first."""
        return self._changes(_Between(self.interval_days, interval_days), slice(None))

    def mean_at(self, interval_days: Array) -> tuple[Array, Array, Array]:
        """The expected failures, wear failures and jobs at any intervals, whose last axis is the group's."""
        between = _Between(self.interval_days, interval_days)
        more_failures, more_jobs = self._changes(between, 0)
        failures = np.maximum(self.today_failures + more_failures, 0)
        return failures, failures * between.read(self.wear_share), np.maximum(self.today_jobs + more_jobs, 0)

    def overdue_at(self, interval_days: Array) -> Array:
        return _Between(self.interval_days, interval_days).read(self.overdue_share)

    def outcomes(self, interval_days: Array, changed: Mask) -> Outcomes:
        """The work at an interval for each group. Where it is not `changed`, today's practice goes on as it is."""
        between = _Between(self.interval_days, interval_days)
        more_failures, more_jobs = (
            _spreading() @ np.where(changed, more, 0.0) for more in self._changes(between, slice(None))
        )
        failures, jobs = self.today_failures + more_failures, self.today_jobs + more_jobs
        for work, more in ((failures, more_failures), (jobs, more_jobs)):
            np.subtract(np.maximum(work, 0, out=work), more, out=more)
        return Outcomes(more_failures, more_jobs, failures, jobs, failures * between.read(self.wear_share))

    def _changes(self, between: "_Between", levels: int | slice) -> tuple[Array, Array]:
        more_jobs = between.read(self.more_jobs[:, levels])
        # Below the candidates, jobs go as one over the interval.
        more_jobs += np.maximum(self.interval_days[0] / between.days - 1, 0) * (self.today_jobs + self.more_jobs[0, 0])
        return between.read(self.more_failures[:, levels]), more_jobs


class _Between:
    """Where some intervals lie among the candidates, in the jobs' frequency, which is zero at the last candidate."""

    @np.errstate(invalid="ignore", divide="ignore")
    def __init__(self, candidates: Array, days: Array) -> None:
        shorter = np.ascontiguousarray(candidates[1:-1]) < days[..., None, :]
        n_shorter = shorter.view(np.uint8).sum(axis=-2, dtype=np.uint8)
        self.days, self._rows = days, n_shorter + N_INTERVALS * np.arange(candidates.shape[-1])
        low, high = (1 / each for each in self._either_side(candidates))
        self._part = np.clip((low - 1 / days) / (low - high), 0, 1)

    @np.errstate(invalid="ignore")
    def read(self, values: Array) -> Array:
        """By interpolation in values by candidate and group, or by candidate, level and group."""
        low, high = self._either_side(values)
        if values.ndim == 3:
            low, high = np.moveaxis(low, -1, 0), np.moveaxis(high, -1, 0)
        low *= 1 - self._part
        high *= self._part
        low += high
        return low

    def _either_side(self, values: Array) -> tuple[Array, Array]:
        table = np.ascontiguousarray(np.moveaxis(values, -1, 0)).reshape(-1, *values.shape[1:-1])
        return table.take(self._rows, axis=0), table[1:].take(self._rows, axis=0)


@cache
def _spreading() -> Array:
    """What turns a mean and the quantiles at `LEVELS` into the mean and `N_OUTCOMES` equally likely values."""
    wanted, weights = ndtri((np.arange(N_OUTCOMES) + 0.5) / N_OUTCOMES), np.eye(1 + N_OUTCOMES, 1 + len(LEVELS))
    weights[1:, 1:] = np.transpose([np.interp(wanted, ndtri(LEVELS), unit) for unit in np.eye(len(LEVELS))])
    return weights
