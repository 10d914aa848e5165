"""Time at risk and failures, summed into cells of month, arm and age."""

from dataclasses import dataclass

import numpy as np

from pmfit.models.hazard import DAYS_PER_YEAR, Array, Indices, Mask

MONTH_DAYS = DAYS_PER_YEAR / 12
_BANDS = 16
_PIECES_AT_ONCE = 1_000_000


@dataclass(frozen=True)
class Exposure:
    """One group's time at risk, in calendar days."""

    start: Array
    end: Array
    failures: Array
    origin: Array
    """The calendar time of age zero; NaN where the age is unknown."""
    pilot: Mask


@dataclass(frozen=True)
class Cells:
    month: Indices
    """Months since the anchor; negative before it."""
    pilot: Mask
    age: Array
    """The middle of the age band; NaN where the age is unknown."""
    exposure: Array
    failures: Array


def tabulate(at_risk: Exposure, anchor: float) -> Cells:
    """The cells that hold any time at risk. Months are counted from `anchor`, so that none straddles it."""
    edges = _age_edges(at_risk)
    first = np.floor((at_risk.start - anchor) / MONTH_DAYS).astype(np.int64)
    last = np.maximum(np.ceil((at_risk.end - anchor) / MONTH_DAYS).astype(np.int64) - 1, first)
    earliest = int(first.min())
    # The last place on the age axis is for unknown ages.
    shape = (int(last.max()) - earliest + 1, 2, len(edges))
    exposure = np.zeros(shape)
    batch_of = np.cumsum(last - first + 1) // _PIECES_AT_ONCE
    for rows in np.split(np.arange(len(first)), np.flatnonzero(np.diff(batch_of)) + 1):
        counts = last[rows] - first[rows] + 1
        row = np.repeat(rows, counts)
        month = first[row] + np.arange(len(row)) - np.repeat(np.cumsum(counts) - counts, counts)
        start = np.maximum(at_risk.start[row], anchor + month * MONTH_DAYS)
        end = np.minimum(at_risk.end[row], anchor + (month + 1) * MONTH_DAYS)
        exposure += _spread(start, end, at_risk.origin[row], (month - earliest) * 2 + at_risk.pilot[row], edges, shape)
    cell = ((last - earliest) * 2 + at_risk.pilot) * shape[2] + _band(at_risk.end - at_risk.origin, edges)
    failures = np.bincount(cell, at_risk.failures, exposure.size).astype(float).reshape(shape)
    held = (exposure > 1e-6) | (failures > 0)
    month, arm, band = np.nonzero(held)
    middles = np.append((edges[:-1] + edges[1:]) / 2, np.nan)
    return Cells(month + earliest, arm == 1, middles[band], np.maximum(exposure[held], 1e-6), failures[held])


def _age_edges(at_risk: Exposure) -> Array:
    """Even steps follow a steep hazard at old ages; geometric ones follow it near zero."""
    known = ~np.isnan(at_risk.origin)
    if not known.any():
        return np.array([0.0, 1.0])
    youngest = max(float((at_risk.start - at_risk.origin)[known].min()), 0.0)
    oldest = float((at_risk.end - at_risk.origin)[known].max())
    geometric = np.geomspace(max(youngest, oldest / 1000), oldest, _BANDS, endpoint=False)
    return np.union1d(np.linspace(youngest, oldest, _BANDS + 1), geometric)


def _band(age: Array, edges: Array) -> Indices:
    return np.where(np.isnan(age), len(edges) - 1, np.clip(np.searchsorted(edges, age) - 1, 0, len(edges) - 2))


def _spread(start: Array, end: Array, origin: Array, period: Indices, edges: Array, shape: tuple[int, ...]) -> Array:
    """Share pieces of time among the age bands: all time up to a piece's end, less all up to its start."""
    size, unknown = int(np.prod(shape)), np.isnan(origin)
    exposure = np.zeros(shape)
    for day, sign in ((end, 1.0), (start, -1.0)):
        band = _band(day - origin, edges)
        cell = period * shape[2] + band
        within = np.where(unknown, day - start, day - origin - edges[band])
        exposure += sign * np.bincount(cell, within, size).reshape(shape)
        reached = np.bincount(cell, minlength=size).reshape(shape)[..., :-1]
        passed = reached.sum(axis=-1, keepdims=True) - reached.cumsum(axis=-1)
        exposure[..., :-1] += sign * passed * np.diff(edges)
    return exposure
