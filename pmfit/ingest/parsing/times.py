"""Instants as people and systems write them, as days since 1970 UTC.

Inside, an instant is two numbers: the seconds that the clock showed, and the clock's offset where it was written.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pmfit.days import SECONDS_PER_DAY
from pmfit.errors import InputError
from pmfit.ingest.parsing.cells import (
    NO_VALUE,
    UNREADABLE,
    Cells,
    Coded,
    Flags,
    Floats,
    as_text,
    flags,
    floats,
    in_threads,
    is_text,
    matches,
    normalised,
    replaced,
    without,
)
from pmfit.ingest.parsing.dates import read_dates, settled_order
from pmfit.tally import Least, Most, anywhere, in_part, settle

_ZERO_DATES = ("0", "00000000", "00.00.0000", "00/00/0000", "0000-00-00", "0000-00-00 00:00:00")
_CLOCK = r"(?P<h>\d\d?)[:.](?P<m>\d\d)(?:[:.](?P<s>\d\d(?:[.,]\d+)?))? ?(?P<half>[ap]\.?m\.?)?"
_OFFSET = r" ?(?P<utc>z|utc|gmt)? ?(?:(?P<sign>[-+])(?P<oh>\d\d?):?(?P<om>\d\d)?)?"
_STAMP = rf"^(?P<date>.{{6,40}}?)(?:(?:[ ,_]+|t)(?P<clock>{_CLOCK}{_OFFSET}))?$"
_SERIAL_OF_1970 = 25569
_ISO = r"^\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d{1,6})?)?)?$"
_SIZES = (0.0, 3000.0, 1e5, 1e8, 2e10, 2e13, 2e16)
"""At each, numbers begin to mean another kind of date."""
_PIECE_ROWS = 20_000
_ZONED_DAYS = (-62_000, 84_000)  # about 1800 to 2200; no offset matters outside


@dataclass(frozen=True)
class Times:
    days: Floats
    """NaN for an empty cell, UNREADABLE for one that holds something else."""
    order: str | None = None
    """The order of day and month, where the column needed one."""


def read_times(
    columns: Sequence[Cells], where: str, timezone: str, order: str | None = None, coarse: bool = False
) -> Times:
    """A column of instants, or one of dates and one of times of day. `coarse` admits a year or a month alone."""
    clock, offset, order = _read_column(columns[0], where, order, coarse)
    if len(columns) > 1:
        seconds, own_offset = _times_of_day(columns[1], where)
        timed = np.isfinite(clock) & ~np.isnan(seconds)
        clock[timed] = np.floor(clock[timed] / SECONDS_PER_DAY) * SECONDS_PER_DAY + seconds[timed]
        offset = np.where(np.isnan(own_offset), offset, own_offset)
    if timezone != "UTC":
        local = np.isnan(offset) & np.isfinite(clock)
        offset[local] = _zone_offsets(clock[local], ZoneInfo(timezone))
    np.subtract(clock, offset, out=clock, where=~np.isnan(offset))
    clock /= SECONDS_PER_DAY
    return Times(clock, order)


def _read_column(cells: Cells, where: str, order: str | None, coarse: bool) -> tuple[Floats, Floats, str | None]:
    if pa.types.is_timestamp(cells.type) or pa.types.is_date(cells.type):
        zone = getattr(cells.type, "tz", None)
        clock = _seconds(pc.cast(cells, pa.timestamp("us", zone), safe=False))
        return clock, np.full(len(clock), 0.0 if zone else np.nan), None
    text = cells if is_text(cells) else as_text(cells)
    clock, offset = np.empty(len(text)), np.empty(len(text))

    def read_piece(start: int) -> None:
        piece = slice(start, start + _PIECE_ROWS)
        clock[piece], offset[piece] = _read_iso(text[piece])

    in_threads(read_piece, range(0, len(text), _PIECE_ROWS))
    left = np.isnan(clock) & flags(pc.is_valid(text))
    if not left.any():
        return clock, offset, _speak_for_part(clock, where, order) if in_part() else None
    coded = Coded.of(text.filter(left))
    values = without(pc.utf8_lower(normalised(as_text(coded.values), "NFKC")), (*NO_VALUE, *_ZERO_DATES))
    values = replaced(values, r"^/date\((-?\d+)([-+]\d{4})?\)/$", r"\1")  # OData
    values = replaced(values, r"^((?:19|20)\d{6})t?(\d\d)(\d\d)(\d\d)?(z?)$", r"\1 \2:\3:\4\5")
    values = _usual_clocks(replaced(values, r"(:\d\d):(z?)$", r"\1\2"))
    seconds, offsets, order = _read_text(values, where, order, coarse)
    if order is not None:
        _check_not_half_converted(clock[~np.isnan(clock)], seconds[~np.isnan(seconds)], where)
    numeric = np.isnan(seconds) & matches(values, r"^-?\d+([.,]\d+)?(e\+?\d+)?$")
    if numeric.any() or in_part():
        numbers = floats(pc.replace_substring(values.filter(numeric), ",", "."))
        dated = np.concatenate([seconds[~np.isnan(seconds)], clock[~np.isnan(clock)]])
        seconds[numeric], offsets[numeric] = _read_numbers(numbers, dated, where, coarse)
    seconds[np.isnan(seconds) & flags(pc.is_valid(values))] = UNREADABLE
    clock[left], offset[left] = coded.spread(seconds, np.nan), coded.spread(offsets, np.nan)
    return clock, offset, order


def _speak_for_part(clock: Floats, where: str, stated: str | None) -> str | None:
    """This part of the column is all ISO dates, which bear on how the other parts are read. Gives the settled order."""
    dated, order = clock[~np.isnan(clock)], stated or settled_order(where, set(), set(), set())
    if order is not None:
        _check_not_half_converted(dated, dated[:0], where)
    _read_numbers(dated[:0], dated, where, False)
    return None if stated else order


def _usual_clocks(text: Cells) -> Cells:
    """14h30 and 14시 30분 as 14:30, and a leading word for morning or afternoon as a trailing am or pm."""
    text = replaced(text, r"(^| )(\d\d?) ?[h시时時] ?(\d\d) ?(?:min|m|분|分)?$", r"\1\2:\3")
    for half, words in (("am", "오전|上午|午前"), ("pm", "오후|下午|午後")):
        text = replaced(text, rf"(?:{words}) ?(\d[\d:]+)$", rf"\1 {half}")
    return text


def _check_not_half_converted(converted: Floats, left_as_text: Floats, where: str) -> None:
    """A spreadsheet set to the other order swaps day and month where it can, and leaves the other dates as text."""

    dates = tuple(set(pd.unique(seconds // SECONDS_PER_DAY).tolist()) for seconds in (converted, left_as_text))
    settle(("half converted", where), dates, partial(_refuse_half_converted, where))


def _refuse_half_converted(where: str, dates: tuple[set[float], ...]) -> None:
    def days_of_month(numbers: set[float]) -> Floats:
        days = np.array(list(numbers), float).astype("datetime64[D]")
        return (days - days.astype("datetime64[M]")).astype(float) + 1

    if dates[0] and len(late := days_of_month(dates[1])) >= 5 and late.min() > 12:
        early = days_of_month(dates[0])
        if len(early) >= 5 and early.max() <= 12:
            raise InputError.of("dates_half_converted", where=where)


def _seconds(stamps: Cells) -> Floats:
    return floats(pc.cast(stamps, pa.int64())) / 1e6


def _read_iso(text: Cells) -> tuple[Floats, Floats]:
    """The quick way, for ISO 8601. NaN where a cell needs the slow one."""
    for zone in (None, "UTC"):
        try:
            pc.cast(text[:20], pa.timestamp("us", zone))  # a failing cast is slow, so it is tried on a few first
            return _seconds(pc.cast(text, pa.timestamp("us", zone))), np.full(len(text), 0.0 if zone else np.nan)
        except pa.ArrowInvalid:
            continue
    try:
        clock = _seconds(pc.cast(pc.if_else(pc.match_substring_regex(text, _ISO), text, None), pa.timestamp("us")))
    except pa.ArrowInvalid:  # a 30 February
        clock = np.full(len(text), np.nan)
    return clock, np.full(len(text), np.nan)


def _read_text(text: Cells, where: str, order: str | None, coarse: bool) -> tuple[Floats, Floats, str | None]:
    """Dates and times of day each have few distinct values, so they are parted first and read apart."""
    dates, clocks = map(Coded.of, _parted(text))
    number = matches(dates.values, r"^-?(\d+[.,]\d+|\d{9,}|\d{1,7})$") & ~matches(dates.values, r"^\d\d\.\d{4}$")
    dates = dates.renamed(pc.if_else(pa.array(number), None, dates.values))
    days, order = read_dates(dates.values.to_pylist(), where, order, coarse)
    seconds, offsets = _clock(_fields(pc.extract_regex(clocks.values, f"^(?:{_CLOCK}{_OFFSET})?$")))
    clock = dates.spread(days, np.nan) * SECONDS_PER_DAY + clocks.spread(seconds, np.nan)
    return clock, clocks.spread(offsets, np.nan), order


def _parted(text: Cells) -> tuple[Cells, Cells]:
    """Each cell's date and what follows it. Most part at their only space, which is ten times as fast as `_STAMP`."""
    simple = matches(text, r"^[-./\d]{6,10} \d\d?:[^ ]*( [ap]m)?$")
    pairs = pc.split_pattern(pc.if_else(pa.array(simple), text, " "), " ", max_splits=1)
    others = _fields(pc.extract_regex(text.filter(~simple), _STAMP))
    date, clock = (
        pc.replace_with_mask(pc.list_element(pairs, place), pa.array(~simple), others[name])
        for place, name in enumerate(("date", "clock"))
    )
    return date, clock


