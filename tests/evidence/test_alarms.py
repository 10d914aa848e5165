"""Alarms planted in a synthetic log of failures at a constant rate."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from pmfit.config.alarms import AlarmSettings
from pmfit.evidence.alarms import measure_alarms
from pmfit.fitting.groups import Groups
from pmfit.tables.alarms import alarm_tables, read_alarms
from tests.ingest.logs import day, history

START, DAYS, ASSETS = day("2020-01-01"), 1461, 100


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    """Unlike assets: a tenth of them fail five times as often as the rest."""
    rng = np.random.default_rng(0)
    asset = np.repeat(np.arange(ASSETS), rng.poisson(np.where(np.arange(ASSETS) < 10, 20, 4)))
    when = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, DAYS * 1440, len(asset)), "min")
    events = pd.DataFrame({"asset_id": [f"a{n:03}" for n in asset], "occurred_at": when, "kind": "failure"})
    register = "asset_id,asset_type\n" + "".join(f"a{n:03},pump\n" for n in range(ASSETS))
    settings = {"as_of": date(2024, 1, 1), "observation": {"start": date(2020, 1, 1)}}
    return history(tmp_path_factory.mktemp("alarms"), events.to_csv(index=False), register, **settings)


def warnings(log, rng, share, lead):
    failures = log.events[rng.random(len(log.events)) < share]
    return failures["asset"].to_numpy(), failures["day"].to_numpy() - (lead(len(failures)) if callable(lead) else lead)


def noise(rng, count, weights=None):
    return rng.choice(ASSETS, count, p=weights), START + rng.uniform(0, DAYS, count)


def measured(log, act=0.5, **codes):
    """Each code is a list of pairs of assets and days."""
    parts = [pd.DataFrame({"asset": a, "day": d, "alarm": code}) for code, own in codes.items() for a, d in own]
    alarms = pd.concat(parts).query("@START <= day < @log.end_day").sort_values(["asset", "day"], ignore_index=True)
    groups = Groups.of(log.group_keys, n_in_service=ASSETS)
    found = measure_alarms(replace(log, alarms=alarms), groups, AlarmSettings(time_to_act=act))
    return {each.alarm: each for each in found.measures}, found


def test_a_planted_share_is_found_net_of_chance_and_its_bounds_cover_it(log):
    covered = 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        found = measured(log, hot=[warnings(log, rng, 0.6, 3.0), noise(rng, 10_000)])[0]["hot"]
        covered += found.detection_share.lower < 0.6 < found.detection_share.upper
        assert (found.status, found.lead_days, found.window_days) == ("credited", 3, 4)
    assert covered >= 17
    assert found.chance_share == pytest.approx(1 - np.exp(-4 * 10_000 / ASSETS / DAYS), abs=0.03)
    assert found.n_detected / found.n_failures > found.detection_share.estimate + 0.05
    assert found.false_alarm_share == pytest.approx(1 - 0.6 * len(log.events) / found.n_alarms, abs=0.02)


@pytest.mark.parametrize("kind", ["even", "on bad assets", "after failures", "at failures"])
def test_alarms_that_foretell_nothing_get_no_credit(log, kind):
    failures = np.bincount(log.events["asset"], minlength=ASSETS) ** 2
    makers = {
        "even": lambda rng: noise(rng, rng.integers(50, 5000)),
        "on bad assets": lambda rng: noise(rng, 3000, failures / failures.sum()),
        "after failures": lambda rng: warnings(log, rng, 0.9, -rng.uniform(0.01, 3)),
        "at failures": lambda rng: warnings(log, rng, 0.9, 0.0),
    }
    for seed in range(5):
        rng = np.random.default_rng(seed)
        by_code, found = measured(log, **{f"code{n}": [makers[kind](rng)] for n in range(4)})
        assert {(each.status, each.detection_share.estimate) for each in by_code.values()} == {("chance", 0)}
        assert not found.open_probability.any() and found.notices[0].code == "alarms_foretell_nothing"


def test_a_code_that_only_accompanies_a_better_one_is_not_credited(log):
    rng = np.random.default_rng(1)
    asset, when = warnings(log, rng, 0.7, 1.0)
    by_code, _ = measured(log, own=[(asset, when)], other=[(asset[::5], when[::5]), noise(rng, 300)])
    assert (by_code["own"].status, by_code["other"].status) == ("credited", "redundant")


def test_independent_codes_add_up_to_what_either_foretells_in_time(log):
    rng = np.random.default_rng(2)
    codes = {"early": [warnings(log, rng, 0.5, 6.0)], "late": [warnings(log, rng, 0.6, 1.0), noise(rng, 500)]}
    for act, either in ((0.5, 1 - 0.5 * 0.4), (2.0, 0.5), (7.5, 0.0)):
        by_code, _ = measured(log, act, **codes)
        assert sum(each.added_share.estimate for each in by_code.values()) == pytest.approx(either, abs=0.05)
        assert by_code["late"].detection_share.estimate == pytest.approx(0.6, abs=0.05)
    assert by_code["late"].false_alarms_per_year == pytest.approx(500 / 4, rel=0.08)


def test_only_the_time_that_the_alarms_cover_counts(log):
    asset, when = warnings(log, np.random.default_rng(3), 0.9, 1.0)
    recent = when > log.end_day - 400
    assert measured(log, hot=[(asset[recent], when[recent])])[0]["hot"].detection_share.estimate > 0.8
    last = when > log.end_day - 12
    assert measured(log, hot=[(asset[last], when[last])])[0]["hot"].status == "too_few_failures"


def test_an_open_alarm_raises_its_asset_until_its_warning_has_run_out(log):
    rng = np.random.default_rng(4)
    planted = warnings(log, rng, 0.8, 1.0)
    fresh = np.array([50, 51]), log.end_day - np.array([0.5, 1.5])
    _, found = measured(log, hot=[planted, noise(rng, len(planted[0])), fresh])
    assert (found.open_probability[50], found.open_code[50]) == (pytest.approx(0.5, abs=0.03), "hot")
    assert found.open_probability[51] < 0.02


def test_measures_come_back_from_their_table(log):
    _, found = measured(log, hot=[warnings(log, np.random.default_rng(5), 0.5, 1.0)])
    assert read_alarms(alarm_tables(found.measures)) == found.measures
