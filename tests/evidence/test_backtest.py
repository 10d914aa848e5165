from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np
import pandas as pd
import pytest

from benchmarks.backtests import measure
from pmfit.config import load_project
from pmfit.config.fit import Backtest
from pmfit.evidence.backtest import cutoffs, run_backtest
from pmfit.ingest.observation.observe import observe
from pmfit.ingest.observation.past import known_on
from pmfit.ingest.read import read_log
from pmfit.present.sections.backtest import backtest
from pmfit.runner import Runner
from pmfit.tables.evidence import backtest_tables
from tests.evidence.assessed import Run
from tests.fitting.simulated_logs import DAYS, make_log, shifted, simulate

CUTOFF = {"start": date(2023, 1, 1)}
CUTOFF_DAYS = 1096


def test_nothing_after_the_cutoff_reaches_a_forecast():
    rows = simulate(80, 2, 400, service=200)
    other_future = [row for row in rows if row[1] < CUTOFF_DAYS] + [(n, 1096.0 + n, "failure") for n in range(40)]
    other_future += [(n, 1200.0, "removal") for n in range(40, 60)] + [(85, 1300.0, "failure")]
    installed = [0] * 80 + [1100] * 10
    one, other = (
        Run(log, backtest=CUTOFF)["backtest_months"]
        for log in (make_log(rows, 80), make_log(other_future, 90, installed=installed))
    )
    pd.testing.assert_frame_equal(one.drop(columns="n_failures"), other.drop(columns="n_failures"))
    # The failure at the cut-off's first instant is an outcome; that of an asset installed later is not.
    assert other.query("model == 'selected'")["n_failures"].tolist() == [31, 9] + [0] * 10


def test_scores_by_their_definitions():
    rows = simulate(100, 2.5, 700, kept=1)
    run = Run(make_log(rows, 100), backtest=CUTOFF)
    scores, months = run["backtest"].set_index("model"), run["backtest_months"].set_index("model")
    days = np.array([day for _, day, _ in rows])
    assert months.loc["constant_rate", "expected_failures"].iloc[0] == pytest.approx((days < 1096).sum() / 1096 * 31)
    januaries = sum(((days >= first) & (days < first + 31)).sum() for first in (0, 366, 731))
    assert months.loc["same_month_mean", "expected_failures"].iloc[0] == pytest.approx(januaries / 3)
    seen, expected = months.loc["weibull", "n_failures"], months.loc["weibull", "expected_failures"]
    deviance = 2 * (seen * np.log(seen / expected) - seen + expected).sum()
    assert scores.loc["selected", ["n_months", "n_failures"]].tolist() == [12, (days >= 1096).sum()]
    assert scores.loc["selected", "deviance"] == pytest.approx(deviance)
    assert scores.loc["selected", "skill"] == pytest.approx(1 - deviance / scores.loc["constant_rate", "deviance"])
    assert scores.loc["selected", "skill"] > 0.8


def test_old_assets_are_ranked_above_young_ones():
    old = [(n, day - 2000, kind) for n, day, kind in simulate(100, 3, 1900, kept=1, days=DAYS + 2000) if day > 2000]
    log = make_log(old + shifted(simulate(100, 3, 1900, kept=1), 100), 200, installed=[-2000] * 100 + [0] * 100)
    auc = Run(log, backtest=CUTOFF, repair="minimal")["backtest"].set_index("model")["ranking_auc"]
    assert auc["weibull"] > 0.7 and auc["exponential"] == 0.5 and np.isnan(auc["constant_rate"])


def test_a_model_that_forecasts_worse_than_a_constant_rate_is_warned_of():
    rows = [row for row in simulate(100, 3, 600, kept=1) if row[1] < CUTOFF_DAYS or row[0] < 20]
    assert "worse than a constant rate" in Run(make_log(rows, 100), backtest=CUTOFF).said("backtest")


@pytest.mark.parametrize(
    ("settings", "first_day", "expected"),
    [
        ({}, "1997-01-01", ["2019-01", "2020-01", "2021-01", "2022-01", "2023-01"]),
        ({}, "2020-01-01", ["2022-01", "2023-01"]),
        ({}, "2023-04-20", ["2023-09"]),
        ({}, "2023-12-05", []),
        ({"horizon_months": 3, "every_months": 1}, "2023-03-01", ["2023-08", "2023-09", "2023-10"]),
        ({"start": date(2022, 11, 2), "every_months": 6}, "2020-01-01", ["2022-12", "2023-06", "2023-12"]),
        ({"start": date(9999, 12, 31)}, "2020-01-01", []),
    ],
)
def test_cutoffs(settings, first_day, expected):
    found = cutoffs(Backtest(**settings), date.fromisoformat(first_day), date(2024, 1, 1))
    assert [f"{day:%Y-%m}" for day in found] == expected


