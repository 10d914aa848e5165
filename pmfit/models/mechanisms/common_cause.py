"""Days on which far more assets fail than chance allows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammainc

from pmfit.models.hazard import DAYS_PER_YEAR, Array, Indices, Mask
from pmfit.models.mechanisms.stretches import Stretches
from pmfit.models.numerics.sums import sum_by

_FALSE_ALARM = 0.01
"""The chance of finding any such day in a log that has none."""
_FALSE_SHARE = 0.1
"""Once there is one, the share of ordinary days let in with the rest."""
_FEWEST_ASSETS, _LEAST_EXCESS = 3, 3.0
_LEAST_OF_THE_LOG = 0.02
_MOST_OF_THE_LOG = 0.6
"""Where more of the failures than this bunch on a few days, those are the days on which records were made."""


@dataclass(frozen=True)
class CommonCause:
    shares: Array
    """For each day, the share of its failures that had the common cause."""
    failures: Array
    """Their number on each day."""
    batched: bool = False

    @classmethod
    def none(cls, n_days: int, batched: bool = False) -> "CommonCause":
        return cls(np.zeros(n_days), np.zeros(n_days), batched)

    @property
    def days(self) -> Mask:
        return self.shares > 0

    @cached_property
    def present(self) -> bool:
        return bool(self.shares.any())


@dataclass(frozen=True)
class FailureDays:
    day: Indices
    """That of each stretch that ends in a failure."""
    failures: Array
    """Their number on each day."""
    crowded: Indices
    """The only days that could have a common cause."""
    n_assets: Array
    """Those that failed on each crowded day."""

    @classmethod
    def of(cls, log: Stretches) -> "FailureDays":
        day, asset = log.day_at(log.end[log.failed]), log.asset[log.failed]
        failures = sum_by(day, log.failures[log.failed], log.n_days)
        anew = np.ones(len(day))
        anew[1:] = (day[1:] != day[:-1]) | (asset[1:] != asset[:-1])
        n_assets = failures if log.n_assets == 1 else sum_by(day, anew, log.n_days)
        crowded = (n_assets >= _FEWEST_ASSETS).nonzero()[0]
        return cls(day, failures, crowded, n_assets[crowded])


def find_common_cause(seen: FailureDays, expected: Array) -> CommonCause:
    """Given each day's failures expected from other causes."""
    failures, n_days = seen.failures, len(expected)
    excessive = seen.n_assets >= _LEAST_EXCESS * expected[seen.crowded]
    busy = seen.crowded[excessive]
    chances = gammainc(seen.n_assets[excessive], expected[busy] + 1e-9) * n_days
    if not (chances < _FALSE_ALARM).any():
        return CommonCause.none(n_days)
    ranked = np.sort(chances)
    days = busy[chances <= ranked[ranked <= _FALSE_SHARE * np.arange(1, len(ranked) + 1)].max()]
    shares = np.zeros(n_days)
    shares[days] = 1 - expected[days] / failures[days]
    if shares @ failures < _LEAST_OF_THE_LOG * failures.sum():
        return CommonCause.none(n_days)
    if shares @ failures > _MOST_OF_THE_LOG * failures.sum() or _by_week_or_month(np.flatnonzero(failures)):
        return CommonCause.none(n_days, batched=True)
    return CommonCause(shares, shares * failures)


def _by_week_or_month(days: Indices) -> bool:
    """Whether the days with failures lie whole weeks, or whole months, apart."""
    gaps = np.diff(days)
    months = gaps / (DAYS_PER_YEAR / 12)
    whole_months = (gaps > 3) & (np.abs(months - np.round(months)) < 0.085)
    return len(gaps) >= 8 and bool(max(np.mean(gaps % 7 == 0), np.mean(whole_months)) >= 0.85)
