import numpy as np
import pandas as pd
import pytest

from pmfit.config.storage import Storage
from pmfit.errors import PmfitError
from pmfit.results import Part
from pmfit.store.layout import current_layout
from pmfit.store.publish import amend, publish
from pmfit.store.read import read_result
from pmfit.tables.checks import bounds_among, settled
from tests.store.results import make_result

PARAMETER = {"group_key": "a", "model": "weibull", "parameter": "shape", "role": "estimated"}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("checks") / "pmfit.duckdb"
    publish(path, [make_result()], Storage())
    return path


@pytest.mark.parametrize(
    ("table", "row", "message"),
    [
        ("costs", {"group_key": "a", "planned_cost": -5.0}, "costs breaks the rule 0 <= planned_cost"),
        ("costs", {"group_key": None}, "group_key is not null"),
        ("groups", {"group_key": "a", "n_assets": -1}, "0 <= n_assets"),
        ("intervals", {"group_key": "a", "probability_better": 1.01}, "probability_better <= 1"),
        ("intervals", {"group_key": "a", "interval_days": 90, "upper_days": 80}, "interval_days <= upper_days"),
        ("parameters", {**PARAMETER, "estimate": 2.0, "lower": 2.1}, "lower <= estimate"),
        ("parameters", {**PARAMETER, "lower": 2.1, "upper": 2.0}, "lower <= estimate <= upper"),
        ("economics", {"scenario": "a", "npv": -3.0, "npv_lower": -2.0}, "npv_lower <= npv"),
    ],
)
def test_an_impossible_result_cannot_be_stored(store, table, row, message):
    before = store.read_bytes()
    with pytest.raises(PmfitError, match=message):
        publish(store, [make_result("2024-02-01", tables={table: pd.DataFrame([row])})], Storage())
    assert store.read_bytes() == before


def test_nor_can_an_analysis_store_one_with_panderas_checks_switched_off(store):
    from pandera.config import config_context

    costs = pd.DataFrame([{"group_key": "a", "failure_cost": -1.0}])
    with config_context(validation_enabled=False), pytest.raises(PmfitError, match="failure_cost"):
        amend(store, read_result(store).run.run_id, {"costs": costs}, [], Storage())


def test_losses_gaps_and_whole_number_bounds_are_allowed(store):
    tables = {
        "intervals": pd.DataFrame([{"group_key": "a", "saving_per_year": -4.0, "lower_days": 3.0}]),
        "forecast": pd.DataFrame(
            [{"group_key": "a", "model": "m", "month": "2024-01-01", "expected_failures": 0.01, "lower": 0, "upper": 0}]
        ),
    }
    publish(store, [make_result(tables=tables)], Storage())
    assert read_result(store).tables["intervals"]["saving_per_year"].tolist() == [-4]


def test_every_bound_in_the_store_is_paired():
    for table in current_layout().tables.values():
        names = [column.name for column in table.columns]
        paired = {name for bounds in bounds_among(names) for name in bounds}
        assert {name for name in names if {"lower", "upper"} & set(name.split("_"))} <= paired, table.name


def test_rounding_is_cleared_and_bounds_that_miss_their_estimate_are_withheld():
    frame = pd.DataFrame(
        {
            "group_key": ["rounded", "missed", "open", "wrong", "wide"],
            "survival": [1 + 1e-15, 0.5, 0.5, 1.5, 0.5],
            "survival_lower": [1 + 2e-15, 0.6, 0.4, np.nan, -0.2],
            "survival_upper": [1 - 1e-15, 0.7, np.nan, np.nan, 1.2],
        }
    )
    part = settled(Part({"curves": frame}))
    expected = [[1, 1, 1], [0.5, np.nan, np.nan], [0.5, 0.4, np.nan], [1.5, np.nan, np.nan], [0.5, 0, 1]]
    np.testing.assert_array_equal(part.tables["curves"].drop(columns="group_key"), expected)
    assert [(notice.code, notice.group_key) for notice in part.notices] == [("bounds_withheld", "missed")]
