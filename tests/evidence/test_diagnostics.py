import math
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from pmfit.evidence import by_age
from pmfit.evidence.lives import life_figures
from pmfit.models.curves import estimate_curve
from pmfit.models.fit import Estimate, Fit
from pmfit.store.layout import current_layout
from tests.evidence.assessed import Run
from tests.fitting.simulated_logs import DAYS, make_log, simulate

EVERY_MODEL = ["exponential", "weibull", "lognormal", "modified_weibull", "seasonal_weibull"]


def stated(model, **values):
    return Fit(model, "ok", 10, 1.0, parameters={name: Estimate(value) for name, value in values.items()})


def test_mean_life_and_b10_by_closed_forms():
    tenth = -math.log(0.9)
    cases = [
        (stated("exponential", rate=0.01), 100, 100 * tenth),
        (stated("weibull", shape=2.2, scale=400), 400 * math.gamma(1 + 1 / 2.2), 400 * tenth ** (1 / 2.2)),
        (stated("weibull", shape=0.25, scale=4e13), 4e13 * 24, 4e13 * tenth**4),
        (stated("lognormal", mu=3, sigma=1), math.exp(3.5), math.exp(3 - 1.2815516)),
        (stated("loglogistic", shape=2, scale=10), 5 * math.pi, 10 / 3),
        (stated("loglogistic", shape=1, scale=10), math.nan, 10 / 9),  # it has no mean
    ]
    np.testing.assert_allclose(life_figures([case[0] for case in cases])[:2].T, [case[1:] for case in cases], rtol=1e-5)


def test_a_right_model_passes_and_its_curves_agree():
    run = Run(make_log(simulate(200, 2, 300, service=150), 200))
    assert run["diagnostics"].set_index("model")["poor_fit"].to_dict() == {"exponential": True, "weibull": False}
    assert not run["diagnostics"]["no_model_fits"].any() and not run.said("goodness of fit")
    assert run.selected("diagnostics").loc["pump", "mtbf_extrapolated"]  # services come before the mean life
    curve = run["curves"]
    assert 40 < len(curve) <= 60
    truth = (curve["age_days"] / 300) ** 2
    assert truth.between(curve["cumulative_hazard_lower"], curve["cumulative_hazard_upper"]).mean() > 0.85
    np.testing.assert_allclose(curve["fitted_cumulative_hazard"][-20:], truth[-20:], rtol=0.15)


def test_a_mixture_of_unlike_assets_is_flagged():
    risks = np.where(np.arange(200) < 30, 3000.0, 1.0)
    run = Run(make_log(simulate(200, 5, 700, risk=risks), 200), repair="renew")
    assert run["diagnostics"]["no_model_fits"].all() and "No model fits" in run.said("goodness of fit")


def test_lives_that_lie_below_the_ages_observed_are_marked():
    """Assets of 20 years that fail every year: what the fit says of a new one is not in the data."""
    run = Run(make_log(simulate(20, 1, 365), 20, installed=-7300), repair="minimal")
    assert run["diagnostics"]["mtbf_extrapolated"].all()


def test_a_lone_young_asset_does_not_shift_the_curve_of_an_old_fleet():
    rows = [*simulate(100, 1, 2000), (100, 1.0, "failure"), (100, 2.0, "failure")]
    curve = Run(make_log(rows, 101, installed=[-5000] * 100 + [0]), repair="minimal")["curves"]
    last = curve.iloc[-1]
    assert last["from_age_days"] == 5000 and curve["n_at_risk"].min() == 100
    assert last["cumulative_hazard"] == pytest.approx((len(rows) - 2) / 100)
    assert last["fitted_cumulative_hazard"] == pytest.approx(last["cumulative_hazard"], rel=0.15)


def test_months_add_up_to_the_fit():
    rows = [*simulate(100, 2, 300), (0, 31.0, "failure")]
    run = Run(make_log(rows, 100))
    months = run["monthly_failures"]
    assert (len(months), months["month"][1], months["exposure_days"][1]) == (48, date(2020, 2, 1), 2900)
    assert months["n_failures"][0] == sum(day < 31 for _, day, _ in rows)
    # At the maximum of the likelihood a Weibull expects just as many failures as there were.
    assert months["n_failures"].sum() == len(rows) == pytest.approx(months["expected_failures"].sum())


