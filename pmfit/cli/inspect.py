"""`pmfit inspect`."""

from pmfit.cli.analysis import FileArgument, analyse, finish
from pmfit.cli.options import ConfigOption, DbOption, JsonOption


def command(
    file: FileArgument = None, config: ConfigOption = None, db: DbOption = None, as_json: JsonOption = False
) -> None:
    """Turn inspection records into a repair list, and find how often to check.

    Reads [inspection] in the project file. Gives each element its diagnosis and its decision of least risk,
    the threshold score, and the best period for plain and for predictive checks.
    """
    from pmfit.present.sections.inspections import inspections

    output, currency = analyse("inspection", file, config, db)
    finish(output, inspections, currency, as_json, one_row="inspection_rule")
