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
    from pmfit.cli.stored import open_stored
    from pmfit.config.simulation import Simulation
    from pmfit.policy.simulation.study import simulate_site
    from pmfit.present.sections.simulation import simulation
    from pmfit.results import Part
    from pmfit.tables.checks import settled
    from pmfit.tables.simulation import simulation_tables

    stored = open_stored(config, db)
    asked = {name: value for name, value in (("site", site), ("runs", runs), ("seed", seed)) if value is not None}
    settings = (stored.project.simulation or Simulation()).model_copy(update=asked)
    decision, decided = stored.redecide()
    simulated = simulate_site(stored.project, decision, settings)
    output = settled(Part(simulation_tables(simulated), simulated.notices))
    # New prices reach the stored decisions too. A project file with no prices does not erase them.
    if decision.priced and stored.differs_from(decided.tables):
        notices = tuple(notice for notice in decided.notices if notice.code != "simulation_outdated")
        stored.save(Part(decided.tables, notices) | output)
    else:
        stored.save(output)
    if as_json:
        print_json(output.tables)
    else:
        show(simulation(output.tables, stored.project.currency))
    print_notices(output.notices)
