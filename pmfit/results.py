"""What a run produces, and what the store keeps of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Literal

import pandas as pd

from pmfit.notices import Notice

Tables = Mapping[str, pd.DataFrame]
"""Result tables by name. `tables["fits"]` has the columns of `latest_fits`, less `run_id` and `as_of`."""


@dataclass(frozen=True)
class RowCounts:
    """What became of the event rows."""

    used: int = 0
    merged: int = 0
    filtered: int = 0
    rejected: int = 0

    @property
    def read(self) -> int:
        return self.used + self.merged + self.filtered + self.rejected


@dataclass(frozen=True)
class Run:
    """One row of the `runs` view."""

    run_id: str
    as_of: date
    status: Literal["ok", "blocked", "failed", "superseded"]
    started_at: datetime
    rows: RowCounts
    version: str
    config_fingerprint: str
    input_fingerprint: str
    settings: str
    """The project's settings as JSON, without sources or secrets: see `Project.stored_settings`."""
    timezone: str = "UTC"
    currency: str = ""
    observed_from: date | None = None
    last_event_at: datetime | None = None
    message: str | None = None


@dataclass(frozen=True)
class Result:
    """A run with its tables and notices.

    Attributes:
        run: Its row of the `runs` view.
        tables: `tables["fits"]` has the rows of `latest_fits`, and so on. Time is in days unless a name says otherwise.
        notices: Assumptions, warnings and notes, each with its `code`, `level` and `message`.
    """

    run: Run
    tables: Tables
    notices: tuple[Notice, ...] = ()

    def _repr_html_(self) -> str:
        """A notebook shows the recommendation."""
        from pmfit.present.notebook import as_html

        return as_html(self)


@dataclass(frozen=True)
class Part:
    """Some of a result's tables, with the notices that go with them. `|` joins two; the later table stands."""

    tables: Tables = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()

    def __or__(self, later: "Part") -> "Part":
        return Part({**self.tables, **later.tables}, (*self.notices, *later.notices))
