"""Which runs have begun and not ended. Each holds a lock beside its note, which the system frees when it dies."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

import filelock

from pmfit.operations.notes import new_note, notes_of, read_note, remove_note, save_note
from pmfit.results import Run

_BEGUN = "begun"


@dataclass
class Entry:
    file: Path
    run_id: str
    as_of: date
    started_at: datetime
    message: str | None = None
    """Why the run failed, where that could not be written to the store."""
    alive: bool = True

    def save(self) -> None:
        times = {"as_of": self.as_of.isoformat(), "started_at": self.started_at.isoformat()}
        save_note(self.file, {"run_id": self.run_id, **times, "message": self.message})

    def close(self) -> None:
        """The run's end has been told. A message is kept until the store has it."""
        if self.message:
            self.save()
        else:
            remove_note(self.file)


@contextmanager
def begun(store: Path, run: Run) -> Iterator[Entry]:
    """Note a run. Unless its entry is closed, it counts as dead once the block has ended."""
    entry = Entry(new_note(store, _BEGUN), run.run_id, run.as_of, run.started_at)
    with ExitStack() as stack:
        with suppress(OSError):  # a folder that cannot be written is for the publish to explain
            stack.enter_context(_locked(entry.file))
            entry.save()
        yield entry


def unfinished(store: Path) -> Iterator[Entry]:
    """Oldest first. While the caller deals with a dead one, others take it for alive, so it is reported once."""
    for file in notes_of(store, _BEGUN):
        with ExitStack() as stack:
            try:
                stack.enter_context(_locked(file))
                alive = False
            except OSError:  # filelock's Timeout is one
                alive = True
            if note := read_note(file):
                times = date.fromisoformat(note["as_of"]), datetime.fromisoformat(note["started_at"])
                yield Entry(file, note["run_id"], *times, note["message"], alive)


@contextmanager
def _locked(file: Path) -> Iterator[None]:
    name = file.with_suffix(".lock")
    with filelock.FileLock(name, timeout=0, mode=0o666, thread_local=False):
        try:
            yield
        finally:
            if not file.exists():
                remove_note(name)
