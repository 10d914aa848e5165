"""`pmfit backtest`."""

import json
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pmfit.cli.options import ConfigOption, DbOption, JsonOption, find_project, parse_date
from pmfit.cli.output import print_json, print_notices, show
from pmfit.errors import InputError

if TYPE_CHECKING:
    from pmfit.config import Project
    from pmfit.ingest.log import Log
    from pmfit.results import Run


def command(
    logs: Annotated[
        list[Path] | None, typer.Argument(metavar="[LOG]...", help="Event files, where there is no project file.")
    ] = None,
    assets: Annotated[Path | None, typer.Option(metavar="FILE", help="The asset register that goes with them.")] = None,
    config: ConfigOption = None,
    db: DbOption = None,
    as_of: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="Score months before this date. Default: the store's, or the log's end."),
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="The first cut-off. Default: up to five, in the log's later half."),
    ] = None,
    horizon_months: Annotated[
        int | None, typer.Option(min=1, max=240, metavar="N", help="How far each forecast reaches. Default: 12.")
    ] = None,
    every_months: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Between cut-offs. Default: the horizon.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Fit up to past cut-offs, and score the monthly forecasts and the assets' risks against what happened."""
    from pandas import DataFrame

    from pmfit.config.fit import Backtest
    from pmfit.evidence.backtest import run_backtest
    from pmfit.ingest.observation.observe import default_as_of, observe
    from pmfit.ingest.observation.past import known_on
    from pmfit.ingest.read import read_log
    from pmfit.notices import Notice
    from pmfit.present.sections.backtest import backtest
    from pmfit.runner import Runner
    from pmfit.store.publish import amend
    from pmfit.tables.evidence import backtest_tables

    project, asked = _project(logs or [], assets, config, db), as_of and parse_date(as_of, "--as-of")
    flags = {
        "start": start and parse_date(start, "--start"),
        "horizon_months": horizon_months,
        "every_months": every_months,
    }
    settings = (project.backtest or Backtest()).model_copy(update={key: value for key, value in flags.items() if value})
    log = read_log(project)
    run = _stored_run(project, log, asked or None)
    project = project.model_copy(update={"backtest": settings})
    until = asked or (run.as_of if run else default_as_of(log, project))
    found = run_backtest(observe(log, project, until), partial(known_on, log, project), project, Runner())
    if not (tables := backtest_tables(found)):
        raise InputError.of(str(found.notices[0].code), **found.notices[0].values)
    if run:
        cleared = dict.fromkeys(("backtest_ranking", "backtest_calibration"), DataFrame())
        amend(project.store, run.run_id, cleared | tables, found.notices, project.storage)
    if as_json:
        parts = {name: tables.get(f"backtest_{name}", []) for name in ("months", "ranking", "calibration")}
        print_json({"as_of": until, "scores": tables["backtest"], **parts})
    else:
        show(backtest(tables))
    fate = Notice.of("backtest_stored" if run else "backtest_not_stored", store=project.store, as_of=until)
    print_notices([fate, *found.notices])


def _project(logs: list[Path], assets: Path | None, config: Path | None, db: Path | None) -> "Project":
    from pmfit.ingest.recognition.recognise import recognise_project

    project = find_project(config, db)
    if logs or assets:
        project, notices = recognise_project(logs, assets, project)
        print_notices(notices)
    if not project.logs:
        raise InputError.of("backtest_without_log")
    return project


def _stored_run(project: "Project", log: "Log", as_of: date | None) -> "Run | None":
    """The stored run that this backtest speaks of: the latest, if it fitted the same sources in the same way."""
    from pmfit.config import parse_project
    from pmfit.operations.record import Provenance
    from pmfit.store.read import read_runs

    runs = [run for run in read_runs(project.store) if run.status == "ok" and as_of in (None, run.as_of)]
    if not runs:
        return None
    run, now = runs[-1], Provenance.of(project, log)
    if run.config_fingerprint == now.config:
        return run
    stored = json.loads(run.settings)
    then = parse_project({key: stored[key] for key in ("fit", "observation") if key in stored})
    alike = (then.fit, then.observation, run.input_fingerprint) == (project.fit, project.observation, now.input)
    return run if alike else None
