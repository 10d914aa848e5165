"""The order of the stages, written once for the command line, the Python API, backfills and the Prefect flows."""

import logging
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from pmfit.config import Project
from pmfit.history import History
from pmfit.ingest.log import Log
from pmfit.operations.fingerprints import stage_files
from pmfit.results import Result, Tables
from pmfit.runner import Runner
from pmfit.stages.analyse import inspection, system, warranty
from pmfit.stages.assess import backtest, diagnostics, risk
from pmfit.stages.context import Context, Stage
from pmfit.stages.decide import costs, intervals, plan, simulation, spares
from pmfit.stages.fit import fits, groups
from pmfit.stages.value import coefficients, economics
from pmfit.tables.checks import settled

logger = logging.getLogger(__name__)

STEPS: dict[str, tuple[Stage, ...]] = {
    "fit": (groups.compute, fits.compute),
    "assess": (diagnostics.compute, risk.compute, backtest.compute),
    "decide": (costs.compute, intervals.compute, plan.compute, spares.compute, simulation.compute),
    "value": (coefficients.compute, economics.compute),
    "analyse": (system.compute, inspection.compute, warranty.compute),
}
_PROGRESS = {"fit": "Fitting models", "assess": "Checking the fits", "decide": "Weighing the policies"}
_SECTIONS_OF_LAST_STEP = {"system", "inspection", "warranty"}


def analyse(
    result: Result,
    project: Project,
    history: History | None,
    log: Log | None,
    previous: Tables,
    runner: Runner,
    step: Callable[[str, Callable[[], Result]], Result],
) -> Result:
    """The result with every table added. Fits in `previous` stand where their data have not changed."""
    context = Context(project, result.run.as_of, {}, history, previous=previous, runner=runner, log=log)
    for name in STEPS:
        if name in _PROGRESS:
            logger.info(_PROGRESS[name])
        result = step(name, partial(advance, result, context, [name]))
    return result


def advance(result: Result, context: Context, steps: Iterable[str]) -> Result:
    """The result with the tables and notices of some steps added."""
    tables, notices = dict(result.tables), list(result.notices)
    for name in steps:
        for stage in STEPS[name]:
            output = stage(replace(context, tables=dict(tables)))
            made, withheld = settled(output.tables)
            tables.update(made)
            notices.extend((*output.notices, *withheld))
    return Result(result.run, tables, tuple(notices))


def steps_without_files(project: Project) -> list[str]:
    """The first steps, up to one that reads a file: these can be done on another machine."""
    sections = set(stage_files(project))
    return list(STEPS)[: None if not sections else -1 if sections <= _SECTIONS_OF_LAST_STEP else 0]
