"""However small or odd a log is, its run ends in results that can be stored and shown."""

import os
from datetime import date

import numpy as np
import pandas as pd
import pytest

from pmfit import pipeline
from pmfit.config import parse_project
from pmfit.ingest.observation.observe import observe
from pmfit.ingest.read import read_log
from pmfit.operations.record import not_begun
from pmfit.partitions import Partitioned
from pmfit.present import screen
from pmfit.runner import SerialRunner
from pmfit.store.layout import RUN_COLUMNS, current_layout
from pmfit.tables.checks import schema_of, validate

START, AS_OF = pd.Timestamp("2020-01-01"), date(2024, 1, 1)
SECTIONS = {
    "plan": {"trip_cost": 50},
    "spares": {"lead_time": 30},
    "monitoring": {"detection_share": 0.6},
    "economics": {"investment": 1000},
    "policy": {"current_interval": 120},
    "simulation": {"runs": 20},
    "backtest": {},
}


def odd_project(rng, folder):
    """Three types, each with its own size, life, service, retirements and ties."""
    events, assets = [], []
    for kind in "abc":
        shape, scale = rng.choice([0.4, 1, 3, 30]), rng.choice([15, 300, 3000])
        service, retired = rng.choice([20, 200, np.inf]), rng.choice([0, 0.3, 1], p=[0.6, 0.3, 0.1])
        for number in range(rng.choice([1, 3, 25])):
            day, end = (
                rng.choice([0, rng.uniform(0, 1400)]),
                rng.uniform(1401, 1460) if rng.random() < retired else None,
            )
            assets.append((f"{kind}{number}", kind, day - 0.5, end, rng.choice(["n", "s"]), rng.choice(["1", "3"])))
            while (day := day + min(life := scale * rng.weibull(shape) + 0.01, service)) < (end or 1460):
                events.append((f"{kind}{number}", day, "failure" if life < service else "service"))
    events.append((assets[0][0], 1400.9, "failure"))
    tables = {
        "events": pd.DataFrame(events, columns=["asset_id", "occurred_at", "kind"]),
        "assets": pd.DataFrame(
            assets, columns=["asset_id", "asset_type", "installed_at", "retired_at", "site", "criticality"]
        ),
    }
    settings = {name: section for name, section in SECTIONS.items() if rng.random() < 0.4}
    settings["costs"] = {"planned": rng.choice([1.0, 100, 5000]), "failure": 1000}
    precision = rng.choice(["s", "D"])
    for name, table in tables.items():
        for column in table.filter(like="_at"):
            table[column] = (START + pd.to_timedelta(table[column].astype(float), "D")).dt.floor(precision)
        table.to_csv(folder / f"{name}.csv", index=False)
        settings[name] = {"path": f"{name}.csv", "columns": {column: column for column in table}}
    return parse_project(settings, folder)


@pytest.mark.parametrize("seed", range(int(os.environ.get("PMFIT_TEST_ODD_LOGS", 6))))
def test_every_table_passes_its_checks(seed, tmp_path):
    project, runner = odd_project(np.random.default_rng(seed), tmp_path), SerialRunner()
    log = read_log(project)
    history = observe(log, project, AS_OF)
    result = pipeline.analyse(
        not_begun(project, AS_OF), project, Partitioned.of(history, project.fit), log, {}, runner, runner.step
    )
    assert list(result.tables["recommendations"]["group_key"]) == ["a", "b", "c"]
    for name, table in result.tables.items():
        types = {column.name: column.type for column in current_layout().tables[name].columns[len(RUN_COLUMNS) :]}
        assert set(table) <= set(types)
        validate(schema_of(name, types), table.reindex(columns=list(types)))
    assert screen.summary(result)
    assert [notice.message for notice in result.notices if notice.code == "bounds_withheld"] == []
