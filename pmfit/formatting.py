"""Values as JSON's own types, and as text for people."""

import dataclasses
import math
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any

_YEAR = 365.25


def plain(value: Any) -> Any:
    """A value as JSON's own types: frames become lists of rows, and NaN and infinities become None."""
    if type(value) is float:  # The commonest types first: a large result has millions of values.
        return value if math.isfinite(value) else None
    if value is None or type(value) in (str, int, bool):
        return value
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value) if field.repr}
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if hasattr(value, "columns"):
        return plain(value.to_dict("records"))
    if type(value).__name__ in ("NAType", "NaTType"):
        return None
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, date):
        return value.isoformat()
    return value if value is None or isinstance(value, int | str) else str(value)


def number(value: Any, digits: int = 4) -> str:
    """A number for people: thousands grouped, whole units kept, at least `digits` significant digits."""
    value = plain(value)
    if value is None:
        return "-"
    if value == 0 or not 1e-4 <= abs(value) < 1e13:
        return f"{value:.{digits}g}"
    text = f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def percent(value: Any, decimals: int = 0) -> str:
    return "-" if plain(value) is None else f"{value:.{decimals}%}"


def money(value: Any, currency: str = "") -> str:
    """An estimated sum to about three digits, such as "12.4 M RUB"."""
    if plain(value) is None:
        return "-"
    size, unit = (1e9, " bn") if abs(value) >= 1e9 else (1e6, " M") if abs(value) >= 1e6 else (1, "")
    return f"{number(float(f'{value / size:.3g}'), 3)}{unit} {currency}".strip()


def chance(value: Any) -> str:
    """A probability found by sampling, which can show neither certainty nor impossibility."""
    if plain(value) is None:
        return "-"
    return "over 99%" if value > 0.99 else "under 1%" if value < 0.01 else percent(value)


def reliability_text(value: Any) -> str:
    """A probability with the digits that tell it from 1, rounded down so that a miss never reads as a pass."""
    if plain(value) is None or not 0.9 < value < 1:
        return number(value)
    digits = 2 - math.floor(math.log10(max(1 - value, 1e-12)))
    return f"{math.floor(value * 10**digits + 1e-6) / 10**digits:.{digits}f}"


def time_unit(days: float) -> tuple[float, str]:
    """The unit that suits a span, after its length in days."""
    return (_YEAR, "years") if days > 5 * _YEAR else (1.0, "days")


def duration(days: Any) -> str:
    if plain(days) is None:
        return "-"
    size, unit = time_unit(days)
    amount = number(days / size, 2)
    return "1 day" if amount == "1" else f"{amount} {unit}"


def schedule(days: Any) -> str:
    """An interval between planned jobs, where None, NaN or infinity means that there are none."""
    return "no planned job" if plain(days) is None else f"every {duration(days)}"


def quoted(words: Iterable[str], most: int = 8) -> str:
    """A few words for a message."""
    words = list(words)
    shown = ", ".join(repr(word if len(word) <= 40 else f"{word[:39]}…") for word in words[:most])
    return f"{shown} and {len(words) - most:,} more" if len(words) > most else shown


def counted(count: Any, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (int(count) != 1)}"


def listed(names: Iterable[object], most: int = 5) -> str:
    names = list(names)
    return ", ".join(map(str, names[:most])) + (f" and {len(names) - most:,} more" if len(names) > most else "")
