"""Each group's part of the history, as the mechanisms read it."""

from collections.abc import Iterator

import numpy as np

from pmfit.config.fit import FitSettings
from pmfit.fitting.fits import Fits
from pmfit.fitting.group_logs import GroupLog, Repair
from pmfit.history import REPLACEMENT, SERVICE, History
from pmfit.models.hazard import Array, Mask
from pmfit.models.mechanisms.stretches import Stretches

_LEAST_USAGE = 0.01
_LEAST_USAGE_SPREAD = 0.05


def stretches_of(history: History, fits: Fits, settings: FitSettings) -> Iterator[Stretches]:
    starts = history.timeline.group_starts
    services, replacements = (_ended_by(history, kind) for kind in (SERVICE, REPLACEMENT))
    services &= settings.service_renews
    usage = history.assets["usage"].to_numpy(dtype=float) if "usage" in history.assets else None
    for log, first, last in zip(fits.logs, starts[:-1], starts[1:], strict=True):
        pace = log.pace
        yield Stretches(
            asset=log.asset - log.assets.start,
            start=log.start - history.start_day,
            end=log.end - history.start_day,
            failures=log.failures,
            ends_in_job=services[first:last] | replacements[first:last],
            ends_in_service=services[first:last],
            since_event=_entry_ages(log, "renew"),
            since_job=_entry_ages(log, "minimal"),
            pace=np.ones(last - first) if pace is None else pace,
            n_assets=log.assets.stop - log.assets.start,
            days=history.end_day - history.start_day,
            first_day=history.start_day,
            usage=None if usage is None or pace is not None else _relative_usage(usage[log.assets]),
        )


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


def _entry_ages(log: GroupLog, repair: Repair) -> Array:
    ages, known = np.full(len(log.start), np.nan), log.known(repair)
    ages[known] = np.maximum(log.ages(repair, known).entry, 0)
    return ages


def _relative_usage(usage: Array) -> Array | None:
    """An asset of unknown usage is taken to be in mean use. None where usage does not vary."""
    known = np.isfinite(usage)
    if not known.any() or not usage[known].mean() > 0:
        return None
    relative = np.where(known, np.maximum(usage / usage[known].mean(), _LEAST_USAGE), 1.0)
    return relative if np.log(relative).std() > _LEAST_USAGE_SPREAD else None
