"""The errors that pmfit explains to its user."""

import difflib
from collections.abc import Iterable, Mapping
from typing import Any, Self

from pmfit.present.wording import Phrase


class PmfitError(Exception):
    """A fault with a message fit to show: what failed, what state is left, what to do next. Exit code 1."""

    code: str | None = None
    values: Mapping[str, Any] = {}

    @classmethod
    def of(cls, code: str, /, **values: Any) -> Self:
        """The error that `present/messages` has under this code."""
        error = cls(str(Phrase(code, values)))
        error.code, error.values = code, values
        return error


class InputError(PmfitError, ValueError):
    """The user's input is wrong. The message names the file, row, value and next step. Exit code 2."""


class TransientError(PmfitError):
    """A passing fault, such as a lost connection, that is worth trying again."""


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A sentence, with a leading space, that suggests the nearest choice; empty if none is near."""
    by_folded = {choice.casefold(): choice for choice in choices}
    near = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    return f" Did you mean {by_folded[near[0]]!r}?" if near else ""
