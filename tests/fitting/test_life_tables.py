import numpy as np
import pytest

from pmfit.config import load_project, parse_project
from pmfit.errors import InputError
from tests.fitting.simulated_logs import Run, make_log, simulate
from tests.support import ROOT

TABLE = "maker,age,status,cause\n" + "".join(
    f"{maker},{age * factor},{status},{cause}\n"
    for maker, factor in (("A / 1", 1), ("B", 2))
    for age, status, cause in [(3, "failed", "x / y"), (5, "failed", "z"), (6, "failed", "x / y"), (9, "censored", "")]
)


def analysed(project, previous=None):
    return Run(None, project=project, previous=previous).tables


@pytest.fixture
def source(tmp_path):
    (tmp_path / "seals.csv").write_text(TABLE)
    return {"path": str(tmp_path / "seals.csv"), "time_unit": "1w"}


def test_the_example_gives_the_published_fits_in_days(public_data, monkeypatch):
    monkeypatch.setenv("PMFIT_DATA", str(public_data))
    tables = analysed(load_project(ROOT / "config/examples/life-tables.toml"))
    found = tables["parameters"].query("model == 'weibull'").set_index("group_key")["estimate"]
    published = {  # survreg, weibulltools, an independent refit, and ReLife's manual
        "bearing cage": (2.035319, 11792.18 / 24),
        "shock absorber": (3.160470, 27718.72 * 0.02),
        "turbine wheel": (2.175780, 46.7772 * 100 / 24),
        "circuit breaker": (3.726745, 81.1473 * 365.2425),
    }
    for key, values in published.items():
        assert found[key].tolist() == pytest.approx(values, rel=2e-5)
    modes = tables["failure_modes"][["shape", "scale_days"]]
    np.testing.assert_allclose(modes, [[3.383946, 31205.80 * 0.02], [2.822211, 40865.86 * 0.02]], rtol=1e-5)
    cages = tables["groups"].set_index("group_key").loc["bearing cage"]
    assert cages[["n_assets", "n_in_service", "n_failures"]].tolist() == [1703, 1697, 6]


def test_groups_and_modes_together(source):
    source |= {"name": "seals", "columns": {"by": "maker", "mode": "cause"}}
    tables = analysed(parse_project({"fit": {"life_tables": source}}))
    groups = tables["groups"][["group_key", "n_assets", "n_failures", "at_risk_days"]]
    assert groups.to_numpy().tolist() == [["seals / A / 1", 4, 3, 23 * 7], ["seals / B", 4, 3, 46 * 7]]
    assert tables["failure_modes"][["failure_mode", "n_failures"]].to_numpy().tolist() == [["x / y", 2], ["z", 1]] * 2


def test_a_table_is_refitted_only_when_it_changes(source, tmp_path):
    project = parse_project({"fit": {"life_tables": source}})
    before = analysed(project)
    assert not analysed(project, before)["fits"]["refitted"].any()
    (tmp_path / "seals.csv").write_text(TABLE + "B,20,failed,z\n")
    assert analysed(project, before)["fits"]["refitted"].all()


def test_a_table_beside_a_log(source):
    log = make_log(simulate(20, 2, 500), 20)
    run = Run(log, life_tables=source, shapes={"seals": 2})
    assert run["groups"]["group_key"].tolist() == ["pump", "seals"]
    assert run.selected()["method"].tolist() == ["mle", "weibayes"]
    with pytest.raises(InputError, match="already a group 'pump'"):
        Run(log, life_tables=source | {"name": "pump"})


def test_a_bad_row_is_named(source, tmp_path):
    (tmp_path / "seals.csv").write_text(TABLE + "B,-2,failed,z\n")
    with pytest.raises(InputError, match=r"seals\.csv.*row 10"):
        analysed(parse_project({"fit": {"life_tables": source}}))
