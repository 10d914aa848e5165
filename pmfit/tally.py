"""Facts about a whole log, for code that may see only a part of it.

A rule such as "the commonest spelling stands" asks `settle`. In one piece, its own figures are the whole's. In a part,
it goes by its own at first; the parts' figures are then added up, and a part that the sum would have led to decide
otherwise is done again.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial, reduce
from typing import Any, TypeVar

from pmfit.errors import InputError
from pmfit.notices import Notice

Figures = TypeVar("Figures")
"""What adds up: numbers, arrays, Counters, lists, sets, `Least`, `Most`, and tuples of these."""
Decision = TypeVar("Decision")
Totals = dict[Hashable, Any]

_SUBJECTS = ("field", "role", "verdict")
_COUNTS = ("n", "n_failures")


class NeedsWholeLog(InputError):
    """This log cannot be read in parts."""


class Least(float):
    def __add__(self, other: float) -> "Least":
        return Least(min(self, other))


class Most(float):
    def __add__(self, other: float) -> "Most":
        return Most(max(self, other))


@dataclass
class Tally:
    """One part's figures, and what it made of them."""

    figures: Totals = field(default_factory=dict)
    decisions: list[tuple[Hashable, Callable[[Any], object], object]] = field(default_factory=list)
    wordings: dict[Hashable, Callable[[Any], Iterable[Notice]]] = field(default_factory=dict)

    def stands(self, totals: Totals) -> bool:
        return all(_outcome(judge, totals[key]) == made for key, judge, made in self.decisions)


_PART: ContextVar[tuple[Tally, Totals] | None] = ContextVar("part", default=None)


@contextmanager
def as_part(known: Totals) -> Iterator[Tally]:
    """The block sees a part of a log. `known` has the totals of an earlier round, if any."""
    token = _PART.set((tally := Tally(), known))
    try:
        yield tally
    finally:
        _PART.reset(token)


def in_part() -> bool:
    return _PART.get() is not None


def settle(key: Hashable, own: Figures, judge: Callable[[Figures], Decision]) -> Decision:
    """What `judge` makes of the whole log's figures. It must pickle, and give a value that `==` can compare.

    The less that value says beyond what this part needs, the more seldom a part is done twice.
    """
    if (part := _PART.get()) is None:
        return judge(own)
    tally, known = part
    tally.figures[key] = own
    tally.decisions.append((key, judge, _outcome(judge, known.get(key, own))))
    return judge(known.get(key, own))


def anywhere(key: Hashable, holds: object) -> bool:
    return settle(key, int(bool(holds)), bool)


def overall(key: Hashable, own: Figures, word: Callable[[Figures], Iterable[Notice]]) -> list[Notice]:
    """The notices on the whole log's figures. A part gives a blank one, which keeps their place for `gathered`."""
    if (part := _PART.get()) is None:
        return list(word(own))
    part[0].figures[key], part[0].wordings[key] = own, word
    return [Notice("info", "", "", values={"key": key})]


def unless_anywhere(holds: object, notice: Notice) -> list[Notice]:
    """A notice that something is nowhere in the log."""
    subject = {name: value for name, value in notice.values.items() if name != "hint"}
    return overall((notice.code, repr(subject)), int(bool(holds)), partial(_if_none, notice))


def totals_of(tallies: Iterable[Tally]) -> Totals:
    parts: dict[Hashable, list[Any]] = {}
    for tally in tallies:
        for key, own in tally.figures.items():
            parts.setdefault(key, []).append(own)
    return {key: reduce(_add, some) for key, some in parts.items()}


def gathered(parts: Sequence[Sequence[Notice]], tallies: Sequence[Tally]) -> list[Notice]:
    """The parts' notices as the whole's: each once, with its counts added up, and in the order that the parts have."""
    totals, words = totals_of(tallies), {key: word for tally in tallies[::-1] for key, word in tally.wordings.items()}
    places: dict[Hashable, tuple[int, ...]] = {}
    alike: dict[Hashable, list[Notice]] = {}
    for notices in parts:
        after: tuple[int, ...] = (0,) if alike else ()
        for notice in notices:
            if (subject := _subject(notice)) in places:
                after = places[subject]
            places.setdefault(subject, (*after, len(places) + 1))
            alike.setdefault(subject, []).append(notice)
    found: list[Notice] = []
    for subject in sorted(places, key=places.__getitem__):
        found += words[subject](totals[subject]) if alike[subject][0].code is None else [_as_one(alike[subject])]
    return found


def _subject(notice: Notice) -> Hashable:
    if notice.code is None:
        return notice.values["key"]
    if "n" not in notice.values or notice.group_key is not None:
        return notice
    return notice.code, *(notice.values.get(name) for name in _SUBJECTS)


def _as_one(notices: Sequence[Notice]) -> Notice:
    """The example is the first row's, where the notices name rows."""
    first = min(notices, key=lambda each: (str(each.values.get("source")), each.values.get("row_number", 0)))
    if len(notices) == 1 or "n" not in first.values or first.group_key is not None:
        return first
    columns = {name: [each.values[name] for each in notices] for name in first.values}
    values = {**first.values, **{name: sum(columns[name]) for name in _COUNTS if name in columns}}
    return Notice.of(str(first.code), **values | ({"last": max(columns["last"])} if "last" in columns else {}))


def _add(one: Any, other: Any) -> Any:
    if isinstance(one, tuple):
        return tuple(map(_add, one, other))
    return one | other if isinstance(one, set) else one + other


def _outcome(judge: Callable[[Any], object], figures: Any) -> object:
    try:
        return judge(figures)
    except InputError as error:
        return str(error)


def _if_none(notice: Notice, count: int) -> list[Notice]:
    return [] if count else [notice]
