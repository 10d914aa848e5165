"""One result for each of many past dates, from one reading of the sources."""

import calendar
import logging
import time
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, timedelta
from functools import partial
from typing import Literal

from pmfit import attempt, pipeline
from pmfit.config import Project
from pmfit.errors import InputError
from pmfit.fitted import Fitted
from pmfit.ingest.log import Log
from pmfit.ingest.observation.observe import NothingObservedError, default_as_of, observe
from pmfit.mirror import mirror
from pmfit.operations.alerts import with_alerts
from pmfit.operations.earlier import Earlier
from pmfit.operations.failures import record_failure
from pmfit.operations.fingerprints import known_fingerprint, stage_files
from pmfit.operations.guards import BlockedError, check_input, compare
from pmfit.operations.record import Provenance, first_result, new_run, not_begun, today, write_report
from pmfit.operations.secrets import keeping_secrets
from pmfit.operations.summary import run_summary
from pmfit.progress import time_left
from pmfit.reading import Reading, WholeLog, read
from pmfit.results import Part, Result
from pmfit.runner import Runner, SerialRunner
from pmfit.store.publish import publish, publish_waiting
from pmfit.store.thin import survivors

logger = logging.getLogger(__name__)

Every = Literal["day", "week", "month"]

_BATCH_SECONDS = 3.0
_DATES_FOR_A_PACE = 3
_WORK_PER_PUBLISH = 8  # each publish copies the store, so batches grow with the time that takes
_MOST_BATCH_ROWS = 5_000_000


@dataclass(frozen=True)
class Backfill:
    """What became of each date."""

    published: list[date] = field(default_factory=list)
    already_done: list[date] = field(default_factory=list)
    before_log: list[date] = field(default_factory=list)
    in_future: list[date] = field(default_factory=list)
    not_retained: list[date] = field(default_factory=list)

    def describe(self) -> str:
        skipped = {
            "already done with the same data and settings (--force redoes them)": self.already_done,
            "before the log begins": self.before_log,
            "in the future": self.in_future,
            "that storage.thin_after would remove at once": self.not_retained,
        }
        count = len(self.published)
        span = f", {self.published[0]} to {self.published[-1]}" if count > 1 else ""
        sentences = [f"Published {count:,} date{'s' * (count != 1)}{span}."]
        return " ".join(sentences + [f"Skipped {len(dates):,} {why}." for why, dates in skipped.items() if dates])


def dates_between(first: date, last: date, every: Every) -> list[date]:
    """Both ends are included, also where the last is off the step. Steps of a month from a month's end keep to ends."""
    if last < first:
        raise InputError.of("backfill_reversed", first=first, last=last)
    if every == "month":
        months = range(first.year * 12 + first.month - 1, last.year * 12 + last.month)
        at_end = first.day == calendar.monthrange(first.year, first.month)[1]
        # From 30 June to 30 December means the 30th, not the end of each month.
        day = 31 if at_end and (last.day != first.day or last == _in_month(months[-1], 31)) else first.day
        steps = [_in_month(month, day) for month in months]
    else:
        days = range(0, (last - first).days, 7 if every == "week" else 1)
        steps = [first + timedelta(days=count) for count in days]
    return [*(step for step in steps if step < last), last]


def _in_month(months: int, day: int) -> date:
    year, month = months // 12, months % 12 + 1
    return date(year, month, min(day, calendar.monthrange(year, month)[1]))


def backfill(project: Project, dates: Sequence[date], runner: Runner | None = None, *, force: bool = False) -> Backfill:
    """Publish each date's result, in batches, so that an interruption loses little."""
    attempt.require_source(project)
    if not project.logs:
        raise InputError.of("backfill_no_dates")
    runner, outcome = runner or Runner(), Backfill()
    try:
        with ExitStack() as stack:
            keeping_secrets(project, partial(_fill, project, sorted(set(dates)), runner, force, outcome, stack))
        if outcome.published or outcome.already_done:
            mirror(project)
    except Exception as error:
        settled = {day for days in vars(outcome).values() for day in days}
        reached = min(set(dates) - settled, default=max(dates))
        runner.summarise(partial(run_summary, record_failure(project, not_begun(project, reached), error)))
        raise
    if not (outcome.published or outcome.already_done or outcome.not_retained):
        raise InputError.of("backfill_no_result", outcome=outcome.describe())
    for notice in write_report(project) if outcome.published else ():
        logger.warning("%s", notice.message)
    runner.summarise(lambda: f"# Backfill\n\n{outcome.describe()}\n")
    return outcome


def _fill(
    project: Project, dates: list[date], runner: Runner, force: bool, outcome: Backfill, stack: ExitStack
) -> None:
    logger.info("Reading the sources")
    read_at = datetime.now(UTC)  # each date's start, so that a run that reads later is not overwritten
    reading = runner.step("read", partial(keeping_secrets, project, partial(read, project, False, runner, stack)))
    log = reading.log
    provenance = Provenance.of(project, log, reading.identity)
    publish_waiting(project.store, project.storage)
    earlier = Earlier.read(project.store, provenance.sources)
    provenance = replace(provenance, n_accepted_changes=earlier.n_accepted_changes)

    horizon = max(today(project), default_as_of(log, project))
    known = [*earlier.dates_in_store, *(day for day in dates if day <= horizon)]
    retained = survivors(known, project.storage.thin_after, project.storage.thin_to)
    wanted = []
    for day in dates:
        if day > horizon:
            outcome.in_future.append(day)
        elif day not in retained:
            outcome.not_retained.append(day)
        elif not force and _is_done(project, reading, provenance, earlier, day):
            outcome.already_done.append(day)
        else:
            wanted.append(day)
    if wanted and not force:
        _guard(project, log, earlier, last := wanted[-1])
        provenance = replace(provenance, drifts={last: compare(project, log, last, earlier.counts(last))[1]})
    if foreign := earlier.dates_in_store.intersection(wanted) - set(earlier.runs):
        logger.warning("Replacing results from other sources or columns at %s of the dates.", f"{len(foreign):,}")
    logger.info("%s of %s dates to do", f"{len(wanted):,}", f"{len(dates):,}")
    with closing(_results(project, reading, provenance, read_at, wanted, runner, outcome)) as results:
        _publish_in_batches(project, results, runner, outcome)


