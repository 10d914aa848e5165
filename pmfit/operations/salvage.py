"""Where the store and the webhook are, from a project file that may be broken. A typo must not silence the alert."""

import codecs
import difflib
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from pmfit.config import Project, load_project, parse_project
from pmfit.errors import InputError

_WANTED = {"store": "", "timezone": "", "webhook": "nightly", "webhook_format": "nightly"}


def salvage_project(config: str | Path | Mapping[str, Any] | None, db: str | Path | None) -> Project | None:
    """The project or, where it does not load, those few settings. None where nothing says which store is meant."""
    if config is None or isinstance(config, Mapping):
        project = _from_settings(dict(config or {}), Path())
    elif Path(config).is_file():
        project = _from_file(Path(config))
    elif db:
        project = parse_project({})
    else:
        return None
    return project.model_copy(update={"store": Path(db).absolute()}) if db else project


def _from_file(path: Path) -> Project:
    with suppress(InputError):
        return load_project(path)
    raw = b""
    with suppress(OSError):
        raw = path.read_bytes()
    text = raw.decode(
        "utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig", "replace"
    )
    try:
        settings = tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        settings = _line_by_line(text)
    return _from_settings(settings, path.parent)


def _line_by_line(text: str) -> dict[str, Any]:
    top: dict[str, Any] = {}
    table = top
    for place, line in enumerate(text.splitlines()):
        if line.lstrip().startswith("["):
            table = top[f"section {place}"] = {}
        for mended in (line, f'{line.rstrip()}"'):  # the closing quote is the commonest loss
            with suppress(tomllib.TOMLDecodeError):
                table.update({} if line.lstrip().startswith("[") else tomllib.loads(mended))
                break
    return top


def _from_settings(settings: dict[str, Any], folder: Path) -> Project:
    with suppress(InputError):
        return parse_project(settings, folder)
    kept: dict[str, Any] = {}
    for key, section in _WANTED.items():
        for value in _candidates(settings, key, anywhere=bool(section)):
            trial = kept | ({section: kept.get(section, {}) | {key: value}} if section else {key: value})
            with suppress(InputError):
                parse_project(trial, folder)
                kept = trial
                break
    return parse_project(kept, folder)


def _candidates(settings: dict[str, Any], key: str, anywhere: bool) -> Iterator[Any]:
    """The values of that key or a misspelling of it; with `anywhere`, under any heading, which may be the typo."""
    tables = [settings, *(table for table in settings.values() if anywhere and isinstance(table, dict))]
    for table in tables:
        yield from (table[name] for name in difflib.get_close_matches(key, list(map(str, table)), cutoff=0.78))
