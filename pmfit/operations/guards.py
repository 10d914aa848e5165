"""Guards on a run's input: a stale or shrunken source, and a jump in rejected rows."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from pmfit.config import Project
from pmfit.days import date_of, midnight
from pmfit.errors import InputError
from pmfit.history import FAILURE, KINDS, SERVICE
from pmfit.ingest.log import Log
from pmfit.ingest.observation.cut import floats
from pmfit.ingest.observation.observe import default_as_of
from pmfit.models.hazard import Array, Mask
from pmfit.operations.alerts import Alert

Counts = Mapping[str, int]
"""The counts of the `inputs` table, by column."""

_VALID = {"event": [f"n_{kind}_rows" for kind in KINDS], "asset": ["n_asset_rows"]}
_FEWEST_ROWS = 5  # fewer lost or newly rejected rows are everyday corrections
_RISE_AMONG_NEW_ROWS = 0.25
_FEWEST_GAPS = 20
_GAP_WINDOW_DAYS = 730.0
_SHORTEST_SILENCE_DAYS = 4.0  # a long weekend


class BlockedError(InputError):
    """The input failed a hard guard, so nothing was published."""

    alerts: Sequence[Alert] = ()

    @classmethod
    def over(
        cls, alerts: Sequence[Alert], overrule: str = "repeat the run once with `pmfit run --accept`"
    ) -> "BlockedError":
        advice = (
            "Nothing was published, and the last good result stands. Mend the source and run again or, "
            f"if the change is intended, {overrule}."
        )
        error = cls("\n".join([*(alert.message for alert in alerts if alert.severity == "error"), advice]))
        error.alerts = alerts
        return error


def refuse_future(project: Project, log: Log | None, as_of: date, today: date) -> None:
    """A slip of the year would hold the latest_* views until then, and thinning would take every other date for old."""
    if as_of > today + timedelta(days=1) and (log is None or as_of > default_as_of(log, project)):
        raise InputError(
            f"The as-of date {as_of} is in the future. The time until then would count as time without failures, and "
            "the result would hide those of all earlier dates. Give a date up to tomorrow, or insist with --accept."
        )


def count_rows(log: Log | None, as_of: date, timezone: str) -> Counts:
    """What the log holds from before a date."""
    counts = dict.fromkeys([*_VALID["event"], *_VALID["asset"], "n_rejected_event_rows", "n_rejected_asset_rows"], 0)
    if log is None:
        return counts
    end_day = midnight(as_of, timezone)
    known = _before(log.events, end_day) & ~log.events["repeat"].to_numpy(dtype=bool)
    by_kind = np.bincount(log.events["kind"].cat.codes.to_numpy()[known], minlength=len(KINDS))
    counts.update(zip(_VALID["event"], by_kind.tolist(), strict=True))
    if log.has_register:
        counts["n_asset_rows"] = int((~(floats(log.assets, "installed_day") >= end_day)).sum())
    roles = log.rejects["role"][_before(log.rejects, end_day)]
    counts["n_rejected_event_rows"] = int((roles == "events").sum())
    counts["n_rejected_asset_rows"] = int((roles == "assets").sum())
    return counts


def _before(rows: pd.DataFrame, end_day: float) -> Mask:
    return ~((floats(rows, "day") >= end_day) | (floats(rows, "recorded_day") >= end_day))


def check_input(project: Project, log: Log, as_of: date, earlier: tuple[date, Counts] | None = None) -> list[Alert]:
    """The alerts on a log, given an earlier run's date and counts. Those of hard guards are errors."""
    alerts = list(stale_source(project, log, as_of))
    if earlier:
        then, before = earlier
        alerts += _shrunken(before, count_rows(log, then, project.timezone), then, project.nightly.max_shrink)
        now = count_rows(log, max(as_of, then), project.timezone)
        alerts += _more_rejects(before, now, then, project.nightly.max_reject_rise)
    hard = project.nightly.block_on
    return [alert if alert.guard in hard else replace(alert, severity="warning") for alert in alerts]


def stale_source(project: Project, log: Log, as_of: date) -> Iterator[Alert]:
    """Silence before the as-of date passes for survival, in the whole log or in one of its feeds."""
    end_day, stated = midnight(as_of, project.timezone), project.nightly.stale_after
    known = _before(log.events, end_day)
    days, kinds = log.events["day"].to_numpy()[known], log.events["kind"].cat.codes.to_numpy()[known]
    feeds = {"event": days, "failure": days[kinds == FAILURE], "service": days[kinds == SERVICE]}
    for name, feed in feeds.items():
        if not len(feed):
            continue
        usual = _longest_usual_silence(feed)
        limit = usual if stated is None else stated if name == "event" else max(stated, usual)
        if (silence := end_day - feed.max()) > limit:
            why = "nightly.stale_after allows" if limit == stated else "the log's own gaps would explain"
            yield Alert(
                "stale_source",
                f"The last {name} on record is from {date_of(float(feed.max()), project.timezone)}, "
                f"{silence:,.0f} days before the as-of date; {why} {round(limit, 1):g}. "
                "Check that the source is being updated.",
                severity="error",
            )
            if name == "event":
                return


def _longest_usual_silence(days: Array) -> float:
    """Twice the longest recent gap. A steady random process with n gaps outlasts that with chance about 2 / n^2."""
    recent = pd.unique(np.floor(days[days > days.max() - _GAP_WINDOW_DAYS]))
    if len(recent) <= _FEWEST_GAPS:
        recent = np.unique(np.floor(days))[-_FEWEST_GAPS - 1 :]
    if len(recent) <= _FEWEST_GAPS:
        return np.inf
    return max(2 * float(np.diff(np.sort(recent)).max()), _SHORTEST_SILENCE_DAYS)


def _shrunken(before: Counts, now: Counts, then: date, max_shrink: float) -> Iterator[Alert]:
    """Each kind is judged apart, and only on the period that both runs saw, so new rows cannot hide a loss."""
    for column in (*_VALID["event"], *_VALID["asset"]):
        lost = before[column] - now[column]
        if lost >= _FEWEST_ROWS and lost > max_shrink * before[column]:
            yield Alert(
                "shrunken_source",
                f"The sources hold {now[column]:,} valid {column.split('_')[1]} rows from before {then}, where the "
                f"run for that date had {before[column]:,} ({lost / before[column]:.0%} are gone).",
                severity="error",
            )


def _more_rejects(before: Counts, now: Counts, then: date, max_rise: float) -> Iterator[Alert]:
    for role, columns in _VALID.items():
        bad_before, bad = before[f"n_rejected_{role}_rows"], now[f"n_rejected_{role}_rows"]
        if bad - bad_before < _FEWEST_ROWS:
            continue
        all_before = bad_before + sum(before[column] for column in columns)
        all_now = bad + sum(now[column] for column in columns)
        share_before, new_rows = bad_before / max(all_before, 1), max(all_now - all_before, bad - bad_before)
        if bad / all_now - share_before > max_rise:
            yield Alert(
                "reject_jump",
                f"{bad:,} {role} rows are rejected ({bad / all_now:.1%}), against {bad_before:,} ({share_before:.1%}) "
                f"in the run for {then}. `pmfit check` lists the reasons.",
                severity="error",
            )
        elif (bad - bad_before) / new_rows > share_before + max(max_rise, _RISE_AMONG_NEW_ROWS):
            # One night's rows barely move the share of a long log, but a changed export format shows in them.
            yield Alert(
                "reject_jump",
                f"{bad - bad_before:,} of the {new_rows:,} {role} rows that are new since the run for {then} "
                "are rejected. `pmfit check` lists the reasons.",
            )
