"""The rules of the recommendation, on outlooks whose truth is known."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks.fleets.advice import find
from benchmarks.fleets.logs import make_fleets
from benchmarks.fleets.truth import truths
from benchmarks.fleets.world import WORLDS, Mode
from pmfit.evidence.findings.outlook import LEVELS, Outlook
from pmfit.policy.recommendation import recommend

N_FLEETS = 3


@cache
def fleets(name, **changes):
    return make_fleets(replace(WORLDS[name], **changes), seed=11, replicates=N_FLEETS)


@cache
def outlook(name, **changes):
    return find(fleets(name, **changes)).outlook


def advice(seen, jobs=None, planned=16500.0, failure=73250.0, **settings):
    n_groups = len(seen.known)
    return recommend(seen, np.full(n_groups, planned), np.full(n_groups, failure), [jobs] * n_groups, **settings)


def codes(given):
    """Those that every group's reasons have."""
    return set.intersection(*({reason.code for reason in reasons} for reasons in given.reasons))


@pytest.mark.parametrize("name", ["late", "no_jobs"])
def test_clear_wear_leads_to_near_the_best_interval(name):
    given = advice(outlook(name))
    assert given.changed.all()
    for truth, interval in zip(truths(fleets(name)).values(), given.interval_days, strict=True):
        assert truth.cost(interval) < 1.03 * truth.least
    assert np.all((given.shortest_days <= given.interval_days) & (given.interval_days <= given.longest_days))
    assert ("job_assumed_to_renew" in codes(given)) == (name == "no_jobs")


def test_the_best_interval_is_kept_but_for_the_chance_allowed():
    seen = find(make_fleets(replace(WORLDS["late"], today=210), seed=11, replicates=20)).outlook
    given = advice(seen)
    assert given.changed.mean() <= 0.05
    assert np.all((given.interval_days == seen.current_interval_days) | given.changed)


def test_no_job_is_started_without_wear():
    given = advice(outlook("flat", today=np.inf), failure=1e9)
    assert not given.changed.any()
    assert codes(given) == {"keep_no_job"}


@pytest.mark.parametrize("max_step", [1.2, 1.5, 2])
def test_a_step_goes_no_further_than_the_setting_allows(max_step):
    # No job is older than 99 days, and at equal prices every longer interval is surely cheaper.
    seen = outlook("hidden")
    given = advice(seen, planned=1, failure=1, max_step=max_step)
    assert np.all((seen.well_observed_days > 90) & (seen.well_observed_days <= 99))
    assert np.all(given.interval_days <= max_step * seen.well_observed_days)
    assert np.all(given.interval_days >= 0.95 * max_step * seen.well_observed_days)
    assert given.limited.all()
    assert np.all(given.target_days > given.interval_days)
    assert "change_by_step" in codes(given)


def test_the_default_step_is_one_and_a_half():
    seen = outlook("hidden")
    assert advice(seen).limit_days.tolist() == advice(seen, max_step=1.5).limit_days.tolist()


def test_a_change_is_reviewed_once_the_assets_have_been_through_it():
    given = advice(outlook("hidden"))
    assert given.changed.all()
    assert np.all((given.interval_days < given.review_days) & (given.review_days < 2 * given.interval_days))


@pytest.mark.parametrize("name", ["late", "flat", "small"])
@pytest.mark.parametrize("certainty", [0.75, 0.95, 0.995])
def test_a_change_is_as_certain_as_was_asked(name, certainty):
    seen = outlook(name)
    given = advice(seen, certainty=certainty)
    more_failures, more_jobs = seen.changes_at(given.interval_days)
    dearer = np.sort(73250 * more_failures[1:] + 16500 * more_jobs[1:], axis=0)[np.searchsorted(LEVELS, certainty)]
    assert np.all(dearer[given.changed] <= 1e-9)


