"""The steps of a split log, from its files to its partitions."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd

from pmfit.config import Project
from pmfit.config.sources import Source, SpellSource
from pmfit.days import midnight
from pmfit.ingest.log import Log, n_rows
from pmfit.ingest.observation.cut import Fates, check_group_count
from pmfit.ingest.observation.observe import NothingObservedError, accounted, nothing_observed, stand
from pmfit.ingest.parsing.words import Undecided
from pmfit.ingest.read import few_of_each, recognised, stray_notices, validated
from pmfit.ingest.readings import unit_of
from pmfit.ingest.recognition.questions import with_lines_to_paste
from pmfit.ingest.sources import Origin
from pmfit.models.hazard import Indices
from pmfit.notices import Notice
from pmfit.operations.fingerprints import sources_fingerprint
from pmfit.operations.identity import Identity
from pmfit.partitions import Partitioned, boundaries, group_sizes
from pmfit.progress import tracked
from pmfit.runner import Runner
from pmfit.shards import condensed, versions
from pmfit.shards.chunks import Copied, copy_origin, deal, mapped_tables, shard_tables
from pmfit.shards.collect import OnDisk, Shared, save_standing
from pmfit.shards.rounds import in_agreement
from pmfit.shards.scratch import Scratch
from pmfit.tally import NeedsWholeLog, gathered

Job = TypeVar("Job")
Value = TypeVar("Value")

SHARD_BYTES = 50_000_000
_MOST_SHARDS = 2**16 - 1
_ROWS_FOR_A_QUESTION = 1_000_000


@dataclass(frozen=True)
class SplitLog:
    """A validated log whose rows are on disk."""

    log: Log
    """Condensed."""
    identity: Identity
    runner: Runner
    """One whose workers see the files."""
    _project: Project
    _scratch: Scratch
    _n_shards: int
    _bundles: list[list[str]]
    _n_workers: int

    def observe(self, as_of: date) -> Partitioned:
        """It stands until the next call."""
        project, log, end_day = self._project, self.log, midnight(as_of, self._project.timezone)
        self.runner.keep_workers(self._n_workers)
        replaced, outdated = versions.replaced_by_shard(self.runner, self._bundles, self._n_shards, end_day)
        work = partial(_merge, self._scratch, project, as_of, log.last_day)
        try:
            parts, tallies = in_agreement(self.runner, "merge", "Merging the records", work, list(enumerate(outdated)))
        except NothingObservedError as error:
            raise error if error.code else nothing_observed(log, project, as_of) from None
        if log.is_empty:
            raise nothing_observed(log, project, as_of)
        fates = Fates()
        for part in parts:
            fates.update(part.fates)
        account = accounted(log, project, end_day, fates, replaced, gathered([p.notices for p in parts], tallies))
        sizes = pd.concat([part.sizes for part in parts if len(part.sizes)] or [parts[0].sizes])
        sizes = sizes.groupby(level=0).agg({"n_rows": "sum", "family": "first"})
        check_group_count(len(sizes), project.fit.group_by)
        edges, notices = boundaries(sizes)
        spans = [day for part in parts for day in part.alarm_span]
        shared = Shared(
            *(self._scratch, self._n_shards, as_of, parts[0].start_day, end_day, log.has_register, log.meter_unit),
            *((min(spans), max(spans)) if spans else None, any(part.has_readings for part in parts), project.fit),
        )
        shares = (sizes.iloc[first:last] for first, last in pairwise(edges))
        partitions = [OnDisk(shared, tuple(some.index), int(some["n_rows"].sum())) for some in shares]
        last_day = float(np.fmax.reduce([part.last_event_day for part in parts]))
        account = replace(account, notices=(*account.notices, *notices))
        return Partitioned(as_of, shared.start_day, last_day, account, partitions)


def split_log(
    project: Project, origins: Sequence[Origin], scratch: Scratch, runner: Runner, n_workers: int
) -> SplitLog:
    """Raises `NeedsWholeLog` for the few layouts in which an asset's rows cannot be told from their own cells."""
    away = _for_workers(project)
    runner.keep_workers(n_workers)

    def do(name: str, step: str, work: Callable[[Job], Value], jobs: Sequence[Job]) -> list[Value]:
        with closing(runner.stream(name, work, jobs)) as stream:
            return list(tracked(step, stream, [1] * len(jobs)))

    jobs = list(enumerate(replace(origin, source=_without_secrets(origin.source)) for origin in origins))
    copy, files = partial(copy_origin, scratch, SHARD_BYTES), [job for job in jobs if isinstance(job[1].content, Path)]
    found = dict(zip((at for at, _ in files), do("copy", "Copying the sources to disk", copy, files), strict=True))
    copied = [table for job in jobs for table in (found[job[0]] if job[0] in found else copy(job))]
    [(mapped, notices, columns)] = do(
        "recognise", "Recognising the columns", partial(_recognise, scratch, away), [copied]
    )

    chunks = [(each.table, chunk) for each in mapped for chunk in each.chunks]
    n_shards = min(sum(chunk.n_bytes for _, chunk in chunks) // SHARD_BYTES + 1, _MOST_SHARDS)
    components = project.assets.components if project.assets else ()
    light = [(replace(table, sheet=replace(table.sheet, malformed=())), chunk) for table, chunk in chunks]
    new = {}
    with closing(runner.stream("deal", partial(deal, scratch, n_shards, components), light)) as stream:
        for (_, old), chunk in zip(chunks, tracked("Splitting the log", stream, [1] * len(chunks)), strict=True):
            new[old.name] = chunk
            scratch.remove(old.name)
    dealt = [replace(each, chunks=[new[chunk.name] for chunk in each.chunks]) for each in mapped]
    try:
        work = partial(_validate, scratch, away, dealt)
        parts, tallies = in_agreement(runner, "validate", "Validating the rows", work, range(n_shards))
    except Undecided as question:
        as_given = [replace(each, table=given.table) for each, given in zip(dealt, copied, strict=True)]
        raise do("ask", "Preparing a question", partial(_with_lines, scratch, as_given), [question])[0] from None
    scratch.remove("dealt-*")

    log = condensed.joined([log for log, _ in parts], project.timezone)
    notices += gathered([log.notices for log, _ in parts], tallies)
    if (log.known_days > log.last_day).any():
        work_on = partial(_strays, scratch, log.last_day, project.timezone)
        notices += gathered(*in_agreement(runner, "strays", "Listing stray dates", work_on, range(n_shards)))
    bundles: list[list[str]] = []
    if any("event_id" in each.table.source.columns for each in mapped):
        find = partial(versions.bundle_repeated_ids, scratch, n_shards)
        [bundles] = do("repeated-ids", "Finding corrected records", find, [n_rows(log.events)])
        scratch.remove("ids-*")
    identity = replace(Identity.joined([each for _, each in parts]), settings=sources_fingerprint(project))
    log = replace(log, notices=few_of_each(notices), columns=columns)
    return SplitLog(log, identity, runner, away, scratch, n_shards, bundles, n_workers)


def _without_secrets(source: Source) -> Source:
    return source.model_copy(update={"url": None, "query": None})


def _for_workers(project: Project) -> Project:
    register = project.assets and _without_secrets(project.assets)
    return project.without_secrets().model_copy(update={"assets": register})


def _recognise(
    scratch: Scratch, project: Project, copied: list[Copied]
) -> tuple[list[Copied], list[Notice], pd.DataFrame]:
    try:
        tables, notices, columns = recognised(mapped_tables(scratch, copied), project)
    except Undecided as question:
        raise _with_lines(scratch, copied, question) from None
    for table in tables.events:
        if isinstance(table.source, SpellSource):
            raise NeedsWholeLog.of("unsplit_runs")
        if "asset_id" not in table.source.columns:
            raise NeedsWholeLog.of("unsplit_without_ids")
        if "functional_location" in table.source.columns:
            raise NeedsWholeLog.of("unsplit_locations")
    mapped = []
    for each, table in zip(copied, tables.everything, strict=True):
        source = table.source
        if "meter" in source.columns and "meter_unit" in type(source).model_fields:
            source = source.model_copy(update={"meter_unit": unit_of(table) or None})
        mapped.append(replace(each, table=replace(table, sheet=each.table.sheet, source=source)))
    return mapped, notices, columns


def _with_lines(scratch: Scratch, copied: Sequence[Copied], question: Undecided) -> Undecided:
    return with_lines_to_paste(question, mapped_tables(scratch, copied, _ROWS_FOR_A_QUESTION // len(copied) + 1))


def _validate(scratch: Scratch, project: Project, dealt: Sequence[Copied], shard: int) -> tuple[Log, Identity]:
    log = validated(shard_tables(scratch, dealt, shard), project)
    if "event_id" in log.events:
        versions.save_ids(scratch, shard, log)
    scratch.save(f"valid-{shard}", replace(log, rejects=log.rejects[:0], notices=()))
    return condensed.condensed(log, project.timezone), Identity.of("", log, project.timezone)


def _strays(scratch: Scratch, last_day: float, timezone: str, shard: int) -> list[Notice]:
    return stray_notices(replace(scratch.load(f"valid-{shard}"), last_day_of_whole=last_day), timezone)


@dataclass(frozen=True)
class _Merged:
    fates: Fates
    notices: list[Notice]
    sizes: pd.DataFrame
    start_day: float
    last_event_day: float
    alarm_span: tuple[float, ...]
    has_readings: bool


def _merge(scratch: Scratch, project: Project, as_of: date, last_day: float, job: tuple[int, Indices]) -> _Merged:
    log, fates = replace(scratch.load(f"valid-{job[0]}"), last_day_of_whole=last_day), Fates()
    standing, new_place, notices = stand(log, project, as_of, job[1], fates)
    order = None
    if log.asset_order is not None:
        order = np.empty(len(standing.assets), np.int64)
        order[new_place[new_place >= 0]] = log.asset_order[new_place >= 0]
    save_standing(scratch, job[0], standing, order)
    events, alarms = standing.events, standing.alarms["day"]
    observed = events.day >= standing.start_day
    sizes = group_sizes(standing.assets, events.asset[observed], standing.group_keys, project.fit)
    last = float(events.day.max()) if observed.any() else np.nan
    span = (alarms.min(), alarms.max()) if len(alarms) else ()
    return _Merged(fates, notices, sizes, standing.start_day, last, span, len(standing.readings) > 0)
