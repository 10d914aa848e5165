"""Dates that can be read but not believed: systems' placeholders, and slips in the year."""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np

from pmfit.days import SECONDS_PER_DAY, date_of, midnight
from pmfit.ingest.mapping import Records
from pmfit.ingest.parsing.cells import Flags, Floats
from pmfit.models.hazard import Indices
from pmfit.notices import Notice
from pmfit.tally import Most, settle

_YEAR = 365.25
YEAR_1800, YEAR_1900, YEAR_1902, YEAR_2100 = -62091.0, -25567.0, -24837.0, 47482.0
_STRAY_SHARE = 0.02
_SHORTEST_SILENCE, _FEWEST_DATES, _RECENT_DATES, _CHANCE_OF_A_SILENCE = 45, 8, 50, 1e-4


def forget_placeholders(records: Records) -> Iterator[Notice]:
    """Where a date is optional, 1899-12-30 or 9999-12-31 says that there is none."""
    for field in ("restored_at", "recorded_at", "installed_at", "retired_at", "ended_at"):
        if (days := records.numbers.get(field)) is None:
            continue
        early = (days < YEAR_1902) | (np.abs(days) < 0.6)  # zero seconds since 1970, in any zone
        if field == "installed_at":  # pipes and bridges can be that old, but not from the spreadsheet's day zero
            early = (days < YEAR_1800) | ((days > YEAR_1900 - 3) & (days < YEAR_1900 - 0.6))
        placeholder = early | (np.isfinite(days) & (days >= YEAR_2100 - 2))
        if count := int(placeholder.sum()):
            days[placeholder] = np.nan
            yield Notice.of("placeholder_dates", field=field, n=count)


def implausible(days: Floats, in_play: Flags, timezone: str, field: str) -> Flags:
    """Placeholders, and stray dates in the future. One of either would move the start or the default as-of date."""
    wrong = (
        (days < YEAR_1902) | (days >= YEAR_2100 - 2) | (days == 0) | (days == midnight(date_of(0.5, "UTC"), timezone))
    )
    dated = in_play & ~wrong & ~np.isnan(days)
    future = days > time.time() / SECONDS_PER_DAY + 2
    last_past = Most(np.max(days, where=dated & ~future, initial=-np.inf))
    figures = last_past, [days[dated & future]], int(in_play.sum())
    first = settle(("future dates", field), figures, partial(_first_slip, days[future & ~wrong]))
    return wrong if first is None else wrong | (days >= first)


def _first_slip(own: Floats, figures: tuple[Most, list[Floats], int]) -> float | None:
    """A simulated log may run on into the future. A slip of the year stands alone, long after the rest."""
    last_past, ahead, n_rows = figures[0], np.sort(np.concatenate(figures[1])), figures[2]
    after_gap = ahead[np.diff(ahead, prepend=last_past) > _YEAR]
    few = [day for day in after_gap if (ahead >= day).sum() <= max(1, _STRAY_SHARE * n_rows)]
    if not few or (np.isinf(last_past) and few[0] == ahead[0]):
        return None
    return float(slips.min()) if len(slips := own[own >= few[0]]) else None


def date_warnings(days: Floats, restored: Floats | None, timezone: str) -> Iterator[Notice]:
    """Doubts about valid rows, which only the user can settle."""
    if not len(days):
        return
    if future := int((days > time.time() / SECONDS_PER_DAY + 2).sum()):
        yield Notice.of("future_events", n=future, last=date_of(days.max(), timezone))
    if restored is not None and (long := int((restored - days > 0.98 * _YEAR).sum())):
        yield Notice.of("year_long_jobs", n=long)


def last_in_keeping(days: Floats, weights: Indices | None = None) -> float:
    """The last of some days, but for a few that follow after a silence which the others' spacing cannot explain.

    After n spacings that span s, a steady random process stays silent for g with chance (1 + g / s)^-n. A log with
    seasons has had such silences before, so this one must also be twice the longest of recent years.
    """
    first = np.floor(days.min())
    counts = np.bincount((days - first).astype(np.int64), weights)
    dates, total = np.flatnonzero(counts), counts.sum()
    n_after = total - np.cumsum(counts[dates])
    most = max(_STRAY_SHARE * total, 3 if total >= 30 else 1)
    for at in np.flatnonzero((n_after[:-1] <= most) & (np.diff(dates) >= _SHORTEST_SILENCE)):
        silence, recent = dates[at + 1] - dates[at], dates[max(at - _RECENT_DATES, 0) : at + 1]
        earlier = dates[min(np.searchsorted(dates, dates[at] - 3 * _YEAR), max(at - _RECENT_DATES, 0)) : at + 1]
        if len(recent) < _FEWEST_DATES or silence < 2 * np.diff(earlier).max():
            continue
        if (1 + silence / np.ptp(recent)) ** (1 - len(recent)) < _CHANCE_OF_A_SILENCE:
            return float(days[days < first + dates[at] + 1].max())
    return float(days.max())
