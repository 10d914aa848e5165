"""Whether a run may publish, and what it supersedes. Asked before the analysis, and again under the lock."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

from pmfit.config import Project
from pmfit.days import SECONDS_PER_DAY, date_of
from pmfit.errors import PmfitError
from pmfit.ingest.log import Log
from pmfit.ingest.observation.observe import default_as_of
from pmfit.notices import Notice
from pmfit.operations.alerts import Alert, as_warnings
from pmfit.operations.earlier import Earlier, Row
from pmfit.operations.guards import (
    EVENT_COUNTS,
    FEWEST_ROWS,
    BlockedError,
    Counts,
    Drift,
    check_input,
    compare,
    count_rows,
    usual_silence,
)
from pmfit.operations.identity import Identity
from pmfit.results import Result, Run


@dataclass(frozen=True)
class Admission:
    earlier: Earlier
    alerts: list[Alert]
    drift: Drift
    n_accepted_changes: int
    supersede_after: date | None


@dataclass(frozen=True)
class Request:
    """A run that has read its sources, and what its user asked for."""

    project: Project
    run: Run
    log: Log | None
    identity: Identity
    dated: bool
    """The user chose the date."""
    accept: bool

    def admit(self) -> Admission:
        """Judge the run against the store as it is now. Raises where it must not publish."""
        earlier, as_of = Earlier.read(self.project.store, self.identity), self.run.as_of
        self._refuse_if_overtaken(earlier)
        alerts, drift = list[Alert](), Drift()
        if self.log:
            # A default date that has gone backwards is itself the mark of a log cut short, so later runs count too.
            before = earlier.counts(as_of if self.dated else date.max)
            alerts = [*check_input(self.project, self.log, as_of, before), *self._other_log(earlier, before)]
            drift = compare(self.project, self.log, as_of, before)[1]
        objected = any(alert.severity == "error" for alert in alerts)
        if objected and not self.accept:
            raise BlockedError.over(alerts)
        after = as_of if self.accept and not self.dated else self._last_rightly_dated(earlier)
        return Admission(earlier, as_warnings(alerts), drift, earlier.n_accepted_changes + objected, after)

    def _refuse_if_overtaken(self, earlier: Earlier) -> None:
        """A run that began later read later data, and its result must stand."""
        run = self.run
        for as_of in {run.as_of} if self.dated else {run.as_of, earlier.newest()}:
            other = earlier.runs.get(as_of) if as_of else None
            if other is None or not run.started_at < other["started_at"] <= datetime.now(UTC):
                continue
            settings_differ = as_of == run.as_of and other["config_fingerprint"] != run.config_fingerprint
            if settings_differ or other["input_fingerprint"] != run.input_fingerprint:
                raise PmfitError.of("overtaken", as_of=as_of, started_at=other["started_at"])

    def _other_log(self, earlier: Earlier, before: tuple[date, Counts] | None) -> Iterator[Alert]:
        if earlier.dates_in_store and not earlier.runs:
            yield Alert.of("other_log")
        elif before and self.identity.shares_content(Identity.stored(before[1])) is False:
            yield Alert.of("other_content", then=before[0])

    def _last_rightly_dated(self, earlier: Earlier) -> date | None:
        """The date after which every result took its date from a mistyped row; None where the newest did not."""
        later = sorted(day for day in earlier.dates_in_store if day > self.run.as_of)
        if not later or self.log is None or self.log.events.empty:
            return None
        log_ends = default_as_of(self.log, self.project)
        if self.run.as_of < log_ends:  # a look at the past
            return None
        right = [day for day in later if day not in earlier.runs or not self._was_stray(earlier.runs[day], log_ends)]
        return None if later[-1] in right else max(right, default=self.run.as_of)

    def _was_stray(self, other: Row, log_ends: date) -> bool:
        """Its last row has since been moved; or deleted, and lay far beyond the rest. An older export is neither."""
        assert self.log is not None
        zone, last = self.project.timezone, other["last_event_at"]
        if last is None or date_of(last.timestamp() / SECONDS_PER_DAY, zone) + timedelta(days=1) != other["as_of"]:
            return False
        now = count_rows(self.log, other["as_of"], zone)
        lost = sum(other[column] - now[column] for column in EVENT_COUNTS)
        far = (other["as_of"] - log_ends).days > usual_silence(self.log, log_ends, zone)
        return lost <= 0 or (far and lost < FEWEST_ROWS)

    def store_notices(self, admission: Admission, result: Result) -> Iterator[Notice]:
        """What publishing does to the store that its user may not expect."""
        earlier, as_of, after = admission.earlier, self.run.as_of, admission.supersede_after
        groups = set(result.tables.get("fits", {}).get("group_key", ()))
        if gone := sorted(earlier.groups_of_other_sources(as_of) - groups):
            yield Notice.of("replaced_other_log", as_of=as_of, n=len(gone), example=gone[0])
        later = sorted(day for day in earlier.dates_in_store if day > as_of)
        if superseded := [day for day in later if after and day > after]:
            code = "superseded_later" if self.accept and not self.dated else "superseded_stray"
            yield Notice.of(code, n=len(superseded), last=superseded[-1])
        if standing := later[: len(later) - len(superseded)]:
            yield Notice.of("later_results" if self.dated else "later_results_undated", as_of=as_of, last=standing[-1])
