"""What a run may use, and about what its work needs. The figures are from `benchmarks.pipeline_speed`."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from pmfit.config.nightly import Nightly

_AN_INTERPRETER = 250e6
_A_BYTE_OF_TEXT = 7
"""In one piece. Wide rows need less."""
_A_ROW_OF_A_PARTITION = 300
_CONTAINER_LIMITS = Path("/sys/fs/cgroup/memory.max"), Path("/sys/fs/cgroup/memory/memory.limit_in_bytes")
_WORTH_SPLITTING = 2e9
"""Beyond this, a split log is no slower."""


@dataclass(frozen=True)
class Memory:
    limit: float
    is_stated: bool

    @classmethod
    def of(cls, settings: Nightly) -> "Memory":
        return cls(settings.memory or _of_machine() / 2, settings.memory is not None)

    def wants_split(self, need: float) -> bool:
        return need > (self.limit if self.is_stated else min(self.limit, _WORTH_SPLITTING))

    def processes(self, rows_of_each: int) -> int:
        """How many workers fit beside the run's own process."""
        return max(int((self.limit - 2 * _AN_INTERPRETER) // need_of_rows(rows_of_each)), 1)


def _of_machine() -> int:
    """Or of its container, which the machine's own figure does not show."""
    limits = [psutil.virtual_memory().total]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(path.read_text()))
    return min(limits)


def need_of_text(n_bytes: int) -> float:
    return _AN_INTERPRETER + _A_BYTE_OF_TEXT * n_bytes


def need_of_rows(n_rows: int) -> float:
    return _AN_INTERPRETER + _A_ROW_OF_A_PARTITION * n_rows
