"""The findings and the outlook of every group."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Literal

from pmfit.config import Project
from pmfit.evidence.findings.fitted import from_fit
from pmfit.evidence.findings.of_assets import asset_findings
from pmfit.evidence.findings.of_calendar import calendar_findings
from pmfit.evidence.findings.outlook import Figures, Outlook
from pmfit.evidence.findings.plots import asset_plots, calendar_plots
from pmfit.evidence.findings.practice import Practice, describe_practice
from pmfit.evidence.findings.projection import Projection, project_outlooks
from pmfit.evidence.findings.records import Record, records_of
from pmfit.evidence.findings.results import FINDINGS, EarlierFindings, Finding, Findings, GroupFindings, Weighed
from pmfit.evidence.findings.verdicts import unknown
from pmfit.fitting.batches import fingerprint
from pmfit.fitting.fits import Fits
from pmfit.history import History
from pmfit.models.hazard import Array
from pmfit.models.mechanisms.ageing import Ageing, Explanation
from pmfit.models.mechanisms.backfit import Mechanisms, calendar_terms, mechanisms_of
from pmfit.models.mechanisms.draws import LATE_WEAR_SHARE, MODEL_FREE_SHARE, say_of
from pmfit.models.mechanisms.stretches import Stretches
from pmfit.runner import Runner

_GROUPS_A_BATCH, _ROWS_A_BATCH = 50, 200_000
"""What goes to a worker."""
_GROUPS_AT_ONCE, _ROWS_AT_ONCE = 25, 40_000
"""What it works on together. A row then takes about a kilobyte."""
_Job = tuple[Record, float]
"""A group, and the interval that the user states for it."""


@dataclass(frozen=True)
class _Settings:
    repair: Literal["auto", "renew", "minimal"]
    has_asset_ids: bool
    timezone: str


def find_mechanisms(
    project: Project,
    history: History | None,
    fits: Fits,
    stated_days: Array,
    usual_days: Array,
    runner: Runner,
    earlier: EarlierFindings | None = None,
) -> Findings:
    """`stated_days` is today's interval where the user gives one, else NaN; `usual_days` has the log's in its place.

    The `earlier` findings of a group stand where nothing behind them has changed.
    """
    groups: list[GroupFindings] = []
    outlook = Outlook.of([{}] * len(fits))
    if history is not None:
        settings = _Settings(project.fit.repair, history.has_asset_ids, project.timezone)
        jobs = list(zip(records_of(history, fits, project.fit), stated_days, strict=False))
        marks = [
            fingerprint(project.fit, group.fingerprint, record.digest(), float(stated), settings)
            for group, (record, stated) in zip(fits, jobs, strict=False)
        ]
        groups = _of_log(settings, jobs, marks, earlier or {}, outlook, runner)
    fitted: dict[int, Figures] = {}
    for place, group in enumerate(fits):
        shape = group.selected.parameters.get("shape") if group.selected else None
        if place >= len(groups):
            own, fitted[place] = from_fit(group, usual_days[place])
            groups.append(own)
        elif shape is not None and shape.role == "fixed" and project.fit.shapes:
            # A stated shape is knowledge that the log does not have.
            stated, figures = from_fit(group, usual_days[place])
            groups[place] = replace(groups[place], explanations=stated.explanations)
            fitted[place] = figures | {"irregular": outlook.irregular[place]}
    if fitted:
        outlook.put(list(fitted), Outlook.of(list(fitted.values())))
    return Findings(fits.keys, groups, outlook)


def _of_log(
    settings: _Settings,
    jobs: Sequence[_Job],
    marks: Sequence[str],
    earlier: EarlierFindings,
    outlook: Outlook,
    runner: Runner,
) -> list[GroupFindings]:
    """The `outlook` is filled in."""
    before = {place: earlier.get(record.log.key) for place, (record, _) in enumerate(jobs)}
    kept = {place: each for place, each in before.items() if each and each[0].fingerprint == marks[place]}
    outlook.put(list(kept), Outlook.of([figures for _, figures in kept.values()]))
    groups, to_do = {place: group for place, (group, _) in kept.items()}, [at for at in before if at not in kept]
    batches, waiting = list(_batches((jobs[at] for at in to_do), _GROUPS_A_BATCH, _ROWS_A_BATCH)), iter(to_do)
    for found, part in runner.stream("findings", partial(_of_batch, settings), batches):
        outlook.put(places := list(islice(waiting, len(found))), part)
        groups |= {at: replace(group, fingerprint=marks[at]) for at, group in zip(places, found, strict=True)}
    return [groups[place] for place in before]


def from_fits(fits: Fits, current_interval_days: Array) -> Findings:
    """Where there is no log to look at."""
    found = [from_fit(*each) for each in zip(fits, current_interval_days, strict=True)]
    return Findings(fits.keys, [group for group, _ in found], Outlook.of([figures for _, figures in found]))


def _batches(jobs: Iterable[_Job], most_groups: int, most_rows: int) -> Iterator[list[_Job]]:
    batch: list[_Job] = []
    n_rows = 0
    for job in jobs:
        size = len(job[0].ends_in_job)
        if batch and (len(batch) == most_groups or n_rows + size > most_rows):
            yield batch
            batch, n_rows = [], 0
        batch.append(job)
        n_rows += size
    if batch:
        yield batch


def _of_batch(settings: _Settings, jobs: Sequence[_Job]) -> tuple[list[GroupFindings], Outlook]:
    found = [each for some in _batches(jobs, _GROUPS_AT_ONCE, _ROWS_AT_ONCE) for each in _of_jobs(settings, some)]
    return [group for group, _ in found], Outlook.of([figures for _, figures in found])


def _of_jobs(settings: _Settings, jobs: Sequence[_Job]) -> list[tuple[GroupFindings, Figures]]:
    logs = (record.stretches() for record, _ in jobs)
    failing = {place: log for place, log in enumerate(logs) if log.failures.any()}
    if settings.has_asset_ids:
        fitted = list(mechanisms_of(list(failing.values()), settings.repair))
        results = _of_groups(fitted, [jobs[place][1] for place in failing], settings.timezone)
    else:
        results = [(_of_fleet(log, settings.timezone), {}) for log in failing.values()]
    found = dict(zip(failing, results, strict=True))
    none: tuple[GroupFindings, Figures] = GroupFindings(unknown("no_failures_in_log")), {}
    return [found.get(place, none) for place in range(len(jobs))]


def _of_fleet(log: Stretches, timezone: str) -> GroupFindings:
    terms = calendar_terms(log)
    findings = unknown("needs_asset_ids") | calendar_findings(log, terms, timezone)
    return GroupFindings(findings, calendar_plots(log, terms, lambda: log.pieces.length, _present(findings)))


def _of_groups(
    fitted: Sequence[Mechanisms], stated_days: Sequence[float], timezone: str
) -> list[tuple[GroupFindings, Figures]]:
    """Step by step, as in `project_outlooks`."""
    pairs = [(found, describe_practice(found.log, found.plain_clock)) for found in fitted]
    verdicts = [calendar_findings(found.log, found.terms, timezone) for found in fitted]
    verdicts = [some | asset_findings(*pair) for some, pair in zip(verdicts, pairs, strict=True)]
    groups = [_with_plots(*pair, findings) for pair, findings in zip(pairs, verdicts, strict=True)]
    projections = {
        place: Projection(found, practice, verdicts[place]["wear"].verdict == "present", stated_days[place])
        for place, (found, practice) in enumerate(pairs)
        if practice.well_observed_days > 0 and not found.log.silent_days
    }
    outlooks = dict(zip(projections, project_outlooks(list(projections.values())), strict=True))
    for place, projection in projections.items():
        groups[place] = replace(groups[place], explanations=_weighed(projection.ageing, projection.rejected))
    return [(group, outlooks.get(place, {})) for place, group in enumerate(groups)]


def _with_plots(found: Mechanisms, practice: Practice, findings: dict[str, Finding]) -> GroupFindings:
    log, present = found.log, _present(findings)

    def expected() -> Array:
        return found.intensity.expected * found.terms.frailty.factors[log.pieces.asset]

    plots = calendar_plots(log, found.terms, expected, present) | asset_plots(found, practice, present)
    return GroupFindings({name: findings[name] for name in FINDINGS}, plots)


def _present(findings: dict[str, Finding]) -> set[str]:
    return {name for name, finding in findings.items() if finding.verdict == "present"}


def _weighed(ageing: Ageing, rejected: bool) -> list[Weighed]:
    weights: defaultdict[str, float] = defaultdict(float)
    for explanation, weight in zip(ageing.explanations, say_of(ageing), strict=True):
        weights[_name(explanation)] += weight
    free = 1.0 if rejected else MODEL_FREE_SHARE
    weighed = [
        Weighed(
            name,
            weight * (1 - free),
            "ruled_out" if not weight else "rejected" if rejected else "weighed",
        )
        for name, weight in sorted(weights.items(), key=lambda each: -each[1])
    ]
    return [*weighed, Weighed("own_curve", free, "weighed"), Weighed("late_wear", LATE_WEAR_SHARE, "weighed")]


def _name(explanation: Explanation) -> str:
    clock = explanation.clock
    if explanation.kind != "wear":
        return "constant_rate" if explanation.kind == "constant" else "two_modes"
    if not clock.repair_renews:
        return "wear_minimal_repair"
    return {0.0: "wear_renewed", 1.0: "wear_not_renewed"}.get(clock.left_by_job, "wear_partly_renewed")
