import shutil
from datetime import date

import numpy as np
import pytest

from pmfit.attempt import run
from pmfit.config import load_project
from pmfit.demo.airfield import ROLL_OUT, write_airfield
from pmfit.store.read import query


@pytest.fixture(scope="module")
def airfield(tmp_path_factory):
    example = write_airfield(tmp_path_factory.mktemp("airfield"))
    return example, run(load_project(example.project_file))


@pytest.fixture
def own_copy(airfield, cli, tmp_path):
    shutil.copytree(airfield[0].project_file.parent, tmp_path, dirs_exist_ok=True)
    return tmp_path / "pmfit.toml"


def test_the_files_are_the_same_each_time(airfield, tmp_path):
    write_airfield(tmp_path)
    for name in ("assets.csv", "events.csv", "inspections.csv"):
        assert (tmp_path / name).read_bytes() == (airfield[0].project_file.parent / name).read_bytes()


def test_the_planted_effect_is_observed_and_valued(airfield):
    tables = airfield[1].tables
    observed = tables["coefficients"].query("origin == 'observed'")
    planted = observed["coefficient"].map(vars(ROLL_OUT))
    assert len(observed) == 16
    assert ((observed["lower"] <= planted) & (planted <= observed["upper"])).sum() >= 14
    assert (observed["estimate"] - planted)[observed["group_key"] == "lights"].abs().max() < 0.08
    assert tables["economics"].query("headline")["npv"].item() > 0


def test_the_systems_risk_is_near_that_of_the_true_hazards(airfield):
    example, result = airfield
    system, assets = result.tables["system_reliability"].iloc[0], result.tables["asset_risk"]
    truth = {each.name: each for each in example.types}
    # Nearly all of one day's risk is that of the parts with no spare: the cables and the cabinets.
    ages = assets.query("group_key == 'cabinets' and site.str.startswith('R1')")["age_days"]
    cabinets, cables = truth["cabinets"], truth["cables"]
    risk = (((ages + 1) / cabinets.scale) ** cabinets.shape - (ages / cabinets.scale) ** cabinets.shape).sum()
    risk += 12 * cables.base_rate * (1 + cables.amplitude * np.cos(2 * np.pi * (1 - cables.peak_day_of_year) / 365))
    risk *= 1 - ROLL_OUT.k1 * 3 / 8  # the fits span five years before the roll-out and three after
    assert system["reliability_lower"] < np.exp(-risk) < system["reliability_upper"]
    assert result.tables["subsystems"]["n_units"].tolist() == [60, 60, 60]


@pytest.mark.parametrize(
    ("command", "table", "column"),
    [
        ("system", "subsystems", "reliability_lower"),
        ("inspect", "inspection_periods", "period_upper_days"),
        ("inspect", "inspection_repairs", "probability_unfit_upper"),
        ("warranty", "warranty_claims", "expected_cost_upper"),
    ],
)
def test_a_command_gives_from_the_store_what_the_run_gave(airfield, own_copy, cli, command, table, column):
    own_copy.unlink()  # the run's own settings then apply
    found = np.array([row[column] for row in cli(command, "--json").json()[table]], dtype=float)
    assert np.isfinite(found).any()
    np.testing.assert_allclose(found, airfield[1].tables[table][column], rtol=1e-9)


def test_a_command_writes_its_result_back(own_copy, cli):
    own_copy.write_text(own_copy.read_text().replace("reliability_norm = 0.95", "reliability_norm = 0.999"))
    assert "BELOW the norm of 0.999" in cli("system").out
    assert query("pmfit.duckdb", "SELECT meets_norm FROM latest_system_reliability")["meets_norm"].tolist() == [False]


def test_a_command_refuses_a_group_that_the_store_lacks(own_copy, cli):
    own_copy.write_text(
        own_copy.read_text().replace('life = { group = "regulators" }\n', 'life = { group = "regulator" }\n')
    )
    finished = cli("warranty")
    assert finished.code == 2 and "Did you mean 'regulators'?" in finished.err


def test_a_date_too_early_for_a_fit_gives_statuses(own_copy, cli):
    tables = run(load_project(own_copy), date(2016, 1, 2)).tables
    statuses = [tables[name]["status"][0] for name in ("system_reliability", "inspection_periods", "warranty_claims")]
    assert statuses == ["no_fit"] * 3
    assert tables["inspection_rule"]["status"][0] == "too_few_outcomes"
