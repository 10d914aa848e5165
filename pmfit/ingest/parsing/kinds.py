"""From a site's own words to the kinds of event."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from pmfit.config.sources import EventSource, SpellSource
from pmfit.errors import InputError
from pmfit.formatting import quoted
from pmfit.history import KINDS
from pmfit.ingest.mapping import Records
from pmfit.ingest.parsing.cells import Coded, Flags
from pmfit.ingest.parsing.words import fold, is_listed, says, tokens, usual_kind
from pmfit.notices import Notice
from pmfit.tally import overall

MISSING, UNMAPPED, ALARM, IGNORED = -1, -2, len(KINDS), len(KINDS) + 1
NO_EVENT = IGNORED + 1
"""A run that goes on, or that ended with no failure and no job."""
_OWN_WORDS = (*KINDS, "alarm")
_CODES: dict[str | None, int] = {kind: code for code, kind in enumerate((*_OWN_WORDS, "ignore"))} | {None: UNMAPPED}
_MOST_WORDS = 10_000


def kind_of(word: str, source: EventSource) -> str | None:
    """A source's `kinds` table replaces the usual words; pmfit's own always hold."""
    if not source.kinds and isinstance(source, SpellSource):
        return _kind_of_reason(word)
    if not source.kinds:
        return usual_kind(word) if word else None
    stated, within = _stated(tuple(source.kinds.items()))
    own = fold(word) if fold(word) in _OWN_WORDS else None
    if own == "alarm" and "*" in source.kinds:  # "*" has always covered this word
        own = None
    if kind := source.kinds.get(word) or stated.get(fold(word)) or own:
        return kind
    text = f" {' '.join(words_of_text(word))} " if within else ""
    found = (ours for theirs, ours in within.items() if theirs in text)
    return next(found, None) or source.kinds.get("*") or _of_blank(word, source)


def is_pattern(key: str) -> bool:
    """A key of `kinds` such as "*oil change*" stands for any text that has those whole words."""
    return key.startswith("*") and key.endswith("*") and bool(tokens(key))


def words_of_text(text: str) -> list[str]:
    """Without the PM that means the afternoon."""
    return tokens(re.sub(r"(?i)(?<![\w-])\d\d?([:.]\d\d)* ?pm\b", "", text))


@lru_cache(maxsize=16)
def _stated(kinds: tuple[tuple[str, str], ...]) -> tuple[dict[str, str], dict[str, str]]:
    within = {f" {' '.join(tokens(theirs))} ": ours for theirs, ours in kinds if is_pattern(theirs)}
    return {fold(theirs): ours for theirs, ours in kinds}, within


def _of_blank(word: str, source: EventSource) -> str | None:
    return "ignore" if isinstance(source, SpellSource) and not word else None


def _kind_of_reason(word: str) -> str:
    """Why a run ended: by a failure of that name, unless the word is known to mean something else."""
    if not word or is_listed(word, "no") or is_listed(word, "no_failure") or says(word, "no_failure_stems"):
        return "ignore"
    if re.search(r"(?i)\b(no|not|non|without|без|sem|sin)\W+(fail|fault|отказ|falha|falla)", word):
        return "ignore"
    return kind if (kind := usual_kind(word)) and kind != "alarm" else "failure"


def read_kinds(records: Records, in_play: Flags, tell: Callable[[Notice], None]) -> Any:
    """Each row's place in `KINDS`, or MISSING, UNMAPPED, ALARM or IGNORED."""
    kinds = np.empty(records.size, np.int8)
    seen = Counter[tuple[str | None, str]]()
    for table, span in records.spans():
        source = table.source
        assert isinstance(source, EventSource)
        if "kind" not in source.columns:
            if source.kinds:
                raise InputError.of("kinds_need_column", source=table.sheet.name)
            kinds[span] = _CODES[source.kind or "failure"]
            if source.kind is None and isinstance(source, SpellSource):
                tell(Notice.of("all_runs_failed", source=table.sheet.name))
            elif source.kind is None:
                tell(Notice.of("all_rows_are_failures"))
            continue
        words = Coded(records.labels["kind"].codes[span], records.labels["kind"].values)
        counts = words.take(in_play[span]).counts()
        if len(used := np.flatnonzero(counts)) > _MOST_WORDS and not any(map(is_pattern, source.kinds)):
            raise InputError.of("too_many_kinds", where=table.where("kind"), n=len(used))
        codes = np.full(len(counts), UNMAPPED, np.int8)
        for place, word in zip(used, words.values.take(used).to_pylist(), strict=True):
            kind = kind_of(word, source)
            codes[place] = _CODES[kind]
            if kind is None or not (source.kinds or fold(word) in _OWN_WORDS):
                seen[kind, word] += int(counts[place])
        kinds[span] = words.spread(codes, _CODES[blank] if (blank := kind_of("", source)) else MISSING)
    for notice in overall("words of kinds", seen, _of_words):
        tell(notice)
    return kinds


def _of_words(counts: Counter[tuple[str | None, str]]) -> Iterator[Notice]:
    seen: dict[str | None, Counter[str]] = {}
    for kind, word in sorted(counts, key=lambda pair: pair[1]):
        seen.setdefault(kind, Counter())[word] = counts[kind, word]
    listed = {kind: quoted((word for word, _ in words.most_common()), 6) for kind, words in seen.items()}
    fates = {kind: f"as {kind}" for kind in _OWN_WORDS} | {"ignore": "as no event"}
    if meant := "; ".join(f"{listed[kind]} {fate}" for kind, fate in fates.items() if kind in listed):
        yield Notice.of("usual_kinds", meant=meant)
    if None in seen:
        yield Notice.of("kinds_unmapped", n=seen[None].total(), words=listed[None])
