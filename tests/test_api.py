import inspect
import re
import subprocess
import sys
from datetime import date, datetime

import pandas as pd
import pytest

import pmfit

LOG = pd.DataFrame(
    {
        "asset_id": ["007", "007", 8, "9"],
        "occurred_at": pd.to_datetime(["2020-01-11", "2020-02-10", "2020-01-21", "2020-01-25"]),
    }
)
ASSETS = pd.DataFrame({"asset_id": ["007", "8", "10"], "asset_type": "pump", "installed_at": date(2020, 1, 1)})
SETTINGS = {"observation": {"start": date(2020, 1, 1)}}


def test_frames_go_in_and_the_tables_that_come_out_are_those_stored(tmp_path):
    store = tmp_path / "store.duckdb"
    result = pmfit.run(LOG, assets=ASSETS.set_index("asset_id"), config=SETTINGS, db=store, as_of="2020-04-10")
    # Three failures of registered assets, in three assets' 100 days.
    rate = result.tables["parameters"].query("model == 'exponential'")["estimate"].item()
    assert rate == pytest.approx(3 / 300)
    assert pmfit.query(store, "SELECT estimate FROM latest_parameters WHERE parameter = ?", ["rate"]).iat[0, 0] == rate
    assert pmfit.read_result(store).run.rows == result.run.rows
    assert pmfit.check(LOG, assets=ASSETS).rejects["reason"].tolist() == ["unknown asset"]


def test_the_tables_that_come_out_are_the_callers_to_change(tmp_path):
    result = pmfit.run(LOG, assets=ASSETS, config=SETTINGS, db=tmp_path / "s.duckdb", planned_cost=1, failure_cost=9)
    risk = result.tables["asset_risk"]
    columns = list(risk.select_dtypes(float))
    risk.loc[0, columns] = -1.0
    assert (risk[columns] == -1).sum().tolist() == [1] * len(columns)


def test_stated_costs_replace_the_files(tmp_path):
    settings = {**SETTINGS, "costs": {"planned": 1, "materials": 5, "weight": 2}}
    result = pmfit.run(LOG, assets=ASSETS, config=settings, db=tmp_path / "s.duckdb", failure_cost=40)
    assert result.tables["costs"][["planned_cost", "failure_cost"]].to_numpy().tolist() == [[1, 80]]


def test_a_backfill_publishes_both_ends(tmp_path):
    LOG.to_csv(tmp_path / "log.csv", index=False)
    settings = {"events": [{"path": tmp_path / "log.csv"}], "store": tmp_path / "s.duckdb"}
    done = pmfit.run_backfill("2020-02-01", date(2020, 2, 15), "week", config=settings)
    assert done.published == [date(2020, 2, 1), date(2020, 2, 8), date(2020, 2, 15)]


@pytest.mark.parametrize("wrong", [{"as_of": "10.04.2020"}, {"as_of": datetime(2020, 4, 1, 9)}, {"planned_cost": -1}])
def test_wrong_arguments_are_input_errors(tmp_path, wrong):
    with pytest.raises(pmfit.InputError):
        pmfit.run(LOG, db=tmp_path / "s.duckdb", **wrong)


def test_every_public_name_is_documented_and_survives_the_import_of_the_rest():
    for name in pmfit.__all__ * 2:
        assert callable(getattr(pmfit, name))
        assert getattr(pmfit, name).__doc__


@pytest.mark.parametrize("name", [name for name in pmfit.__all__ if name.islower()])
def test_a_functions_docstring_gives_each_argument_its_result_and_its_errors(name):
    function = getattr(pmfit, name)
    parts = re.fullmatch(
        r"(?s).+\n\nArgs:\n(.+)\n\nReturns:\n.+\n\nRaises:\n    \w+Error: .+", inspect.getdoc(function)
    )
    assert parts, "it needs Args, Returns and Raises"
    assert re.findall(r"(?m)^    (\w+): ", parts[1]) == list(inspect.signature(function).parameters)


def test_help_imports_nothing_heavy():
    script = "import sys; from pmfit.cli.main import build_app; build_app([]); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "pmfit.cli.warranty" in loaded
    assert not {"numpy", "pandas", "scipy", "duckdb", "prefect", "pydantic"} & set(loaded)
