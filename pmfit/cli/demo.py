"""`pmfit demo`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from pmfit.cli.options import JsonOption, VerboseOption


class ExampleName(StrEnum):
    railway = "railway"
    airfield = "airfield"


def command(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write it.")] = Path("pmfit-demo"),
    example: Annotated[ExampleName, typer.Option(help="Which fleet.")] = ExampleName.railway,
    verbose: VerboseOption = False,
    as_json: JsonOption = False,
) -> None:
    """Write a synthetic example, run it, and print the result; with --verbose, beside the truth."""
    from pmfit.api import run
    from pmfit.cli.demo_truth import truth
    from pmfit.cli.output import print_json, print_notices
    from pmfit.cli.progress import fleeting_steps, logger
    from pmfit.cli.summary import print_result, result_record
    from pmfit.demo.examples import write_example

    written = write_example(example.value, folder)
    with fleeting_steps(not (verbose or as_json)):
        logger.info("Wrote a synthetic %s log to %s", example.value, folder)
        result = run(config=written.project_file)
    if as_json:
        print_json({**result_record(result), "truth": written.types})
        print_notices(result.notices)
    else:
        print_result(result, written.project_file, None, verbose, truth(written, result.tables))
