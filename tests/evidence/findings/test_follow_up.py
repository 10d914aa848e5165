"""A step that was taken is seen in the log, compared with what was foretold, and followed by the next decision."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks.fleets.advice import advise, find
from benchmarks.fleets.logs import start_fleets
from benchmarks.fleets.world import END, WORLDS, Mode
from benchmarks.ten_years import follow
from pmfit.days import midnight
from tests.fitting.simulated_logs import START

N_FLEETS = 3
HIDDEN_EARLY = replace(WORLDS["hidden"], modes=(Mode(2, 30, onset=105), Mode(1, 1000)))


@cache
def found_after(world, interval, days):
    fleets, simulator = start_fleets(world, 3, N_FLEETS, END, END + days)
    everyone = np.arange(len(fleets.assets))
    simulator.reschedule(everyone, np.full(len(everyone), float(interval)))
    return find(fleets.with_events(simulator.run(END + days)), END + days)


def after_a_step(world, interval, days=365):
    findings = found_after(world, interval, days)
    return findings.outlook, advise(world, findings)


def outcomes(advice):
    return [reason.code for reasons in advice.reasons for reason in reasons if reason.code.startswith("step_")]


@pytest.mark.parametrize(("name", "interval"), [("hidden", 135), ("flat", 270), ("late", 210), ("no_jobs", 210)])
def test_the_step_is_seen_and_turns_out_as_foretold(name, interval):
    outlook, advice = after_a_step(WORLDS[name], interval)
    assert outlook.current_interval_days == pytest.approx(interval, rel=0.04)
    assert outlook.interval_before_days == pytest.approx(WORLDS[name].today, rel=0.04)
    assert outlook.change_day == pytest.approx(midnight(START, "UTC") + END, abs=62)
    assert not outlook.irregular.any()
    assert len(outcomes(advice)) == N_FLEETS
    assert outcomes(advice).count("step_as_foretold") >= N_FLEETS - 1


def test_a_step_that_went_well_is_followed_by_another():
    _, advice = after_a_step(WORLDS["hidden"], 135)
    assert np.all((advice.interval_days > 1.2 * 135) & (advice.interval_days <= 1.5 * 1.1 * 135))


def test_a_step_to_the_best_interval_is_held():
    assert not after_a_step(WORLDS["late"], 210)[1].changed.any()


def test_a_step_into_hidden_wear_is_called_worse_and_taken_back():
    _, advice = after_a_step(HIDDEN_EARLY, 135)
    assert np.all((advice.interval_days > 85) & (advice.interval_days < 115))
    assert outcomes(advice) == ["step_worse"] * N_FLEETS


@pytest.mark.parametrize("days", [45, 75, 130])
def test_the_pause_in_jobs_after_a_step_is_not_taken_for_their_end(days):
    outlook, advice = after_a_step(WORLDS["flat"], 290, days)
    paused = np.isinf(outlook.current_interval_days)
    assert np.all(np.isfinite(advice.interval_days) | paused)
    assert not advice.changed[paused].any()
    assert {advice.reasons[place][0].code for place in np.flatnonzero(paused)} <= {"keep_while_paused"}


def test_wear_that_a_step_lays_bare_is_not_called_absent():
    assert "absent" not in found_after(WORLDS["hidden"], 230, 1095).verdict("wear")


def test_jobs_that_have_long_ended_are_not_today_s_practice():
    outlook, advice = after_a_step(WORLDS["flat"], np.inf, 730)
    assert np.isinf(outlook.current_interval_days).all()
    assert not advice.changed.any()


@pytest.mark.slow
def test_yearly_decisions_find_the_edge_of_hidden_wear():
    paths = follow(WORLDS["hidden"], seed=5, replicates=N_FLEETS, years=4)
    assert np.all(paths.excess_cost[0] > 0.5)
    assert paths.share_near > 0.5
    assert np.all(paths.excess_cost[1:] <= paths.excess_cost[0])
