"""Small JSON files beside the store, for what must outlive a process while the store cannot be written."""

import glob
import json
import os
import time
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

Note = dict[str, Any]


def new_note(store: Path, kind: str) -> Path:
    """A name that sorts after those before it."""
    return Path(f"{_prefix(store, kind)}{time.time_ns()}-{uuid.uuid4().hex[:8]}.json")


def write_note(store: Path, kind: str, note: Note) -> Path | None:
    """None where it cannot be written: a full disk must not also stop the telling of it."""
    file = new_note(store, kind)
    return file if save_note(file, note) else None


def save_note(file: Path, note: Note) -> bool:
    draft = file.with_suffix(".draft")
    try:
        with draft.open("w", encoding="utf-8") as target:
            json.dump(note, target)
            target.flush()
            os.fsync(target.fileno())
        os.replace(draft, file)
    except OSError:
        remove_note(draft)
        return False
    return True


def notes_of(store: Path, kind: str) -> list[Path]:
    """Oldest first."""
    return [Path(name) for name in sorted(glob.glob(f"{glob.escape(_prefix(store, kind))}*.json"))]


def read_note(file: Path) -> Note | None:
    try:
        return json.loads(file.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None


def remove_note(file: Path) -> None:
    with suppress(OSError):
        file.unlink()


def _prefix(store: Path, kind: str) -> str:
    return str(store.resolve().parent / f".{store.resolve().name}.{kind}-")
