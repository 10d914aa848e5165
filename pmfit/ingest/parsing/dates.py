"""Calendar dates written as text. A log has few distinct dates, so each is read once, in Python."""

import re
from collections.abc import Sequence
from datetime import date
from functools import partial
from itertools import compress

import numpy as np

from pmfit.ingest.parsing.cells import Floats
from pmfit.ingest.parsing.words import Option, ask
from pmfit.present.wording import phrase
from pmfit.tally import settle

_EPOCH = date(1970, 1, 1).toordinal()
_MONTHS = (
    "january januar janvier janeiro enero gennaio январь января січень січня",
    "february februar février fevereiro febrero febbraio февраль февраля лютий лютого",
    "march märz mrz mars março marzo март марта березень березня",
    "april avril abril aprile апрель апреля квітень квітня",
    "may mai maio mayo maggio май мая травень травня",
    "june juni juin junho junio giugno июнь июня червень червня",
    "july juli juillet julho julio luglio июль июля липень липня",
    "august août agosto август августа серпень серпня",
    "september septembre setembro septiembre settembre сентябрь сентября вересень вересня",
    "october oktober octobre outubro octubre ottobre октябрь октября жовтень жовтня",
    "november novembre novembro noviembre ноябрь ноября листопад листопада",
    "december dezember décembre dezembro diciembre dicembre декабрь декабря грудень грудня",
)
_MONTH_OF = {
    name[:length]: month
    for month, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"  # juin or juillet
}
_FILLERS = re.compile(
    r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b|\b(of|at|de|às|в|о)\b|(?<![^\d ])(г|года|р|року)\b"
    r"|(?<=\d) ?[년월일年月日]"
)
_ORDERS = (Option("dmy", "day first"), Option("mdy", "month first"))
_OTHER_ORDER_SHARE = 0.05


def read_dates(texts: Sequence[str], where: str, order: str | None, coarse: bool) -> tuple[Floats, str | None]:
    """Days since 1970 (NaN where unreadable), and the order of day and month if the column needed one.

    With `coarse`, a month alone stands for its first day.
    """
    readings = np.array([_readings(text, coarse, order == "ymd") for text in texts], float).reshape(-1, 2)
    day_first, month_first = readings.T
    if order is None:
        dmy, mdy = ~np.isnan(day_first), ~np.isnan(month_first)
        signs = dmy & ~mdy, mdy & ~dmy, dmy & mdy & (day_first != month_first)
        order = settled_order(where, *(set(compress(texts, which)) for which in signs))
    return (month_first if order == "mdy" else day_first), order


def settled_order(where: str, only_dmy: set[str], only_mdy: set[str], either: set[str]) -> str | None:
    """A column's order of day and month, from its dates that can be read in only one, and in either."""
    return settle(("date order", where), (only_dmy, only_mdy, either), partial(_order, where))


def _order(where: str, signs: tuple[set[str], set[str], set[str]]) -> str | None:
    dmy, mdy, either = signs
    if not any(signs):
        return None
    if not (dmy or mdy):
        raise ask(phrase("date_order_unknown", where=where, example=min(either)), "date_order", _ORDERS)
    # A slip or two is rejected. More means two conventions in one column, and then no date can be trusted.
    if min(len(dmy), len(mdy)) > _OTHER_ORDER_SHARE * max(len(dmy), len(mdy)):
        raise ask(phrase("date_orders_mixed", where=where, first=min(dmy), second=min(mdy)), "date_order", _ORDERS)
    return "dmy" if len(dmy) >= len(mdy) else "mdy"


def _readings(text: str, coarse: bool, year_first: bool) -> tuple[float, float]:
    """The date if the day comes before the month, and if it comes after."""
    if re.fullmatch(r"\d{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    text = _FILLERS.sub(" ", text)
    if not re.fullmatch(r"[\w\s,./'-]+", text):
        return np.nan, np.nan
    parts = re.findall(r"\d+|[^\W\d_]+", text)
    numbers = [part for part in parts if part.isascii() and part.isdigit()]
    words = [part for part in parts if part not in numbers]
    if not words and len(numbers) == 3 and len(numbers[0]) <= 2 and not year_first:
        return _day(numbers[2], numbers[1], numbers[0]), _day(numbers[2], numbers[0], numbers[1])
    day = np.nan
    if not words and len(numbers) == 3:
        day = _day(*numbers)
    elif len(words) == 1 and words[0] in _MONTH_OF:
        month = str(_MONTH_OF[words[0]])
        if len(numbers) == 2:
            year, of_month = numbers if len(numbers[0]) == 4 or year_first else numbers[::-1]
            day = _day(year, month, of_month)
        elif coarse and len(numbers) == 1 and len(numbers[0]) <= 4 and int(numbers[0]) > 31:  # 2-Mar may be a day
            day = _day(numbers[0], month, "1")
    elif coarse and not words and len(numbers) == 2 and max(map(len, numbers)) == 4:
        day = _day(max(numbers, key=len), min(numbers, key=len), "1")
    return day, day


def _day(year: str, month: str, day: str) -> float:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return np.nan
    full = int(year)
    if len(year) == 2:  # logs look back, so 58 is 1958
        full += 2000 if 2000 + full <= date.today().year + 10 else 1900
    try:
        return date(full, int(month), int(day)).toordinal() - _EPOCH
    except ValueError:
        return np.nan
