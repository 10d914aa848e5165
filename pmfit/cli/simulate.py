"""`pmfit simulate`."""

from typing import Annotated

import typer

from pmfit.cli.options import ConfigOption, DbOption, JsonOption
from pmfit.cli.output import print_json, print_notices, show


def command(
    config: ConfigOption = None,
    db: DbOption = None,
    site: Annotated[str | None, typer.Option(metavar="NAME", help="The site. Default: one of median size.")] = None,
    runs: Annotated[int | None, typer.Option(min=20, max=100_000, help="Runs of each strategy. Default: 2000.")] = None,
    seed: Annotated[int | None, typer.Option(min=0, max=2**63 - 1, show_default=False, help="Default: 0.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Simulate a site: run to failure, today's calendar, the optimised plan and the monitored plan.

    It works from the fits in the store, and writes its results there. The project file's [simulation] sets crews,
    night, weather and faulty jobs; [plan] sets travel, and [spares] lead times.
    """

    from pmfit.cli.stored import apply_and_store, stored_context
    from pmfit.config.simulation import Simulation
    from pmfit.policy.simulation.study import simulate_site
    from pmfit.present.sections.simulation import simulation
    from pmfit.stages.context import Output
    from pmfit.stages.decide import decision_of
    from pmfit.stages.replan import decisions_differ, redecide
    from pmfit.tables.simulation import simulation_tables

    context, run_id = stored_context(config, db)
    asked = {name: value for name, value in (("site", site), ("runs", runs), ("seed", seed)) if value is not None}
    settings = (context.project.simulation or Simulation()).model_copy(update=asked)
    decided = redecide(context)
    tables = {name: table for name, table in {**context.tables, **decided.tables}.items() if len(table)}
    simulated = simulate_site(context.project, decision_of(context), settings)
    stored = output = Output(simulation_tables(simulated), simulated.notices)
    # New prices reach the stored decisions too. A project file with no prices does not erase them.
    if context.project.costs is not None and decisions_differ(context.tables, tables):
        notices = [notice for notice in decided.notices if notice.topic != "simulation"]
        stored = Output({**decided.tables, **output.tables}, (*notices, *output.notices))
    apply_and_store(context, run_id, [lambda _: stored])
    if as_json:
        print_json(output.tables)
    else:
        show(simulation(output.tables, context.project.currency))
    print_notices(output.notices)
