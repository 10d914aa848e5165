"""The railway's advice, against the truth behind its synthetic log."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import cumulative_trapezoid

import pmfit
from pmfit.demo.railway import TYPES, write_railway


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    result = pmfit.run(config=write_railway(tmp_path_factory.mktemp("railway")).project_file)
    names = ("recommendations", "intervals", "costs", "groups", "practice")
    return pd.concat({name: result.tables[name].set_index("group_key") for name in names}, axis=1)


def survival(device, row, age):
    """At the year's mean hazard and the fleet's mean usage."""
    rate = device.base_rate + device.usage_rate * row["groups", "mean_usage"]
    return np.exp(-rate * age - (age / device.scale) ** device.shape)


def true_cost(device, row, days):
    """A day's cost with a job some days after the last job or failure, each of `days` being as likely."""
    ages = np.linspace(0, 2000, 40_001)
    length = np.interp(days, ages, cumulative_trapezoid(survival(device, row, ages), ages, initial=0))
    planned, failure = row["costs", "planned_cost"], row["costs", "failure_cost"]
    return np.mean(failure + (planned - failure) * survival(device, row, days)) / np.mean(length)


def todays_gaps():
    """Services scatter around 90 days, and 8% of them are missed."""
    rng = np.random.default_rng(0)
    return 90 * rng.lognormal(-(0.18**2) / 2, 0.18, 100_000) * (1 + (rng.random(100_000) < 0.08))


def test_the_papers_interval_is_the_optimum_and_the_floor_sets_a_shorter_one(tables):
    points = tables.loc["points"]
    assert round(points["intervals", "interval_days"]) == 142
    assert points["recommendations"][["action", "limited_by"]].tolist() == ["shorten", "constraint"]


def test_no_job_is_stopped_unseen_and_class_1_gets_no_less_work(tables):
    advice = tables["recommendations"]
    assert (advice["interval_days"] <= 1.5 * tables["practice", "well_observed_days"]).all()
    assert advice.loc["block_sets", "action"] == "keep"


def test_each_change_made_for_cost_truly_saves_what_its_bounds_say(tables):
    free = tables[
        (tables["recommendations", "action"] != "keep") & (tables["recommendations", "limited_by"] != "constraint")
    ]
    assert len(free) >= 2
    for device in (each for each in TYPES if each.name in free.index):
        row, advice = free.loc[device.name], free.loc[device.name, "recommendations"]
        daily = true_cost(device, row, todays_gaps()) - true_cost(device, row, advice["interval_days"])
        assert max(advice["saving_lower"], 0) < daily * row["groups", "n_in_service"] * 365.25 < advice["saving_upper"]
