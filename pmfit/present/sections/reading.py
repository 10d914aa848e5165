"""How a log was read: which column was taken for what, what that gives, and what became of the rows."""

import pandas as pd

from pmfit.formatting import counted, number
from pmfit.ingest.quality import Quality
from pmfit.present.blocks import Block, Section, Table, Text

_YEARS_SHOWN, _EVENTS_SHOWN = 8, 6


def reading(quality: Quality) -> Section:
    """What a person would notice at once if it were wrong."""
    columns = quality.columns.assign(examples=quality.columns["examples"].map(", ".join))
    blocks = [
        Table.of(f"Columns of {source}", ["Taken for", "Column", "First values"], own.iloc[:, 1:].to_numpy().tolist())
        for source, own in columns.groupby("source", sort=False)
    ]
    as_of = f" as of {quality.as_of}" if quality.as_of else ""
    rows = (
        f"Event rows{as_of}: {quality.rows_read:,} read = {quality.rows_used:,} used + {quality.rows_merged:,} merged"
        f" + {quality.rows_filtered:,} filtered + {quality.rows_rejected:,} rejected."
    )
    return Section("reading", "The reading", [*blocks, Text(rows), _rate(quality), _example(quality.example)])


def _rate(quality: Quality) -> Text | None:
    years = quality.years
    if years.empty or not years["asset_years"].sum():
        return None
    n_failures, n_assets = years["n_failures"].sum(), quality.groups["n_assets"].sum()
    rate = number(n_failures / years["asset_years"].sum(), 2)
    whole = f"{counted(n_failures, 'failure')} of {counted(int(n_assets), 'asset')}: {rate} per asset and year"
    if not n_assets:
        whole = f"{counted(n_failures, 'failure')}, with no asset ids: {rate} a year"
    recent = years.tail(_YEARS_SHOWN).itertuples()
    return Text(f"{whole} ({', '.join(f'{row.year}: {number(row.failures_per_asset_year, 2)}' for row in recent)}).")


def _example(events: pd.DataFrame) -> Text | None:
    if events.empty:
        return None
    shown = [
        f"{row.date} {row.kind}" + (f" after {number(row.after_days, 2)} d" if row.after_days >= 0.01 else "")
        for row in events.head(_EVENTS_SHOWN).itertuples()
    ]
    more = f"; and {len(events) - _EVENTS_SHOWN:,} more" if len(events) > _EVENTS_SHOWN else ""
    return Text(f"For example, {events['asset_id'].iloc[0]}: {'; '.join(shown)}{more}.")


def row_fates(quality: Quality) -> Section:
    fates = quality.row_fates[quality.row_fates["fate"] != "rejected"]
    gaps = quality.gaps.sort_values("days", ascending=False)
    groups = quality.groups.sort_values("n_failures", ascending=False, kind="stable")
    by_reason = ["Of", "Reason", "Rows", "The first"]
    blocks = [
        _first("Duplicates and filtered rows", ["Fate", "Reason", "Rows"], fates, 30),
        _first("Rejected rows", by_reason, _reasons(quality.rejects), 30),
        _first("Bad cells, taken as empty", by_reason, _reasons(quality.unused_cells), 30),
        _first("Rows dated long after the log's end", ["Source", "Row", "Date"], quality.stray_rows, 10),
        _first("Assets that are not in the register", ["Id", "Rows"], quality.unknown_assets, 10),
        _first("Words for a kind that are not mapped", ["Word", "Rows"], quality.unmapped_words, 30),
        _first("Gaps in recording, which count as time without failures", ["After", "Until", "Days"], gaps, 10),
        _first("Events used", ["Group", "Assets", "Failures", "Replacements", "Services", "Removals"], groups, 20),
    ]
    return Section("rows", "The rows", blocks)


def _reasons(rows: pd.DataFrame) -> pd.DataFrame:
    if rows.empty:
        return rows
    counts = rows.groupby(["role", "reason"], observed=True).size().rename("n_rows")
    first = rows.drop_duplicates(["role", "reason"]).join(counts, on=["role", "reason"])
    first["example"] = [f"{row.source}, row {row.row_number}: {row.detail}" for row in first.itertuples()]
    return first[["role", "reason", "n_rows", "example"]].sort_values(["role", "n_rows"], ascending=False)


def _first(caption: str, header: list[str], frame: pd.DataFrame, most: int) -> Block | None:
    if frame.empty:
        return None
    if len(frame) > most:
        caption += f" (the first {most} of {len(frame):,}; --json lists them all)"
    rows = frame.head(most).to_numpy(object).tolist()
    return Table.of(
        caption, header, [[number(c) if isinstance(c, int | float) else str(c) for c in row] for row in rows]
    )
