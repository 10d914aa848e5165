import pandas as pd
import pytest

import pmfit
from pmfit.models.registry import MODELS
from pmfit.store.layout import read_layout
from tests.fitting.simulated_logs import AS_OF, DAYS, START, simulate
from tests.models.toy_model import RAYLEIGH


@pytest.fixture
def registered(monkeypatch):
    """The model's line in the registry."""
    monkeypatch.setitem(MODELS, RAYLEIGH.name, RAYLEIGH)
    read_layout.cache_clear()
    yield
    read_layout.cache_clear()


def test_a_model_from_one_file_is_fitted_selected_optimised_stored_and_reported(registered, cli, tmp_path):
    log = pd.DataFrame(simulate(60, 2, 300), columns=["asset_id", "occurred_at", "kind"])
    days = log.groupby("asset_id")["occurred_at"]
    lives, running = days.diff().dropna(), DAYS - days.max()
    log["occurred_at"] = (pd.Timestamp(START) + pd.to_timedelta(log["occurred_at"], "D")).dt.round("s")
    config = {"fit": {"models": ["exponential", "weibull", "rayleigh"]}, "costs": {"planned": 1, "failure": 10}}
    result = pmfit.run(log, config=config, as_of=AS_OF, db=tmp_path / "x.duckdb")

    fits = result.tables["fits"]
    assert fits["model"][fits["selected"]].tolist() == ["rayleigh"]
    growth = result.tables["parameters"].set_index("parameter")["estimate"]["growth"]
    assert growth == pytest.approx(2 * len(lives) / (lives @ lives + running @ running), rel=1e-4)

    as_weibull = ["--shape", 2, "--scale", (2 / growth) ** 0.5, "--planned-cost", 1, "--failure-cost", 10, "--json"]
    best = result.tables["intervals"].iloc[0]
    assert best["interval_days"] == pytest.approx(cli("interval", *as_weibull).json()["interval"], rel=1e-4)
    assert best["lower_days"] < best["interval_days"] < best["upper_days"]

    [row] = cli("query", "SELECT hazard('all', 100) AS at_100", "--db", "x.duckdb", "--format", "json").json()
    assert row["at_100"] == pytest.approx(100 * growth)
    assert cli("report", "--db", "x.duckdb", "--out", "x.html").code == 0
    page = (tmp_path / "x.html").read_text(encoding="utf-8")
    assert "rayleigh" in page and "growth" in page
