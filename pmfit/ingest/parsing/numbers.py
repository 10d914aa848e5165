"""Numbers as people write them: 49 500,00 ₽, $1,234.50, (12), 2:30, 45 min."""

from collections import Counter
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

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
    is_text,
    matches,
    normalised,
    replaced,
    without,
)
from pmfit.ingest.parsing.durations import SECONDS, TIME_UNITS, hours_in
from pmfit.ingest.parsing.words import Option, Undecided, ask
from pmfit.present.wording import phrase
from pmfit.tally import anywhere, in_part, settle

_CURRENCIES = {
    "$": r"(?:us|ca|c|au|a)?\$|usd|cad|aud|nzd",
    "R$": r"r\$|brl",
    "₩": r"₩|krw|원",
    "€": r"€|eur|euro",
    "£": r"£|gbp",
    "₽": r"₽|rub|rur|руб(?:лей|ля|ль)?\.?|р\.?",
    "₴": r"₴|uah|грн\.?",
    "₸": r"₸|kzt|тг\.?",
    "¥": r"¥|jpy|cny",
    "₹": r"₹|inr",
    "zł": r"zł|pln",
    "CHF": r"chf",
    "kr": r"kr\.?|sek|nok|dkk",
}
_MARKS = (Option(".", "1,234.5"), Option(",", "1.234,5"))
_STRAY_SHARE, _FEW_AMOUNTS = 0.05, 100
_PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_WITH_POINT = r"^[-+]?(\d+|[1-9]\d{0,2}(,\d{3})+|[1-9]\d?(,\d\d)+,\d{3})?(\.\d*)?(e[-+]?\d+)?$"
_WITH_COMMA = r"^[-+]?(\d+|[1-9]\d{0,2}(\.\d{3})+)?(,\d*)?(e[-+]?\d+)?$"


def read_numbers(
    cells: Cells,
    where: str,
    decimal: str | None = None,
    *,
    decimal_point: bool = True,
    factor: float = 1.0,
    hours: bool = False,
) -> Floats:
    """A column's numbers times `factor`: NaN for an empty cell, UNREADABLE for one that holds something else.

    The column decides whether 1,234 is a thousand or a fraction. With `hours`, a cell may carry its own unit of time.
    """
    if pa.types.is_duration(cells.type):
        return floats(pc.cast(pc.cast(cells, pa.duration("us"), safe=False), pa.int64())) / 3.6e9
    if pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type):
        return _scaled(floats(cells), factor)
    if pa.types.is_decimal(cells.type):
        cells, decimal = as_text(cells), "."  # Arrow's own conversion is not exact
    cells = cells if is_text(cells) else as_text(cells)
    if decimal == "." or (decimal is None and decimal_point):
        try:
            numbers, odd = floats(cells), np.zeros(len(cells), bool)
        except pa.ArrowInvalid:
            odd = ~matches(cells, _PLAIN)
            numbers = floats(pc.if_else(pa.array(odd), None, cells))
        # A few words do not send the whole column the slow way.
        if not anywhere(("commas", where), odd.any() and matches(cells.filter(odd), ",").any()):
            numbers = _scaled(numbers, factor)
            if odd.any():
                numbers[odd] = _read_text(cells.filter(odd), where, ".", True, factor, hours)
            return numbers
    return _read_text(cells, where, decimal, decimal_point, factor, hours)


def read_meter(cells: Cells, where: str, decimal: str | None = None, **style: Any) -> Floats:
    """As `read_numbers`, but a unit may follow, and 123,456 needs no question: no meter shows three decimals."""
    if not is_text(cells):
        return read_numbers(cells, where, decimal, **style)
    text = replaced(as_text(cells), r"(\d) ?\pL[\pL/.-]*$", r"\1")
    if decimal is None:
        marked = text.filter(matches(text, r"^\d+([.,]\d+)+$"))
        grouped = (int(matches(marked, rf"^[1-9]\d{{0,2}}([{mark}]\d{{3}})+$").sum()) for mark in ",.")
        decimal = settle(("thousands", where), (len(marked), *grouped), _beside_thousands)
    try:
        return read_numbers(text, where, decimal, **style)
    except Undecided:  # a slip in one cell has cast doubt on the style of all
        return read_numbers(text, where, "." if style.get("decimal_point", True) else ",", **style)


def _beside_thousands(counts: tuple[int, ...]) -> str | None:
    n_marked, by_commas, by_points = counts
    return "," if by_points > 0.9 * n_marked else "." if by_commas > 0.9 * n_marked else None


