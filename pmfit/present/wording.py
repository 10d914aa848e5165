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
        return _Wording(self.values).vformat(catalogue()[self.code]["text"], (), self.values)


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


class _Wording(Formatter):
    def __init__(self, values: Mapping[str, Any]) -> None:
        self.currency = values.get("currency", "")

    def format_field(self, value: Any, format_spec: str) -> str:
        name, _, detail = format_spec.partition(" ")
        formats: dict[str, Callable[[], str]] = {
            "count": lambda: counted(value, detail),
            "one": lambda: detail.split("|")[int(value != 1)],
            "list": lambda: listed(value),
            "quoted": lambda: quoted(value),
            "number": lambda: number(value, int(detail or 4)),
            "percent": lambda: percent(value, int(detail or 0)),
            "chance": lambda: chance(value),
            "days": lambda: duration(value),
            "policy": lambda: schedule(value),
            "reliability": lambda: reliability_text(value),
            "money": lambda: money(value, self.currency),
            "text": lambda: _in_turn(value),
        }
        return formats[name]() if name in formats else format(value, format_spec)
