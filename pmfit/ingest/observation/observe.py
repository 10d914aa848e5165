"""From a validated log to what was known of the fleet at an as-of date."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial
from typing import cast

import numpy as np
import pandas as pd

from pmfit.config import Project
from pmfit.config.fit import FitSettings
from pmfit.days import date_of, midnight
from pmfit.errors import InputError
from pmfit.history import FAILURE, Account, History
from pmfit.ingest.log import Log, n_rows
from pmfit.ingest.observation import coverage
from pmfit.ingest.observation.cut import BEFORE_START, Fates, cut_assets, cut_rejects, cut_rows, n_recorded
from pmfit.ingest.observation.merge import Events, merge_records, sorted_records, with_open_repairs
from pmfit.ingest.observation.runs import Runs, count_runs, cut_runs, first_starts, outside_runs, with_runs
from pmfit.ingest.observation.signals import cut_alarms, cut_readings
from pmfit.ingest.observation.timeline import after_removal, asset_timeline, fleet_timeline
from pmfit.ingest.observation.versions import Replaced, identified_rows, superseded
from pmfit.models.hazard import Indices
from pmfit.notices import Notice
from pmfit.results import RowCounts
from pmfit.tally import Least, in_part, settle

_AFTER_REMOVAL = ("filtered", "after the asset's removal")
_USED = ("used", "")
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
        raise InputError.of("all_rows_filtered" if len(log.filtered) else "log_has_no_rows", n=n_rows(log.filtered))
    return date_of(log.last_day, project.timezone) + timedelta(days=1)


@dataclass(frozen=True)
class Standing:
    """What stands of a log at a date, asset by asset. The fields are those of `History`."""

    as_of: date
    start_day: float
    end_day: float
    group_keys: tuple[str, ...]
    modes: tuple[str, ...]
    assets: pd.DataFrame
    events: Events
    """With those before the start, which set ages."""
    alarms: pd.DataFrame
    readings: pd.DataFrame
    runs: Runs | None = None


def observe(log: Log, project: Project, as_of: date) -> History:
    """Cut the log at 00:00 on `as_of`, merge its records into events, and lay out the time at risk."""
    end_day, fates = midnight(as_of, project.timezone), Fates()
    replaced = superseded(identified_rows(log), end_day) if "event_id" in log.events else Replaced(np.empty(0, int))
    standing, _, notices = stand(log, project, as_of, replaced.places, fates)
    history = lay_out(standing, project.fit, log.has_register, log.has_asset_ids, log.meter_unit)
    account = accounted(log, project, end_day, fates, replaced, notices)
    return replace(history, **vars(replace(account, notices=(*account.notices, *history.notices))))


def stand(
    log: Log, project: Project, as_of: date, outdated: Indices, fates: Fates
) -> tuple[Standing, Indices, list[Notice]]:
    """All that needs no more than an asset's own rows; with each `Log.assets` row's new place, and the notices."""
    end_day, within = midnight(as_of, project.timezone), project.observation.merge_within
    rows = cut_rows(log, end_day, outdated, fates)
    assets, group_keys, new_place = cut_assets(log, rows, end_day, project.fit.group_by)
    events, modes, notices = sorted_records(log.events, rows, new_place, end_day, within)
    runs = cut_runs(log, new_place, end_day) if len(log.runs) else None
    start_day = _start_day(log, project, as_of, events, runs)
    n_open = 0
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
    observed = _without(events, events.day < start_day, fates, BEFORE_START)
    alarms, n_alarm_rows = cut_alarms(log, assets, new_place, start_day, end_day, fates)
    fates[_USED] = len(observed.day) + n_alarm_rows + (count_runs(log, start_day, end_day, fates) if runs else 0)

    notices += [*(runs.notices if runs else ()), *_caveats(log, project, observed, start_day, fates)]
    if not runs or end_day > log.last_day + 1:
        seen = np.append(observed.day, log.last_day) if runs else observed.day
        notices += coverage.silent_end_warning(seen, start_day, end_day, project.timezone)
    if n_open:
        notices.append(Notice.of("open_repairs", n=n_open))
    readings = cut_readings(log, rows, new_place, end_day)
    standing = Standing(as_of, start_day, end_day, group_keys, modes, assets, events, alarms, readings, runs)
    return standing, new_place, notices


def lay_out(standing: Standing, fit: FitSettings, has_register: bool, has_asset_ids: bool, meter_unit: str) -> History:
    """The time at risk, which needs whole groups. No rows are accounted for yet."""
    events, assets, runs, n_doubted = standing.events, standing.assets, standing.runs, 0
    window = standing.start_day, standing.end_day
    if has_asset_ids:
        marked, tracked = (with_runs(events, runs), runs.tracked) if runs else (events, None)
        timeline, state, n_doubted = asset_timeline(marked, assets, *window, fit, tracked)
    else:
        timeline, state = fleet_timeline(events, assets, *window)
    events = _without(events, events.day < standing.start_day, Fates(), BEFORE_START)
    return History(
        **{name: value for name, value in vars(standing).items() if name not in ("events", "runs")},
        events=pd.DataFrame(
            {"asset": events.asset, "day": events.day, "kind": events.kind, **events.details}, copy=False
        ),
        timeline=timeline,
        state=state,
        has_register=has_register,
        has_asset_ids=has_asset_ids,
        **vars(Account(notices=(Notice.of("entry_ages_unknown", n=n_doubted),) if n_doubted else ())),
        meter_unit=meter_unit,
    )


def accounted(
    log: Log, project: Project, end_day: float, fates: Fates, replaced: Replaced, notices: Sequence[Notice]
) -> Account:
    """From the `fates` and the `notices` that `stand` gave for all of a log."""
    rejects, totals = cut_rejects(log, end_day, fates), Counter[str]()
    for (fate, _), count in fates.items():
        totals[fate] += count
    rows, listed = RowCounts(**totals), [(*key, n) for key, n in sorted(fates.items()) if n and key != _USED]
    of_rows = coverage.row_warnings(rows, fates, project.observation.merge_within)
    told = *replaced.notices(n_recorded(log, end_day)), *of_rows, *notices
    return Account(rows, pd.DataFrame(listed, columns=["fate", "reason", "n_rows"]), rejects, told)


def _without(events: Events, dropped: np.ndarray, fates: Fates, fate: tuple[str, str]) -> Events:
    fates[fate] = int(dropped.sum())
    return events.take(~dropped) if fates[fate] else events


def _start_day(log: Log, project: Project, as_of: date, events: Events, runs: Runs | None) -> float:
    start = project.observation.start
    if start is not None and start >= as_of:
        raise NothingObservedError.of("as_of_before_start", as_of=as_of, start=start)
    days = np.append(events.day, runs.origin) if runs else events.day
    first = settle("first date", Least(days.min(initial=np.inf)), partial(_first_date, start, project.timezone))
    # With a register and a stated start, a log with no events yet still says that nothing has failed.
    if first is None and (start is None or not log.has_register or (log.is_empty and not in_part())):
        raise NothingObservedError() if in_part() else nothing_observed(log, project, as_of)
    return midnight(start or cast(date, first), project.timezone)


def _first_date(stated: date | None, timezone: str, day: float) -> date | None:
    return None if np.isinf(day) else stated or date_of(day, timezone)


def nothing_observed(log: Log, project: Project, as_of: date) -> InputError:
    default_as_of(log, project)
    first = log.runs["started_day"].min() if len(log.runs) else log.events["day"].min()
    return NothingObservedError.of("as_of_before_events", as_of=as_of, first=date_of(float(first), project.timezone))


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
