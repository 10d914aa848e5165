"""One attempt at a result: read, guard, analyse, publish, and go on record whatever happens."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from datetime import date
from functools import partial

from pmfit import pipeline
from pmfit.config import Project
from pmfit.errors import InputError, PmfitError
from pmfit.ingest.observation.observe import default_as_of
from pmfit.mirror import mirror
from pmfit.notices import Notice
from pmfit.operations import journal
from pmfit.operations.admission import Admission, Request
from pmfit.operations.alerts import Alert, alerts_of, with_alerts
from pmfit.operations.changes import changed_models, changed_recommendations, excess_failures
from pmfit.operations.failures import record_failure, record_unfinished
from pmfit.operations.fingerprints import stage_files
from pmfit.operations.guards import refuse_future
from pmfit.operations.limits import interruptible, stoppable, time_limit
from pmfit.operations.record import Provenance, first_result, not_begun, today, with_level, write_report
from pmfit.operations.second_opinion import with_second_opinion
from pmfit.operations.secrets import describe, keeping_secrets
from pmfit.operations.summary import run_summary
from pmfit.operations.webhook import send_alerts, send_heartbeat
from pmfit.partitions import Partitioned
from pmfit.reading import Reading, read
from pmfit.results import Result, Tables
from pmfit.runner import Runner, Value
from pmfit.store.publish import amend, publish, publish_waiting, writing
from pmfit.store.thin import growth_notices

logger = logging.getLogger(__name__)


def run(
    project: Project,
    as_of: date | None = None,
    runner: Runner | None = None,
    *,
    full_refresh: bool = False,
    accept: bool = False,
    second_opinion: bool = False,
    notices: Sequence[Notice] = (),
) -> Result:
    """Read, check, analyse and publish. A run that fails, is blocked or is stopped goes on record, and then raises.

    `as_of` defaults to the day after the last event. `full_refresh` reuses nothing from earlier runs, and
    `accept` publishes although a hard guard objects and, with no `as_of`, supersedes any later results.
    `second_opinion` has lifelines refit a few groups. `notices` are stored with the run.
    """
    require_source(project)
    attempt = _Attempt(project, as_of, runner or Runner())
    with stoppable(), journal.begun(project.store, attempt.result.run) as entry:

        def give_up(error: BaseException) -> Result:
            failed = record_failure(project, attempt.result, error, entry)
            entry.close()
            return failed

        try:
            record_unfinished(project)
            with time_limit(project.nightly.time_limit, give_up) as attempt.check_time, interruptible():
                attempt.publish(full_refresh, accept, second_opinion, notices)
                attempt.pass_on()
        except BaseException as error:
            attempt.runner.summarise(partial(run_summary, give_up(error)))
            raise
        send_alerts(project, attempt.result.run, alerts_of(attempt.result))
        entry.close()
    send_heartbeat(project.nightly)
    attempt.runner.summarise(partial(run_summary, attempt.result))
    return attempt.result


def require_source(project: Project) -> None:
    if not project.logs and "fit" not in stage_files(project):
        raise InputError.of("no_source")


class _Attempt:
    """One run. `result` is as far as it has come, which is what goes on record if it fails."""

    def __init__(self, project: Project, as_of: date | None, runner: Runner) -> None:
        self.project, self.asked, self.runner = project, as_of, runner
        self.result = not_begun(project, as_of)
        self.check_time: Callable[[], None] = lambda: None

    def step(self, name: str, work: Callable[[], Value]) -> Value:
        self.check_time()
        return self.runner.step(name, partial(keeping_secrets, self.project, work))

    def publish(self, full_refresh: bool, accept: bool, second_opinion: bool, notices: Sequence[Notice]) -> None:
        with ExitStack() as stack:
            reading = self.step("read", partial(self._read, full_refresh, stack))
            log, runner = (reading.log, reading.runner) if reading else (None, self.runner)
            request, history, admission, found = self.step("check", partial(self._check, reading, accept))
            earlier = admission.earlier
            then = earlier.newest(request.run.as_of)
            before = earlier.tables(then) if then else {}
            reusable = {}
            if then and earlier.same_version(then) and not full_refresh:
                reusable = {**before, **earlier.findings(request.run.as_of)}
            self.result = pipeline.analyse(self.result, self.project, history, log, reusable, runner, self.step)
            found += self.step("compare", lambda: list(self._compare(then, before))) if then else []
            if second_opinion:
                found += self.step("second-opinion", partial(self._ask_lifelines, history, runner))
        logger.info("Publishing to %s", self.project.store)
        growth = growth_notices(self.project.store, self.project.storage)
        analysed = replace(self.result, notices=(*notices, *self.result.notices, *growth))
        self.step("publish", partial(self._publish, request, admission, analysed, found))

    def _read(self, full_refresh: bool, stack: ExitStack) -> Reading | None:
        if not self.project.logs:
            return None
        logger.info("Reading the sources")
        return read(self.project, full_refresh, self.runner, stack)

    def _check(
        self, reading: Reading | None, accept: bool
    ) -> tuple[Request, Partitioned | None, Admission, list[Alert]]:
        """With the alerts on more failures than earlier runs forecast."""
        project, log = self.project, reading.log if reading else None
        provenance = Provenance.of(project, log, reading.identity if reading else None)
        as_of = self.asked or (default_as_of(log, project) if log else today(project))
        if not accept:
            refuse_future(project, log, as_of, today(project))
        self.result = Result(replace(self.result.run, as_of=as_of, input_fingerprint=provenance.input), {})
        history = reading.observe(as_of) if reading else None
        self.result = first_result(self.result.run, provenance, log, history)
        publish_waiting(project.store, project.storage)
        request = Request(project, self.result.run, log, provenance.sources, self.asked is not None, accept)
        admission, excess = request.admit(), []
        if reading and history:
            excess = excess_failures(admission.earlier.forecasts(as_of), history, project.timezone, reading.runner)
        return request, history, admission, excess

    def _compare(self, then: date, before: Tables) -> Iterator[Alert]:
        yield from changed_models(before, self.result.tables, then)
        yield from changed_recommendations(before, self.result.tables, then)

    def _ask_lifelines(self, history: Partitioned | None, runner: Runner) -> list[Alert]:
        logger.info("Asking lifelines for a second opinion")
        try:
            self.result, alerts = with_second_opinion(self.result, self.project, history, runner)
        except Exception as error:  # a check that breaks must not cost the night its result
            return [Alert.of("second_opinion_failed", error=describe(error))]
        return alerts

    def _publish(self, request: Request, admission: Admission, analysed: Result, found: Sequence[Alert]) -> None:
        """Another run may have published during the analysis, so the guards are asked again, under the lock."""
        with writing(self.project.store):
            admission = admission if admission.earlier.is_current else request.admit()
            result = with_level(analysed, admission.n_accepted_changes, admission.drift)
            self.result = with_alerts(result, [*admission.alerts, *found])
            on_store = tuple(request.store_notices(admission, result))
            publish(self.project.store, [self.result], self.project.storage, admission.supersede_after)
        self.result = replace(self.result, notices=(*self.result.notices, *on_store))

    def pass_on(self) -> None:
        """Update the mirror and the report. The result stands whatever happens here, so a fault is an alert on it."""
        project, alerts = self.project, []
        if project.storage.mirror is not None:
            try:
                self.step("mirror", partial(mirror, project))
            except Exception as error:
                alerts.append(Alert.of("mirror_not_updated", error=describe(error)))
        alerts += [Alert("report_failed", fault.message, code=fault.code) for fault in write_report(project)]
        if alerts:
            result = self.result = with_alerts(self.result, alerts)
            notices = [notice for notice in result.notices if notice.topic == "alert"]
            with suppress(PmfitError):  # the webhook is told in any case
                amend(project.store, result.run.run_id, {"alerts": result.tables["alerts"]}, notices, project.storage)
