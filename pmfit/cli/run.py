"""`pmfit run`: the main job."""

from typing import Annotated

import typer

from pmfit.cli.options import (
    AsOfOption,
    AssetsOption,
    ConfigOption,
    DbOption,
    JsonOption,
    LogsArgument,
    VerboseOption,
    parse_date,
    project_file,
)


def command(
    logs: LogsArgument = None,
    assets: AssetsOption = None,
    config: ConfigOption = None,
    db: DbOption = None,
    as_of: AsOfOption = None,
    planned_cost: Annotated[float | None, typer.Option(metavar="X", help="The cost of a planned job.")] = None,
    failure_cost: Annotated[float | None, typer.Option(metavar="Y", help="The whole cost of a failure.")] = None,
    prefect: Annotated[bool, typer.Option("--prefect", help="Be a Prefect flow run even with no server.")] = False,
    full_refresh: Annotated[
        bool, typer.Option("--full-refresh", help="Read databases whole, and refit every group.")
    ] = False,
    accept: Annotated[
        bool,
        typer.Option(
            "--accept", help="Publish despite a guard or a future date. With no --as-of, supersede later results."
        ),
    ] = False,
    second_opinion: Annotated[
        bool, typer.Option("--second-opinion", help="Check a few groups' fits against lifelines.")
    ] = False,
    verbose: VerboseOption = False,
    as_json: JsonOption = False,
) -> None:
    """Fit a log, decide the service intervals, value them, and store it all."""
    from pmfit.api import run
    from pmfit.cli.output import print_json, print_notices
    from pmfit.cli.progress import fleeting_steps
    from pmfit.cli.summary import print_result, result_record
    from pmfit.operations.failures import on_record

    with on_record(project_file(config), db, own_process=True), fleeting_steps(not (verbose or as_json)):
        result = run(
            logs or (),
            assets=assets,
            config=project_file(config),
            db=db,
            as_of=parse_date(as_of, "--as-of") if as_of else None,
            planned_cost=planned_cost,
            failure_cost=failure_cost,
            prefect=prefect,
            full_refresh=full_refresh,
            accept=accept,
            second_opinion=second_opinion,
        )
    if as_json:
        print_json(result_record(result))
        print_notices(result.notices)
    else:
        print_result(result, config, db, verbose)
