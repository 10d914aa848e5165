"""How far the evidence lets each group move from today's interval, and where it should go."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from pmfit.evidence.findings.intervals import round_down
from pmfit.evidence.findings.outlook import LEVELS, Outlook
from pmfit.models.hazard import DAYS_PER_YEAR, Array, Indices, Mask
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


@dataclass(frozen=True)
class _Candidates:
    """A row a candidate interval, a column a group. Savings are shares of today's cost."""

    days: Array
    saving: Array
    median_saving: Array
    sureness: Array
    """The chance of a saving, as a normal score."""
    repaid: Mask
    """Whether the saving repays the jobs that fall due at once."""

    def best(self, saving: Array, among: Mask, today: Array) -> Indices:
        """Each group's row with the largest saving. Among near ties, no job wins, and then the smallest change."""
        saving = np.where(among, np.nan_to_num(saving, nan=-np.inf), -np.inf)
        near = saving >= saving.max(axis=0) - _NEARLY_LEAST
        distance = np.where(np.isinf(self.days), -1.0, np.abs(1 / self.days - 1 / today))
        return np.argmin(np.where(near, np.nan_to_num(distance), np.inf), axis=0)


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
    furthest = np.where(outlook.stop_observed, outlook.interval_days[-2], max_step * outlook.well_observed_days)
    limit = round_down(furthest)
    tried = _price(outlook, np.sort(np.vstack([outlook.interval_days, limit]), axis=0), planned_cost, failure_cost)
    holds = {
        "no_outlook": np.isnan(tried.saving).all(axis=0),
        "keep_by_condition": np.array([kind == "condition" for kind in jobs], dtype=bool),
        "keep_until_jobs_explained": outlook.irregular & np.array([kind is None for kind in jobs], dtype=bool),
        "keep_while_paused": outlook.paused,
    }
    held = np.any(list(holds.values()), axis=0)
    possible = np.isinf(tried.days) | (tried.days <= _LONGEST_LIFE_DAYS)
    possible &= ~held & ~(outlook.jobs_unrecorded & (tried.days > today))
    paying = possible & ((tried.days <= limit) | outlook.stop_observed) & (tried.saving >= _LEAST_SAVING)
    paying &= np.isfinite(np.minimum(tried.days, today))
    permitted = paying & tried.repaid & (tried.sureness >= ndtri(certainty))
    changed, best = permitted.any(axis=0), tried.best(tried.saving, permitted, today)
    interval, run = np.where(changed, tried.days[best, groups], today), np.cumsum(~permitted, axis=0)
    permitted &= run == run[best, groups]

    aim = tried.best(tried.median_saving, possible, today)
    further = tried.median_saving[aim, groups] - np.where(changed, tried.median_saving[best, groups], 0)
    target = np.where(~held & (further >= _LEAST_SAVING), tried.days[aim, groups], interval)
    limited = ~held & (target != interval)
    backlog = limited & ~tried.repaid[aim, groups]

    # Sureness grows as the root of the time watched.
    nearest = np.max(np.where(paying & tried.repaid, tried.sureness, -np.inf), axis=0)
    wait = outlook.watched_days * ((ndtri(certainty) / nearest) ** 2 - 1)
    wait = np.where((nearest > 0) & (wait <= _LONGEST_WAIT_DAYS), np.maximum(wait, DAYS_PER_YEAR / 2), np.nan)
    review = np.where(changed, review_after(outlook, interval), np.where(outlook.paused, today / 2, wait))
    cases = holds | {
        "change_by_step": changed & limited & (interval >= limit),
        "change_short_of_backlog": changed & backlog,
        "change_as_far_as_sure": changed & limited,
        "change_to_no_job": changed & np.isinf(interval),
        "change_to_best": changed,
        "keep_until_sure": ~np.isnan(wait),
        "keep_until_jobs_recorded": outlook.jobs_unrecorded,
        "keep_for_backlog": backlog,
        "keep_for_a_pilot": limited,
        "keep_no_job": np.isinf(today),
    }
    codes, chance = np.select(list(cases.values()), list(cases), "keep_near_best"), ndtr(nearest)
    return Recommendation(
        changed=changed,
        interval_days=interval,
        target_days=target,
        limited=limited | holds["keep_until_jobs_explained"] | outlook.paused,
        shortest_days=np.where(changed, np.min(np.where(permitted, tried.days, np.inf), axis=0), np.nan),
        longest_days=np.where(changed, np.max(np.where(permitted, tried.days, 0), axis=0), np.nan),
        limit_days=limit,
        review_days=review,
        reasons=[
            _reasons(outlook, place, str(code), bool(changed[place]), target[place], review[place], chance[place])
            for place, code in enumerate(codes)
        ],
    )


def _price(outlook: Outlook, days: Array, planned_cost: Array, failure_cost: Array) -> _Candidates:
    more_failures, more_jobs = outlook.changes_at(days)
    today_cost = outlook.today_failures * failure_cost + outlook.today_jobs * planned_cost
    saved = -(more_failures * failure_cost + more_jobs * planned_cost)
    repaid = saved[0] * _LONGEST_WAIT_DAYS >= outlook.overdue_at(days) * planned_cost
    shares = saved / np.where(today_cost > 0, today_cost, np.nan)
    return _Candidates(days, shares[0], shares[_MEDIAN], _sureness(np.sort(shares[1:], axis=0)), repaid)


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
