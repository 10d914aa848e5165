"""The sentence for each code, from the files in `messages/`.

An entry is a table named by its code, with `text`; a notice's also has `level` and `topic`, and any may have `explain`.
`text` is a `str.format` template with these further formats:

    {n:count asset}      1 asset, 1,200 assets            {n:one it|them}   the word that agrees with n
    {names:list}         a, b, c, d, e and 7 more         {names:quoted}    'a', 'b'
    {x:number}           four significant digits          {x:number 2}      two
    {x:percent}          12%                              {x:chance}        over 99%
    {x:days}             142 days, 59 years               {x:reliability}   0.99631
    {x:policy}           every 90 days; no planned job, for None or infinity
    {x:money}            12.4 M, with the value `currency` if there is one
    {part:text}          a `Phrase`, or several, worded in turn; nothing for None
"""

import tomllib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from string import Formatter
from typing import Any

from pmfit.formatting import (
    chance,
    counted,
    duration,
    listed,
    money,
    number,
    percent,
    quoted,
    reliability_text,
    schedule,
)


@dataclass(frozen=True)
class Phrase:
    """A code with its values: a reason, or a part of a longer message. `str` words it."""

    code: str
    values: Mapping[str, Any] = field(default_factory=dict)

    def __str__(self) -> str:
        values, said = self.values, []
        for literal, name, conversion, form, detail in _template(self.code):
            said.append(literal)
            if name is not None:
                value = values[name] if name in values else _FORMATTER.get_field(name, (), values)[0]
                if conversion:
                    value = _FORMATTER.convert_field(value, conversion)
                elif isinstance(value, float):
                    value = float(value)  # NumPy's are several times as slow
                said.append(form(value, values.get("currency", "") if form is money else detail))
        return "".join(said)


def phrase(code: str, /, **values: Any) -> Phrase:
    return Phrase(code, values)


@cache
def catalogue() -> dict[str, dict[str, str]]:
    entries: dict[str, dict[str, str]] = {}
    for file in (files("pmfit.present") / "messages").iterdir():
        more = tomllib.loads(file.read_text(encoding="utf-8"))
        if twice := entries.keys() & more.keys():
            raise ValueError(f"{file.name} words {sorted(twice)} a second time.")
        entries |= more
    return entries


def _in_turn(parts: Phrase | Iterable[Phrase | None] | None) -> str:
    return " ".join(map(str, filter(None, parts if isinstance(parts, Iterable) else [parts])))


_FORMATTER = Formatter()
_Format = Callable[[Any, str], str]
_FORMATS: dict[str, _Format] = {
    "count": counted,
    "one": lambda value, words: words.split("|")[int(value != 1)],
    "list": lambda value, _: listed(value),
    "quoted": lambda value, _: quoted(value),
    "number": lambda value, digits: number(value, int(digits or 4)),
    "percent": lambda value, decimals: percent(value, int(decimals or 0)),
    "chance": lambda value, _: chance(value),
    "days": lambda value, _: duration(value),
    "policy": lambda value, _: schedule(value),
    "reliability": lambda value, _: reliability_text(value),
    "money": money,
    "text": lambda value, _: _in_turn(value),
}


@cache
def _template(code: str) -> list[tuple[str, str | None, str | None, _Format, str]]:
    """Each stretch of plain text with the field after it: its name, conversion, format and that format's argument."""
    parts = []
    for literal, name, spec, conversion in _FORMATTER.parse(catalogue()[code]["text"]):
        form, _, detail = (spec or "").partition(" ")
        worded: tuple[_Format, str] = (_FORMATS[form], detail) if form in _FORMATS else (format, spec or "")
        parts.append((literal, name, conversion, *worded))
    return parts
