"""What each group's work would be at other intervals, over all the explanations that its log allows."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from scipy.special import ndtri

from pmfit.models.hazard import Array, Mask

N_INTERVALS = 58
LEVELS = np.array([0.005, 0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975, 0.995])
"""The quantiles kept of each change, from the cheapest outcome to the dearest."""
N_OUTCOMES = 200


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
    def stacked(cls, groups: Sequence[Self]) -> Self:
        """Single groups' outlooks, which lack the last axis, as one."""
        if not groups:
            return cls(**{name: values[..., :0] for name, values in vars(cls.stacked([cls.unknown()])).items()})
        return cls(**{f.name: np.stack([getattr(each, f.name) for each in groups], axis=-1) for f in fields(cls)})

    @classmethod
    def unknown(cls) -> Self:
        """A single group of which nothing can be said."""
        shapes = dict.fromkeys(
            ("interval_days", "wear_share", "overdue_share", "own_failures", "own_jobs"), (N_INTERVALS,)
        )
        sizes = shapes | dict.fromkeys(("more_failures", "more_jobs"), (N_INTERVALS, 1 + len(LEVELS)))
        return cls(
            **{
                f.name: np.array(False) if f.type is Mask else np.full(sizes.get(f.name, ()), np.nan)
                for f in fields(cls)
            }
        )

    @property
    def known(self) -> Mask:
        return ~np.isnan(self.interval_days[0])

    def changes_at(self, interval_days: Array) -> tuple[Array, Array]:
        """`more_failures` and `more_jobs` at any intervals, whose last axis is the group's. The levels come first."""
        # Below the candidates, jobs go as one over the interval.
        shortest = self.interval_days[0]
        extra = np.maximum(shortest / interval_days - 1, 0) * (self.today_jobs + self.more_jobs[0, 0])
        return self._at(self.more_failures, interval_days), self._at(self.more_jobs, interval_days) + extra

    def mean_at(self, interval_days: Array) -> tuple[Array, Array, Array]:
        """The expected failures, wear failures and jobs at any intervals, whose last axis is the group's."""
        more_failures, more_jobs = self.changes_at(interval_days)
        failures = np.maximum(self.today_failures + more_failures[0], 0)
        wear = failures * self._at(self.wear_share[:, None], interval_days)[0]
        return failures, wear, np.maximum(self.today_jobs + more_jobs[0], 0)

    def overdue_at(self, interval_days: Array) -> Array:
        return self._at(self.overdue_share[:, None], interval_days)[0]

    def outcomes(self, interval_days: Array, changed: Mask) -> Outcomes:
        """The work at an interval for each group. Where it is not `changed`, today's practice goes on as it is."""
        more_failures, more_jobs = (np.where(changed, _spread(more), 0) for more in self.changes_at(interval_days))
        failures = np.maximum(self.today_failures + more_failures, 0)
        jobs = np.maximum(self.today_jobs + more_jobs, 0)
        wear = failures * self._at(self.wear_share[:, None], interval_days)[0]
        return Outcomes(failures - more_failures, jobs - more_jobs, failures, jobs, wear)

    @np.errstate(invalid="ignore", divide="ignore")
    def _at(self, values: Array, interval_days: Array) -> Array:
        """Linear in the jobs' frequency, which is zero at the last candidate."""
        groups = np.arange(self.interval_days.shape[-1])
        after = np.clip((self.interval_days < interval_days[..., None, :]).sum(axis=-2), 1, N_INTERVALS - 1)
        low, high = 1 / self.interval_days[after - 1, groups], 1 / self.interval_days[after, groups]
        part = np.clip((low - 1 / interval_days) / (low - high), 0, 1)
        by_level = np.moveaxis(values, 1, 0)
        return by_level[:, after - 1, groups] * (1 - part) + by_level[:, after, groups] * part


def _spread(levels: Array) -> Array:
    """A mean and the quantiles at `LEVELS`, as the mean and `N_OUTCOMES` equally likely values."""
    wanted = ndtri((np.arange(N_OUTCOMES) + 0.5) / N_OUTCOMES)
    weights = np.array([np.interp(wanted, ndtri(LEVELS), unit) for unit in np.eye(len(LEVELS))])
    return np.concatenate([levels[:1], weights.T @ levels[1:]])
