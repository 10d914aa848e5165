"""Durations in several parts: 2 h 30 min, 1 days 02:00:00, 2 сут 1 ч, 1.02:00:00, P1DT2H."""

import re

TIME_UNITS = {
    "s": r"s|secs?|seconds?|sek|seg|с|сек|секунд[аыи]?|초|秒",
    "min": r"m|mn|mins?|minut(?:es?|en|os?|i)|мин|минут[аы]?|хв|хвилин[аи]?|분|分钟?",
    "h": r"h|hrs?|hours?|std|stunden?|horas?|heures?|godz|ч|час|часа|часов|часы|год|годин[аи]?|시간|小时|時間",
    "d": r"d|days?|tagen?|tage?|d[ií]as?|jours?|dni|д|дн|дня|дней|дни|день|сут|сутки|суток|днів|дні|доб[аи]|діб|일|天",
}
SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86400}
_UNITS = [
    *((re.compile(spelt), SECONDS[unit]) for unit, spelt in TIME_UNITS.items()),
    (re.compile(r"w|wks?|weeks?|wochen?|semanas?|нед|недел[яиь]|тиж|주"), 7 * SECONDS["d"]),
    (re.compile("м"), SECONDS["min"]),
]
_NUMBER = r"\d{1,9}(?:[.,]\d{1,2}|\.\d{4,9})?"  # 1,500 and 1.500 may be thousands
_PART = re.compile(rf"({_NUMBER}) ?([^\W\d_]+)(?:\(s\))?[\s.,:]*(?:(?:and|und|e|y|et|и|і|та) )?")
_CLOCK = re.compile(r"(?:(\d{1,5})[.:](?=\d\d?:\d\d:))?(\d{1,9}):([0-5]?\d)(?::([0-5]\d(?:[.,]\d{1,9})?))?")
_ISO = re.compile(r"p(?=\d+[dw]|t)([\d.dw]*)t?([\d.hms]*)")


def hours_in(text: str) -> float:
    """The hours that a cell in lower case stands for; NaN unless all of it is parts, from the largest unit down."""
    text = text.removeprefix("+")
    if iso := _ISO.fullmatch(text):
        text = iso[1] + iso[2]
    seconds, last_unit, at = 0.0, float("inf"), 0
    while part := _PART.match(text, at):
        unit = next((size for spelt, size in _UNITS if spelt.fullmatch(part[2])), last_unit)
        if unit >= last_unit:
            return float("nan")
        seconds, last_unit, at = seconds + _number(part[1]) * unit, unit, part.end()
    rest = text[at:].removeprefix("+")
    if (clock := _CLOCK.fullmatch(rest)) and last_unit > SECONDS["h"] and not (at and clock[1]):
        seconds += sum(_number(part) * size for part, size in zip(clock.groups("0"), (86400, 3600, 60, 1), strict=True))
    elif last_unit == SECONDS["h"] and re.fullmatch(r"[0-5]\d", rest):  # 1h30
        seconds += int(rest) * 60
    elif rest or not at:
        return float("nan")
    return seconds / 3600


def _number(text: str) -> float:
    return float(text.replace(",", "."))
