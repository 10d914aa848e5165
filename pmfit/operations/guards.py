"""Guards on a run's input: a stale or shrunken source, and a jump in rejected rows."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import date, timedelta
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from pmfit.config import Project
from pmfit.days import date_of, midnight
from pmfit.errors import InputError
from pmfit.history import FAILURE, KINDS, SERVICE
from pmfit.ingest.log import Log, n_rows
from pmfit.ingest.observation.cut import floats
from pmfit.ingest.observation.observe import default_as_of
from pmfit.models.hazard import Array, Mask
from pmfit.operations.alerts import Alert
from pmfit.present.wording import phrase

Counts = Mapping[str, Any]
"""A row of the `inputs` table, or its counts."""

FEWEST_ROWS = 5  # fewer lost or newly rejected rows are everyday corrections
EVENT_COUNTS = tuple(f"n_{kind}_rows" for kind in KINDS)
_VALID = {
    "event": (*EVENT_COUNTS, "n_alarm_rows"),
    "asset": ("n_asset_rows",),
    "reading": ("n_reading_rows",),
    "spell": ("n_spell_rows",),
}
_RISE_AMONG_NEW_ROWS = 0.25
_FEWEST_GAPS = 20
_GAP_WINDOW_DAYS = 730.0
_SHORTEST_SILENCE_DAYS = 4.0  # a long weekend
_SILENCE_OF_A_SHORT_LOG_DAYS = 30.0


class BlockedError(InputError):
    """The input failed a hard guard, so nothing was published."""

    alerts: Sequence[Alert] = ()

    @classmethod
    def over(cls, alerts: Sequence[Alert], backfill: object = False) -> "BlockedError":
        reasons = "\n".join(alert.message for alert in alerts if alert.severity == "error")
        error = cls.of("blocked", reasons=reasons, overrule=phrase("force_backfill" if backfill else "accept_run"))
        error.alerts = alerts
        return error


@dataclass(frozen=True)
class Drift:
    """How far a log has moved from its last accepted level. Each run hands it on, so small steps add up."""

    lost: dict[str, int] = field(default_factory=dict)
    """By column of `inputs`: rows that have gone since, less those that came back."""
    fewest_rejects: dict[str, tuple[int, int]] = field(default_factory=dict)
    """By role: the rejected rows and all rows, when their ratio was lowest."""

    @classmethod
    def stored(cls, row: Counts) -> "Drift":
        return cls(**json.loads(text)) if isinstance(text := row.get("drift"), str) else cls()

    def text(self) -> str:
        return json.dumps(asdict(self))


def refuse_future(project: Project, log: Log | None, as_of: date, today: date) -> None:
    """A slip of the year would hold the latest_* views until then, and thinning would take every other date for old."""
    if as_of > today + timedelta(days=1) and (log is None or as_of > default_as_of(log, project)):
        raise InputError.of("as_of_in_future", as_of=as_of)


def count_rows(log: Log | None, as_of: date, timezone: str) -> Counts:
    """What the log holds from before a date."""
    counts = dict.fromkeys([*chain(*_VALID.values()), "n_rejected_event_rows", "n_rejected_asset_rows"], 0)
    if log is None:
        return counts
    end_day = midnight(as_of, timezone)
    known = _before(log.events, end_day) & ~log.events["repeat"].to_numpy(dtype=bool)
    kinds = log.events["kind"].cat.codes.to_numpy()
    counts.update({column: n_rows(log.events, known & (kinds == kind)) for kind, column in enumerate(EVENT_COUNTS)})
    if log.has_register:
        counts["n_asset_rows"] = n_rows(log.assets, ~(floats(log.assets, "installed_day") >= end_day))
    if len(log.alarms):
        counts["n_alarm_rows"] = n_rows(log.alarms, _before(log.alarms, end_day) & ~log.repeated_alarms)
    counts["n_reading_rows"] = n_rows(log.readings, _before(log.readings, end_day))
    if len(log.runs):  # those that ended in no event are counted nowhere else
        counts["n_spell_rows"] = int(((log.runs["started_day"] < end_day) & ~log.runs["repeat"]).sum())
    roles = log.rejects["role"][_before(log.rejects, end_day)]
    return counts | {f"n_rejected_{role}_rows": int((roles == f"{role}s").sum()) for role in ("event", "asset")}


def _before(rows: pd.DataFrame, end_day: float) -> Mask:
    return ~((floats(rows, "day") >= end_day) | (floats(rows, "recorded_day") >= end_day))


def check_input(project: Project, log: Log, as_of: date, earlier: tuple[date, Counts] | None = None) -> list[Alert]:
    """The alerts on a log, given an earlier run's date and counts. Those of hard guards are errors."""
    alerts = [*stale_source(project, log, as_of), *compare(project, log, as_of, earlier)[0]]
    hard = project.nightly.block_on
    alerts = [replace(alert, severity="error") if alert.guard in hard else alert for alert in alerts]
    return [*alerts, *(_new_rejects(project, log, as_of, earlier) if earlier else ())]


