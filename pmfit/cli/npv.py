"""`pmfit npv`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pmfit.cli.options import ConfigOption, DbOption, JsonOption, find_project, project_file
from pmfit.cli.output import print_json, print_notices, show
from pmfit.errors import InputError
from pmfit.formatting import plain

if TYPE_CHECKING:
    from pmfit.worth import Worth


def command(
    file: Annotated[Path | None, typer.Argument(help="The project file. Default: pmfit.toml.")] = None,
    config: ConfigOption = None,
    db: DbOption = None,
    as_json: JsonOption = False,
) -> None:
    """Value a change: NPV, IRR, TCO, payback, break-evens and pilots.

    The figures come from the project file's [economics.stated.NAME] tables or, with none, from the fits in its store,
    where the results are then written.
    """
    from pmfit.present.sections.worth import worth

    if file and config and file != config:
        raise InputError.of("two_project_files", file=file, config=config)
    valuation, currency = _value(file or config, db)
    if as_json:
        tables = dict(valuation.tables)
        scenarios = tables.pop("economics")
        headline = plain(scenarios[scenarios["headline"]])[0]
        print_json({**headline, "currency": currency, "scenarios": scenarios, **tables})
    else:
        show(worth(valuation.tables, currency))
    print_notices(valuation.notices)


def _value(file: Path | None, db: Path | None) -> "tuple[Worth, str]":
    from pmfit.worth import require_costs, value_project, worth_of

    project = find_project(file, db)
    if project.economics is not None and project.economics.is_stated:
        return value_project(project), project.currency
    from pmfit.cli.stored import open_stored

    if project_file(file):
        require_costs(project)
    stored = open_stored(file, db)
    require_costs(stored.project)
    _, output = stored.redecide()
    valuation = worth_of(output)
    stored.save(output)
    return valuation, stored.project.currency
