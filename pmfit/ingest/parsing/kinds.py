"""From a site's own words to the kinds of event."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from pmfit.config.sources import EventSource
from pmfit.errors import InputError
from pmfit.formatting import counted, quoted
from pmfit.history import KINDS
from pmfit.ingest.mapping import Records
from pmfit.ingest.parsing.cells import Coded, Flags
from pmfit.ingest.parsing.words import fold, usual_kind
from pmfit.notices import Notice

MISSING, UNMAPPED, ALARM, IGNORED = -1, -2, len(KINDS), len(KINDS) + 1
_OWN_WORDS = (*KINDS, "alarm")
_CODES: dict[str | None, int] = {kind: code for code, kind in enumerate((*_OWN_WORDS, "ignore"))} | {None: UNMAPPED}
_MOST_WORDS = 10_000


def kind_of(word: str, source: EventSource) -> str | None:
    """A source's `kinds` table replaces the usual words; pmfit's own always hold."""
    if not source.kinds:
        return usual_kind(word) if word else None
    stated = {fold(theirs): ours for theirs, ours in source.kinds.items()}
    own = fold(word) if fold(word) in _OWN_WORDS else None
    if own == "alarm" and "*" in source.kinds:  # "*" has always covered this word
        own = None
    return source.kinds.get(word) or stated.get(fold(word)) or own or source.kinds.get("*")


def read_kinds(records: Records, in_play: Flags, tell: Callable[[Notice], None]) -> Any:
    """Each row's place in `KINDS`, or MISSING, UNMAPPED, ALARM or IGNORED."""
    kinds = np.empty(records.size, np.int8)
    seen: dict[str | None, Counter[str]] = {}
    for table, span in records.spans():
        source = table.source
        assert isinstance(source, EventSource)
        if "kind" not in source.columns:
            if source.kinds:
                raise InputError(f"{table.sheet.name}: `kinds` needs `columns.kind`, the column that has those words.")
            kinds[span] = _CODES[source.kind or "failure"]
            if source.kind is None:
                message = "No column tells the kind of event, so every row counts as a failure. `kind` changes that."
                tell(Notice("assumption", "kinds", message))
            continue
        words = Coded(records.labels["kind"].codes[span], records.labels["kind"].values)
        counts = words.take(in_play[span]).counts()
        if len(used := np.flatnonzero(counts)) > _MOST_WORDS:
            raise InputError(
                f"{table.where('kind')}: {len(used):,} different words cannot be kinds. Map another column."
            )
        codes = np.full(len(counts), UNMAPPED, np.int8)
        for place, word in zip(used, words.values.take(used).to_pylist(), strict=True):
            kind = kind_of(word, source)
            codes[place] = _CODES[kind]
            if kind is None or not (source.kinds or fold(word) in _OWN_WORDS):
                seen.setdefault(kind, Counter())[word] += int(counts[place])
        kinds[span] = words.spread(codes, _CODES[blank] if (blank := kind_of("", source)) else MISSING)
    _tell_of_words(seen, tell)
    return kinds


def _tell_of_words(seen: dict[str | None, Counter[str]], tell: Callable[[Notice], None]) -> None:
    listed = {kind: quoted((word for word, _ in words.most_common()), 6) for kind, words in seen.items()}
    fates = {kind: f"as {kind}" for kind in _OWN_WORDS} | {"ignore": "left out"}
    if meant := "; ".join(f"{listed[kind]} {fate}" for kind, fate in fates.items() if kind in listed):
        tell(Notice("assumption", "kinds", f"Kinds were read by their usual meaning: {meant}. `kinds` changes that."))
    if None in seen:
        message = (
            f"Rejected {counted(seen[None].total(), 'row')} whose kind is not mapped: {listed[None]}. Map each under "
            '`kinds`, as in kinds = { WORD = "failure" }, or to "ignore". `pmfit init LOG` lists them.'
        )
        tell(Notice("warning", "kinds", message))
