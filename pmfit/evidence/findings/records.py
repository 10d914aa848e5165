"""Each group's part of the history, as the mechanisms read it."""

from collections.abc import Iterator

import numpy as np

from pmfit.config.fit import FitSettings
from pmfit.fitting.fits import Fits
from pmfit.fitting.group_logs import GroupLog, Repair
from pmfit.history import REPLACEMENT, SERVICE, History
from pmfit.models.hazard import Array, Mask
from pmfit.models.mechanisms.ages import discrete_hazard
from pmfit.models.mechanisms.stretches import Stretches

_FEWEST_RESETS, _LEAST_NOT_RESET = 5, 0.8
_LEAST_USAGE = 0.01
_LEAST_USAGE_SPREAD = 0.05


def stretches_of(history: History, fits: Fits, settings: FitSettings) -> Iterator[Stretches]:
    starts = history.timeline.group_starts
    services, replacements = (_ended_by(history, kind) for kind in (SERVICE, REPLACEMENT))
    services &= settings.service_renews
    usage = history.assets["usage"].to_numpy(dtype=float) if "usage" in history.assets else None
    installed = history.assets.reindex(columns=["installed_day"])["installed_day"].to_numpy(dtype=float)
    for log, first, last in zip(fits.logs, starts[:-1], starts[1:], strict=True):
        jobs, pace = (
            services[first:last] | replacements[first:last],
            np.ones(last - first) if log.pace is None else log.pace,
        )
        # An install date before the log opens says nothing of the repairs and jobs in between.
        inferred = {
            repair: (log.origin(repair) < history.start_day) & (log.origin(repair) <= installed[log.asset])
            for repair in ("renew", "minimal")
        }
        own = (
            None
            if usage is None or log.on_meter or settings.clock == "calendar"
            else _relative_usage(usage[log.assets])
        )
        stretches = Stretches(
            asset=log.asset - log.assets.start,
            start=log.start - history.start_day,
            end=log.end - history.start_day,
            failures=log.failures,
            ends_in_job=jobs,
            ends_in_service=services[first:last],
            since_event=_entry_ages(log, "renew", pace, inferred["renew"], jobs | (log.failures > 0)),
            since_job=_entry_ages(log, "minimal", pace, inferred["minimal"], jobs),
            pace=pace,
            n_assets=log.assets.stop - log.assets.start,
            days=history.end_day - history.start_day,
            first_day=history.start_day,
            usage=own,
        )
        stretches = stretches.while_active(start_known=not np.isnan(installed[log.assets]).all())
        yield stretches.by_usage() if settings.clock == "usage" else stretches


def _ended_by(history: History, kind: int) -> Mask:
    """The stretches that end in an event of a kind."""
    timeline, events = history.timeline, history.events
    among = events["kind"].to_numpy() == kind
    # Complex numbers sort by their real part and then their imaginary one, as the stretches do by asset and day.
    wanted, ends = (
        events["asset"].to_numpy()[among] + 1j * events["day"].to_numpy()[among],
        timeline.asset + 1j * timeline.end,
    )
    places, ended = np.searchsorted(ends, wanted), np.zeros(len(ends), dtype=bool)
    inside = places < len(ends)
    ended[places[inside][ends[places[inside]] == wanted[inside]]] = True
    return ended


def _entry_ages(log: GroupLog, repair: Repair, pace: Array, inferred: Mask, resets: Mask) -> Array:
    """An `inferred` age is unknown where, by the ages on record, it was likely enough reset before the log opened."""
    ages, known = np.full(len(log.start), np.nan), log.known(repair)
    ages[known] = np.maximum(log.ages(repair, known).entry, 0)
    recorded = ~np.isnan(ages) & ~inferred
    if inferred.any() and resets[recorded].sum() >= _FEWEST_RESETS:
        reset_ages, hazard = discrete_hazard(
            ages[recorded], (ages + pace * (log.end - log.start))[recorded], resets[recorded]
        )
        oldest = np.append(reset_ages, np.inf)[np.sum(np.cumprod(1 - hazard) > _LEAST_NOT_RESET)]
        # What an asset's first stretch had gained by the opening holds for the rest of its stretches too.
        first = np.maximum.accumulate(np.where(np.diff(log.asset, prepend=-1) != 0, np.arange(len(ages)), 0))
        ages[inferred & ~(ages[first] < oldest)] = np.nan
    return ages


def _relative_usage(usage: Array) -> Array | None:
    """An asset of unknown usage is taken to be in mean use. None where usage does not vary."""
    known = np.isfinite(usage)
    if not known.any() or not usage[known].mean() > 0:
        return None
    relative = np.where(known, np.maximum(usage / usage[known].mean(), _LEAST_USAGE), 1.0)
    return relative if np.log(relative).std() > _LEAST_USAGE_SPREAD else None
