"""Comparing names and words as people type them, and the vocabulary that pmfit knows."""

import re
import tomllib
import unicodedata
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from typing import Any

from pmfit.errors import InputError
from pmfit.present.wording import Phrase

_WORD_START = re.compile(r"(?<=[a-zа-яіїє])(?=[A-ZА-ЯІЇЄ])|(?<=[A-Z])(?=[A-Z][a-z]{2})")


class Undecided(InputError):
    """The file can be read in two ways, and a setting of its source has to say which."""

    problem: Phrase
    setting: str
    choices: tuple[str, ...]


def ask(problem: Phrase, setting: str, choices: tuple[str, ...], code: str = "undecided") -> Undecided:
    offered = " or ".join(f'"{choice}"' for choice in choices)
    question = Undecided.of(code, problem=problem, setting=setting, offered=offered)
    question.problem, question.setting, question.choices = problem, setting, choices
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
    return tomllib.loads(files("pmfit.ingest").joinpath("vocabulary.toml").read_text(encoding="utf-8"))


def phrases(text: str) -> list[str]:
    """The entries of one of the vocabulary's comma-separated lists."""
    return [phrase.strip() for phrase in text.split(",") if phrase.strip()]


@cache
def _kind_words() -> dict[str, str]:
    return {fold(word): kind for kind, words in vocabulary()["kind_words"].items() for word in phrases(words)}


def has_stem(parts: Sequence[str], stems: str) -> bool:
    """Whether a word starts with one of a list's stems. A stem that ends in a full stop is a whole word."""
    starts = tuple(phrases(stems))
    return any(f"{part}.".startswith(starts) for part in parts)


def usual_kind(word: str, whole_only: bool = False) -> str | None:
    """The kind that a word usually means, or "ignore"; None where it is unknown or negated."""
    if whole_only or fold(word) in _kind_words():
        return _kind_words().get(fold(word))
    parts = tokens(word)
    if len(parts) > 4 or has_stem(parts, vocabulary()["negations"]):
        return None
    return next((kind for kind, stems in vocabulary()["kind_stems"] if has_stem(parts, stems)), None)
