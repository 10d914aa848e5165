"""One group's time at risk, with what began and ended each stretch of it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pmfit.models.hazard import Array, Indices, Mask

_PERIOD_DAYS = 61.0
_EVENTS_FOR_A_RATE = 15
_LEAST_SILENCE_DAYS = 100.0
_FEWEST_PERIODS = 12
_MOST_EXTRA_PIECES = 100_000


@dataclass(frozen=True)
class Stretches:
    """Sorted by asset and time. Times are days since the window opened; ages are NaN where unknown."""

    asset: Indices
    """Counted from zero within the group."""
    start: Array
    end: Array
    failures: Array
    ends_in_job: Mask
    """Only jobs that are meant to renew count."""
    ends_in_service: Mask
    """Those of them that may leave some of the age: a replacement leaves none."""
    since_event: Array
    """The age at the start, counted from the last job or failure."""
    since_job: Array
    pace: Array
    """The days of age gained in a calendar day."""
    n_assets: int
    days: float
    """The window's length."""
    first_day: float
    """Its opening, in days since 1970."""
    usage: Array | None = None
    """Each asset's, over the group's mean."""
    silent_days: float = 0.0
    """Cut from the end of the window, since the group seems to have left service."""

    @cached_property
    def length(self) -> Array:
        return self.end - self.start

    @property
    def n_days(self) -> int:
        return max(round(self.days), 1)

    def day_at(self, times: Array) -> Indices:
        """An hour's grace keeps midnight on its day when the clocks change."""
        return (times + 1 / 24 + 1e-6).clip(0, self.n_days - 1).astype(int)

    @cached_property
    def failed(self) -> Indices:
        return (self.failures > 0).nonzero()[0]

    def while_active(self, start_known: bool) -> "Stretches":
        """Without a silence at either end that is too long for chance: the group was then hardly in service."""
        events = self.end[(self.failures > 0) | self.ends_in_job]
        if len(events) < 2 * _EVENTS_FOR_A_RATE:
            return self
        opening, closing = np.floor(events.min()) - 1, np.ceil(events.max()) + 1
        if max(opening * (not start_known), (self.days - closing) / 2) <= _LEAST_SILENCE_DAYS:
            return self
        events.sort()
        gaps = np.ptp(events[:_EVENTS_FOR_A_RATE]), np.ptp(events[-_EVENTS_FOR_A_RATE:])
        least = max(_LEAST_SILENCE_DAYS, np.diff(events).max())
        opening = opening if not start_known and opening > max(gaps[0], least) else 0.0
        closing = closing if self.days - closing > max(gaps[1], 2 * least) else self.days
        if closing - opening == self.days:
            return self
        rows, start = (self.end > opening) & (self.start < closing), np.maximum(self.start, opening)
        gained = (start - self.start) * self.pace
        return replace(
            self,
            **{
                name: getattr(self, name)[rows]
                for name in ("asset", "failures", "ends_in_job", "ends_in_service", "pace")
            },
            start=start[rows] - opening,
            end=np.minimum(self.end, closing)[rows] - opening,
            since_event=(self.since_event + gained)[rows],
            since_job=(self.since_job + gained)[rows],
            days=closing - opening,
            first_day=self.first_day + opening,
            silent_days=self.days - closing,
        )

    def by_usage(self) -> "Stretches":
        """With every age counted in days of mean use."""
        if self.usage is None:
            return self
        use = self.usage[self.asset]
        return replace(
            self, since_event=self.since_event * use, since_job=self.since_job * use, pace=self.pace * use, usage=None
        )

    @cached_property
    def resolution_days(self) -> float:
        """A day where the events have dates alone, so that two on one day are one; otherwise zero."""
        times = self.end[self.failures > 0]
        return float(np.mean(np.abs(times - np.round(times)) < 0.05) > 0.9)

    def follows(self, ended: Mask) -> Mask:
        """The stretches whose asset's last stretch is among some."""
        return np.concatenate([[False], ended[:-1] & (self.asset[1:] == self.asset[:-1])])

    @cached_property
    def after_repair(self) -> Mask:
        return self.follows(self.failures > 0)

    @cached_property
    def after_job(self) -> Mask:
        return self.follows(self.ends_in_job)

    @cached_property
    def pieces(self) -> "Pieces":
        """Cut so finely that the calendar's effect is about even within a piece."""
        period = max(min(_PERIOD_DAYS, self.days / _FEWEST_PERIODS), self.length.sum() / _MOST_EXTRA_PIECES)
        # Periods are counted back from the end, since the recent ones decide what is done today.
        n_periods = int(np.ceil(self.days / period))
        opening = self.days - n_periods * period
        first = np.floor((self.start - opening) / period).clip(0, n_periods - 1).astype(int)
        last = np.minimum(np.maximum(np.ceil((self.end - opening) / period).astype(int) - 1, first), n_periods - 1)
        sizes = last - first + 1
        row, lasts = np.arange(len(first)).repeat(sizes), sizes.cumsum() - 1
        firsts, place = lasts + 1 - sizes, np.arange(len(row))
        place += (last - lasts)[row]
        cuts = opening + np.arange(n_periods + 1) * period
        start, end = cuts[place], cuts[1:][place]
        is_last, failures = np.zeros(len(row), dtype=bool), np.zeros(len(row), dtype=self.failures.dtype)
        start[firsts], end[lasts], is_last[lasts], failures[lasts] = self.start, self.end, True, self.failures
        offset, failed = start - self.start[row], lasts[self.failed]
        return Pieces(row, self.asset[row], start, end, offset, is_last, failures, place, firsts, lasts, failed)


