"""The order of the steps, written once for the command line, the Python API, backfills and the Prefect flows.

    History -> Fits, Groups -> Evidence, Findings -> Decision -> Valuation

The steps are pure and hand each other typed results. Any file that one needs is read here, and here each result
becomes tables. A large log goes as far as its evidence in partitions, which are then joined.
"""

import logging
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

import pandas as pd

from pmfit.config import Project
from pmfit.economics.replacements import rank_replacements
from pmfit.economics.rollout import observe_rollout
from pmfit.economics.valuation import value
from pmfit.evidence.alarms import Alarms, measure_alarms
from pmfit.evidence.assess import Evidence, assess
from pmfit.evidence.backtest import run_backtest
from pmfit.evidence.findings.find import find_mechanisms, from_fits
from pmfit.evidence.findings.results import EarlierFindings
from pmfit.evidence.new_assets import measure_installs
from pmfit.evidence.trips import count_trips
from pmfit.fitted import Examined, Fitted
from pmfit.fitting.fit import fit_all
from pmfit.fitting.fits import Fits
from pmfit.fitting.group_logs import LifeGroup
from pmfit.fitting.groups import Groups, describe_groups
from pmfit.history import History
from pmfit.ingest.life.life_groups import read_life_tables
from pmfit.ingest.log import Log
from pmfit.ingest.observation.past import known_on
from pmfit.memory import Memory, need_of_rows
from pmfit.notices import Notice
from pmfit.partitions import OVERSIZED_ROWS, Partition, Partitioned
from pmfit.policy.decide import decide
from pmfit.policy.decision import Decision
from pmfit.policy.fleet import current_intervals, describe_fleet, stated_intervals
from pmfit.policy.simulation.study import simulate_if_asked
from pmfit.progress import tracked
from pmfit.results import Part, Result
from pmfit.runner import MOST_PROCESSES, Runner, SerialRunner, Value
from pmfit.tables.alarms import alarm_tables
from pmfit.tables.checks import settled
from pmfit.tables.decision import decision_tables
from pmfit.tables.evidence import backtest_tables, evidence_tables
from pmfit.tables.findings import evidence_of_findings, findings_tables, read_earlier_findings
from pmfit.tables.fits import fits_tables, read_fits
from pmfit.tables.groups import groups_tables
from pmfit.tables.replacements import new_asset_tables, replacement_tables
from pmfit.tables.risk import risk_tables
from pmfit.tables.simulation import simulation_tables
from pmfit.tables.valuation import valuation_tables
from pmfit.tally import Tally, as_part

logger = logging.getLogger(__name__)

STEPS = ("fit", "assess", "decide", "value", "analyse")
"""The names of a run's tasks in Prefect. For a large log, "partitions" takes the place of the first two."""
_GROUPS_WORTH_WORKERS, _EVENTS_WORTH_WORKERS = 300, 500_000
"""With so many, the findings are sought in other processes, while this one makes the other evidence."""


class Step(Protocol):
    def __call__(self, name: str, work: Callable[[], Value]) -> Value: ...


@dataclass(frozen=True)
class _Earlier:
    fits: Fits
    findings: EarlierFindings

    def of(self, keys: Sequence[str]) -> "_Earlier":
        fits = self.fits.take([self.fits.places[key] for key in keys if key in self.fits.places])
        return _Earlier(fits, {key: self.findings[key] for key in keys if key in self.findings})


