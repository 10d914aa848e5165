"""One attempt at a result: read, guard, analyse, publish, and go on record whatever happens."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from functools import partial

from pmfit import pipeline
from pmfit.config import Project
from pmfit.errors import InputError
from pmfit.history import History
from pmfit.ingest.log import Log
from pmfit.ingest.observation.observe import default_as_of, observe
from pmfit.ingest.read import read_log
from pmfit.notices import Notice
from pmfit.operations.alerts import Alert, send_alerts, with_alerts
from pmfit.operations.changes import changed_models, changed_recommendations, excess_failures
from pmfit.operations.earlier import Earlier, store_notices
from pmfit.operations.fingerprints import stage_files
from pmfit.operations.guards import BlockedError, check_input, refuse_future
from pmfit.operations.record import Provenance, first_result, new_run, not_begun, record_failure, today, write_report
from pmfit.operations.secrets import keeping_secrets
from pmfit.operations.summary import run_summary
from pmfit.results import Result, Tables
from pmfit.runner import Runner, Value
from pmfit.store.publish import publish, publish_waiting

logger = logging.getLogger(__name__)


def run(
    project: Project,
    as_of: date | None = None,
    runner: Runner | None = None,
    *,
    full_refresh: bool = False,
    accept: bool = False,
    notices: Sequence[Notice] = (),
) -> Result:
    """Read, check, analyse and publish. A run that fails or is blocked goes on record, and then raises.

    `as_of` defaults to the day after the last event. `full_refresh` reuses nothing from earlier runs, and
    `accept` publishes although a hard guard objects and, with no `as_of`, supersedes any later results.
    `notices` are stored with the run.
    """
    require_source(project)
    attempt = _Attempt(project, as_of, runner or Runner())
    try:
        result = attempt.publish(full_refresh, accept, notices)
    except Exception as error:
        attempt.runner.summarise(partial(run_summary, record_failure(project, attempt.result, error)))
        raise
    if fault := send_alerts(project, result):
        logger.warning("%s", fault)
    attempt.runner.summarise(partial(run_summary, result))
    return replace(result, notices=(*result.notices, *write_report(project)))


def require_source(project: Project) -> None:
    if not project.events and "fit" not in stage_files(project):
        raise InputError.of("no_source")


class _Attempt:
    """One run. `result` is as far as it has come, which is what goes on record if it fails."""

    def __init__(self, project: Project, as_of: date | None, runner: Runner) -> None:
        self.project, self.asked, self.runner = project, as_of, runner
        self.result = not_begun(project, as_of)

    def step(self, name: str, work: Callable[[], Value]) -> Value:
        return self.runner.step(name, partial(keeping_secrets, self.project, work))

    def publish(self, full_refresh: bool, accept: bool, notices: Sequence[Notice]) -> Result:
        project = self.project
        log = self.step("read", partial(self._read, full_refresh))
        history, earlier, alerts = self.step("check", partial(self._check, log, accept))
        as_of = self.result.run.as_of
        then = earlier.newest(as_of)
        before = earlier.tables(then) if then else {}
        reusable = before if then and earlier.same_version(then) and not full_refresh else {}
        self.result = pipeline.analyse(self.result, project, history, log, reusable, self.runner, self.step)
        if then:
            alerts += self.step("compare", partial(self._compare, earlier, then, before, history))
        result = with_alerts(replace(self.result, notices=(*notices, *self.result.notices)), alerts)
        supersede = accept and self.asked is None
        on_store = tuple(store_notices(earlier, result, dated=self.asked is not None, supersede=supersede))
        logger.info("Publishing to %s", project.store)
        self.step("publish", partial(publish, project.store, [result], project.storage, as_of if supersede else None))
        return replace(result, notices=(*result.notices, *on_store))

    def _read(self, full_refresh: bool) -> Log | None:
        if not self.project.events:
            return None
        logger.info("Reading the sources")
        return read_log(self.project, full_refresh)

    def _check(self, log: Log | None, accept: bool) -> tuple[History | None, Earlier, list[Alert]]:
        project = self.project
        provenance = Provenance.of(project, log)
        as_of = self.asked or (default_as_of(log, project) if log else today(project))
        if not accept:
            refuse_future(project, log, as_of, today(project))
        self.result = Result(new_run(project, as_of, provenance, self.result.run.started_at), {})
        publish_waiting(project.store, project.storage)
        earlier = Earlier.read(project.store, provenance.sources)
        history, alerts = None, []
        if log:
            # A default date that has gone backwards is itself the mark of a log cut short, so later runs count too.
            alerts = check_input(project, log, as_of, earlier.counts(self.asked or date.max))
            history = observe(log, project, as_of)
        objected = any(alert.severity == "error" for alert in alerts)
        provenance = replace(provenance, n_accepted_changes=earlier.n_accepted_changes + (objected and accept))
        self.result = first_result(self.result.run, provenance, log, history)
        if objected and not accept:
            raise BlockedError.over(alerts)
        return history, earlier, [replace(alert, severity="warning") for alert in alerts]

    def _compare(self, earlier: Earlier, then: date, before: Tables, history: History | None) -> list[Alert]:
        excess: dict[str | None, Alert] = {}
        if history:
            for made, forecast in earlier.forecasts(history.as_of).items():
                for alert in excess_failures(forecast, made, history, self.project.timezone):
                    excess.setdefault(alert.group_key, alert)
        now = self.result.tables
        return [*excess.values(), *changed_models(before, now, then), *changed_recommendations(before, now, then)]
