import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from pmfit import runner
from pmfit.config import parse_project
from pmfit.errors import InputError
from pmfit.fitting import batches, fit
from pmfit.fitting.fit import fit_history
from pmfit.runner import Runner
from pmfit.tables.fits import fits_tables, read_fits
from tests.fitting.simulated_logs import DAYS, Run, make_log, shifted, simulate

TABLES = ("fits", "parameters", "covariances")


def estimates(run, model="weibull"):
    return run["parameters"].query("model == @model").pivot(index="group_key", columns="parameter", values="estimate")


def two_types(extra=()):
    rows = [*simulate(40, 2, 500), *shifted(simulate(40, 1.5, 700, kept=1, seed=1), 40), *extra]
    return make_log(rows, 80, asset_type=["pump"] * 40 + ["valve"] * 40)


def sections():
    """One large site, six of a few failures each, and one with none."""
    rows = simulate(96, 2, 1700, seed=2)
    return make_log(rows, 99, site=["large"] * 60 + [f"small {n // 6}" for n in range(36)] + ["quiet"] * 3)


def test_auto_finds_each_groups_kind_of_repair_and_says_why():
    run = Run(two_types())
    assert run.selected()["repair"].to_dict() == {"pump": "renew", "valve": "minimal"}
    assert run.selected().loc["valve", "repair_reason"].startswith("Minimal repair is likelier than renewal by")
    assert estimates(run)["shape"].tolist() == pytest.approx([2, 1.5], abs=0.25)


def test_with_no_install_dates_auto_falls_back_to_renewal_and_counts_the_time_left_out():
    rows = simulate(40, 2, 500, kept=1)
    run = Run(make_log(rows, 40, installed=np.nan))
    first_failures = pd.DataFrame(rows).groupby(0)[1].min()
    assert set(run["fits"]["repair"]) == {"renew"} and "Renewal is assumed" in run["fits"]["repair_reason"][0]
    assert run["fits"]["unknown_age_days"].tolist() == pytest.approx([first_failures.sum()] * 2)
    assert (run["fits"]["exposure_days"] + first_failures.sum()).tolist() == pytest.approx([40 * DAYS] * 2)
    assert run["fits"]["n_failures"].tolist() == [len(rows) - 40] * 2
    assert "of the time at risk is left out" in run.said("unknown ages")


def test_auto_compares_on_the_common_time_only():
    """Renewal has more time here, and so a lower likelihood over all that it knows."""
    run = Run(make_log(simulate(80, 3, 400), 80, installed=[0] * 40 + [np.nan] * 40))
    assert run.selected().loc["pump", "repair"] == "renew"


def test_groups_that_cannot_be_fitted_get_rows_and_reasons_and_stop_nothing():
    rows = [*simulate(30, 2, 500), (31, 100.0, "failure")]
    types = ["pump"] * 30 + ["never failed", "no ages", "retired"]
    retired = [np.nan] * 32 + [18_000.0]
    log = make_log(rows, 33, asset_type=types, installed=[0] * 31 + [np.nan, -900], retired_day=retired)
    run = Run(log, repair="minimal")
    table = run["fits"].set_index("group_key")
    assert len(table) == 8 and list(run.selected().index) == ["pump"]
    assert set(table.drop("pump")["status"]) == {"too_few_failures"} and table.drop("pump")["reason"].notna().all()
    assert table.loc["no ages", "reason"].str.contains("known age").all()
    assert run.said("fits").count("No model could be selected") == 3


def test_failures_at_unknown_ages_are_not_called_none():
    run = Run(make_log([(0, 100.0, "failure")], 1, installed=np.nan))
    assert "No failure happened at a known age" in run.said("fits")


def test_a_log_with_no_asset_ids_gets_a_rate_and_a_season_only():
    days = np.floor(np.random.default_rng(0).uniform(0, DAYS, 900))
    log = make_log([(0, day, "failure") for day in days], 1, installed=np.nan, has_asset_ids=False)
    run = Run(log, models=["exponential", "weibull", "modified_weibull", "seasonal_weibull"])
    assert run["fits"]["model"].tolist() == ["exponential", "seasonal_weibull"]
    assert estimates(run, "exponential").loc["pump", "rate"] == pytest.approx(900 / DAYS)
    assert "only its rate and season" in run.said("fits")


@pytest.mark.parametrize(("days", "warned"), [(400, True), (DAYS, False)])
def test_a_season_seen_only_once_is_warned_of(days, warned):
    times = np.random.default_rng(0).uniform(0, days, 600)
    log = make_log([(n % 20, day, "failure") for n, day in enumerate(times) if day % 365 < 120 or n < 150], 20)
    run = Run(log, days=days, models=["exponential", "seasonal_weibull"])
    assert run.selected().loc["pump", "model"] == "seasonal_weibull"
    assert ("rests on 400 days" in run.said("season")) == warned


