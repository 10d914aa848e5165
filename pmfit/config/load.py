"""Reading a project file, with errors that name the key."""

import codecs
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_args, get_origin

from pydantic import ValidationError

from pmfit.config.base import Section, UnknownKeyError
from pmfit.config.project import Project
from pmfit.errors import InputError

DEFAULT_PROJECT_FILE = Path("pmfit.toml")


def load_project(path: str | Path) -> Project:
    """Read and validate a project file. Its paths are taken relative to the file."""
    path = Path(path)
    return parse_project(read_toml(path), folder=path.parent, origin=str(path))


def parse_project(settings: Mapping[str, Any], folder: Path = Path(), origin: str = "settings") -> Project:
    """Validate settings laid out as in a project file."""
    try:
        return Project.model_validate(dict(settings), context={"folder": folder})
    except ValidationError as error:
        raise InputError.of("project_invalid", faults=explain(error, origin)) from None


def read_toml(path: Path) -> dict[str, Any]:
    try:
        raw = path.read_bytes()
        wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return tomllib.loads(raw.decode("utf-16" if wide else "utf-8-sig"))
    except OSError as error:
        raise InputError.of("project_unreadable", path=path, fault=error.strerror) from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError.of("project_not_utf8", path=path, line=line) from None
    except tomllib.TOMLDecodeError as error:
        code = "project_backslash" if re.search(rb'"[^"\n]*\\[^"\\]', raw) else "project_not_toml"
        raise InputError.of(code, path=path, fault=str(error)) from None


def explain(error: ValidationError, origin: str) -> str:
    """A line for each wrong key. Text values are not repeated, since one may be a password."""
    lines = []
    for fault in error.errors(include_url=False)[:6]:
        steps = [f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in fault["loc"]]
        key = "".join(step for step in steps if not step.startswith(".function-")).lstrip(".")
        cause = fault.get("ctx", {}).get("error")
        message = "is missing" if fault["type"] == "missing" else str(cause or fault["msg"])
        if fault["type"] == "model_type":
            message = "should be one table: [single brackets] or { key = value }."
        elif fault["type"] == "path_type":
            message = "should be one path in quotes. For several files, give a glob or an [[events]] table each."
        elif isinstance(cause, UnknownKeyError) and (homes := _sections_with(cause.key)):
            message = f"unknown key {cause.key!r}. It is a key of {' and '.join(homes)}.{cause.hint}"
        if isinstance(fault["input"], int | float):
            message += f" (it is {fault['input']})"
        lines.append(f"{origin}: {key}: {message}" if key else f"{origin}: {message}")
    return "\n".join(lines)


def _sections_with(key: str) -> list[str]:
    """Where in a project file a misplaced key belongs."""
    homes = ["the top of the file, above every [section]"] if key in Project.model_fields else []
    for name, field in Project.model_fields.items():
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, Section) and key in kind.model_fields:
                homes.append(f"[[{name}]]" if get_origin(field.annotation) is tuple else f"[{name}]")
    return homes
