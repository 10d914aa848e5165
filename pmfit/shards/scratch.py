"""The folder that holds a split log during one run."""

import os
import pickle
import shutil
import uuid
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa
from filelock import FileLock, Timeout

from pmfit.config import Project
from pmfit.errors import PmfitError

_PREFIX = ".pmfit-scratch-"
_LOCK = "in-use"


@dataclass(frozen=True)
class Scratch:
    """A file appears whole or not at all, so a job that was killed can be done again."""

    folder: Path

    @contextmanager
    def writing(self, name: str) -> Iterator[str]:
        unfinished = self.folder / f"{name}.{uuid.uuid4().hex}"
        with self.explaining():
            yield str(unfinished)
            os.replace(unfinished, self.folder / name)

    @contextmanager
    def explaining(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            reason = os.strerror(error.errno) if error.errno else str(error)
            raise PmfitError.of("scratch_not_written", folder=self.folder.parent, reason=reason) from None

    def save(self, name: str, value: object) -> None:
        with self.writing(name) as path, open(path, "wb") as file:
            pickle.dump(value, file, pickle.HIGHEST_PROTOCOL)

    def load(self, name: str) -> Any:
        with self.explaining(), (self.folder / name).open("rb") as file:
            return pickle.load(file)

    def save_batches(self, name: str, schema: Any, batches: Sequence[Any]) -> None:
        with self.writing(name) as path, pa.ipc.new_stream(path, schema) as writer:
            for batch in batches:
                writer.write_batch(batch)

    def save_table(self, name: str, table: Any) -> None:
        self.save_batches(name, table.schema, table.to_batches())

    def table(self, name: str) -> Any:
        """Mapped, not read: only the rows that are used take memory."""
        with self.explaining(), pa.memory_map(str(self.folder / name)) as file:
            return pa.ipc.open_stream(file).read_all()

    def remove(self, pattern: str) -> None:
        for path in self.folder.glob(pattern):
            with suppress(OSError):
                shutil.rmtree(path) if path.is_dir() else path.unlink()


@contextmanager
def scratch_for(project: Project) -> Iterator[Scratch]:
    """Removed when the block ends. What a killed run left is removed first."""
    stated = project.nightly.scratch
    parent = stated or project.store.resolve().parent
    scratch = Scratch(parent / f"{_PREFIX}{uuid.uuid4().hex[:12]}")
    with ExitStack() as stack:
        stack.callback(_remove, scratch.folder)
        with scratch.explaining():
            parent.mkdir(parents=True, exist_ok=True)
            for left in parent.glob(f"{_PREFIX}*/{_LOCK}"):
                with suppress(Timeout, OSError):
                    FileLock(left, timeout=0).acquire().lock.release()
                    _remove(left.parent)
            scratch.folder.mkdir(mode=0o777 if stated else 0o700)  # a cluster's workers may be another user
            stack.enter_context(FileLock(scratch.folder / _LOCK, thread_local=False))
        yield scratch


def _remove(folder: Path) -> None:
    """It is renamed first, so that a worker which is still busy can add nothing."""
    with suppress(OSError):
        folder = folder.rename(folder.with_name(f"{folder.name}-gone"))
    shutil.rmtree(folder, ignore_errors=True)