def test_missing_usage_keeps_every_model_on_the_same_time_and_is_reported():
    usage = np.where(np.arange(60) % 5 == 0, np.nan, np.linspace(1, 3, 60))
    run = Run(make_log(simulate(60, 2, 500), 60, usage=usage), models=["weibull", "modified_weibull"])
    assert run["fits"]["exposure_days"].tolist() == pytest.approx([60 * DAYS] * 2)
    assert run["fits"]["log_likelihood"][1] >= run["fits"]["log_likelihood"][0] - 1e-6
    assert "12 of 60 assets have no usage" in run.said("covariates")


def test_a_text_covariate_is_compared_with_the_level_that_fails_most():
    site = np.array(["dry"] * 100 + ["wet"] * 100 + ["spotless"] * 2)
    log = make_log(simulate(200, 2, 700, risk=np.where(site == "wet", 3.0, 1.0)[:200]), 202, site=site)
    run = Run(log, models=["weibull", "weibull_regression"], covariates=["site"])
    assert run.selected().loc["pump", "model"] == "weibull_regression"
    found = estimates(run, "weibull_regression").filter(like="coefficient").iloc[0].to_dict()
    assert found == {"coefficient_site=dry": pytest.approx(-np.log(3), abs=0.25)}


def test_covariates_that_are_unknown_or_unused_are_named():
    log = make_log(simulate(10, 2, 500), 10, diameter=np.arange(10.0))
    with pytest.raises(InputError, match="Did you mean 'diameter'"):
        Run(log, covariates=["diamter"])
    assert "not used" in Run(log, covariates=["diameter"]).said("covariates")


def test_a_stated_shape_is_held_and_selected():
    rows = [(0, 300.0, "failure"), (1, 900.0, "failure")]
    run = Run(make_log(rows, 5, site=["A"] * 5), shapes={"pump": 2.5, "pmup": 2}, repair="minimal", group_by=["site"])
    assert run.selected().loc["A", ["model", "method"]].tolist() == ["weibull", "weibayes"]
    # Weibayes: scale = (sum of age^shape / failures)^(1 / shape).
    assert estimates(run).loc["A"].to_dict() == pytest.approx({"shape": 2.5, "scale": DAYS * (5 / 2) ** 0.4})
    assert "'pmup', which is no group or asset type. Did you mean 'pump'?" in run.said("fits")


def test_small_sections_borrow_from_their_type_and_large_ones_stand_alone():
    run = Run(sections(), group_by=["asset_type", "site"])
    methods = run.selected()["method"]
    assert methods.pop("pump / large") == "mle" and set(methods) == {"pooled"} and len(methods) == 7
    quiet = read_fits(run.tables)["pump / quiet"].selected
    assert quiet.n_failures == 0 and quiet.values()["shape"] == pytest.approx(2, abs=0.4)
    assert len(quiet.draw(5, np.random.default_rng(0))["scale"]) == 5


@pytest.mark.parametrize(
    ("settings", "pooled"),
    [
        ({"group_by": ["asset_type", "site"], "pool_below": 0}, False),
        ({"group_by": ["site"]}, False),
        ({"group_by": ["site"], "pool_by": []}, True),
    ],
)
def test_pooling_follows_its_keys(settings, pooled):
    assert ("pooled" in set(Run(sections(), **settings)["fits"]["method"])) == pooled


def test_only_changed_groups_are_refitted_and_the_answer_is_that_of_a_fresh_run():
    before, changed = Run(two_types()), two_types([(50, 1400.5, "failure")])
    again, fresh = Run(changed, previous=before.tables), Run(changed)
    assert again.selected()["refitted"].to_dict() == {"pump": False, "valve": True}
    for name in TABLES:
        one, other = (run[name].drop(columns="refitted", errors="ignore") for run in (again, fresh))
        pd.testing.assert_frame_equal(one, other, rtol=1e-7)


def test_a_new_date_setting_or_version_refits(monkeypatch):
    log = two_types()
    before = Run(log).tables
    assert not Run(log, previous=before)["fits"]["refitted"].any()
    assert Run(log, previous=before, days=DAYS + 1)["fits"]["refitted"].all()
    assert Run(log, previous=before, repair="renew")["fits"]["refitted"].all()
    monkeypatch.setattr(batches, "__version__", "99")
    assert Run(log, previous=before)["fits"]["refitted"].all()


def test_a_pooled_group_is_refitted_when_only_its_family_changed():
    log, settings = sections(), {"group_by": ["asset_type", "site"]}
    before = Run(log, **settings)
    of_large = log.events["asset"] < 60
    moved = replace(log, events=log.events.assign(day=log.events["day"] - 0.5 * of_large))
    assert Run(moved, previous=before.tables, **settings)["fits"]["refitted"].all()


