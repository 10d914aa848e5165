"""`pmfit check`: read and validate only."""

from typing import TYPE_CHECKING

from pmfit.cli.options import AsOfOption, AssetsOption, ConfigOption, JsonOption, LogsArgument, find_project, parse_date
from pmfit.cli.output import number, print_json, print_notices, print_table
from pmfit.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from pmfit.ingest.quality import Quality

_SHOWN = 10


def command(
    logs: LogsArgument = None,
    assets: AssetsOption = None,
    config: ConfigOption = None,
    as_of: AsOfOption = None,
    as_json: JsonOption = False,
) -> None:
    """Report a log's rejects, duplicates, gaps and unknown words, without fitting."""
    from pmfit.ingest.quality import check_project
    from pmfit.ingest.recognition.recognise import recognise_project

    project, notices = recognise_project(logs or (), assets, find_project(config))
    quality = check_project(project, parse_date(as_of, "--as-of") if as_of else None)
    if as_json:
        print_json(quality)
    else:
        _show(quality)
    print_notices([*notices, *quality.notices])
    if quality.as_of is None:
        raise InputError.of("no_usable_row" if quality.rows_read else "log_has_no_rows")


def _show(quality: "Quality") -> None:
    print(
        f"Event rows{f' as of {quality.as_of}' if quality.as_of else ''}: {quality.rows_read:,} read = "
        f"{quality.rows_used:,} used + {quality.rows_merged:,} merged + {quality.rows_filtered:,} filtered + "
        f"{quality.rows_rejected:,} rejected."
    )
    fates = quality.row_fates[quality.row_fates["fate"] != "rejected"]
    _table("Duplicates and filtered rows", ["Fate", "Reason", "Rows"], fates, most=30)
    _table("Rejected rows", ["Of", "Reason", "Rows", "The first"], _reasons(quality.rejects), most=30)
    _table("Assets that are not in the register", ["Id", "Rows"], quality.unknown_assets)
    _table("Words for a kind that are not mapped", ["Word", "Rows"], quality.unmapped_words, most=30)
    gaps = quality.gaps.sort_values("days", ascending=False)
    _table("Gaps in recording, which count as time without failures", ["After", "Until", "Days"], gaps)
    header = ["Group", "Assets", "Failures", "Replacements", "Services", "Removals"]
    _table("Events used", header, quality.groups.sort_values("n_failures", ascending=False, kind="stable"), most=20)


def _reasons(rejects: "pd.DataFrame") -> "pd.DataFrame":
    counts = rejects.groupby(["role", "reason"], observed=True).size().rename("n_rows")
    first = rejects.drop_duplicates(["role", "reason"]).join(counts, on=["role", "reason"])
    first["example"] = [f"{row.source}, row {row.row_number}: {row.detail}" for row in first.itertuples()]
    return first[["role", "reason", "n_rows", "example"]].sort_values(["role", "n_rows"], ascending=False)


def _table(title: str, header: list[str], frame: "pd.DataFrame", most: int = _SHOWN) -> None:
    if frame.empty:
        return
    rows = frame.head(most).to_numpy(object).tolist()
    print_table(title, header, [[number(c) if isinstance(c, int | float) else str(c) for c in row] for row in rows])
    if len(frame) > most:
        print(f"and {len(frame) - most:,} more; --json lists them all")
