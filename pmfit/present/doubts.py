"""Notices for people: those that are alike fold into one line, and those about the reading come first."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from pmfit.formatting import listed
from pmfit.notices import Notice

_LABELS = {"warning": "Warning", "assumption": "Assumed", "info": "Note"}
_MOST_NAMES = 3
READING_TOPICS = frozenset(
    {
        *(
            "ages",
            "alert",
            "asset ids",
            "assets",
            "columns",
            "covariates",
            "dates",
            "event ids",
            "files",
            "filters",
            "kinds",
        ),
        *("life_table", "meters", "observation", "reading", "register", "rejects", "removals", "repair times"),
        *("repeats", "report", "second opinion", "spells", "store", "unknown ages"),
    }
)
"""These say whether the log was read rightly and its result kept, so no screen leaves them out."""


@dataclass(frozen=True)
class Doubt:
    """Like notices, of which the first is worded."""

    notices: Sequence[Notice]

    @property
    def level(self) -> str:
        return self.notices[0].level

    @property
    def of_reading(self) -> bool:
        return self.notices[0].topic in READING_TOPICS

    @property
    def optional(self) -> bool:
        """Whether it is a mere note, which can wait for `--verbose`."""
        return self.level == "info" and self.notices[0].topic not in ("second opinion", "store")

    @property
    def tag(self) -> str:
        """What `pmfit explain` takes."""
        return f" [{code}]" if (code := self.notices[0].code) else ""

    @property
    def text(self) -> str:
        first, *others = self.notices
        keys = list(dict.fromkeys(notice.group_key for notice in self.notices if notice.group_key is not None))
        keys[:1] = [f"group {key}" if key.isdigit() else key for key in keys[:1]]
        if not keys:
            subject = f" (and {len(others):,} like it)" if others else ""
        elif len(keys) == 1 or all(notice.message == first.message for notice in others):
            subject = f" for {listed(keys, _MOST_NAMES)}"
        else:
            subject = f" for {keys[0]} (likewise {listed(keys[1:], _MOST_NAMES - 1)})"
        return f"{_LABELS[first.level]}{subject}: {first.message}"


def fold(notices: Iterable[Notice], order: Sequence[str] = (), tightly: bool = False) -> list[Doubt]:
    """One doubt for each code that is said of groups, worded for the group that comes first in `order`.

    What is said of the whole log folds only `tightly`, since each such notice tells of another file or column.
    """
    places = {key: place for place, key in enumerate(order)}
    alike: dict[tuple[object, ...], list[Notice]] = {}
    for notice in sorted(notices, key=lambda notice: places.get(notice.group_key or "", -1)):
        kind = notice.level, notice.code or notice.topic, notice.group_key is None
        apart = notice.message if notice.group_key is None and not tightly else None
        if notice not in (found := alike.setdefault((*kind, apart), []))[-1:]:
            found.append(notice)
    levels = list(_LABELS)
    return sorted(map(Doubt, alike.values()), key=lambda doubt: (levels.index(doubt.level), not doubt.of_reading))


def unfolded(notices: Iterable[Notice]) -> list[str]:
    doubts = sorted((Doubt([notice]) for notice in notices), key=lambda doubt: list(_LABELS).index(doubt.level))
    return [doubt.text + doubt.tag for doubt in doubts]
