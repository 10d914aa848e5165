"""Comparing names and words as people type them, and the vocabulary that pmfit knows."""

import json
import re
import tomllib
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from typing import Any

from pmfit.errors import InputError
from pmfit.present.wording import Phrase

_WORD_START = re.compile(r"(?<=[a-zа-яіїє])(?=[A-ZА-ЯІЇЄ])|(?<=[A-Z])(?=[A-Z][a-z]{2})")


@dataclass(frozen=True)
class Option:
    """One answer to a question."""

    value: str | tuple[str, ...]
    about: str = ""
    """What helps to choose it, such as a column's first values."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """Further keys of the source that go with it."""

    def __str__(self) -> str:
        return json.dumps(self.value, ensure_ascii=False)


class Undecided(InputError):
    """The file can be read in several ways, and a setting of its source has to say which."""

    problem: Phrase
    setting: str
    options: tuple[Option, ...]
    """The likeliest first."""

    @property
    def choices(self) -> tuple[str, ...]:
        return tuple(option.value for option in self.options if isinstance(option.value, str))


def ask(problem: Phrase, setting: str, options: Iterable[str | Option]) -> Undecided:
    offered = tuple(option if isinstance(option, Option) else Option(option) for option in options)
    listed = " or ".join(map(str, offered))
    question = Undecided.of("undecided", problem=problem, setting=setting, offered=listed)
    question.problem, question.setting, question.options = problem, setting, offered
    return question


def tokens(text: str) -> list[str]:
    """The words of a name, in lower case: `BscStartDate` has three."""
    spaced = _WORD_START.sub(" ", unicodedata.normalize("NFKC", text.replace("№", " no ").replace("#", " no ")))
    return re.findall(r"[^\W_]+", re.sub("['’ʼ]", "", spaced.casefold().replace("ё", "е")))


def fold(text: str) -> str:
    """A header or word without its letter case, spaces and punctuation."""
    return "".join(tokens(text)) or text.strip()


@cache
def vocabulary() -> dict[str, Any]:
    parts = (files("pmfit.ingest") / f"{name}.toml" for name in ("headers", "vocabulary"))
    return {key: entry for part in parts for key, entry in tomllib.loads(part.read_text(encoding="utf-8")).items()}


@cache
def phrases(text: str) -> tuple[str, ...]:
    """The entries of one of the vocabulary's comma-separated lists."""
    return tuple(phrase.strip() for phrase in text.split(",") if phrase.strip())


@cache
def _kind_words() -> dict[str, str]:
    return {fold(word): kind for kind, words in vocabulary()["kind_words"].items() for word in phrases(words)}


@cache
def _listed(entry: str) -> frozenset[str]:
    return frozenset(map(fold, phrases(vocabulary()[entry])))


def is_listed(word: str, entry: str) -> bool:
    """Whether a word is in one of the vocabulary's plain lists."""
    return fold(word) in _listed(entry)


def says(text: str, stems: str) -> bool:
    """Whether a word of the text has a stem from one of the vocabulary's plain lists."""
    return has_stem(tokens(text), vocabulary()[stems])


def has_stem(parts: Sequence[str], stems: str) -> bool:
    """Whether a word starts with one of a list's stems. A stem that ends in a full stop is a whole word."""
    starts = phrases(stems)
    return any(f"{part}.".startswith(starts) for part in parts)


def usual_kind(word: str, whole_only: bool = False) -> str | None:
    """The kind that a word usually means, or "ignore"; None where it is unknown or negated."""
    if whole_only or fold(word) in _kind_words():
        return _kind_words().get(fold(word))
    parts = tokens(word)
    if len(parts) > 4 or has_stem(parts, vocabulary()["negations"]):
        return None
    return next((kind for kind, stems in vocabulary()["kind_stems"] if has_stem(parts, stems)), None)