def _guard(project: Project, log: Log, earlier: Earlier, last: date) -> None:
    """A broken export must not overwrite good history, and so become what later runs compare with."""
    alerts = [alert for alert in check_input(project, log, last, earlier.counts(last)) if alert.guard != "stale_source"]
    if any(alert.severity == "error" for alert in alerts):
        raise BlockedError.over(alerts, backfill=True)


def _is_done(project: Project, reading: Reading, provenance: Provenance, earlier: Earlier, as_of: date) -> bool:
    run = earlier.runs.get(as_of)
    if run is None or run["config_fingerprint"] != provenance.config or not earlier.same_version(as_of):
        return False
    if run["input_fingerprint"] == provenance.input:
        return True
    if isinstance(run["known_fingerprint"], str) and isinstance(reading, WholeLog):
        with suppress(NothingObservedError):
            history = observe(reading.log, project, as_of)
            return run["known_fingerprint"] == known_fingerprint(project, reading.log, history, provenance.files)
    return False


def _results(
    project: Project,
    reading: Reading,
    provenance: Provenance,
    read_at: datetime,
    dates: list[date],
    runner: Runner,
    outcome: Backfill,
) -> Generator[Result, None, None]:
    log, is_whole = reading.log, isinstance(reading, WholeLog)
    away, files = project.without_secrets(), set(stage_files(project) if is_whole and not runner.shares_disk else ())
    if inspect_here := files == {"inspection"}:  # nothing else waits on it, so the rest can go to the workers
        away = away.model_copy(update={"inspection": None})
    elif files:
        logger.info("The dates are done on this machine, since the workers do not see the project's files.")
        runner = Runner()
    if is_whole:  # the dates are shared out
        alone = WholeLog(log, SerialRunner(), project.without_secrets())
        work = partial(_result_at, project.without_secrets(), away, alone, provenance, read_at)
    else:  # the partitions are, one date at a time
        work, runner = partial(_result_at, project, project, reading, provenance, read_at), SerialRunner()
    first: tuple[float, int] | None = None  # the pace is taken from here on, when the workers have started
    with closing(runner.stream("date", work, dates)) as stream:
        for done, (as_of, result) in enumerate(zip(dates, stream, strict=True), start=1):
            if result is None:
                outcome.before_log.append(as_of)
                continue
            if inspect_here:
                fitted = Fitted.read(result.tables, as_of)
                whole = Part(result.tables, result.notices) | pipeline.analyse_section("inspection", project, fitted)
                result = Result(result.run, whole.tables, whole.notices)
            first = first or (time.monotonic(), done)
            paced = done - first[1] if done - first[1] > _DATES_FOR_A_PACE * is_whole else 0
            left = time_left(time.monotonic() - first[0], paced, len(dates) - done)
            logger.info("%s (%s of %s%s)", as_of, done, len(dates), left)
            # Only the guard that needs no earlier run is stored with each date, and it blocks nothing.
            alerts = [replace(alert, severity="warning") for alert in check_input(project, log, as_of)]
            yield with_alerts(result, alerts)


def _result_at(
    project: Project, analysed: Project, reading: Reading, provenance: Provenance, read_at: datetime, as_of: date
) -> Result | None:
    """Each date starts afresh, so that its result does not depend on which others were asked for.

    `analysed` is the project without the sections that are left to the client.
    """
    run = new_run(project, as_of, provenance, read_at)
    try:
        history = reading.observe(as_of)
    except NothingObservedError:
        return None
    log, runner = reading.log, reading.runner
    known = known_fingerprint(project, log, history.whole, provenance.files) if history.whole else None
    result = first_result(run, provenance, log, history, known)
    return pipeline.analyse(result, analysed, history, log, {}, runner, runner.step, say=logger.debug)


def _publish_in_batches(project: Project, results: Iterator[Result], runner: Runner, outcome: Backfill) -> None:
    batch: list[Result] = []
    rows, due = 0, 0.0

    def flush() -> None:
        ready = batch.copy()
        batch.clear()
        if ready:
            runner.step("publish", partial(publish, project.store, ready, project.storage))
            outcome.published.extend(result.run.as_of for result in ready)

    try:
        for result in results:
            batch.append(result)
            due = due or time.monotonic() + _BATCH_SECONDS
            rows += sum(map(len, result.tables.values()))
            if (began := time.monotonic()) >= due or rows > _MOST_BATCH_ROWS:
                flush()
                now = time.monotonic()
                rows, due = 0, now + max(_BATCH_SECONDS, _WORK_PER_PUBLISH * (now - began))
    finally:  # what is finished is kept, also after an error or Ctrl-C
        flush()
