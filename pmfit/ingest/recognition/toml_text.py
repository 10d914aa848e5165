"""A source written as the project file has it."""

import json
import os
import re
from pathlib import Path
from typing import Any

from pmfit.config.sources import NONE, AssetSource, ReadingSource, Source, SpellSource
from pmfit.ingest.sources import in_usual_order

_SECTIONS = {AssetSource: "[assets]", SpellSource: "[[spells]]", ReadingSource: "[[readings]]"}


def header_of(source: Source) -> str:
    return _SECTIONS.get(type(source), "[[events]]")


def settings_of(source: Source) -> dict[str, Any]:
    """The keys that are not at their defaults, but for where the source is, which may hold a secret."""
    settings = source.model_dump(exclude_defaults=True, exclude={"path", "url", "table", "query"}, warnings=False)
    columns = source.columns | dict.fromkeys(source.without, NONE)
    return {"columns": {field: columns[field] for field in in_usual_order(columns)}} | {
        key: value for key, value in settings.items() if key != "columns"
    }


def path_of(source: Source, folder: Path) -> str:
    """Relative, unless the file lies far outside the project's folder."""
    assert source.path is not None
    try:
        relative = Path(os.path.relpath(source.path, folder.resolve()))
    except ValueError:  # another drive
        relative = source.path
    return toml((source.path if relative.parts.count("..") > 1 else relative).as_posix())


def key_of(word: str) -> str:
    return word if re.fullmatch(r"[A-Za-z0-9_-]+", word) else toml(word)


def toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key_of(key)} = {toml(item)}' for key, item in value.items())} }}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