def test_asking_for_more_certainty_holds_a_change_back_and_says_how_long_to_wait():
    seen = outlook("late", today=300, assets=40)
    bold, wary = advice(seen, certainty=0.5), advice(seen, certainty=0.995)
    held = bold.changed & ~wary.changed
    assert held.any()
    assert not (wary.changed & ~bold.changed).any()
    waiting = np.array([reasons[0].code == "keep_until_sure" for reasons in wary.reasons])
    assert waiting.any()
    assert np.isfinite(wary.review_days[~wary.changed]).tolist() == waiting[~wary.changed].tolist()


def test_irregular_jobs_claim_no_saving_until_the_user_says_what_prompts_them():
    seen = outlook("irregular")
    unsaid, by_condition, by_calendar = (advice(seen, jobs) for jobs in (None, "condition", "calendar"))
    assert by_calendar.changed.all()
    assert not unsaid.changed.any()
    assert "jobs" in str(unsaid.reasons[0][0])
    assert codes(unsaid) == {"keep_until_jobs_explained"}
    assert not by_condition.changed.any()
    assert codes(by_condition) == {"keep_by_condition"}


def test_crews_that_catch_wear_ahead_are_not_put_on_a_calendar():
    assert codes(advice(outlook("condition"))) == {"keep_until_jobs_explained"}


def test_jobs_stated_to_be_by_condition_are_kept_however_regular_they_look():
    assert not advice(outlook("late"), "condition").changed.any()


def test_jobs_are_not_stopped_on_young_ages_alone():
    seen = outlook("flat")
    given = advice(seen, planned=1, failure=1, max_step=4)
    assert not seen.stop_observed.any()
    assert given.changed.all()
    assert np.isfinite(given.interval_days).all()


def test_jobs_are_stopped_where_nearly_every_life_ends_within_the_ages_observed():
    given = advice(outlook("flat", modes=(Mode(1, 60),)), planned=1, failure=1)
    assert np.isinf(given.interval_days).all()
    assert codes(given) == {"change_to_no_job"}


def test_jobs_are_stopped_where_they_are_shown_to_do_nothing():
    assert np.isinf(advice(outlook("inspection", assets=300)).interval_days).all()


def test_a_backlog_must_pay_for_itself_within_ten_years():
    # The same fleets with lives a hundred times as long: the jobs due at once stay, and the yearly saving shrinks.
    seen = outlook("no_jobs")
    days = {name: 100 * getattr(seen, name) for name in ("interval_days", "well_observed_days")}
    rates = {name: getattr(seen, name) / 100 for name in ("more_failures", "more_jobs", "today_failures", "today_jobs")}
    slow = replace(seen, **days, **rates)
    assert advice(replace(slow, overdue_share=0 * seen.overdue_share)).changed.all()
    given = advice(replace(slow, overdue_share=np.ones_like(seen.overdue_share)))
    assert not given.changed.any()
    assert codes(given) == {"keep_for_backlog"}


def test_the_backlog_is_the_assets_older_than_the_interval():
    made, seen = fleets("no_jobs"), outlook("no_jobs")
    ages = 1461 - made.events.query("day < 1461").groupby("asset")["day"].max()
    older = (ages > seen.interval_days[30, 0]).groupby(made.assets["group_key"]).mean()
    assert 0.1 < older["g0"] < 0.9
    assert seen.overdue_share[30, 0] == pytest.approx(older["g0"], abs=0.011)


def test_only_the_ratio_of_the_prices_counts_and_dearer_failures_never_lengthen():
    seen = outlook("late")
    intervals = np.array([advice(seen, planned=1, failure=ratio).interval_days for ratio in (4, 10, 100, 1000)])
    assert np.all(np.diff(intervals, axis=0) < 0)
    assert advice(seen, planned=1e6, failure=1e7).interval_days.tolist() == intervals[1].tolist()


def test_with_no_outlook_or_no_price_nothing_changes():
    for given in (advice(Outlook.of([{}])), advice(outlook("late"), planned=np.nan)):
        assert not given.changed.any()
        assert codes(given) == {"no_outlook"}
