"""`pmfit check`: read and validate only."""

from typing import Annotated

import typer

from pmfit.cli.options import AsOfOption, AssetsOption, ConfigOption, JsonOption, LogsArgument, find_project, parse_date
from pmfit.cli.output import print_json, print_notices, show
from pmfit.errors import InputError


def command(
    logs: LogsArgument = None,
    assets: AssetsOption = None,
    config: ConfigOption = None,
    as_of: AsOfOption = None,
    as_json: JsonOption = False,
    test_alert: Annotated[bool, typer.Option("--test-alert", help="Also post a test alert to the webhook.")] = False,
) -> None:
    """Show how a log is read, with its rejects, duplicates, gaps and unknown words, without fitting."""
    from pmfit.ingest.quality import check_project
    from pmfit.ingest.recognition.recognise import recognise_project
    from pmfit.operations.readiness import send_test_alert, unset_variables
    from pmfit.present.sections.reading import reading, row_fates

    base = find_project(config)
    print_notices(unset_variables(base))  # first, so that all are named even if reading then fails
    if test_alert:
        print_notices([send_test_alert(base)])
    project, notices = recognise_project(logs or (), assets, base)
    quality = check_project(project, parse_date(as_of, "--as-of") if as_of else None)
    if as_json:
        print_json(quality)
    else:
        show(reading(quality), row_fates(quality))
    print_notices([*notices, *quality.notices])
    if quality.as_of is None:
        raise InputError.of("no_usable_row" if quality.rows_read else "log_has_no_rows")
