"""Each group's part of the history, as the mechanisms read it."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pmfit.config.fit import FitSettings
from pmfit.fitting.fits import Fits
from pmfit.fitting.group_logs import GroupLog, Repair
from pmfit.history import REPLACEMENT, SERVICE, History
from pmfit.models.hazard import Array, Indices, Mask
from pmfit.models.mechanisms.ages import discrete_hazard
from pmfit.models.mechanisms.stretches import Stretches

_FEWEST_RESETS, _LEAST_NOT_RESET = 5, 0.8
_LEAST_USAGE = 0.01
_LEAST_USAGE_SPREAD = 0.05


@dataclass(frozen=True)
class Record:
    """What a group's stretches are made from: mostly views of the history, so that all groups' cost little memory."""

    log: GroupLog
    ends_in_job: Mask
    ends_in_service: Mask
    installed: Array
    usage: Array | None
    """Each asset's, as the register has it; None where it cannot be the clock."""
    by_usage: bool
    first_day: float
    last_day: float

    def digest(self) -> str:
        """Of what the fits' fingerprint leaves out."""
        digest = hashlib.sha256(repr((self.log.on_meter, self.by_usage, self.first_day, self.last_day)).encode())
        asset = self.log.asset - self.log.assets.start
        for values in (asset, self.ends_in_job, self.ends_in_service, self.installed, self.usage):
            digest.update(b"none" if values is None else np.ascontiguousarray(values).data)
        return digest.hexdigest()

    def stretches(self) -> Stretches:
        log, jobs = self.log, self.ends_in_job
        asset, pace = log.asset - log.assets.start, np.ones(len(jobs)) if log.pace is None else log.pace
        installed = self.installed[asset]

        def ages(repair: Repair, resets: Mask) -> Array:
            # An install date before the log opens says nothing of the repairs and jobs in between.
            inferred = (log.origin(repair) < self.first_day) & (log.origin(repair) <= installed)
            return _entry_ages(log, repair, pace, inferred, resets)

        stretches = Stretches(
            asset=asset,
            start=log.start - self.first_day,
            end=log.end - self.first_day,
            failures=log.failures,
            ends_in_job=jobs,
            ends_in_service=self.ends_in_service,
            since_event=ages("renew", jobs | (log.failures > 0)),
            since_job=ages("minimal", jobs),
            pace=pace,
            n_assets=len(self.installed),
            days=self.last_day - self.first_day,
            first_day=self.first_day,
            usage=None if self.usage is None else _relative_usage(self.usage),
        )
        stretches = stretches.while_active(start_known=not np.isnan(self.installed).all())
        return stretches.by_usage() if self.by_usage else stretches


def records_of(history: History, fits: Fits, settings: FitSettings) -> Iterator[Record]:
    asset, day, kind = (history.events[name].to_numpy() for name in ("asset", "day", "kind"))
    usage = history.assets["usage"].to_numpy(dtype=float) if "usage" in history.assets else None
    installed = history.assets.reindex(columns=["installed_day"])["installed_day"].to_numpy(dtype=float)
    bounds = np.array([(log.assets.start, log.assets.stop) for log in fits.logs], dtype=asset.dtype)
    for log, (first, last) in zip(fits.logs, asset.searchsorted(bounds).tolist(), strict=True):
        services, replacements = _ended_by(log, asset[first:last], day[first:last], kind[first:last])
        services &= settings.service_renews
        yield Record(
            replace(log, mode=None, covariates={}, regressors=(), use=log.use if log.on_meter else None),
            services | replacements,
            services,
            installed[log.assets],
            None if usage is None or log.on_meter or settings.clock == "calendar" else usage[log.assets],
            settings.clock == "usage",
            history.start_day,
            history.end_day,
        )


def _ended_by(log: GroupLog, asset: Indices, day: Array, kind: Indices) -> tuple[Mask, Mask]:
    """The stretches that end in a service, and in a replacement, among the group's events."""
    services, replacements = np.zeros((2, len(log.end)), dtype=bool)
    if len(log.end):
        # Complex numbers sort by their real part and then their imaginary one, as the stretches do by asset and day.
        wanted, ends = np.empty(len(day), dtype=complex), np.empty(len(log.end), dtype=complex)
        wanted.real, wanted.imag, ends.real, ends.imag = asset, day, log.asset, log.end
        places = ends[:-1].searchsorted(wanted)
        found = ends[places] == wanted
        services[places[found & (kind == SERVICE)]] = replacements[places[found & (kind == REPLACEMENT)]] = True
    return services, replacements


def _entry_ages(log: GroupLog, repair: Repair, pace: Array, inferred: Mask, resets: Mask) -> Array:
    """An `inferred` age is unknown where, by the ages on record, it was likely enough reset before the log opened."""
    origin = log.origin(repair)
    ages = np.where(np.isnan(origin), np.nan, np.maximum(log.age_gained(origin, log.start), 0))
    if not inferred.any():
        return ages
    recorded = ~np.isnan(ages) & ~inferred
    if resets[recorded].sum() >= _FEWEST_RESETS:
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
