"""Indented JSON. The standard library indents value by value in Python; here like values are written together."""

import json
from collections import defaultdict
from itertools import chain, islice
from operator import itemgetter
from typing import Any

from pmfit.formatting import plain

_SCALARS = {str, int, float, bool, type(None)}
_OWN_TYPES = {*_SCALARS, dict, list}
_NOT_FINITE = dict.fromkeys(("NaN", "Infinity", "-Infinity"), "null")


def json_text(value: Any, ensure_ascii: bool) -> str:
    """The text of `json.dumps(plain(value), indent=2)`."""
    return _Writer(ensure_ascii).texts([value], "\n")[0]


class _Writer:
    """Each method gives the texts of values at one depth. `margin` starts a line at that depth."""

    def __init__(self, ensure_ascii: bool) -> None:
        self._encode = json.JSONEncoder(ensure_ascii=ensure_ascii, separators=("\n", "")).encode

    def texts(self, values: list[Any], margin: str) -> list[str]:
        if set(map(type, values)) <= _SCALARS:
            return self._scalars(values)
        values = [value if type(value) in _OWN_TYPES else plain(value) for value in values]
        layouts: dict[tuple[Any, ...] | type, list[int]] = defaultdict(list)
        for place, value in enumerate(values):
            layouts[tuple(value) if type(value) is dict else type(value)].append(place)
        texts = [""] * len(values)
        for layout, places in layouts.items():
            alike = [values[place] for place in places]
            if isinstance(layout, tuple):
                written = self._objects(alike, layout, margin)
            else:
                written = self._lists(alike, margin) if layout is list else self._scalars(alike)
            for place, text in zip(places, written, strict=True):
                texts[place] = text
        return texts

    def _scalars(self, values: list[Any]) -> list[str]:
        texts = self._encode(values)[1:-1].split("\n") if values else []  # a line break in a string is escaped
        return list(map(_NOT_FINITE.get, texts, texts))

    def _lists(self, lists: list[list[Any]], margin: str) -> list[str]:
        inner = f"{margin}  "
        items, comma = iter(self.texts(list(chain.from_iterable(lists)), inner)), f",{inner}"
        return [f"[{inner}{comma.join(islice(items, len(each)))}{margin}]" if each else "[]" for each in lists]

    def _objects(self, objects: list[dict[Any, Any]], keys: tuple[Any, ...], margin: str) -> list[str]:
        if not keys:
            return ["{}"] * len(objects)
        if not all(isinstance(key, str) and str(key) == key for key in keys):
            return self.texts([{str(key): item for key, item in each.items()} for each in objects], margin)
        inner = f"{margin}  "
        members = ",".join(f"{inner}{name.replace('%', '%%')}: %s" for name in self._scalars(list(keys)))
        columns = [self.texts(list(map(itemgetter(key), objects)), inner) for key in keys]
        return list(map(f"{{{members}{margin}}}".__mod__, zip(*columns, strict=True)))
