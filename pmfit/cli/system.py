"""`pmfit system`."""

from pmfit.cli.analysis import FileArgument, analyse, finish
from pmfit.cli.options import ConfigOption, DbOption, JsonOption


def command(
    file: FileArgument = None, config: ConfigOption = None, db: DbOption = None, as_json: JsonOption = False
) -> None:
    """Assess a series of redundant subsystems, such as airfield lighting.

    Reads [system] in the project file. Gives reliability and availability against their norms, the weakest
    subsystem, and the longest round between checks.
    """
    from pmfit.present.sections.system import system

    output, currency = analyse("system", file, config, db)
    finish(output, system, currency, as_json, one_row="system_reliability")
