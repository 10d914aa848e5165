"""`pmfit backtest`."""

import json
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pmfit.cli.options import ConfigOption, DbOption, JsonOption, find_project, parse_date
from pmfit.cli.output import print_json, print_notices, print_table
from pmfit.errors import InputError
from pmfit.formatting import number, percent

if TYPE_CHECKING:
    from pmfit.config import Project
    from pmfit.ingest.log import Log
    from pmfit.results import Run, Tables

_GROUPS_SHOWN = 8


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
    """Fit up to past cut-offs, and score each model's monthly forecasts against what happened."""
    from pmfit.config.fit import Backtest
    from pmfit.ingest.observation.observe import default_as_of, observe
    from pmfit.ingest.read import read_log
    from pmfit.notices import Notice
    from pmfit.stages.assess import backtest
    from pmfit.stages.context import Context
    from pmfit.store.publish import amend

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
    output = backtest.compute(Context(project, until, {}, observe(log, project, until), log=log))
    if not output.tables:
        raise InputError(f"{output.notices[0].message} Give a --start inside the log, or wait for more of it.")
    if run:
        amend(project.store, run.run_id, output.tables, output.notices, project.storage)
        fate = f"Stored in {project.store}, as of {until}: see latest_backtest and latest_backtest_months."
    else:
        fate = f"Not stored: {project.store} has no such run as of {until}. `pmfit run` with these settings makes one."
    if as_json:
        print_json({"as_of": until, "scores": output.tables["backtest"], "months": output.tables["backtest_months"]})
    else:
        show(output.tables)
    print_notices([Notice("info", "store", fate), *output.notices])


def _project(logs: list[Path], assets: Path | None, config: Path | None, db: Path | None) -> "Project":
    from pmfit.ingest.recognition.recognise import recognise_project

    project = find_project(config, db)
    if logs or assets:
        project, notices = recognise_project(logs, assets, project)
        print_notices(notices)
    if not project.events:
        raise InputError(
            "A backtest reads the log itself. Name it, as in `pmfit backtest failures.csv`, or give --config "
            "a project file with [[events]]."
        )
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


def show(tables: "Tables") -> None:
    """The scores of the groups with the most failures; nothing where there is no backtest."""
    if (scores := tables.get("backtest")) is None:
        return
    months = tables["backtest_months"]
    cutoffs = sorted(set(months["cutoff"]))
    when = f"{len(cutoffs)} cut-offs from {cutoffs[0]}" if len(cutoffs) > 1 else f"a cut-off on {cutoffs[0]}"
    failures = scores.groupby("group_key")["n_failures"].max().sort_values(ascending=False, kind="stable")
    rows = [
        (
            *(key if place == 0 else "", row.model, number(row.n_months), number(row.n_failures)),
            *(
                f"{row.expected_failures:,.1f}",
                f"{row.deviance:,.1f}",
                percent(round(row.skill, 2) + 0.0),
                percent(row.coverage),
            ),
            *(f"{row.ranking_auc:.2f}".replace("nan", "-"), percent(row.top_tenth_share)),
        )
        for key in failures.index[:_GROUPS_SHOWN]
        for place, row in enumerate(scores[scores["group_key"] == key].itertuples())
    ]
    header = [
        "Group",
        "Forecast",
        "Months",
        "Failures",
        "Expected",
        "Deviance",
        "Skill",
        "In bounds",
        "AUC",
        "Top tenth",
    ]
    print_table(f"Backtest to {max(months['month']):%Y-%m}, with {when}", header, rows)
    print(
        "\nLower deviance is better. Skill is the share of the constant rate's deviance that a forecast removes.\n"
        "AUC and the failures on the riskiest tenth score the ranking of assets; a guess gets 0.5 and 10%."
    )
    if len(failures) > _GROUPS_SHOWN:
        print(f"{len(failures) - _GROUPS_SHOWN:,} more groups, with fewer failures, are in the store and in --json.")
