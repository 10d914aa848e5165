"""The railway's advice, against the truth behind its synthetic log."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

import pmfit
from pmfit.demo.railway import TYPES, write_railway


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    result = pmfit.run(config=write_railway(tmp_path_factory.mktemp("railway")).project_file)
    names = ("recommendations", "intervals", "costs", "groups", "practice")
    return pd.concat({name: result.tables[name].set_index("group_key") for name in names}, axis=1)


def true_cost(device, row, days):
    """A day's cost at an interval, at the year's mean hazard and the fleet's mean usage."""
    rate = device.base_rate + device.usage_rate * row["groups", "mean_usage"]

    def survival(age):
        return np.exp(-rate * age - (age / device.scale) ** device.shape)

    planned, failure = row["costs", "planned_cost"], row["costs", "failure_cost"]
    return (failure + (planned - failure) * survival(days)) / quad(survival, 0, days)[0]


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
        # Today's services come every 90 days, and 8% of them are missed.
        daily = true_cost(device, row, 90 * 1.08) - true_cost(device, row, advice["interval_days"])
        assert max(advice["saving_lower"], 0) < daily * row["groups", "n_in_service"] * 365.25 < advice["saving_upper"]
