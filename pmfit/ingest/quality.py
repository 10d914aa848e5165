"""A log's quality, without fitting: what became of its rows, and where recording seems to have stopped."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from pmfit.config import Project
from pmfit.days import date_of
from pmfit.errors import InputError
from pmfit.history import KINDS, History
from pmfit.ingest.events import UNKNOWN_ASSET, UNMAPPED_KIND
from pmfit.ingest.log import Log
from pmfit.ingest.observation.observe import default_as_of, observe
from pmfit.ingest.overview import failures_by_year, typical_asset
from pmfit.ingest.parsing.cells import Floats
from pmfit.ingest.read import read_log
from pmfit.notices import Notice

_SHORTEST_GAP_DAYS = 14
_CHANCE_OF_A_GAP = 1e-4
_NEIGHBOURS = 50
_GROUP_COLUMNS = ["group_key", "n_assets", *(f"n_{kind}s" for kind in KINDS)]


@dataclass(frozen=True)
class Quality:
    """What `pmfit check` reports. The counts are of event rows; the last four add up to `rows_read`."""

    as_of: date | None
    """None where no row is usable."""
    rows_read: int
    rows_used: int
    rows_merged: int
    rows_filtered: int
    rows_rejected: int
    row_fates: pd.DataFrame
    """Why rows were merged (duplicates), filtered or rejected: `fate`, `reason`, `n_rows`."""
    groups: pd.DataFrame
    """`group_key`, `n_assets`, `n_failures`, `n_replacements`, `n_services`, `n_removals`."""
    unknown_assets: pd.DataFrame
    """Ids that are not in the register: `value`, `n_rows`."""
    unmapped_words: pd.DataFrame
    """Words for a kind that are not mapped: `value`, `n_rows`."""
    gaps: pd.DataFrame
    """Silences too long for chance: `after`, `until`, `days`."""
    rejects: pd.DataFrame
    """Each rejected row, the register's too: `role`, `source`, `row_number`, `reason`, `detail`."""
    notices: tuple[Notice, ...]
    columns: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Which column was taken for what: `source`, `field`, `column`, `examples`."""
    unused_cells: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Bad cells that were taken as empty: `role`, `source`, `row_number`, `reason`, `detail`."""
    stray_rows: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Events dated long after the log seems to end: `source`, `row_number`, `date`."""
    years: pd.DataFrame = field(default_factory=pd.DataFrame)
    """`year`, `n_failures`, `asset_years`, `failures_per_asset_year`."""
    example: pd.DataFrame = field(default_factory=pd.DataFrame)
    """One asset's events: `asset_id`, `date`, `kind`, and `after_days` at risk since the one before."""


def check_project(project: Project, as_of: date | None = None) -> Quality:
    """Read and validate a project's sources. Nothing is fitted or stored."""
    if not project.logs:
        raise InputError.of("nothing_to_check")
    log = read_log(project)
    if log.is_empty:
        return _nothing_usable(log)
    history = observe(log, project, as_of or default_as_of(log, project))
    rows, rejects = history.rows, history.rejects.drop(columns="raw")
    strays, zone = log.strays, project.timezone
    return Quality(
        history.as_of,
        *(rows.read, rows.used, rows.merged, rows.filtered, rows.rejected),
        row_fates=history.row_fates,
        groups=_groups(history),
        unknown_assets=_values(rejects, UNKNOWN_ASSET),
        unmapped_words=_values(rejects, UNMAPPED_KIND),
        gaps=recording_gaps(history.events["day"].to_numpy(), project.timezone),
        rejects=rejects,
        notices=tuple(dict.fromkeys((*log.notices, *history.notices))),
        columns=log.columns,
        unused_cells=log.unused_cells,
        stray_rows=strays.assign(date=[date_of(day, zone) for day in strays["day"]]).drop(columns="day"),
        years=failures_by_year(history, zone),
        example=typical_asset(history, zone),
    )


def _nothing_usable(log: Log) -> Quality:
    rejects = log.rejects[["role", "source", "row_number", "reason", "detail"]]
    reasons = {"filtered": log.filtered["reason"], "rejected": rejects["reason"][rejects["role"] == "events"]}
    fates = [(fate, *item) for fate, column in reasons.items() for item in column.value_counts().items()]
    n_filtered, n_rejected = map(len, reasons.values())
    return Quality(
        None,
        *(n_filtered + n_rejected, 0, 0, n_filtered, n_rejected),
        row_fates=pd.DataFrame(fates, columns=["fate", "reason", "n_rows"]),
        groups=pd.DataFrame(columns=_GROUP_COLUMNS),
        unknown_assets=_values(rejects, UNKNOWN_ASSET),
        unmapped_words=_values(rejects, UNMAPPED_KIND),
        gaps=recording_gaps(np.empty(0), "UTC"),
        rejects=rejects,
        notices=log.notices,
        columns=log.columns,
    )


def _groups(history: History) -> pd.DataFrame:
    size, group = len(history.group_keys), history.assets["group"].to_numpy()
    cell = group[history.events["asset"].to_numpy()].astype(np.int64) * len(KINDS) + history.events["kind"].to_numpy()
    counts = np.bincount(cell, minlength=size * len(KINDS)).reshape(size, len(KINDS))
    n_assets = np.bincount(group, minlength=size) if history.has_asset_ids else np.full(size, np.nan)
    return pd.DataFrame(dict(zip(_GROUP_COLUMNS, [history.group_keys, n_assets, *counts.T], strict=True)))


def _values(rejects: pd.DataFrame, reason: str) -> pd.DataFrame:
    """The values behind one reason, commonest first, taken from details such as `Asset = 'P-17'`."""
    details = rejects["detail"][rejects["reason"] == reason].astype("string[pyarrow]")
    values = details.str.replace(r"^.*? = '|'$", "", regex=True).str.replace(r"', .*? = '", "/", regex=True)
    counts = values.value_counts().rename_axis("value").reset_index(name="n_rows")
    return counts.sort_values(["n_rows", "value"], ascending=[False, True], ignore_index=True)


def recording_gaps(days: Floats, timezone: str) -> pd.DataFrame:
    """Silences that are out of keeping with the spacing on both sides of them.

    Dates are counted rather than rows, since rows come in clusters. Among n exponential spacings, chance gives one
    longer than log(n / p) means with probability p.
    """
    dates = np.unique(np.floor(days))
    spacing = pd.Series(np.diff(dates))
    before = spacing.shift(1).rolling(_NEIGHBOURS, min_periods=5).mean()
    after = spacing[::-1].shift(1).rolling(_NEIGHBOURS, min_periods=5).mean()[::-1]
    longest = np.fmax(before, after) * np.log(max(len(spacing), 1) / _CHANCE_OF_A_GAP)
    gaps = []
    for place in np.flatnonzero((spacing > longest) & (spacing >= _SHORTEST_GAP_DAYS)):
        last, first = days[days < dates[place] + 1].max(), days[days >= dates[place + 1]].min()
        gaps.append((date_of(last, timezone), date_of(first, timezone), round(first - last)))
    return pd.DataFrame(gaps, columns=["after", "until", "days"])
