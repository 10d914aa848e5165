"""What the user should know about a result."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Self, cast

from pmfit.present.wording import Phrase, catalogue

Level = Literal["info", "assumption", "warning"]


@dataclass(frozen=True)
class Notice:
    """A code with its values. `message` is made from them for people, and never read back."""

    level: Level
    topic: str
    message: str
    group_key: str | None = None
    code: str | None = None
    """None only in a result of store format 1."""
    values: Mapping[str, Any] = field(default_factory=dict, compare=False, repr=False)
    """Not kept in the store, nor shown in JSON."""

    @classmethod
    def of(cls, code: str, /, group_key: str | None = None, **values: Any) -> Self:
        """The notice that `present/messages` has under this code."""
        entry, message = catalogue()[code], str(Phrase(code, {"group_key": group_key, **values}))
        return cls(cast(Level, entry["level"]), entry["topic"], message, group_key, code, values)