def compare(project: Project, log: Log, as_of: date, earlier: tuple[date, Counts] | None) -> tuple[list[Alert], Drift]:
    """What has gone wrong since an earlier run, and the drift to hand on. What raised an alert starts afresh."""
    if earlier is None:
        return [], Drift()
    (then, before), settings = earlier, project.nightly
    old, new, alerts = Drift.stored(before), Drift(), []
    # Each kind is judged apart, and only on the period that both runs saw, so new rows cannot hide a loss.
    same_period, now = count_rows(log, then, project.timezone), count_rows(log, max(as_of, then), project.timezone)
    for role, columns in _VALID.items():
        for column in columns:
            had, has = _count(before, column), same_period[column]
            lost = max(0, old.lost.get(column, 0) + had - has)
            if lost >= FEWEST_ROWS and lost > settings.max_shrink * (has + lost):
                code = "shrunken_source" if lost == had - has else "shrunken_by_degrees"
                values = {"kind": column.split("_")[1], "has": has, "had": had, "then": then}
                alerts.append(Alert.of(code, lost=lost, share=lost / (has + lost), **values))
            elif lost:
                new.lost[column] = lost
        last, current = _rejects(before, role), _rejects(now, role)
        fewest = old.fewest_rejects.get(role, last)
        if _has_risen(last, current, settings.max_reject_rise):
            alerts.append(_reject_jump("reject_jump", role, last, current, then))
        elif _has_risen(fewest, current, settings.max_reject_rise):
            alerts.append(_reject_jump("rejects_by_degrees", role, fewest, current, then))
        elif current[1]:
            new.fewest_rejects[role] = min(current, fewest, key=_share) if fewest[1] else current
    return alerts, new


def _new_rejects(project: Project, log: Log, as_of: date, earlier: tuple[date, Counts]) -> Iterator[Alert]:
    """One night's rows barely move the share of a long log, but a changed export format shows in them."""
    then, before = earlier
    now, max_rise = count_rows(log, max(as_of, then), project.timezone), project.nightly.max_reject_rise
    for role in _VALID:
        last, current = _rejects(before, role), _rejects(now, role)
        bad, rows = current[0] - last[0], max(current[0] - last[0], current[1] - last[1])
        usual = _share(last) + max(max_rise, _RISE_AMONG_NEW_ROWS)
        if bad >= FEWEST_ROWS and bad / rows > usual and not _has_risen(last, current, max_rise):
            yield Alert.of("new_rows_rejected", role=role, bad=bad, rows=rows, then=then)


def _count(row: Counts, column: str) -> int:
    """A run of store format 1 has no count of alarms, readings or spells."""
    return 0 if pd.isna(row.get(column)) else int(row[column])


def _rejects(row: Counts, role: str) -> tuple[int, int]:
    bad = _count(row, f"n_rejected_{role}_rows")
    return bad, bad + sum(_count(row, column) for column in _VALID[role])


def _share(rejects: tuple[int, int]) -> float:
    return rejects[0] / max(rejects[1], 1)


def _has_risen(before: tuple[int, int], now: tuple[int, int], max_rise: float) -> bool:
    return now[0] - before[0] >= FEWEST_ROWS and _share(now) - _share(before) > max_rise


def _reject_jump(code: str, role: str, before: tuple[int, int], now: tuple[int, int], then: date) -> Alert:
    return Alert.of(code, role=role, bad=now[0], share=_share(now), was=before[0], old_share=_share(before), then=then)


def stale_source(project: Project, log: Log, as_of: date) -> Iterator[Alert]:
    """Silence before the as-of date passes for survival, in the whole log or in one of its feeds."""
    end_day, stated = midnight(as_of, project.timezone), project.nightly.stale_after
    known = _before(log.events, end_day)
    days, kinds = log.events["day"].to_numpy()[known], log.events["kind"].cat.codes.to_numpy()[known]
    feeds = {"event": days, "failure": days[kinds == FAILURE], "service": days[kinds == SERVICE]}
    for name, rows in (("alarm", log.alarms), ("meter reading", log.readings)):
        feeds[name] = floats(rows, "day")[_before(rows, end_day)]
    for name, feed in feeds.items():
        if not len(feed):
            continue
        usual = _longest_usual_silence(feed)
        limit = usual if stated is None else stated if name == "event" else max(stated, usual)
        if (silence := end_day - feed.max()) > limit:
            why = phrase("stated_silence" if limit == stated else "usual_silence")
            last = date_of(float(feed.max()), project.timezone)
            yield Alert.of("stale_source", feed=name, last=last, silence=silence, why=why, limit=round(limit, 1))
            if name == "event":
                return


def usual_silence(log: Log, as_of: date, timezone: str) -> float:
    """For how many days this log may record nothing while all is well."""
    days = log.events["day"].to_numpy()[_before(log.events, midnight(as_of, timezone))]
    usual = _longest_usual_silence(days) if len(days) else np.inf
    return usual if np.isfinite(usual) else _SILENCE_OF_A_SHORT_LOG_DAYS


def _longest_usual_silence(days: Array) -> float:
    """Twice the longest recent gap. A steady random process with n gaps outlasts that with chance about 2 / n^2."""
    recent = pd.unique(np.floor(days[days > days.max() - _GAP_WINDOW_DAYS]))
    if len(recent) <= _FEWEST_GAPS:
        recent = np.unique(np.floor(days))[-_FEWEST_GAPS - 1 :]
    if len(recent) <= _FEWEST_GAPS:
        return np.inf
    return max(2 * float(np.diff(np.sort(recent)).max()), _SHORTEST_SILENCE_DAYS)