def _fields(extracted: Cells) -> dict[str, Cells]:
    return dict(zip(extracted.type.names, extracted.flatten(), strict=True))


def _clock(parts: dict[str, Cells]) -> tuple[Floats, Floats]:
    """The seconds since midnight (NaN where impossible), and the offset where one is written."""
    hour, minute, second, offset_hour, offset_minute = (
        floats(pc.utf8_lpad(pc.replace_substring(parts[name], ",", "."), 1, "0"))
        for name in ("h", "m", "s", "oh", "om")
    )
    morning, afternoon = (flags(pc.starts_with(parts["half"], letter)) for letter in "ap")
    hour = np.where(morning & (hour == 12), 0, np.where(afternoon & (hour < 12), hour + 12, hour))
    seconds = hour * 3600 + minute * 60 + second
    seconds[(minute > 59) | (second >= 61) | (seconds > SECONDS_PER_DAY) | (offset_hour > 14)] = np.nan
    offsets = (offset_hour * 3600 + offset_minute * 60) * np.where(flags(pc.equal(parts["sign"], "-")), -1, 1)
    offsets[flags(pc.and_(pc.equal(parts["sign"], ""), pc.equal(parts["utc"], "")))] = np.nan
    return seconds, offsets


def _read_numbers(numbers: Floats, dated: Floats, where: str, coarse: bool) -> tuple[Floats, Floats]:
    """Years, spreadsheet serials, or seconds, milliseconds... since 1970: the column's usual size tells which."""
    sizes = np.bincount(np.searchsorted(_SIZES, np.abs(numbers), "right") - 1, minlength=len(_SIZES))
    figures = sizes, len(dated), Least(dated.min(initial=np.inf)), Most(dated.max(initial=-np.inf))
    usual, earliest, latest = settle(("numbers as dates", where), figures, partial(_usual_size, len(numbers) > 0))
    years = (numbers >= 1800) & (numbers <= 2100) & (numbers == np.floor(numbers))
    offsets = np.full(len(numbers), np.nan)
    with np.errstate(invalid="ignore"):
        if usual < 1e5:
            seconds = np.round((numbers - _SERIAL_OF_1970) * SECONDS_PER_DAY)
            seconds[(numbers < 1) | (usual < 3000)] = np.nan  # small counts are ages, not dates
        else:
            seconds = numbers / next((unit for unit in (1, 1e3, 1e6) if usual < 2e10 * unit), 1e9)
            offsets[:] = 0
            if usual < 1e8:
                seconds[:] = np.nan
    seconds[(seconds < earliest) | (seconds > latest)] = np.nan
    seconds[years], offsets[years] = np.nan, np.nan
    if coarse:
        seconds[years] = (numbers[years] - 1970).astype("datetime64[Y]").astype("datetime64[s]").astype(float)
    return seconds, offsets


