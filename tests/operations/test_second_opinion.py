from dataclasses import replace
from datetime import date, timedelta

import pytest

from pmfit import attempt
from pmfit.operations import second_opinion
from pmfit.operations.second_opinion import next_in_turn

DAY = date(2021, 12, 30)


@pytest.mark.slow
def test_groups_take_turns_and_only_a_better_maximum_is_an_alert(fleet, monkeypatch):
    fleet.configure("[nightly]\nsecond_opinion = 1")
    assert "alerts" not in attempt.run(fleet.project, DAY, second_opinion=True).tables
    agreed = fleet.rows("SELECT group_key, log_likelihood, lifelines_log_likelihood FROM latest_second_opinions")
    assert [theirs for *_, theirs in agreed] == pytest.approx([ours for _, ours, _ in agreed], abs=1e-3)
    (first,) = {key for key, *_ in agreed}

    def disagree(*arguments, ask=second_opinion.second_opinions, **named):
        lead = {"weibull": 0.5, "exponential": -0.5}
        return [
            replace(one, lifelines_log_likelihood=one.log_likelihood + lead[one.model])
            for one in ask(*arguments, **named)
        ]

    monkeypatch.setattr(second_opinion, "second_opinions", disagree)
    attempt.run(fleet.project, DAY + timedelta(2), second_opinion=True)
    (alert,) = fleet.rows("SELECT group_key, message FROM latest_alerts WHERE guard = 'better_maximum'")
    assert (alert[0] != first, "weibull better than pmfit did, by 0.5" in alert[1]) == (True, True)


def test_a_second_opinion_that_breaks_costs_no_result(unanalysed, monkeypatch):
    monkeypatch.setattr(attempt, "with_second_opinion", lambda *_: 1 / 0)
    attempt.run(unanalysed.project, DAY, second_opinion=True)
    assert unanalysed.rows("SELECT guard, status FROM alerts") == [("second_opinion_failed", "ok")]


@pytest.mark.parametrize("step", [1, 7])
def test_every_group_has_its_turn_before_any_has_two(step):
    keys, asked = list("abcdefghijklmnopqrstu"), {}
    for night in range(7):
        as_of = DAY + timedelta(step * night)
        asked |= dict.fromkeys(next_in_turn(keys, asked, as_of)[:3], as_of)
    assert sorted(asked) == keys
