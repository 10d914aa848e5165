import re
from datetime import date

import numpy as np
import pandas as pd
import pytest

import pmfit
from pmfit.config import parse_project
from pmfit.economics.replacements import rank_replacements
from pmfit.errors import InputError
from pmfit.evidence.new_assets import NewAssets
from pmfit.tables.replacements import replacement_tables
from tests.policy.stated_fleets import Decided, Group, tables_of

ASSETS = pd.DataFrame(
    [
        ("bad", "iron", 200.0, 0.50, 20_000.0),
        ("long", "iron", 1000.0, 0.60, 25_000.0),
        ("stub", "iron", 1.0, 0.02, 21_000.0),
        ("sound", "iron", 100.0, 0.005, 40_000.0),
        ("leaky", "PVC", 100.0, 0.10, 3000.0),
    ],
    columns=["asset_id", "group_key", "size", "steady_failures_per_year", "age_days"],
)
NEW = NewAssets(np.array([4e-4, 1e-4]), np.array([False, True]), np.array([1, 1]))
ANNUITY = (1 - 1.1**-30) / 0.1


def ranked(costs=None, **settings):
    tables = tables_of([Group("iron", None, repair="minimal"), Group("PVC", None, repair="minimal")])
    decided = Decided(tables=tables | {"asset_risk": ASSETS}, costs=costs, replacement=settings)
    found = rank_replacements(decided.project, decided.decision, NEW)
    made = replacement_tables(found, ("iron", "PVC"))
    said = " ".join(notice.message for notice in found.notices)
    return made["replacements"].set_index("asset_id"), made["replacement_curves"], said


def test_with_no_prices_the_rank_is_failures_avoided_for_the_size_and_a_stub_does_not_win():
    listed, curves, said = ranked()
    assert listed.index.tolist() == ["bad", "leaky", "long", "stub", "sound"]
    assert listed[["replacement_cost", "npv", "chosen"]].isna().all(axis=None)
    assert "in place of iron is taken to fail as PVC did in its first 5 years" in said
    first = curves[curves["n_assets"] == 1].set_index("ranking")[["spent", "avoided_per_year"]]
    assert first.to_numpy() == pytest.approx(np.array([[200, 0.48], [100, -0.005]]))


def test_npv_and_a_budget_that_passes_over_what_does_not_fit():
    prices = {"cost": 50, "cost_per_size": 10, "horizon_years": 30}
    listed, _, said = ranked({"failure": 1000}, budget=3200, **prices)
    assert listed.loc["bad", "npv"] == pytest.approx(0.48 * 1000 * ANNUITY - 2050)
    assert listed.index[listed["chosen"]].tolist() == ["bad", "leaky", "stub"]
    assert "Of the 3 replacements that the budget pays for, 1 cost more" in said
    free = ranked({"failure": 1000}, **prices)[0]
    assert free.index[free["chosen"]].tolist() == ["bad", "stub"]


def test_the_user_names_the_successor_or_its_rate():
    listed, _, _ = ranked(
        groups={"iron": {"successor": "iron"}, "PVC": {"successor": "PE", "new_failures_per_year": 0}}
    )
    assert listed.loc[["bad", "leaky"], "new_failures_per_year"].tolist() == pytest.approx([0.08, 0])
    assert listed.loc[["bad", "leaky"], "successor"].tolist() == ["iron", "PE"]
    assert "Did you mean 'PVC'" in ranked(successor="pvcc")[2]


def test_a_group_with_no_price_comes_last():
    listed, _, said = ranked(groups={"PVC": {"cost": 10}}, budget=1e6)
    assert listed.index[0] == "leaky" and listed["chosen"].tolist() == [True] + [False] * 4
    assert "no price under [replacement], and so end the replacement list: iron" in said


def test_a_planned_replacements_price_stands_in():
    listed, _, said = ranked({"planned": 300, "failure": 1000})
    assert listed["replacement_cost"].mean() == pytest.approx(300) and "costs a planned job" in said
    assert listed.index.tolist() == ranked()[0].index.tolist()


@pytest.mark.parametrize(("settings", "words"), [({"budget": 5}, "needs the price"), ({"cost": 0}, "cannot be free")])
def test_wrong_settings_are_explained(settings, words):
    with pytest.raises(InputError, match=words):
        parse_project({"replacement": settings})


def test_a_bad_vintage_is_not_taken_for_ageing(cli, tmp_path):
    """Synthetic mains: iron of 1960 breaks five times as often as that of 1920, and plastic a fifth as often."""
    rng, kinds = np.random.default_rng(0), np.repeat([0, 1, 2], 150)
    years = np.array([1920, 1960, 2005])[kinds] + rng.integers(0, 15, 450)
    register = pd.DataFrame({"asset_id": [f"m{n}" for n in range(450)], "size": rng.uniform(80, 120, 450).round()})
    register = register.assign(
        asset_type=np.where(kinds == 2, "PVC", "iron"), installed_at=[f"{y}-01-01" for y in years]
    )
    since = np.maximum(years, 2000)
    main = np.repeat(
        np.arange(450), rng.poisson(np.array([5e-4, 25e-4, 1e-4])[kinds] * register["size"] * (2020 - since))
    )
    days = (rng.uniform(since[main], 2020) - 2000) * 365.24
    when = (pd.Timestamp("2000-01-02") + pd.to_timedelta(days.round(), "D")).strftime("%Y-%m-%d")
    events = pd.DataFrame({"asset_id": register["asset_id"].to_numpy()[main], "occurred_at": when, "kind": "failure"})
    config = {"fit": {"models": ["exponential", "weibull"], "repair": "minimal"}}
    result = pmfit.run(events, assets=register, config=config, db=tmp_path / "pmfit.duckdb", as_of=date(2020, 1, 1))
    listed = result.tables["replacements"].merge(register[["asset_id"]].assign(kind=kinds))
    assert (listed["kind"][:100] == 1).all() and set(listed["successor"]) == {"PVC"}
    assert (listed["new_failures_per_year"] / listed["size"]).to_numpy() == pytest.approx(1e-4, rel=0.6)
    found = cli("replace", "--top", "3", "--out", "list.csv", "--json").json()
    assert [row["asset_id"] for row in found["replacements"]] == listed["asset_id"][:3].tolist()
    assert pd.read_csv("list.csv")["rank"].tolist() == list(range(1, 451))
    (tmp_path / "pmfit.toml").write_text("[replacement]\ncost_per_size = 10\nbudget = 5000")
    assert re.search("Chosen: [456] assets for [45],", cli("replace").out)
