"""The earlier runs with which a new one is compared."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cache
from pathlib import Path
from typing import Any

from pmfit import __version__
from pmfit.operations.guards import Counts
from pmfit.operations.identity import Identity
from pmfit.results import Tables
from pmfit.store.connection import exists, reading
from pmfit.store.read import query, read_result, stored_runs

_FOR_NEXT_RUN = ("fits", "parameters", "covariances", "intervals", "recommendations", "plan")
_OF_FINDINGS = ("findings", "finding_points", "explanations", "practice", "outlook")
_MONTH = timedelta(days=28)

Row = dict[str, Any]


@dataclass(frozen=True)
class Earlier:
    """The good runs in a store that read the same log. A run of another log says nothing of this one."""

    store: Path
    runs: dict[date, Row] = field(default_factory=dict)
    """By as-of date: the run's row of `inputs`, with its version and fingerprints."""
    dates_in_store: frozenset[date] = frozenset()
    """Those with a good run, of any sources."""
    state: object = None
    """Of the store's file when it was read."""

    @classmethod
    def read(cls, store: Path, identity: Identity) -> "Earlier":
        if (state := _state(store)) is None:
            return cls(store)
        with reading(store) as connection:
            good = {run.run_id: run for run in stored_runs(connection, store) if run.status == "ok"}
            rows = connection.execute("FROM inputs_history").df().to_dict("records") if good else []
        is_same_log = cache(identity.is_same_log)
        ours = ((good.get(row["run_id"]), row) for row in rows if is_same_log(Identity.stored(row)))
        runs = {run.as_of: row | vars(run) for run, row in ours if run}
        return cls(store, runs, frozenset(run.as_of for run in good.values()), state)

    @property
    def is_current(self) -> bool:
        return self.state == _state(self.store)

    @property
    def n_accepted_changes(self) -> int:
        return max((row["n_accepted_changes"] for row in self.runs.values()), default=0)

    def newest(self, until: date = date.max) -> date | None:
        """The date of the newest run to compare with. Those from before an accepted change no longer count."""
        accepted = self.n_accepted_changes
        dates = (day for day, row in self.runs.items() if day <= until and row["n_accepted_changes"] == accepted)
        return max(dates, default=None)

    def counts(self, until: date = date.max) -> tuple[date, Counts] | None:
        then = self.newest(until)
        return None if then is None else (then, self.runs[then])

    def tables(self, as_of: date) -> Tables:
        """What the next run reuses, or compares its own results with."""
        return read_result(self.store, _FOR_NEXT_RUN, as_of).tables

    def findings(self, as_of: date) -> Tables:
        """What a run for the same date reuses besides. On any later one, every survivor is older."""
        return read_result(self.store, _OF_FINDINGS, as_of).tables if as_of == self.newest(as_of) else {}

    def groups_of_other_sources(self, as_of: date) -> set[str]:
        """The groups stored for a date by a run of another log, which a run for that date would replace."""
        if as_of in self.runs or as_of not in self.dates_in_store:
            return set()
        return set(query(self.store, "SELECT group_key FROM fits_history WHERE as_of = ?", [as_of])["group_key"])

    def same_version(self, as_of: date) -> bool:
        return self.runs[as_of]["version"] == __version__

    def forecasts(self, as_of: date) -> dict[date, Any]:
        """The last forecast, for a sudden rise in failures, and one a month old, for a slow one; newest first."""
        dates = {self.newest(as_of - timedelta(days=1)), self.newest(as_of - _MONTH)}
        found = {then: read_result(self.store, ["forecast"], then).tables for then in sorted(filter(None, dates))[::-1]}
        return {then: tables["forecast"] for then, tables in found.items() if "forecast" in tables}


def _state(store: Path) -> object:
    """Each publish makes a new file."""
    if not exists(store):
        return None
    status = store.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
