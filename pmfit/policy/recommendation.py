"""How far the evidence lets each group move from today's interval, and where it should go."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from pmfit.evidence.findings.intervals import round_down
from pmfit.evidence.findings.outlook import LEVELS, Outlook
from pmfit.models.hazard import DAYS_PER_YEAR, Array, Mask
from pmfit.present.wording import Phrase, phrase

_LEAST_SAVING = 0.015
"""Of today's cost: a change that saves less is not worth its upheaval."""
_NEARLY_LEAST = 0.002
"""Of today's cost: among intervals this close to the cheapest, the smallest change wins."""
_LONGEST_WAIT_DAYS = 10 * DAYS_PER_YEAR
_LONGEST_LIFE_DAYS = 100 * DAYS_PER_YEAR
_SHORTEST_WAIT_DAYS = 90.0
_MEDIAN = 1 + int(np.searchsorted(LEVELS, 0.5))


@dataclass(frozen=True)
class Recommendation:
    """By group. An infinite interval is no planned job."""

    changed: Mask
    interval_days: Array
    """Today's where nothing is `changed`."""
    target_days: Array
    """Where the likeliest explanations lead, however far that is from the ages observed."""
    limited: Mask
    """Where the evidence holds the interval away from the target."""
    shortest_days: Array
    """With `longest_days`, the unbroken range around the interval that the evidence permits; NaN for none."""
    longest_days: Array
    limit_days: Array
    """The longest finite interval that one step may reach."""
    review_days: Array
    """How long until the log should have enough to decide again; NaN where waiting will not settle it."""
    reasons: Sequence[Sequence[Phrase]]


@np.errstate(invalid="ignore", divide="ignore")
def recommend(
    outlook: Outlook,
    planned_cost: Array,
    failure_cost: Array,
    jobs: Sequence[str | None],
    max_step: float | Array = 1.5,
    certainty: float | Array = 0.95,
) -> Recommendation:
    """The cheapest interval that is within one step of the ages observed, and likely enough to beat today's.

    `jobs` is what prompts each group's planned jobs, where the user has said.
    """
    today, groups = outlook.current_interval_days, np.arange(len(jobs))
    limit = round_down(
        np.where(outlook.stop_observed, outlook.interval_days[-2], max_step * outlook.well_observed_days)
    )
    candidates = np.sort(np.vstack([outlook.interval_days, limit]), axis=0)
    more_failures, more_jobs = outlook.changes_at(candidates)
    today_cost = outlook.today_failures * failure_cost + outlook.today_jobs * planned_cost
    saving = -(more_failures * failure_cost + more_jobs * planned_cost) / today_cost
    sureness = _sureness(np.sort(saving[1:], axis=0))

    by_condition = np.array([kind == "condition" for kind in jobs], dtype=bool)
    unexplained = outlook.irregular & np.array([kind is None for kind in jobs], dtype=bool)
    within = (candidates <= limit) | outlook.stop_observed
    within &= np.isinf(candidates) | (candidates <= _LONGEST_LIFE_DAYS)
    unseen = outlook.jobs_unrecorded & (candidates > today)
    worthwhile = ~unseen & within & (saving[0] >= _LEAST_SAVING) & ~(np.isinf(candidates) & np.isinf(today))
    repaid = saving[0] * today_cost * _LONGEST_WAIT_DAYS >= outlook.overdue_at(candidates) * planned_cost
    backlog, worthwhile = (worthwhile & ~repaid).any(axis=0), worthwhile & repaid
    permitted = worthwhile & (sureness >= ndtri(certainty)) & ~(by_condition | unexplained)
    changed = permitted.any(axis=0)

    best = _best(saving[0], permitted, candidates, today)
    interval, run = np.where(changed, candidates[best, groups], today), np.cumsum(~permitted, axis=0)
    permitted &= run == run[best, groups]
    sensible = ~unseen & (np.isinf(candidates) | (candidates <= _LONGEST_LIFE_DAYS))
    target = candidates[_best(saving[_MEDIAN], sensible, candidates, today), groups]
    gain = np.max(np.where(sensible, saving[_MEDIAN], -np.inf), axis=0)
    reached = np.where(changed, saving[_MEDIAN][np.argmax(candidates >= interval, axis=0), groups], 0)
    limited = gain - reached >= _LEAST_SAVING
    target = np.where(limited & ~(by_condition | unexplained), target, interval)

    # Sureness grows as the root of the time watched.
    nearest = np.max(np.where(worthwhile, sureness, -np.inf), axis=0)
    wait = outlook.watched_days * ((ndtri(certainty) / nearest) ** 2 - 1)
    wait = np.where((nearest > 0) & (wait <= _LONGEST_WAIT_DAYS), np.maximum(wait, DAYS_PER_YEAR / 2), np.nan)
    review = np.where(changed, review_after(outlook, interval), wait)
    cases = {
        "no_outlook": ~outlook.known | ~(today_cost > 0),
        "keep_by_condition": by_condition,
        "keep_until_jobs_explained": unexplained,
        "keep_until_jobs_recorded": outlook.jobs_unrecorded & ~changed,
        "change_by_step": changed & limited & (interval >= limit),
        "change_short_of_backlog": changed & limited & backlog,
        "change_as_far_as_sure": changed & limited,
        "change_to_no_job": changed & np.isinf(interval),
        "change_to_best": changed,
        "keep_until_sure": ~np.isnan(wait),
        "keep_for_backlog": backlog & limited,
        "keep_for_a_pilot": limited,
        "keep_no_job": np.isinf(today),
    }
    codes = np.select(list(cases.values()), list(cases), "keep_near_best")
    review = np.where(changed | (codes == "keep_until_sure"), review, np.nan)
    chance = ndtr(nearest)
    reasons = [
        _reasons(outlook, place, str(code), bool(changed[place]), target[place], review[place], chance[place])
        for place, code in enumerate(codes)
    ]
    return Recommendation(
        changed=changed,
        interval_days=interval,
        target_days=target,
        limited=(limited | unexplained) & ~by_condition & outlook.known,
        shortest_days=np.where(changed, np.min(np.where(permitted, candidates, np.inf), axis=0), np.nan),
        longest_days=np.where(changed, np.max(np.where(permitted, candidates, 0), axis=0), np.nan),
        limit_days=limit,
        review_days=review,
        reasons=reasons,
    )


