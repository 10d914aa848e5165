"""The order of the steps, written once for the command line, the Python API, backfills and the Prefect flows.

    History -> Fits, Groups -> Evidence, Findings -> Decision -> Valuation

The steps are pure and hand each other typed results. Any file that one needs is read here, and here each result
becomes tables.
"""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Protocol

from pmfit.analyses.lives import FittedFleet
from pmfit.config import Project
from pmfit.days import midnight
from pmfit.economics.replacements import rank_replacements
from pmfit.economics.rollout import Observed, observe_rollout
from pmfit.economics.valuation import value
from pmfit.evidence.alarms import Measure, measure_alarms
from pmfit.evidence.assess import Evidence, assess
from pmfit.evidence.assets import AssetRisk
from pmfit.evidence.backtest import run_backtest
from pmfit.evidence.findings.find import find_mechanisms, from_fits
from pmfit.evidence.findings.results import Findings
from pmfit.evidence.forecast import Forecast
from pmfit.evidence.new_assets import NewAssets, measure_new_assets
from pmfit.fitting.fit import fit_all
from pmfit.fitting.fits import Fits
from pmfit.fitting.groups import Groups, describe_groups
from pmfit.history import History
from pmfit.ingest.life.life_groups import read_life_tables
from pmfit.ingest.log import Log
from pmfit.ingest.observation.past import known_on
from pmfit.models.hazard import Array
from pmfit.policy.decide import decide
from pmfit.policy.decision import Decision
from pmfit.policy.fleet import current_intervals, describe_fleet, stated_intervals, usual_trips_per_job
from pmfit.policy.simulation.study import simulate_if_asked
from pmfit.results import Part, Result, Tables
from pmfit.runner import Runner, Value
from pmfit.tables.alarms import alarm_tables, read_alarms
from pmfit.tables.checks import settled
from pmfit.tables.decision import decision_tables, read_trips_per_job
from pmfit.tables.evidence import backtest_tables, evidence_tables, read_from_ages
from pmfit.tables.findings import evidence_of_findings, findings_tables, read_findings
from pmfit.tables.fits import fits_tables, read_fits
from pmfit.tables.forecast import read_forecast
from pmfit.tables.groups import groups_tables, read_groups
from pmfit.tables.replacements import new_asset_tables, read_new_assets, replacement_tables
from pmfit.tables.risk import read_asset_risk, risk_tables
from pmfit.tables.simulation import simulation_tables
from pmfit.tables.valuation import read_observed, valuation_tables

logger = logging.getLogger(__name__)

STEPS = ("fit", "assess", "decide", "value", "analyse")
"""The names of a run's tasks in Prefect."""
_GROUPS_WORTH_OVERLAP = 300
"""With so many, the findings are sought in other processes."""


class Step(Protocol):
    def __call__(self, name: str, work: Callable[[], Value]) -> Value: ...


@dataclass(frozen=True)
class Fitted:
    """What the log says, before any price. An analysis from the store starts here."""

    as_of: date
    groups: Groups
    fits: Fits
    risk: AssetRisk
    forecast: Forecast
    findings: Findings | None
    """None in a stored result that has none: the fits then stand in for them."""
    from_age_days: Array
    trips_per_job: float
    observed: Observed
    alarms: Sequence[Measure]
    new_assets: NewAssets

    @classmethod
    def read(cls, tables: Tables, as_of: date) -> "Fitted":
        """From a stored result; from no tables, a fleet of no groups."""
        groups = read_groups(tables)
        return cls(
            as_of=as_of,
            groups=groups,
            fits=read_fits(tables),
            risk=read_asset_risk(tables, groups.keys),
            forecast=read_forecast(tables, groups.keys),
            findings=read_findings(tables, groups.keys),
            from_age_days=read_from_ages(tables, groups.keys),
            trips_per_job=read_trips_per_job(tables),
            observed=read_observed(tables),
            alarms=read_alarms(tables),
            new_assets=read_new_assets(tables, groups.keys),
        )

    def fleet(self, timezone: str) -> FittedFleet:
        return FittedFleet(self.groups, self.fits, self.risk, self.from_age_days, midnight(self.as_of, timezone))


def analyse(
    result: Result,
    project: Project,
    history: History | None,
    log: Log | None,
    previous: Tables,
    runner: Runner,
    step: Step,
    say: Callable[[str], None] = logger.info,
) -> Result:
    """The result with every table added. Fits in `previous` stand where their data have not changed."""
    say("Fitting models")
    fits, fit_part = step("fit", partial(_fit, project, history, previous, runner))
    say("Checking the fits")
    fitted, evidence_part = step("assess", partial(_assess, project, result.run.as_of, history, log, fits, runner))
    say("Weighing the policies")
    decision, priced_part = decide_and_value(project, fitted, runner, step)
    further_part = step("analyse", partial(_further, project, fitted, decision))
    whole = Part(result.tables, result.notices) | fit_part | evidence_part | priced_part | further_part
    return Result(result.run, whole.tables, whole.notices)


def _fit(project: Project, history: History | None, previous: Tables, runner: Runner) -> tuple[Fits, Part]:
    lives = read_life_tables(project.fit, taken=history.group_keys if history else ())
    fits = fit_all(history, lives.groups, project.fit, runner, read_fits(previous))
    return fits, settled(Part(fits_tables(fits) if len(fits) else {}, (*lives.notices, *fits.notices)))


def _assess(
    project: Project, as_of: date, history: History | None, log: Log | None, fits: Fits, runner: Runner
) -> tuple[Fitted, Part]:
    groups = describe_groups(history, project.fit, fits)
    alarms = measure_alarms(history, groups, project.alarms)
    assessed: Callable[[], Evidence] = partial(assess, history, fits, project, alarms)
    if len(groups) >= _GROUPS_WORTH_OVERLAP:
        assessed = runner.beside(assessed)
    today = stated_intervals(project, groups), current_intervals(project, groups)
    findings = find_mechanisms(project, history, fits, *today, runner)
    evidence = assessed()
    fitted = Fitted(
        as_of=as_of,
        groups=groups,
        fits=fits,
        risk=evidence.risk,
        forecast=evidence.forecast,
        findings=findings,
        from_age_days=evidence.diagnostics.from_age_days,
        trips_per_job=usual_trips_per_job(history),
        observed=observe_rollout(project, history, fits),
        alarms=alarms.measures,
        new_assets=measure_new_assets(history, evidence.risk, len(groups)),
    )
    part = Part(groups_tables(groups) if len(groups) else {})
    part |= Part(evidence_tables(evidence, fits.keys), evidence.notices)
    part |= Part(evidence_of_findings(findings, project.timezone), findings.notices)
    part |= Part(alarm_tables(alarms.measures) | new_asset_tables(fitted.new_assets, groups.keys), alarms.notices)
    if project.backtest is not None:
        backtest = run_backtest(history, partial(known_on, log, project), project, runner)
        part |= Part(backtest_tables(backtest), backtest.notices)
    return fitted, settled(part)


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
