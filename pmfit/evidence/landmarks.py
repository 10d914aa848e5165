"""How much an asset's record adds to its group's model, learnt from the log's own past (landmarking).

On each of many past days, what was known of every asset is set beside what followed.
"""

from dataclasses import dataclass, replace

import numpy as np

from pmfit.evidence.baseline import STEPS, Baseline, Moments
from pmfit.evidence.regression import Counts, select_coefficients
from pmfit.evidence.risk_intervals import RiskIntervals
from pmfit.evidence.track_record import AGE, INTERCEPT, RECENT, TrackRecord
from pmfit.history import History
from pmfit.models.hazard import Array, Indices
from pmfit.models.numerics.seeding import generator

BANDS = np.array([0.0, 7, 30, 90, 365])
"""Days ahead. Each band has its own coefficients, since a recent failure says most about the next few days."""
_FEWEST, _MOST = 4, 48
_WORK = 1_000_000
"""Landmarks times the size of the log."""
_MOST_ROWS = 15_000
"""Of those with a failure to follow, and again of the others."""
_FIRST_SHARE = 0.25
"""Of the log, before the first landmark. They come ever closer, since the recent past is most like the future."""
_FEW_UNKNOWN = 0.05
_SPREAD, _SPREAD_OF_BANDS, _SPREAD_OF_RECENT = 0.4, 0.2, 1.0
"""Of the priors: about zero, and for a band about the whole year's coefficients."""
_SUPPORT, _SUPPORT_IN_BAND = 1.5, 3.0
"""The log Bayes factor that a term needs."""


@dataclass(frozen=True)
class RiskModel:
    """Coefficients of log relative risk. All are zero where the past does not speak against the groups' models."""

    terms: np.ndarray
    hazard: Array
    """For the first failure within a year."""
    first_failure: Array
    """The same, with a row for each band."""
    yearly: Array
    """For the count of failures in a year."""
    steady: Array
    """The same without recent failures as a term."""

    def contributions(self, features: Array) -> dict[str, Array]:
        """What each term in use adds to the assets' log hazard: over the year or, for recent failures, just now."""
        used = np.where(self.terms == RECENT, self.first_failure[0], self.hazard)
        return {
            term: used[self.terms == term] @ features[self.terms == term]
            for term in dict.fromkeys(self.terms[used != 0])
        }


def by_band(rises: Array) -> Array:
    return np.add.reduceat(rises, np.searchsorted(STEPS, BANDS[:-1]), axis=0)


def design(features: Array, rises: Array, yearly: Array, mean_rate: Array) -> Array:
    """With an intercept, and the model's own effect of age, which may prove too strong or too weak."""
    by_age = np.array([rises[:2].sum(axis=0) / STEPS[2], yearly / 365]) / mean_rate
    return np.vstack([np.ones(len(yearly)), np.log(np.clip(by_age, 0.02, 50)), features])