def review_after(outlook: Outlook, interval_days: Array) -> Array:
    """A change shows its effect once the assets have been through a cycle of it."""
    cycle = np.where(np.isfinite(interval_days), interval_days, outlook.well_observed_days)
    return np.clip(1.25 * cycle, _SHORTEST_WAIT_DAYS, _LONGEST_WAIT_DAYS)


def _sureness(savings: Array) -> Array:
    """The chance that a saving is positive, as a normal score, from its quantiles along the first axis."""
    scores = ndtri(LEVELS)
    above = np.clip((savings <= 0).sum(axis=0), 1, len(LEVELS) - 1)
    low, high = (np.take_along_axis(savings, place[None], axis=0)[0] for place in (above - 1, above))
    part = np.clip(np.nan_to_num(-low / (high - low), nan=1.0), 0, 1)
    return -(scores[above - 1] + part * (scores[above] - scores[above - 1]))


def _best(saving: Array, among: Mask, candidates: Array, today: Array) -> Array:
    """Each group's row with the largest saving. Among near ties, no job wins, and then the smallest change."""
    saving = np.where(among, np.nan_to_num(saving, nan=-np.inf), -np.inf)
    near = saving >= saving.max(axis=0) - _NEARLY_LEAST
    distance = np.where(np.isinf(candidates), -1.0, np.abs(1 / candidates - 1 / today))
    return np.argmin(np.where(near, np.nan_to_num(distance), np.inf), axis=0)


def _reasons(
    outlook: Outlook, place: int, code: str, changed: bool, target: float, review: float, chance: float
) -> list[Phrase]:
    observed = float(outlook.well_observed_days[place])
    said = [phrase(code, target=target, wait=review, chance=chance, observed=observed)]
    if changed and np.isinf(outlook.current_interval_days[place]):
        said.append(phrase("job_assumed_to_renew"))
    if changed and outlook.per_asset[place]:
        said.append(phrase("interval_by_usage"))
    if changed and not outlook.settled[place]:
        ratio = outlook.today_failures[place] / outlook.logged_failures[place]
        said.append(phrase("saving_against_long_run", ratio=ratio))
    if not np.isnan(seen := outlook.n_since_change[place]):
        lower, upper = outlook.n_foretold_lower[place], outlook.n_foretold_upper[place]
        outcome = "step_worse" if seen > upper else "step_better" if seen < lower else "step_as_foretold"
        before = outlook.interval_before_days[place]
        said.append(phrase(outcome, before=before, n=int(seen), lower=int(lower), upper=int(upper)))
    return said