@dataclass(frozen=True)
class Pieces:
    """Parts of the stretches, each within one period of the calendar."""

    row: Indices
    asset: Indices
    start: Array
    end: Array
    offset: Array
    """Days from the stretch's start."""
    is_last: Mask
    failures: Array
    period: Indices
    firsts: Indices
    """Each stretch's first piece."""
    lasts: Indices
    failed: Indices
    """The pieces that end in a failure."""

    @cached_property
    def length(self) -> Array:
        return self.end - self.start

    def by_asset(self, amounts: Array, n_assets: int) -> Array:
        (assets, firsts), totals = self._assets, np.zeros(n_assets)
        totals[assets] = np.add.reduceat(amounts, firsts)
        return totals

    @cached_property
    def _assets(self) -> tuple[Indices, Indices]:
        """Those that have pieces, and the first piece of each."""
        firsts = np.concatenate([[True], self.asset[1:] != self.asset[:-1]]).nonzero()[0]
        return self.asset[firsts], firsts

    def by_day(self, amounts: Array, n_days: int) -> Array:
        """Each piece's amount spread evenly over its time, summed for each day."""
        span, breaks, day, time = self._days
        rate = amounts / span
        rises = np.concatenate([rate, -rate[breaks]])
        rate[breaks] = 0
        rises[1 : len(rate)] -= rate[:-1]
        totals = np.bincount(day, rises, n_days).cumsum() - np.bincount(day, rises * time, n_days)
        # The last day takes whatever lies beyond it.
        totals[n_days - 1] += totals[n_days:].sum()
        return np.where(totals[:n_days] > 1e-12 * amounts.sum(), totals[:n_days], 0.0)

    @cached_property
    def _days(self) -> tuple[Array, Indices, Indices, Array]:
        """Each piece's length, never zero; the pieces that the next does not go on from; and the day and time of day
        at which all begin, and then at which those end."""
        span = self.length.clip(1e-3, np.inf)
        breaks = np.append((self.end[:-1] != self.start[1:]) | (span != self.length)[:-1], True).nonzero()[0]
        return span, breaks, *_day_and_time(np.concatenate([self.start, self.start[breaks] + span[breaks]]))

    def mean_of(self, daily: Array) -> Array:
        """Each piece's mean of a value that is given for each day."""
        totals = np.concatenate([[0], daily.cumsum()])
        rises = totals[1:] - totals[:-1]
        start = np.minimum(self.start, self.end - 1).clip(0, len(daily) - 1)
        end = np.maximum(self.end, start + 1).clip(0, len(daily))
        before, until = (
            rises.take(day, mode="clip") * time + totals[day] for day, time in map(_day_and_time, (start, end))
        )
        # The difference of two totals loses values that are tiny beside the others.
        return ((until - before) / (end - start)).clip(daily.min(), np.inf)


def _day_and_time(times: Array) -> tuple[Indices, Array]:
    days = np.floor(times).clip(0, np.inf)
    return days.astype(np.intp), times - days
