"""`pmfit warranty`."""

from pmfit.cli.analysis import FileArgument, analyse, finish
from pmfit.cli.options import ConfigOption, DbOption, JsonOption


def command(
    file: FileArgument = None, config: ConfigOption = None, db: DbOption = None, as_json: JsonOption = False
) -> None:
    """Price a warranty, and find the reliability worth building in.

    Reads [warranty] in the project file. Gives the claims and cost of each term, the longest term for a claim
    budget, and the cheapest reliability level under repair and under replacement.
    """
    from pmfit.present.sections.warranty import warranty

    output, currency = analyse("warranty", file, config, db)
    finish(output, warranty, currency, as_json)
