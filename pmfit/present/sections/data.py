"""What was read, what is in doubt, and what made the result."""

from pmfit.formatting import counted, number
from pmfit.present.blocks import Points, Section, Text, first_of, table_of, text, words
from pmfit.present.digest import Digest
from pmfit.present.doubts import fold
from pmfit.present.rows import count, rows

_MOST_ROWS = 15


def account(digest: Digest) -> str:
    """What became of the rows, and what they came to."""
    counts, groups = digest.result.run.rows, digest.groups
    said = []
    if counts.read:
        fates = {fate: getattr(counts, fate) for fate in ("used", "merged", "filtered", "rejected")}
        shares = ", ".join(f"{count:,} {fate}" for fate, count in fates.items() if count)
        said.append(
            f"{counted(counts.read, 'event row')} read: {'all used' if counts.used == counts.read else shares}."
        )
    if groups:
        failures, jobs, assets = (
            round(sum(group.row[name] or 0 for group in groups))
            for name in ("n_failures", "n_planned_jobs", "n_assets")
        )
        events = counted(failures, "failure") + (f" and {counted(jobs, 'planned job')}" if jobs else "")
        named = not any(group.row["is_fleet"] for group in groups)
        where = f" on {counted(assets, 'asset')}" * (named and assets > 0)
        since = f" since {start}" if (start := digest.result.run.observed_from) else ""
        said.append(f"{events}{where}{f' in {len(groups):,} groups' * (len(groups) > 1)}{since}.")
    return " ".join(said)


def doubts(digest: Digest) -> Section:
    found = [doubt for doubt in fold(digest.result.notices, list(digest.by_key)) if doubt.level != "info"]
    reading = [doubt.text for doubt in found if doubt.of_reading]
    others = [doubt.text for doubt in found if not doubt.of_reading and doubt.level == "warning"]
    blocks = [Points("Was the log read rightly?", reading, "warning"), Points("What could change the advice", others)]
    return Section("doubts", "Before you act", blocks)


def provenance(digest: Digest, with_notes: bool = True) -> Section:
    run = digest.result.run
    notes = [
        doubt.text
        for doubt in fold(digest.result.notices, list(digest.by_key))
        if doubt.level == "info" or (doubt.level == "assumption" and not doubt.of_reading)
    ]
    fates = table_of(
        "Event rows that did not become events of their own",
        rows(digest.tables, "row_fates"),
        {"Fate": ("fate", text), "Reason": ("reason", text), "Rows": ("n_rows", number)},
    )
    meters = table_of(
        first_of(
            "Meter readings that were mended or set aside",
            _MOST_ROWS,
            count(digest.tables, "meter_faults"),
            "meter_faults",
        ),
        rows(digest.tables, "meter_faults", _MOST_ROWS),
        {
            "Asset": ("asset_id", text),
            "Source": ("source", text),
            "Row": ("row_number", text),
            "Reading": ("reading", number),
            "Fault": ("fault", words),
            "Mended": ("mended", text),
        },
    )
    made = (
        f"Run {run.run_id} by pmfit {run.version} on {run.started_at:%Y-%m-%d %H:%M} UTC. "
        f"Settings {run.config_fingerprint}, input {run.input_fingerprint}."
    )
    return Section(
        "data", "Data and notes", [fates, meters, Points("", notes) if with_notes else None, Text(made, "small")]
    )