def analyse(
    result: Result,
    project: Project,
    history: Partitioned | None,
    log: Log | None,
    previous: dict[str, pd.DataFrame],
    runner: Runner,
    step: Step,
    say: Callable[[str], None] = logger.info,
) -> Result:
    """The result with every table added.

    Fits and findings in `previous` stand where their data have not changed. It is emptied, to free its memory.
    """
    lives = read_life_tables(project.fit, taken=history.group_keys if history else ())
    earlier = _Earlier(read_fits(previous), read_earlier_findings(previous, project.timezone))
    previous.clear()
    whole = history.whole if history else None
    if history is None or (whole and len(history.partitions) == 1):
        say("Fitting models")
        if whole and len(whole.group_keys) - len(earlier.findings) >= _GROUPS_WORTH_WORKERS:
            runner.keep_workers(min(Memory.of(project.nightly).processes(0), MOST_PROCESSES))
        fits = step("fit", partial(fit_all, whole, lives.groups, project.fit, runner, earlier.fits))
        say("Checking the fits")
        examined = step("assess", partial(_assess, project, whole, fits, earlier.findings, runner))
    else:
        examined = step("partitions", partial(_in_partitions, project, history, lives.groups, earlier, runner))
    runner.keep_workers(None)
    del earlier
    fitted = examined.fitted(result.run.as_of)
    found = Part(result.tables, (*result.notices, *lives.notices)) | examined.part
    found |= settled(Part(new_asset_tables(fitted.new_assets, fitted.groups.keys)))
    if project.backtest is not None:
        found |= step("backtest", partial(_backtest, project, whole, log, runner))
    say("Weighing the policies")
    decision, priced_part = decide_and_value(project, fitted, runner, step)
    found = found | priced_part | step("analyse", partial(_further, project, fitted, decision))
    return Result(result.run, found.tables, found.notices)


def _assess(
    project: Project, history: History | None, fits: Fits, earlier: EarlierFindings, runner: Runner
) -> Examined:
    groups = describe_groups(history, project.fit, fits)
    alarms = measure_alarms(history, groups, project.alarms)
    assessed: Callable[[], tuple[Evidence, Part]] = partial(_evidence, project, history, fits, groups, alarms)
    if len(groups) >= _GROUPS_WORTH_WORKERS or (history and len(history.events) >= _EVENTS_WORTH_WORKERS):
        assessed = runner.beside(assessed)
    today = stated_intervals(project, groups), current_intervals(project, groups)
    findings = find_mechanisms(project, history, fits, *today, runner, earlier)
    evidence, part = assessed()
    part |= settled(Part(evidence_of_findings(findings, project.timezone), findings.notices))
    return Examined(
        groups=groups,
        fits=fits,
        risk=evidence.risk,
        forecast=evidence.forecast,
        findings=findings,
        from_age_days=evidence.diagnostics.from_age_days,
        observed=observe_rollout(project, history, fits),
        alarms=alarms.measures,
        trips=count_trips(history),
        installs=measure_installs(history, evidence.risk, len(groups)),
        part=part | settled(Part(alarm_tables(alarms.measures), alarms.notices)),
    )


def _evidence(
    project: Project, history: History | None, fits: Fits, groups: Groups, alarms: Alarms
) -> tuple[Evidence, Part]:
    """With the tables so far."""
    evidence = assess(history, fits, project, alarms)
    tables = (fits_tables(fits) | groups_tables(groups) if len(fits) else {}) | evidence_tables(evidence, fits.keys)
    return evidence, settled(Part(tables, (*fits.notices, *evidence.notices)))


def _in_partitions(
    project: Project, history: Partitioned, lives: Sequence[LifeGroup], earlier: _Earlier, runner: Runner
) -> Examined:
    """The life tables go with the last partition, since their groups follow the log's."""
    partitions, memory = history.partitions, Memory.of(project.nightly)
    largest, notices = max(partitions, key=lambda each: each.n_rows), []
    if runner.shares_disk and (need := need_of_rows(largest.n_rows)) > memory.limit and largest.n_rows > OVERSIZED_ROWS:
        need, limit = need / 1e9, memory.limit / 1e9
        notices.append(Notice.of("group_too_large", names=largest.keys, n=largest.n_rows, need=need, limit=limit))
        logger.warning("%s", notices[0].message)  # now, since the run may not live to say it
    runner.keep_workers(min(memory.processes(largest.n_rows), len(partitions)))
    jobs = []
    for each in partitions:
        own = lives if each is partitions[-1] else ()
        jobs.append((each, own, earlier.of((*each.keys, *(life.key for life in own)))))
    with closing(runner.stream("partition", partial(_of_partition, project.without_secrets()), jobs)) as stream:
        results = tracked("Analysing the partitions", stream, [each.n_rows for each in partitions])
        examined = Examined.joined(results, [len(each.keys) for each in partitions])
    return replace(examined, part=examined.part | Part({}, tuple(notices)))


