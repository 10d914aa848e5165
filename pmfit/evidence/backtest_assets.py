"""The assets' risks at past cut-offs against what followed: how well they ranked, and whether they came true."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pmfit.evidence.assets import HORIZON_DAYS, AssetRisk
from pmfit.evidence.by_calendar import installed_days
from pmfit.evidence.counts import ranking_scores
from pmfit.evidence.rows import stacked
from pmfit.history import History
from pmfit.models.curves import RiskSet
from pmfit.models.fit import Z_95
from pmfit.models.hazard import Array, Indices, Mask
from pmfit.models.spells import Spells
from pmfit.notices import Notice

PMFIT, OLDEST, MOST_FAILURES = "pmfit", "oldest_first", "most_failures_first"
_MOST_BINS, _FAILURES_PER_BIN, _FEWEST_LEFT = 8, 15, 5


@dataclass(frozen=True)
class Rankings:
    """The fields of this and the next are the columns of `latest_backtest_ranking` and `_calibration`."""

    rule: np.ndarray
    n_cutoffs: Indices
    n_failures: Indices
    ranking_auc: Array
    top_tenth_share: Array
    top_tenth_of_size_share: Array


@dataclass(frozen=True)
class Calibration:
    horizon_days: Array
    bin: Indices
    n_assets: Indices
    predicted_probability: Array
    observed_probability: Array
    observed_probability_lower: Array
    observed_probability_upper: Array


@dataclass(frozen=True)
class AssetTrial:
    """The assets in service at one cut-off."""

    scores: dict[str, tuple[float, float, float]]
    """By rule, the last three fields of `Rankings`."""
    n_failures: float
    probability: Array
    """As in `AssetRisk`, but NaN for a horizon that has not yet passed."""
    wait: Array
    """Days to each one's next failure, planned job or removal, or to the log's end."""
    failed: Mask


def urgency(risk: AssetRisk, days: float) -> Array:
    """What to rank by for so many days ahead. Rounding error must not rank assets that are held alike."""
    near = np.searchsorted(HORIZON_DAYS, days - 3)
    values = risk.probability[near] if near < len(HORIZON_DAYS) - 1 else risk.expected_failures_365d
    return np.nan_to_num(values).astype(np.float32).astype(float)


def asset_trial(
    past: History, risk: AssetRisk, present: History, rows: Indices, failures: Array, days: float
) -> AssetTrial:
    """`rows` are the places in `past` of `present`'s assets, and `failures` those of `past`'s in the next `days`."""
    in_use, timeline = past.state.in_service, past.timeline
    failures, age = failures[in_use], past.end_day - installed_days(past)[in_use]
    rules = {
        PMFIT: urgency(risk, days),
        OLDEST: age if np.isfinite(age).any() else risk.age_days,
        MOST_FAILURES: np.bincount(timeline.asset, timeline.failures, len(in_use))[in_use],
    }
    scores, cost = {}, risk.effective_size
    for rule, values in rules.items():
        values, by_size = np.nan_to_num(values, nan=-1.0), np.nan
        if past.size is not None:
            size = np.where(np.isnan(risk.size), cost, risk.size)
            by_size = ranking_scores(values if rule == OLDEST else values / cost, failures, size)[1]
        scores[rule] = (*ranking_scores(values, failures), by_size)
    passed = np.array(HORIZON_DAYS)[:, None] <= present.end_day - past.end_day
    wait, failed = _next_events(past, present, rows)
    return AssetTrial(scores, failures.sum(), np.where(passed, risk.probability, np.nan), wait[in_use], failed[in_use])


def _next_events(past: History, present: History, rows: Indices) -> tuple[Array, Mask]:
    line = present.timeline
    origin = np.nan_to_num(line.minimal_origin, nan=-1e9)
    stops = (line.failures > 0) | (np.diff(line.asset, append=-1) != 0) | (np.diff(origin, append=0) > 0)
    later = np.flatnonzero(stops & (line.end >= past.end_day) & (rows[line.asset] >= 0))
    later = later[np.diff(line.asset[later], prepend=-1) != 0]
    wait, failed = np.zeros(len(past.assets)), np.zeros(len(past.assets), dtype=bool)
    wait[rows[line.asset[later]]] = np.maximum(line.end[later] - past.end_day, 1e-6)
    failed[rows[line.asset[later]]] = line.failures[later] > 0
    return wait, failed


def rankings(trials: Sequence[AssetTrial]) -> Rankings:
    """Each cut-off counts by its failures."""
    trials, rows = [trial for trial in trials if trial.n_failures], []
    for rule in (PMFIT, OLDEST, MOST_FAILURES) if trials else ():
        weights, scores = [trial.n_failures for trial in trials], [trial.scores[rule] for trial in trials]
        auc, top, by_size = np.ma.filled(np.ma.average(np.ma.masked_invalid(scores), axis=0, weights=weights), np.nan)
        rows.append(
            {"rule": rule, "n_cutoffs": len(trials), "n_failures": round(sum(weights))}
            | {"ranking_auc": auc, "top_tenth_share": top, "top_tenth_of_size_share": by_size}
        )
    return stacked(Rankings, rows)


def ranking_notices(found: Rankings) -> Iterator[Notice]:
    """Where a simple rule's lead is more than two standard errors of the counts."""
    caught = found.top_tenth_share * found.n_failures
    for row in range(1, len(caught)):
        if caught[row] - caught[0] > 2 * np.sqrt(caught[row] + caught[0]):
            rule, (ours, theirs) = found.rule[row].replace("_", " "), found.top_tenth_share[[0, row]]
            yield Notice.of("backtest_simple_rule_better", rule=rule, theirs=theirs, ours=ours)