def _read_text(
    cells: Cells, where: str, decimal: str | None, decimal_point: bool, factor: float, hours: bool
) -> Floats:
    coded = Coded.of(cells)
    text = without(pc.utf8_lower(normalised(as_text(coded.values), "NFKC")), NO_VALUE)
    empty = flags(pc.is_null(text))
    text = _without_currency(text, where)
    seconds = np.full(len(text), np.nan)
    if hours:
        text, seconds = _without_time_units(text)
    numbers = _plain_numbers(_tidied(text), where, decimal, decimal_point)
    numbers = np.where(np.isnan(seconds), numbers * factor, numbers * seconds / 3600)
    if hours:
        spelt_out = np.isnan(numbers) & np.isnan(seconds) & ~empty
        numbers[spelt_out] = [hours_in(cell) for cell in text.filter(spelt_out).to_pylist()]
    return coded.spread(np.where(empty, np.nan, np.where(np.isfinite(numbers), numbers, UNREADABLE)), np.nan)


def _scaled(numbers: Floats, factor: float) -> Floats:
    numbers[np.isinf(numbers)] = UNREADABLE
    numbers *= factor
    return numbers


def _without_currency(text: Cells, where: str) -> Cells:
    if not matches(text, r"[^-+\d\s.,:]").any():
        return text
    patterns = {
        sign: (rf"^([-(]?)(?:{spelt}) ?([-(]?[\d.,])", rf"(\d) ?(?:{spelt})(\)?)$")
        for sign, spelt in _CURRENCIES.items()
    }
    amounts = {sign: text.filter(matches(text, "|".join(of))) for sign, of in patterns.items()}
    # A few strays are named, so that one which several parts of a log have counts once.
    few = {(sign, cell) for sign, some in amounts.items() if len(some) <= _FEW_AMOUNTS for cell in some.to_pylist()}
    many = Counter({sign: len(some) for sign, some in amounts.items() if len(some) > _FEW_AMOUNTS})
    usual = settle(("currency", where), (few, many, len(text)), partial(_usual_currency, where))
    for pattern in patterns[usual] if usual else ():
        text = replaced(text, pattern, r"\1\2")
    return text


def _usual_currency(where: str, found: tuple[set[tuple[str, str]], Counter[str], int]) -> str | None:
    """A stray amount in another currency is left as it is, to count as unreadable."""
    counts, n_amounts = Counter(sign for sign, _ in found[0]) + found[1], found[2]
    usual = max(_CURRENCIES, key=counts.__getitem__)
    if (strays := counts.total() - counts[usual]) > _STRAY_SHARE * n_amounts and (strays > 1 or counts[usual] < 5):
        raise InputError.of("several_currencies", where=where, names=[sign for sign in _CURRENCIES if counts[sign]])
    return usual if counts[usual] else None


def _without_time_units(text: Cells) -> tuple[Cells, Floats]:
    seconds = np.full(len(text), np.nan)
    for unit, spelt in TIME_UNITS.items():
        pattern = rf"^([-\d\s.,]*\d) ?(?:{spelt})\.?$"
        seconds[matches(text, pattern)] = SECONDS[unit]
        text = replaced(text, pattern, r"\1")
    return text, seconds


def _tidied(text: Cells) -> Cells:
    text = replaced(text, "^[−–]", "-")
    text = replaced(text, r"^\(([\d\s.,]+)\)$|^([\d\s.,]+)-$", r"-\1\2")  # accountants' and SAP's minus
    grouped = pa.array(matches(text, r"^[-+]?\d{1,3}([ '’]\d{3})+([.,]\d*)?$"))
    return pc.if_else(grouped, replaced(text, "[ '’]", ""), text)


def _plain_numbers(text: Cells, where: str, decimal: str | None, decimal_point: bool) -> Floats:
    """NaN where the text is no number."""
    with_point = _cast(pc.replace_substring(text, ",", ""), matches(text, _WITH_POINT))
    with_comma = _cast(pc.replace_substring(pc.replace_substring(text, ".", ""), ",", "."), matches(text, _WITH_COMMA))
    only_point, only_comma = np.isnan(with_comma) & ~np.isnan(with_point), np.isnan(with_point) & ~np.isnan(with_comma)
    either = ~np.isnan(with_point) & ~np.isnan(with_comma) & (with_point != with_comma)
    if decimal is None and (either.any() or in_part()):
        signs = either, either & matches(text, ","), only_point, only_comma, only_comma & matches(text, r"\.")
        examples = tuple(text.filter(which)[:1].to_pylist() for which in signs)
        decimal = settle(("decimal", where), examples, partial(_decimal_mark, where, decimal_point))
    return np.where(only_comma | (either & (decimal == ",")), with_comma, with_point)


def _decimal_mark(where: str, decimal_point: bool, examples: tuple[list[str], ...]) -> str | None:
    either, either_with_comma, only_point, only_comma, only_comma_with_points = examples
    if not either or (decimal_point and not either_with_comma and not only_comma_with_points):
        return "."
    if bool(only_point) != bool(only_comma):
        return "." if only_point else ","
    raise ask(phrase("decimal_unknown", where=where, example=(either_with_comma or either)[0]), "decimal", _MARKS)


def _cast(text: Cells, valid: Flags) -> Floats:
    return floats(pc.if_else(pa.array(valid & matches(text, _PLAIN)), text, None))
