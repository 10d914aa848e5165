"""Warnings that a log does not cover the time or the fleet it seems to."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.special import xlogy

from pmfit.days import date_of
from pmfit.ingest.observation.cut import Fates
from pmfit.ingest.observation.merge import DURING_REPAIR, SAME_TIME
from pmfit.models.hazard import Array
from pmfit.notices import Notice
from pmfit.results import RowCounts
from pmfit.tally import Most, overall

_LARGE_SHARE = 0.05
_MUCH_OF_A_LOG = 0.25
_MOST_STRAYS, _MOST_NEXT = 5000, 20_000
_EVIDENCE = 12.0
"""A log-likelihood ratio that chance alone reaches about once in 100,000 logs."""


def row_warnings(rows: RowCounts, fates: Fates, merge_within: float) -> Iterator[Notice]:
    in_play = rows.read - rows.filtered
    if rows.rejected > _LARGE_SHARE * in_play:
        count, reason = max((count, reason) for (fate, reason), count in fates.items() if fate == "rejected")
        yield Notice.of(
            "many_rows_rejected",
            n=rows.rejected,
            in_play=in_play,
            share=rows.rejected / in_play,
            reason=reason,
            count=count,
        )
    if (joined := fates[SAME_TIME]) > max(_MUCH_OF_A_LOG * in_play, 2):
        yield Notice.of(
            "many_rows_within" if merge_within else "many_rows_at_one_time", n=joined, share=joined / in_play
        )
    if (during := fates[DURING_REPAIR]) > _LARGE_SHARE * in_play:
        yield Notice.of("many_rows_during_repair", n=during)


def _recording_began(count: int, earliest: Array, start_day: float) -> tuple[float, int] | None:
    """When recording seems really to have begun, and how many strays precede it; None if it began at the start.

    Each of the first few of `count` days is tried as the point where a Poisson rate steps up at least tenfold.
    """
    n_strays = min(count // 20 + 2, _MOST_STRAYS)
    n_next = min(max(count // 10, 20), _MOST_NEXT, count - n_strays)
    if n_next < 5:
        return None
    days = np.sort(_earliest(earliest))
    strays = np.arange(n_strays)
    quiet = np.maximum(days[strays] - start_day, 1.0)
    busy = np.maximum(days[strays + n_next] - days[strays], 1.0)
    total = strays + n_next
    evidence = xlogy(strays, strays / quiet) + n_next * np.log(n_next / busy) - total * np.log(total / (quiet + busy))
    evidence[(quiet < 60) | (strays / quiet > 0.1 * n_next / busy)] = 0
    best = int(np.argmax(evidence))
    return (float(days[best]), best) if evidence[best] > _EVIDENCE else None


def _earliest(days: Array) -> Array:
    most = _MOST_STRAYS + _MOST_NEXT
    return np.partition(days, most)[:most].copy() if len(days) > most else days


def late_start_warning(days: Array, start_day: float, timezone: str, noun: str) -> list[Notice]:
    return overall("late start", (len(days), [_earliest(days)]), partial(_of_late_start, start_day, timezone, noun))


def _of_late_start(start_day: float, timezone: str, noun: str, days: tuple[int, list[Array]]) -> Iterator[Notice]:
    if began := _recording_began(days[0], np.concatenate(days[1]), start_day):
        on, strays = date_of(began[0], timezone), began[1]
        yield Notice.of("recording_began_later", start=date_of(start_day, timezone), noun=noun, on=on, strays=strays)


def silent_end_warning(days: Array, start_day: float, end_day: float, timezone: str) -> list[Notice]:
    figures = len(days), Most(days.max(initial=-np.inf))
    return overall("silent end", figures, partial(_of_silent_end, start_day, end_day, timezone))


def _of_silent_end(start_day: float, end_day: float, timezone: str, days: tuple[int, Most]) -> Iterator[Notice]:
    count, last = days[0], float(days[1])
    silence, window = end_day - last, max(last - start_day, 1.0)
    if count and silence > max(7, 0.02 * window) and silence * count / window > _EVIDENCE:
        yield Notice.of("silent_end", last=date_of(last, timezone), silence=silence)