def learn_risk(history: History, intervals: RiskIntervals, baseline: Baseline, record: TrackRecord) -> RiskModel:
    terms = [INTERCEPT, AGE, AGE, *record.terms]
    zero = np.zeros(len(terms))
    rows, day, weight, later, features = _sample(history, intervals, record)
    if not later.any():
        return RiskModel(np.array(terms), zero, np.tile(zero, (len(BANDS) - 1, 1)), zero, zero)
    asset, pace = intervals.asset[rows], intervals.pace[rows]
    moments = Moments(asset, day, intervals.entry[rows] + pace * (day - intervals.start[rows]), pace)
    rises = baseline.rises(moments)
    yearly, size = baseline.yearly(moments, rises), record.size[asset]
    features = design(features, rises, yearly, intervals.mean_rate[intervals.asset_group[asset]])

    stops = np.flatnonzero((intervals.failures > 0) | intervals.serviced | intervals.is_last)
    which = np.searchsorted(stops, rows)
    stop, which = stops[which], np.cumsum(np.diff(which, prepend=which[0]) > 0)
    wait = intervals.end[stop] - day
    failed = (intervals.failures[stop] > 0) & (wait > BANDS[:-1, None]) & (wait <= BANDS[1:, None])
    expected = by_band(baseline.rises(moments, wait)) * size

    recent = np.array(terms) == RECENT
    spread, spread_of_bands = (np.where(recent, _SPREAD_OF_RECENT, each) for each in (_SPREAD, _SPREAD_OF_BANDS))

    def first_failure(failed: Array, expected: Array, prior: Array, spread: Array, least: float) -> Array:
        data = Counts(
            features, failed, expected, weight * _counted_once(np.bincount(which, weight * failed).astype(float))
        )
        return select_coefficients(data, terms, prior, spread, least)

    overall = first_failure(failed.sum(axis=0), expected.sum(axis=0), zero, spread, _SUPPORT)
    bands = [
        first_failure(*pair, overall, spread_of_bands, _SUPPORT_IN_BAND)
        for pair in zip(failed * 1.0, expected, strict=True)
    ]

    share = np.minimum(intervals.watched_until[asset] - day, 365) / 365
    failed_day = intervals.end[intervals.failures > 0]
    since = failed_day - 365
    follows = np.sum([(since <= each) & (each < failed_day) for each in np.unique(day)], axis=0, dtype=np.int16)
    once = _counted_once(follows * weight[later > 0].mean())
    # The weights are a negative binomial's: a few assets with many failures must not rule the fit.
    mean = yearly * size * share
    counts = Counts(features, later, mean, weight * once / (1 + mean))
    whole = steady = select_coefficients(counts, terms, zero, spread, _SUPPORT)
    if whole[recent].any():
        steady = select_coefficients(
            replace(counts, features=features * ~recent[:, None]), terms, zero, spread, _SUPPORT
        )
    return RiskModel(np.array(terms), overall, np.array(bands), whole, steady)


def _counted_once(weights: Array) -> float:
    """A failure follows many landmarks, but is one failure's evidence. This scales their weights to Kish's number."""
    return float(weights.sum() / (weights @ weights)) if weights.any() else 1.0


def _sample(
    history: History, intervals: RiskIntervals, record: TrackRecord
) -> tuple[Indices, Array, Array, Array, Array]:
    """Intervals in progress at the landmarks, with the day, a sampling weight, the year's failures and features."""
    count = int(np.clip(_WORK // max(len(history.assets), intervals.failures.sum()), _FEWEST, _MOST))
    shares = 1 - (1 - _FIRST_SHARE) * np.linspace(1, 0, count, endpoint=False) ** 2
    failed, rng, parts = np.flatnonzero(intervals.failures > 0), generator("landmarks"), []
    # Early in a log many ages are unknown. What stood in for them then would mislead a group that now knows them.
    unknown, last = np.isnan(intervals.entry), np.flatnonzero(intervals.is_last)
    group = intervals.asset_group[intervals.asset[last]]
    still_unknown = np.bincount(group, unknown[last] - _FEW_UNKNOWN, intervals.groups.count) > 0
    usable = ~unknown | intervals.groups.spread(still_unknown)
    failed_asset, failed_day = intervals.asset[failed], intervals.end[failed]
    for day in history.start_day + shares * (history.end_day - history.start_day):
        rows = np.flatnonzero((intervals.start <= day) & (day < intervals.end) & usable)
        asset = intervals.asset[rows]
        if not (known := intervals.known_from[asset] <= day).all():
            rows, asset = rows[known], asset[known]
        soon = np.flatnonzero((failed_day > day) & (failed_day <= day + 365))
        later = np.bincount(failed_asset[soon], minlength=len(history.assets))[asset]
        stratum = (later > 0).astype(int)
        weight = np.maximum(np.bincount(stratum, minlength=2) * count / _MOST_ROWS, 1.0)[stratum]
        kept = np.flatnonzero(rng.random(len(rows)) * weight < 1)
        features = record.features(day, asset[kept])
        parts.append((rows[kept], np.full(len(kept), day), weight[kept], later[kept] * 1.0, features))
    rows, days, weight, counts, features = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
    order = np.argsort(rows, kind="stable")
    return rows[order], days[order], weight[order], counts[order], features.take(order, axis=1)
