"""`pmfit explain`."""

from typing import Annotated

import typer

from pmfit.cli.options import (
    ConfigOption,
    DbOption,
    JsonOption,
    StoredAsOfOption,
    VerboseOption,
    find_project,
    parse_date,
)


def command(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="A group, an asset's id, or a notice's code.")
    ] = None,
    config: ConfigOption = None,
    db: DbOption = None,
    as_of: StoredAsOfOption = None,
    verbose: VerboseOption = False,
    as_json: JsonOption = False,
) -> None:
    """Show the way from the rows to the advice, for a group, an asset or a notice.

    It tells what was counted, what was found, which explanations were weighed, why this step and no further, and
    what would change it. With no name, it shows the stored result again. Nothing is refitted.
    """
    from pmfit.cli.output import print_json, show
    from pmfit.cli.summary import print_result, result_record
    from pmfit.present.digest import Digest
    from pmfit.present.explain import explain, record
    from pmfit.present.wording import catalogue
    from pmfit.store.read import read_result

    store, on = find_project(config, db).store, parse_date(as_of, "--as-of") if as_of else None
    if name is None:
        result = read_result(store, as_of=on)
        return print_json(result_record(result)) if as_json else print_result(result, config, db, verbose)
    only_a_code = name.strip("[]") in catalogue() and not store.exists()
    digest = None if only_a_code else Digest(read_result(store, as_of=on))
    sections = explain(name, digest)
    return print_json(record(name, digest)) if as_json else show(*sections, headings=True)
