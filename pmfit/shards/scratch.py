"""The folder that holds a split log during one run."""

import os
import pickle
import shutil
import uuid
from collections.abc import Iterator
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

    def save_table(self, name: str, table: Any) -> None:
        with self.writing(name) as path, pa.ipc.new_stream(path, table.schema) as writer:
            writer.write_table(table)

    def table(self, name: str) -> Any:
        """Mapped, not read: only the rows that are used take memory."""
        with self.explaining(), pa.memory_map(str(self.folder / name)) as file:
            return pa.ipc.open_stream(file).read_all()

    def remove(self, pattern: str) -> None:
        for path in self.folder.glob(pattern):
            with suppress(OSError):
                shutil.rmtree(path) if path.is_dir() else path.unlink()


def in_memory(rows: Any) -> Any:
    """A copy of a few rows of a mapped table. Holding on to them would hold far more of the file."""
    return pa.table(
        [pa.concat_arrays(cells.chunks or [cells.combine_chunks()]) for cells in rows.columns], schema=rows.schema
    )


@contextmanager
def scratch_for(project: Project) -> Iterator[Scratch]:
    """Removed when the block ends."""
    scratch = Scratch(_parent(project) / f"{_PREFIX}{uuid.uuid4().hex[:12]}")
    with ExitStack() as stack:
        stack.callback(_remove, scratch.folder)
        with scratch.explaining():
            scratch.folder.mkdir(mode=0o700, parents=True)
            if project.nightly.dask_scheduler:  # its workers may be another user of the group
                with suppress(PermissionError):
                    scratch.folder.chmod(0o2770)
            stack.enter_context(FileLock(scratch.folder / _LOCK, thread_local=False))
        yield scratch


def remove_leftovers(project: Project) -> None:
    """Those of runs that were killed."""
    with suppress(OSError):
        for left in _parent(project).glob(f"{_PREFIX}*/{_LOCK}"):
            with suppress(Timeout, OSError):
                FileLock(left, timeout=0).acquire().lock.release()
                _remove(left.parent)


def _parent(project: Project) -> Path:
    return project.nightly.scratch or project.store.resolve().parent


def _remove(folder: Path) -> None:
    """It is renamed first, so that a worker which is still busy can add nothing."""
    with suppress(OSError):
        folder = folder.rename(folder.with_name(f"{folder.name}-gone"))
    shutil.rmtree(folder, ignore_errors=True)
