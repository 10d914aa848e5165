"""Reading a project's log: in one piece, or split on disk where that would take too much memory."""

import logging
import os
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Protocol

from pmfit.config import Project
from pmfit.errors import PmfitError
from pmfit.ingest.log import Log
from pmfit.ingest.observation.observe import observe
from pmfit.ingest.read import read_log
from pmfit.ingest.readers.files import text_bytes
from pmfit.ingest.sources import Origin, find_origins
from pmfit.memory import Memory, need_of_text
from pmfit.notices import Notice
from pmfit.operations.fingerprints import sources_fingerprint
from pmfit.operations.identity import Identity
from pmfit.partitions import PARTITION_ROWS, Partitioned
from pmfit.runner import MOST_PROCESSES, Runner
from pmfit.shards.scratch import remove_leftovers, scratch_for
from pmfit.tally import NeedsWholeLog

logger = logging.getLogger(__name__)

_BYTES_WORTH_A_WORKER, _BYTES_A_ROW = 20_000_000, 35


class Reading(Protocol):
    @property
    def log(self) -> Log:
        """Condensed, where the log is split."""

    @property
    def identity(self) -> Identity: ...

    @property
    def runner(self) -> Runner:
        """The one that can reach its partitions."""

    def observe(self, as_of: date) -> Partitioned: ...


@dataclass(frozen=True)
class WholeLog:
    log: Log
    runner: Runner
    _project: Project

    @property
    def identity(self) -> Identity:
        return Identity.of(sources_fingerprint(self._project), self.log, self._project.timezone)

    def observe(self, as_of: date) -> Partitioned:
        return Partitioned.of(observe(self.log, self._project, as_of), self._project.fit)


def read(project: Project, full_refresh: bool, runner: Runner, stack: ExitStack) -> Reading:
    """Any scratch files and worker processes last until the `stack` is closed."""
    stack.callback(runner.keep_workers, None)
    remove_leftovers(project)
    origins, memory, notices = find_origins(project, full_refresh), Memory.of(project.nightly), []
    n_bytes = sum(map(_text_bytes, origins))
    need = need_of_text(n_bytes)
    if memory.wants_split(need):
        n_jobs = n_bytes // _BYTES_WORTH_A_WORKER + 2
        try:
            with ExitStack() as own:
                split = _split(project, origins, runner, min(memory.processes(PARTITION_ROWS), n_jobs), own)
                stack.push(own.pop_all())
                return split
        except NeedsWholeLog as why:
            if need > memory.limit:
                notices.append(Notice.of("log_not_split", why=str(why), need=need / 1e9, limit=memory.limit / 1e9))
                logger.warning("%s", notices[0].message)  # now, since the run may not live to say it
        except PmfitError as error:
            if error.code != "scratch_not_written" or need > memory.limit:
                raise
            logger.warning("The log is read in one piece, since %(folder)s has no room (%(reason)s).", error.values)
    elif n_bytes >= _BYTES_WORTH_A_WORKER:  # they start while this process reads
        runner.keep_workers(min(memory.processes(n_bytes // _BYTES_A_ROW), MOST_PROCESSES))
    log = read_log(project, origins=origins)
    return WholeLog(replace(log, notices=(*log.notices, *notices)), runner, project)


def _text_bytes(origin: Origin) -> int:
    content = origin.content
    return text_bytes(content) if isinstance(content, Path) else sum(sheet.table.nbytes for sheet in content)


def _split(project: Project, origins: Sequence[Origin], runner: Runner, n_workers: int, stack: ExitStack) -> Reading:
    from pmfit.shards.log import split_log

    if project.backtest is not None:
        raise NeedsWholeLog.of("unsplit_backtest")
    scratch = stack.enter_context(scratch_for(project))
    paths = [scratch.folder, *(origin.content for origin in origins if isinstance(origin.content, Path))]
    if not runner.shares_disk and (unseen := runner.map("look", _unseen, [paths])[0]):
        logger.warning("%s", Notice.of("workers_without_files", path=unseen[0]).message)
        runner = Runner()
    stack.callback(runner.keep_workers, None)
    return split_log(project, origins, scratch, runner, n_workers)


def _unseen(paths: Sequence[Path]) -> list[Path]:
    def opens(path: Path) -> bool:
        with suppress(OSError), path.open("rb"):
            return True
        return False

    return [path for path in paths if not (os.access(path, os.W_OK) if path.is_dir() else opens(path))]