def _usual_size(is_needed: bool, figures: tuple[Any, int, Least, Most]) -> tuple[float, float, float]:
    """The median number's class; and the times allowed, since among real dates a number must fall near them."""
    sizes, n_dated, earliest, latest = figures
    usual = _SIZES[int(np.searchsorted(np.cumsum(sizes), sizes.sum() / 2, "right"))] if is_needed else 0.0
    slack = 366 * SECONDS_PER_DAY
    return (
        (usual, earliest - slack, float(latest) + slack)
        if is_needed and n_dated > sizes.sum()
        else (usual, -np.inf, np.inf)
    )


def _times_of_day(cells: Cells, where: str) -> tuple[Floats, Floats]:
    coded = Coded.of(as_text(cells))
    text = _usual_clocks(without(pc.utf8_lower(coded.values), NO_VALUE))
    text = replaced(text, r"^\d{4}-\d\d-\d\d[ t]", "")  # a time that a spreadsheet gave a date
    if not anywhere(("hhmmss", where), matches(text, r"^\d{5,6}$").any()):
        text = replaced(text, r"^(\d\d?)-?(\d\d)$", r"\1:\2")
    elif (digits := matches(text, r"^\d{1,6}$")).any():  # SAP's hhmmss, which may have lost its first zeros
        padded = replaced(pc.utf8_lpad(text, 6, "0"), r"^(\d\d)(\d\d)(\d\d)$", r"\1:\2:\3")
        text = pc.if_else(pa.array(digits), padded, text)
    seconds, offsets = _clock(_fields(pc.extract_regex(text, f"^{_CLOCK}{_OFFSET}$")))
    fraction = matches(text, r"^0([.,]\d+)?$")
    # A fraction is a spreadsheet's share of the day, unless 14.05 is the style.
    if not anywhere(("hh.mm", where), matches(text, r"^[1-9]\d?\.\d\d$").any()):
        shares = floats(pc.replace_substring(text.filter(fraction), ",", "."))
        seconds[fraction] = np.round(shares * SECONDS_PER_DAY)
    seconds[np.isnan(seconds) & flags(pc.is_valid(text))] = UNREADABLE
    return coded.spread(seconds, np.nan), coded.spread(offsets, np.nan)