def calibration(trials: Sequence[AssetTrial]) -> Calibration:
    """Assets in bins of rising risk, each of which should have about as many failures."""
    if not trials:
        return stacked(Calibration, [])
    wait, failed = np.concatenate([trial.wait for trial in trials]), np.concatenate([trial.failed for trial in trials])
    rows = []
    for days, chance in zip(HORIZON_DAYS, np.hstack([trial.probability for trial in trials]), strict=True):
        order = np.flatnonzero(np.isfinite(chance) & (wait > 0))
        order = order[np.argsort(chance[order], kind="stable")]
        total, sums = chance[order].sum(), np.cumsum(chance[order])
        count = int(np.clip(total // _FAILURES_PER_BIN, 1, _MOST_BINS))
        # The lowest bin is halved, since most assets of a reliable fleet lie in it.
        shares = np.append(0.25, np.arange(1, count))[: count * (count > 1)] / count
        for place, members in enumerate(np.split(order, np.searchsorted(sums, shares * total)), 1):
            if seen := _observed(wait[members], failed[members], days):
                where = {"horizon_days": days, "bin": place, "n_assets": len(members)}
                rows.append(where | seen | {"predicted_probability": chance[members].mean()})
    return stacked(Calibration, rows)


def _observed(wait: Array, failed: Mask, days: float) -> dict[str, Any]:
    """Kaplan and Meier's chance of a failure, since a planned job ends the watch; with Wilson's bounds.

    Nothing where jobs left too few assets to tell.
    """
    failed, left = failed & (wait < days), np.count_nonzero(wait >= days)
    if (size := left + failed.sum()) < _FEWEST_LEFT or (left < _FEWEST_LEFT and size < 0.9 * len(wait)):
        return {}
    risk = RiskSet(Spells(np.zeros(len(wait)), wait, failed.astype(float)))
    share, pull = 1 - np.prod(1 - risk.failures / risk.at_risk), Z_95**2 / size
    middle, half = (share + pull / 2) / (1 + pull), np.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    return {
        "observed_probability": share,
        "observed_probability_lower": np.clip(middle - half, 0, share),
        "observed_probability_upper": np.clip(middle + half, share, 1),
    }
