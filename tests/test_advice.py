"""The advice of whole runs: on synthetic worlds, on logs that once misled it, and from the store."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pmfit
from benchmarks.fleets.logs import make_fleets
from benchmarks.fleets.world import AS_OF, WORLDS
from benchmarks.worlds import misses, run_pmfit, score
from pmfit.config import load_project, parse_project
from pmfit.stored import Stored
from tests.support import ROOT

CASES = ROOT / "tests" / "cases"
COSTS = {"planned": 16500, "failure": 73250}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["late", "flat", "usage"])
def test_a_small_world_holds(name, tmp_path):
    fleets = make_fleets(WORLDS[name], seed=21, replicates=5)
    marks = score(fleets, run_pmfit(fleets, tmp_path / "store.duckdb"))
    # Five fleets say too little of a false finding's share, or of the forecast's.
    assert not set(misses(fleets.world, marks)) - {"false", "months"}, marks


def test_the_score_sees_harmful_advice(mixed):
    fleets = make_fleets(WORLDS["late"], seed=4, replicates=1)
    names = "recommendations", "findings", "forecast"
    tables = {name: rows_of(mixed[0].tables, name, "late").assign(group_key="g0") for name in names}
    assert not {"harm", "captured"} & set(misses(fleets.world, score(fleets, tables)))
    tables["recommendations"] = tables["recommendations"].assign(action="stop", interval_days=np.nan)
    assert {"harm", "captured"} <= set(misses(fleets.world, score(fleets, tables)))


def one_fleet(name, called=None):
    fleets = make_fleets(WORLDS[name], seed=4, replicates=1)
    assets = fleets.assets.assign(asset_id=name + fleets.assets["asset_id"], group_key=called or name)
    fleets = replace(fleets, assets=assets)
    return fleets.log(), fleets.register()


def run(store, log, register, **settings):
    config = {"costs": COSTS, "observation": {"start": "2020-01-01"}, **settings}
    return pmfit.run(log, assets=register, config=config, db=store, as_of=AS_OF.date())


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """One run over several kinds of fleet, and its store."""
    store = tmp_path_factory.mktemp("mixed") / "store.duckdb"
    names = "late", "hidden", "irregular", "usage", "no_jobs", "inspection", "small", "storms"
    log, register = (pd.concat(frames, ignore_index=True) for frames in zip(*map(one_fleet, names), strict=True))
    return run(store, log, register), store


def rows_of(tables, name, key):
    table = tables[name].drop(columns=["run_id", "as_of"], errors="ignore")
    return table[table.pop("group_key") == key].reset_index(drop=True)


def test_advice_does_not_depend_on_the_order_of_rows_the_names_or_the_other_groups(mixed, tmp_path):
    names = {"late": "z", "usage": "y", "storms": "x"}
    frames = zip(*(one_fleet(*pair) for pair in names.items()), strict=True)
    log, register = (pd.concat(each).sample(frac=1, random_state=0, ignore_index=True) for each in frames)
    log, register = (frame.assign(asset_id=frame["asset_id"].str[::-1]) for frame in (log, register))
    other = run(tmp_path / "store.duckdb", log, register)
    for name in ("recommendations", "findings"):
        for key, called in names.items():
            ours, theirs = rows_of(mixed[0].tables, name, key), rows_of(other.tables, name, called)
            pd.testing.assert_frame_equal(ours, theirs, check_dtype=False, rtol=1e-5)


def redecided(store, **settings):
    return Stored.open(parse_project({"store": store, "costs": COSTS, **settings})).redecide()[1].tables


def test_deciding_again_from_the_store_equals_the_run(mixed):
    result, store = mixed
    again = redecided(store)
    assert {"keep", "shorten", "lengthen", "start"} <= set(again["recommendations"]["action"])
    for name in ("recommendations", "findings"):
        ours, theirs = (
            tables[name].sort_values(list(again[name].filter(["group_key", "finding"])), ignore_index=True)
            for tables in (result.tables, again)
        )
        pd.testing.assert_frame_equal(ours[list(theirs)], theirs, check_dtype=False, rtol=1e-9)


def test_the_settings_reach_the_recommendation(mixed):
    result, store = mixed
    usual = result.tables["recommendations"].set_index("group_key")
    policy = {"max_step": 1.2, "groups": {"irregular": {"jobs": "calendar"}}}
    stated = redecided(store, policy=policy)["recommendations"].set_index("group_key")
    assert 90 < stated["interval_days"]["hidden"] <= 1.2 * 99 < usual["interval_days"]["hidden"]
    assert usual["action"]["irregular"] == "keep"
    assert not usual["saving_per_year"].fillna(0)["irregular"]
    assert stated["saving_lower"]["irregular"] > 0
    wary = redecided(store, costs={"planned": 1, "failure": 5}, policy={"certainty": 0.995})["recommendations"]
    bold = redecided(store, costs={"planned": 1, "failure": 5}, policy={"certainty": 0.5})["recommendations"]
    assert (wary["action"] != "keep").sum() < (bold["action"] != "keep").sum()


def test_a_step_has_its_target_and_review_date_beside_it(mixed):
    step = mixed[0].tables["recommendations"].set_index("group_key").loc["hidden"]
    assert (step["action"], step["limited_by"]) == ("lengthen", "evidence")
    assert not step["target_interval_days"] <= step["interval_days"]
    assert step["interval_days"] < (pd.Timestamp(step["review_on"]) - AS_OF).days < 2 * step["interval_days"]


def test_where_usage_is_the_clock_each_asset_has_its_own_interval(mixed):
    tables = mixed[0].tables
    advice = tables["recommendations"].set_index("group_key")
    assert advice.index[advice["per_asset"].astype(bool)].tolist() == ["usage"]
    usage = one_fleet("usage")[1].set_index("asset_id")["usage"]
    own = tables["asset_risk"].set_index("asset_id")["interval_days"][usage.index].astype(float)
    assert (own * usage / usage.mean()).to_numpy() == pytest.approx(advice["interval_days"]["usage"], rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(("log", "register"), [("early.csv", "early_assets.csv"), ("bursts.csv", None)])
def test_stopping_service_is_not_credited_with_fewer_failures(log, register, tmp_path):
    # In the first no failure follows any service; in the second they come in bursts, whatever is serviced.
    assets = CASES / register if register else None
    tables = pmfit.run(CASES / log, assets=assets, db=tmp_path / "x.duckdb", planned_cost=1, failure_cost=10).tables
    k1 = tables["coefficients"].query("coefficient == 'k1' and origin == 'predicted'")["estimate"]
    assert len(k1)
    assert not (k1 > 1e-9).any()
    events = pd.read_csv(CASES / log, parse_dates=["date"])
    services_a_year = (events["kind"] == "service").sum() / (np.ptp(events["date"]).days / 365.2425)
    assert tables["recommendations"]["saving_per_year"].fillna(0).sum() <= 1.1 * services_a_year
    assert tables["findings"].set_index("finding")["verdict"]["induced_failures"] != "present"


@pytest.mark.slow
def test_azure_s_intervals_lie_just_under_the_ages_at_which_failures_begin(public_data, monkeypatch, tmp_path):
    # Both figures come from the log alone: the youngest failure's age, and a year's failures at 10 and jobs at 1.
    known = {"comp1": (45, 2441), "comp2": (30, 3097), "comp3": (44, 1890), "comp4": (45, 2325)}
    monkeypatch.setenv("PMFIT_DATA", str(public_data))
    example = load_project(ROOT / "config" / "examples" / "azure-pdm.toml").model_dump(exclude_unset=True)
    config = example | {"policy": {"jobs": "calendar"}, "costs": {"planned": 1, "failure": 10}}
    advice = pmfit.run(config=config, db=tmp_path / "x.duckdb", as_of="2016-01-02").tables["recommendations"]
    assert advice["group_key"].tolist() == list(known)
    for row, (onset, cost) in zip(advice.itertuples(), known.values(), strict=True):
        assert 0.85 * onset <= row.interval_days <= onset, row
        assert row.current_cost_per_year == pytest.approx(cost, rel=0.15), row
