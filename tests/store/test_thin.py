from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from pmfit.config.storage import Storage
from pmfit.store import thin
from pmfit.store.publish import publish
from pmfit.store.read import read_runs
from tests.store.results import ask, make_result

DAYS = [date(2023, 1, 1) + timedelta(days) for days in range(10, 100, 10)]
KEPT = ["2023-01-01", "2023-02-10", "2023-03-02", "2023-03-12", "2023-03-22", "2023-04-01"]


def risks(size, seed=0):
    ages = np.random.default_rng(seed).random(size)
    return {
        "asset_risk": pd.DataFrame({"asset_id": np.arange(size).astype(str), "group_key": "points", "age_days": ages})
    }


def test_thinning_keeps_recent_dates_and_the_first_of_each_month(store):
    alerts = {"alerts": pd.DataFrame({"guard": ["run_failed"], "severity": "error", "message": "x"})}
    results = [make_result(str(day)) for day in DAYS] + [make_result("2023-02-10", "failed", tables=alerts)]
    publish(store, results, Storage(thin_after="20d"))
    assert [str(run.as_of) for run in read_runs(store)] == KEPT
    assert ask(store, "SELECT (SELECT count(*) FROM fits_history), (SELECT count(*) FROM alerts)") == [(12, 0)]


@pytest.mark.parametrize("period", ["week", "month", "year"])
def test_thinning_every_night_keeps_what_thinning_once_does(period):
    kept, days = set(), [date(2022, 12, 1) + timedelta(days) for days in range(0, 500, 3)]
    for day in days:
        kept = thin.survivors({*kept, day}, 9, period)
    assert kept == thin.survivors(days, 9, period) < set(days)


def test_rows_about_assets_are_thinned_alone_and_only_on_request(store):
    dates = "SELECT DISTINCT as_of::VARCHAR FROM {}_history ORDER BY 1"
    publish(store, [make_result(str(day), tables=risks(3)) for day in DAYS], Storage())
    assert len(ask(store, dates.format("asset_risk"))) == len(DAYS)
    publish(store, [make_result(KEPT[0], tables=risks(3))], Storage(thin_assets_after="20d"))
    assert ask(store, dates.format("asset_risk")) == [(day,) for day in KEPT]
    assert len(ask(store, dates.format("fits"))) == len(DAYS) + 1


def test_a_large_store_is_told_what_it_could_thin(store, monkeypatch):
    assert thin.growth_notices(store, Storage()) == []
    monkeypatch.setattr(thin, "LARGE_BYTES", store.stat().st_size)
    settings = (Storage(), Storage(thin_assets_after=30), Storage(thin_after=30))
    keys = [[notice.values["key"] for notice in thin.growth_notices(store, one)] for one in settings]
    assert keys == [["thin_assets_after"], ["thin_after"], []]
