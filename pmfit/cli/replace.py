"""`pmfit replace`."""

from pathlib import Path
from typing import Annotated

import typer

from pmfit.cli.options import ConfigOption, DbOption, JsonOption
from pmfit.cli.output import print_json, print_notices, show
from pmfit.errors import InputError


def command(
    top: Annotated[int, typer.Option("--top", min=1, help="How many assets to print.")] = 20,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="FILE", help="Write the whole list: .csv, .xlsx or .parquet.")
    ] = None,
    config: ConfigOption = None,
    db: DbOption = None,
    as_json: JsonOption = False,
) -> None:
    """List the assets to replace first, by failures avoided for the money.

    The list is made from the stored risks and the project file's present [replacement] and [costs], and is written
    back. It needs no prices.
    """
    from pmfit.cli.stored import open_stored
    from pmfit.present.sections.replacements import replacements
    from pmfit.store.export import export

    stored = open_stored(config, db)
    _, output = stored.redecide()
    if not len(listed := output.tables.get("replacements", ())):
        raise InputError.of("no_replacement_list")
    stored.save(output)
    files = export(stored.project.store, out, None, ["replacements"]) if out else []
    notices = [notice for notice in output.notices if notice.topic == "replacements"]
    if as_json:
        first, curves = output.tables["replacements"].head(top), output.tables["replacement_curves"]
        found = {"n_assets": len(listed), "replacements": first, "replacement_curves": curves}
        print_json(found | {"files": files, "notices": notices})
    else:
        show(replacements(output.tables, stored.project.currency, top))
        for file in files:
            print(f"\nThe whole list is in {file}")
    print_notices(notices)