def test_no_cutoff_gives_a_reason():
    log = make_log(simulate(10, 2, 400), 10)
    assert "There is no backtest" in Run(log, backtest={"start": date(2030, 1, 1)}).said("backtest")


def test_kitcheners_dated_mains_give_the_deviances_of_an_independent_fit(public_data):
    project, as_of = load_project(public_data / "kitchener.toml"), date(2023, 1, 10)
    project = project.model_copy(update={"backtest": Backtest(start=date(2018, 1, 1), horizon_months=60)})
    log = read_log(project)
    # That fit scored only the mains with an install date.
    key = np.where((log.assets["asset_type"] == "CI") & log.assets["installed_day"].notna(), "CI", "rest")
    log = replace(log, assets=log.assets.assign(asset_type=pd.Categorical(key)))
    found = run_backtest(observe(log, project, as_of), partial(known_on, log, project), project, Runner())
    scores = backtest_tables(found)["backtest"]
    deviance = scores.query("group_key == 'CI'").set_index("model")["deviance"]
    models = ["constant_rate", "exponential", "weibull", "modified_weibull", "seasonal_weibull", "selected"]
    assert deviance[models].tolist() == pytest.approx([233, 233, 234, 158, 119, 119], abs=0.6)


@pytest.fixture(scope="module")
def unlike():
    rng = np.random.default_rng(0)
    rows = simulate(600, 1, 900, risk=rng.gamma(1, 1, 600))
    installed = -rng.uniform(0, 3000, 600)
    return rows, installed, Run(make_log(rows, 600, installed=installed), backtest=CUTOFF, repair="minimal")


def test_the_rankings_by_their_definitions(unlike):
    rows, installed, run = unlike
    asset, day = np.array([row[:2] for row in rows]).T
    before, after = (np.bincount(asset[part].astype(int), minlength=600) for part in (day < 1096, day >= 1096))
    scores = run["backtest_ranking"].set_index("rule")
    assert scores.loc["oldest_first", "top_tenth_share"] == pytest.approx(
        after[np.argsort(installed)[:60]].sum() / after.sum()
    )
    pairs = before[after > 0, None] - before[after == 0]
    assert scores.loc["most_failures_first", "ranking_auc"] == pytest.approx(np.mean(np.sign(pairs) + 1) / 2)
    assert scores.loc["pmfit", "top_tenth_share"] > 0.22 > scores.loc["oldest_first", "top_tenth_share"]
    assert scores["top_tenth_of_size_share"].isna().all() and not run.said("backtest")


def test_chances_come_true_and_the_bins_hold_every_asset(unlike):
    rows, _, run = unlike
    table = run["backtest_calibration"]
    assert table.groupby("horizon_days")["n_assets"].sum().to_dict() == {30: 600, 90: 600, 365: 600}
    year = table[table["horizon_days"] == 365]
    assert year["observed_probability"] @ year["n_assets"] == pytest.approx(
        len({n for n, day, _ in rows if day >= 1096})
    )
    inside = table["predicted_probability"].between(*table.filter(regex="lower|upper").T.to_numpy())
    assert inside.mean() > 0.8


def test_a_planned_job_ends_an_assets_watch():
    """Chances assume no service. Jobs every 150 days leave none to judge a year by, and hide failures within 90."""
    table = Run(make_log(simulate(1500, 2.5, 200, service=150), 1500), backtest=CUTOFF)["backtest_calibration"]
    assert set(table["horizon_days"]) == {30, 90}
    inside = table["predicted_probability"].between(*table.filter(regex="lower|upper").T.to_numpy())
    assert inside.mean() > 0.75


def test_it_says_so_where_a_simple_rule_did_better():
    """Only after the cut-off do the oldest assets begin to fail often."""
    rows = simulate(200, 1, 2000) + [(n, 1100.0 + n + 30 * k, "failure") for n in range(20) for k in range(5)]
    run = Run(make_log(rows, 200, installed=[-900] * 20 + [0] * 180), backtest=CUTOFF, models=["exponential"])
    assert "first tenth by oldest first" in run.said("backtest")
    assert "A simple rule did better" in backtest(run.tables).shown[0].text


@pytest.mark.slow
@pytest.mark.parametrize("example", ["lanl-hpc", "toronto"])
def test_monthly_bounds_hold_on_public_logs(example, public_data, monkeypatch):
    monkeypatch.setenv("PMFIT_DATA", str(public_data))
    months = measure(example, Backtest())["backtest_months"].query("model == 'selected'")
    assert 0.92 <= months["n_failures"].between(months["lower"], months["upper"]).mean() <= 0.99