def _of_partition(project: Project, job: tuple[Partition, Sequence[LifeGroup], _Earlier]) -> tuple[Examined, Tally]:
    partition, lives, earlier = job
    history, runner = partition.load(), SerialRunner()
    with as_part({}) as tally:
        fits = fit_all(history, lives, project.fit, runner, earlier.fits)
        examined = _assess(project, history, fits, earlier.findings, runner)
    return replace(examined.light(), part=Part({}, history.notices) | examined.part), tally


def _backtest(project: Project, history: History | None, log: Log | None, runner: Runner) -> Part:
    backtest = run_backtest(history, partial(known_on, log, project), project, runner)
    return settled(Part(backtest_tables(backtest), backtest.notices))


def decide_and_value(project: Project, fitted: Fitted, runner: Runner, step: Step) -> tuple[Decision, Part]:
    """All that prices bear on, together, so that no table contradicts another."""
    findings = fitted.findings or from_fits(fitted.fits, current_intervals(project, fitted.groups))
    fleet = describe_fleet(project, fitted.groups, fitted.fits, fitted.risk, findings, fitted.trips_per_job)
    decision = step("decide", partial(decide, project, fitted.as_of, fleet, fitted.forecast, runner))
    valuation = step("value", partial(value, project, decision, fitted.observed, fitted.alarms))
    listed = rank_replacements(project, decision, fitted.new_assets)
    assets = risk_tables(fitted.risk, fitted.groups.keys, decision.asset_interval_days)
    tables = assets | decision_tables(decision) | valuation_tables(valuation) | replacement_tables(listed, fleet.keys)
    if fitted.findings is not None:
        tables |= findings_tables(findings, fleet.n_assets, decision.prices.planned_cost, decision.prices.failure_cost)
    return decision, settled(Part(tables, (*decision.notices, *valuation.notices, *(listed.notices if listed else ()))))


def _further(project: Project, fitted: Fitted, decision: Decision) -> Part:
    simulated = simulate_if_asked(project, decision)
    part = settled(Part(simulation_tables(simulated), simulated.notices))
    for section in ("system", "inspection", "warranty"):
        if getattr(project, section):
            part |= analyse_section(section, project, fitted)
    return part


def analyse_section(section: str, project: Project, fitted: Fitted) -> Part:
    """The analysis that `[system]`, `[inspection]` or `[warranty]` asks for."""
    # Imported late, since few projects have these.
    from pmfit.analyses.inspection.assess import assess_inspections
    from pmfit.analyses.system.assess import assess_system
    from pmfit.analyses.warranty.assess import assess_warranty
    from pmfit.ingest.inspections import read_inspections
    from pmfit.tables.analyses import inspection_tables, system_tables, warranty_tables

    fleet, zone = fitted.fleet(project.timezone), project.timezone
    if section == "system" and project.system:
        system = assess_system(project.system, fleet)
        return settled(Part(system_tables(system), system.notices))
    if section == "inspection" and (settings := project.inspection):
        records = read_inspections(settings.records, fitted.as_of, zone) if settings.records else None
        inspections = assess_inspections(settings, fleet, records)
        return settled(Part(inspection_tables(inspections, zone), inspections.notices))
    if section == "warranty" and project.warranty:
        warranty = assess_warranty(project.warranty, fleet)
        return settled(Part(warranty_tables(warranty), warranty.notices))
    return Part()