def _zone_offsets(clock: Floats, zone: ZoneInfo) -> Floats:
    """A zone's offset at each clock reading. Across a clock change, the offset that held before it."""

    def offsets(readings: NDArray[Any]) -> Floats:
        moments = (datetime(1970, 1, 1) + timedelta(seconds=seconds) for seconds in readings.tolist())
        return np.array([(zone.utcoffset(moment) or timedelta()).total_seconds() for moment in moments], float)

    days = np.clip(clock // SECONDS_PER_DAY, *_ZONED_DAYS).astype(np.int64) - _ZONED_DAYS[0]
    used = np.flatnonzero(np.bincount(days, minlength=1))
    at_start, at_end = np.zeros((2, used.max(initial=0) + 1))
    at_start[used] = offsets((used + _ZONED_DAYS[0]) * SECONDS_PER_DAY)
    at_end[used] = offsets((used + _ZONED_DAYS[0] + 1) * SECONDS_PER_DAY - 1)
    result = at_start[days]
    changing = (at_start != at_end)[days]
    minutes, places = np.unique(clock[changing] // 60, return_inverse=True)
    result[changing] = offsets(minutes * 60)[places]
    return result


def is_midnight(days: Floats, timezone: str) -> Flags:
    """Whether each instant starts a date in a time zone, as one that was written with no time of day does."""
    known = np.flatnonzero(np.isfinite(days))
    seconds = np.round(days[known] * SECONDS_PER_DAY)
    clock = np.round((seconds + _zone_offsets(seconds, ZoneInfo(timezone))) / SECONDS_PER_DAY) * SECONDS_PER_DAY
    result = np.zeros(len(days), bool)
    result[known] = clock - _zone_offsets(clock, ZoneInfo(timezone)) == seconds
    return result
