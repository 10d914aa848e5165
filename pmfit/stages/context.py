"""What a stage is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date

from pmfit.config import Project
from pmfit.history import History
from pmfit.ingest.log import Log
from pmfit.notices import Notice
from pmfit.results import Tables
from pmfit.runner import Runner


@dataclass(frozen=True)
class Context:
    project: Project
    as_of: date
    tables: Tables
    """The results so far: of the earlier stages in a run, or the store's latest for a later analysis."""
    history: History | None = None
    """The log at the as-of date. Absent when working from the store, and for a project of life tables alone."""
    previous: Tables = field(default_factory=dict)
    """The last published results, so that unchanged groups need no new fit."""
    runner: Runner = field(default_factory=Runner)
    log: Log | None = None
    """The log before any cut, for a stage that observes it at other dates. Absent when `history` is."""


@dataclass(frozen=True)
class Output:
    tables: Tables = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()


Stage = Callable[[Context], Output]
"""A stage that has nothing to do, such as one whose section is not in the project file, gives `Output()`."""