def test_batches_pickle_and_do_not_change_the_answer(monkeypatch):
    class Elsewhere(Runner):
        batches = 0

        def map(self, name, work, batches):
            self.batches += len(batches)
            return [pickle.loads(pickle.dumps(work))(pickle.loads(pickle.dumps(batch))) for batch in batches]

    run, runner = Run(sections(), group_by=["asset_type", "site"]), Elsewhere()
    monkeypatch.setattr(batches, "_ROWS_WORTH_A_BATCH", 0)
    monkeypatch.setattr(batches, "_ROWS_PER_BATCH", 500)
    split = fits_tables(fit_history(run.history, run.project.fit, runner))
    assert runner.batches > 4
    for name in TABLES:
        pd.testing.assert_frame_equal(split[name], run[name], rtol=1e-9)


def test_fits_are_rebuilt_from_tables_in_any_row_order():
    run = Run(two_types(), models=["exponential", "weibull", "seasonal_weibull"])
    shuffled = {name: run[name].sample(frac=1, random_state=0) for name in TABLES[1:]}
    rebuilt = fits_tables(read_fits({"fits": run["fits"], **shuffled}))
    for name in TABLES:
        pd.testing.assert_frame_equal(rebuilt[name], run[name])
    assert len(read_fits({})) == 0


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"models": ["weibul"]}, "Did you mean 'weibull'"),
        ({"models": []}, "at least one model"),
        ({"pool_by": ["site"]}, "columns of group_by"),
        ({"shapes": {"pump": 2}, "models": ["exponential"]}, 'add "weibull"'),
        ({"life_tables": [{"path": "a.csv"}]}, "time_unit: is missing"),
    ],
)
def test_wrong_settings_are_explained(settings, message):
    with pytest.raises(InputError, match=message):
        parse_project({"fit": settings})


@pytest.mark.parametrize(("kept", "shape", "repair"), [(1, 1.25, "minimal"), (0, 0.8, "renew")])
def test_auto_does_not_take_unlike_assets_for_renewal(kept, shape, repair):
    """By a plain Weibull, renewal leads in both: the busy assets fail again soon."""
    usage = np.linspace(0, 3, 60)
    log = make_log(simulate(60, shape, 300, kept=kept, risk=np.exp(1.2 * (usage - 1.5))), 60, usage=usage)
    assert set(Run(log)["fits"]["repair"]) == {"renew"}
    run = Run(log, models=["weibull", "weibull_regression"], covariates=["usage"])
    assert set(run["fits"]["repair"]) == {repair}
    assert "under weibull_regression" in run["fits"]["repair_reason"][0]
    assert estimates(run, "weibull_regression")["shape"].item() == pytest.approx(shape, abs=0.08)
    stated = Run(log, models=["weibull", "weibull_regression"], covariates=["usage"], repair=repair)
    pd.testing.assert_frame_equal(run["parameters"], stated["parameters"])


def test_a_fit_that_one_failure_cannot_carry_says_why_it_is_not_selected():
    run = Run(make_log([(0, 100.0, "failure")], 3), models=["weibull"])
    assert run["fits"]["status"].tolist() == ["ok"] and "fewer failures than parameters" in run.said("fits")


def test_a_stray_install_date_does_not_move_the_age_that_is_well_observed():
    rows = [*simulate(200, 2, 3000, kept=1), *((200, day, "failure") for day in range(100, 1000, 100))]
    run = Run(make_log(rows, 201, installed=[0] * 200 + [-30_000]), repair="minimal")
    group = read_fits(run.tables)["pump"]
    assert (group.max_age_days, group.trusted_age_days) == (30_000 + DAYS, DAYS)


def test_auto_finds_renewal_among_old_assets_that_are_never_serviced():
    """Until its first failure, such an asset's age is known under minimal repair, but not under renewal."""
    run = Run(make_log(simulate(60, 2.2, 300), 60, installed=-5000), partial_repair=True)
    assert run.selected().loc["pump", "repair_reason"].startswith("Renewal is likelier")
    assert estimates(run).loc["pump", "shape"] == pytest.approx(2.2, abs=0.3)
    assert run["partial_repair"]["age_kept_lower"].tolist() == [0]


def test_fits_made_in_other_processes_are_the_same(monkeypatch):
    here = Run(sections(), group_by=["site"], models=["weibull", "modified_weibull"])
    started, in_processes = [], runner.in_processes
    monkeypatch.setattr(fit, "_GROUPS_WORTH_PROCESSES", 2)
    monkeypatch.setattr(runner, "cores", lambda: 2)
    monkeypatch.setattr(runner, "in_processes", lambda *given: started.append(given[2]) or in_processes(*given))
    away = fits_tables(fit_history(here.history, here.project.fit, Runner()))
    assert started == [2]
    for name in TABLES:
        pd.testing.assert_frame_equal(away[name], here[name], rtol=1e-9)