def test_ageing_under_minimal_repair_shows_in_the_mean_count_and_the_trend():
    run = Run(make_log(simulate(100, 2, 600, kept=1), 100))
    last = run["mean_counts"].iloc[-1]
    assert last["counted_from"] == "installation" and last["lower"] < (DAYS / 600) ** 2 < last["upper"]
    assert run["trends"]["trend"].tolist() == ["rising"]


def test_a_season_is_not_taken_for_a_trend():
    rng = np.random.default_rng(0)
    days = rng.uniform(0, DAYS, 20_000)
    days = days[rng.random(len(days)) < (1 - np.sin(2 * np.pi * days / 365.25)) / 2]  # the peak is in October
    assert (days.mean() - DAYS / 2) / (DAYS / np.sqrt(12 * len(days))) > 10  # the plain test's statistic
    log = make_log([(n % 100, day, "failure") for n, day in enumerate(days)], 100)
    assert Run(log)["trends"]["trend"].tolist() == ["none"]


def test_the_lifelines_engine_gives_the_same_curves(monkeypatch):
    """With pmfit's own two estimates spoilt, only lifelines can give the right ones."""

    def spoilt(*arguments):
        curve = estimate_curve(*arguments)
        return replace(curve, survival=curve.survival / 2, cumulative_hazard=curve.cumulative_hazard * 2)

    log = make_log(simulate(30, 2, 500, kept=1), 30, installed=-np.arange(30.0))
    ours = Run(log)["curves"]
    monkeypatch.setattr(by_age, "estimate_curve", spoilt)
    theirs = Run(log, engine="lifelines")["curves"]
    pd.testing.assert_frame_equal(ours, theirs, rtol=1e-2)
    np.testing.assert_allclose(ours[["survival", "cumulative_hazard"]], theirs[["survival", "cumulative_hazard"]])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_odd_small_logs_give_only_declared_columns_and_numbers_in_range(seed):
    rng = np.random.default_rng(seed)
    size, n_rows = rng.integers(1, 12), rng.choice([1, 8, 150])
    days = np.floor(rng.uniform(0, DAYS, n_rows) ** rng.choice([1, 0.7])) + 1
    kinds = rng.choice(["failure", "service", "replacement", "removal"], n_rows, p=[0.7, 0.15, 0.1, 0.05])
    log = make_log(
        list(zip(rng.integers(0, size, n_rows), days, kinds, strict=True)),
        size,
        installed=rng.choice([np.nan, 0, -5000], size),
        modes=rng.choice(["a", "b", None], n_rows),
        site=rng.choice(["x", "y", None], size),
        usage=rng.choice([np.nan, 0, 4], size),
        has_asset_ids=bool(seed % 6) or size > 1,
    )
    settings = {"models": EVERY_MODEL, "by_mode": True, "partial_repair": True, "covariates": ["usage"]}
    settings |= {"group_by": ["asset_type", "site"][: 1 + seed % 2], "repair": ("auto", "renew", "minimal")[seed % 3]}
    run = Run(log, backtest={}, **settings)
    declared = {table.name: {column.name for column in table.columns} for table in current_layout().tables.values()}
    for name, table in run.tables.items():
        assert set(table) <= declared[name]
        numbers = table.select_dtypes("number")
        assert not np.isinf(numbers).any(axis=None), name
        chances = numbers.filter(regex="probability|survival|p_value|coverage|share|incidence")
        assert not ((chances < 0) | (chances > 1 + 1e-12)).any(axis=None), name
    assert "failed" not in set(run["fits"]["status"])


def test_lives_that_end_before_any_age_seen_are_not_given():
    """Watched from day 1,000 of their lives, assets with a median life of 200 days show only their later failures."""
    rows = [(asset, day - 1000, kind) for asset, day, kind in simulate(20, 1.5, 250, kept=1, days=1000 + DAYS)]
    log = make_log([row for row in rows if row[1] > 0], 20, installed=-1000)
    table = Run(log, repair="minimal")["diagnostics"].set_index("model")
    assert table.loc["weibull", ["mtbf_days", "b10_days"]].isna().all() and table.loc["weibull", "mtbf_extrapolated"]
    assert table.loc["exponential", "mtbf_days"] == pytest.approx(table.loc["exponential", "observed_mtbf_days"])
