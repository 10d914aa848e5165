"""From a validated log to what was known of the fleet at an as-of date."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np
import pandas as pd

from pmfit.config import Project
from pmfit.days import date_of, midnight
from pmfit.errors import InputError
from pmfit.history import FAILURE, History
from pmfit.ingest.log import Log
from pmfit.ingest.observation import coverage
from pmfit.ingest.observation.cut import BEFORE_START, Fates, cut_assets, cut_rows
from pmfit.ingest.observation.merge import Events, merge_records, sorted_records, with_open_repairs
from pmfit.ingest.observation.runs import Runs, count_runs, cut_runs, first_starts, outside_runs, with_runs
from pmfit.ingest.observation.signals import cut_alarms, cut_readings
from pmfit.ingest.observation.timeline import after_removal, asset_timeline, fleet_timeline
from pmfit.notices import Notice
from pmfit.results import RowCounts

_AFTER_REMOVAL = ("filtered", "after the asset's removal")
_OUTSIDE_RUNS = ("filtered", "outside its asset's runs")


class NothingObservedError(InputError):
    """The as-of date leaves no time to observe."""


def default_as_of(log: Log, project: Project) -> date:
    """The day after the last event: today would add years of false survival to an old export."""
    if log.is_empty:
        rejected = log.rejects[log.rejects["role"] == "events"]
        if len(rejected):
            row = rejected.iloc[0]
            raise InputError.of(
                "all_rows_rejected",
                n=len(rejected),
                source=row["source"],
                row=row["row_number"],
                reason=row["reason"],
                detail=row["detail"],
            )
        if len(log.alarms):
            raise InputError.of("only_alarms")
        raise InputError.of("all_rows_filtered" if len(log.filtered) else "log_has_no_rows", n=len(log.filtered))
    return date_of(log.last_day, project.timezone) + timedelta(days=1)


def observe(log: Log, project: Project, as_of: date) -> History:
    """Cut the log at 00:00 on `as_of`, merge its records into events, and lay out the time at risk."""
    end_day = midnight(as_of, project.timezone)
    cut = cut_rows(log, end_day)
    fates = cut.fates
    assets, group_keys, new_place = cut_assets(log, cut.rows, end_day, project.fit.group_by)
    within = project.observation.merge_within
    events, modes, of_records = sorted_records(log.events, cut.rows, new_place, end_day, within)
    runs = cut_runs(log, new_place, end_day) if len(log.runs) else None
    start_day = _start_day(log, project, as_of, events, runs)
    n_doubted = n_open = 0
    if log.has_asset_ids:
        events = merge_records(events, within, fates)
        removed = after_removal(events)
        events = _without(events, removed & ~runs.tracked[events.asset] if runs else removed, fates, _AFTER_REMOVAL)
        if "restored_day" in log.events:
            events, n_open = with_open_repairs(events, end_day)
        if runs:
            events, assets = (
                _without(events, outside_runs(events, runs), fates, _OUTSIDE_RUNS),
                first_starts(assets, runs),
            )
        marked, tracked = (with_runs(events, runs), runs.tracked) if runs else (events, None)
        timeline, state, n_doubted = asset_timeline(marked, assets, start_day, end_day, project.fit, tracked)
    else:
        timeline, state = fleet_timeline(events, assets, start_day, end_day)
    events = _without(events, events.day < start_day, fates, BEFORE_START)
    alarms, n_alarm_rows = cut_alarms(log, assets, new_place, start_day, end_day, fates)
    n_run_rows = count_runs(log, start_day, end_day, fates) if runs else 0

    by_fate = {
        fate: sum(n for key, n in fates.items() if key[0] == fate) for fate in ("merged", "filtered", "rejected")
    }
    rows = RowCounts(used=len(events.day) + n_alarm_rows + n_run_rows, **by_fate)
    notices = [*cut.notices, *of_records, *(runs.notices if runs else ()), *coverage.row_warnings(rows, fates, within)]
    notices += _caveats(log, project, events, start_day, fates)
    if not runs or end_day > log.last_day + 1:
        seen = np.append(events.day, log.last_day) if runs else events.day
        notices += coverage.silent_end_warning(seen, start_day, end_day, project.timezone)
    if n_doubted:
        notices.append(Notice.of("entry_ages_unknown", n=n_doubted))
    if n_open:
        notices.append(Notice.of("open_repairs", n=n_open))
    return History(
        as_of=as_of,
        start_day=start_day,
        end_day=end_day,
        group_keys=group_keys,
        modes=modes,
        assets=assets,
        events=pd.DataFrame(
            {"asset": events.asset, "day": events.day, "kind": events.kind, **events.details}, copy=False
        ),
        timeline=timeline,
        state=state,
        has_register=log.has_register,
        has_asset_ids=log.has_asset_ids,
        rows=rows,
        row_fates=pd.DataFrame(
            [(*key, count) for key, count in sorted(fates.items()) if count], columns=["fate", "reason", "n_rows"]
        ),
        rejects=cut.rejects,
        notices=tuple(notices),
        alarms=alarms,
        readings=cut_readings(log, cut.rows, new_place, end_day),
        meter_unit=log.meter_unit,
    )


def _without(events: Events, dropped: np.ndarray, fates: Fates, fate: tuple[str, str]) -> Events:
    fates[fate] = int(dropped.sum())
    return events.take(~dropped) if fates[fate] else events


def _start_day(log: Log, project: Project, as_of: date, events: Events, runs: Runs | None) -> float:
    start = project.observation.start
    if start is not None and start >= as_of:
        raise NothingObservedError.of("as_of_before_start", as_of=as_of, start=start)
    # With a register and a stated start, a log with no events yet still says that nothing has failed.
    days = np.append(events.day, runs.origin) if runs else events.day
    if not len(days) and (start is None or not log.has_register or log.is_empty):
        default_as_of(log, project)
        first = date_of(float(log.runs["started_day"].min() if runs else log.events["day"].min()), project.timezone)
        raise NothingObservedError.of("as_of_before_events", as_of=as_of, first=first)
    return midnight(start or date_of(float(days.min()), project.timezone), project.timezone)


def _caveats(log: Log, project: Project, events: Events, start_day: float, fates: Fates) -> Iterator[Notice]:
    zone = project.timezone
    if count := fates[_OUTSIDE_RUNS]:
        yield Notice.of("events_outside_runs", n=count)
    if len(log.runs):  # they tell when each asset was watched, and list those that never failed
        return
    if project.observation.start is None:
        yield Notice.of("start_is_first_event", start=date_of(start_day, zone))
        yield from coverage.late_start_warning(events.day[events.has(FAILURE)], start_day, zone, "failures")
    else:
        yield from coverage.late_start_warning(events.day, start_day, zone, "events")
    if log.has_asset_ids and not log.has_register:
        yield Notice.of("no_register")
    if count := fates[_AFTER_REMOVAL]:
        yield Notice.of("events_after_removal", n=count)
