"""A database as the source of a whole run."""

from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from pmfit.attempt import run
from pmfit.config import parse_project
from tests.ingest.databases import scratch_database

pytestmark = pytest.mark.slow

COLUMNS = {"event_id": "id", "asset_id": "asset", "occurred_at": "happened", "material_cost": "cost"}


def parameters(folder, store, **source):
    settings = {"store": store, "events": [{**source, "kind": "failure", "columns": COLUMNS}]}
    result = run(parse_project(settings | {"fit": {"models": ["weibull"]}}, folder), date(2024, 1, 1))
    return result.run.rows, result.tables["parameters"]


@pytest.mark.parametrize("kind", ["sqlite", "postgresql", "mysql"])
def test_incremental_and_full_loads_and_a_file_give_the_same_fits(kind, tmp_path):
    days = np.cumsum(100 * np.random.default_rng(1).weibull(2.0, (20, 8)), axis=1).round(2)
    times = [str(datetime(2020, 1, 1) + timedelta(day)) for day in days.ravel()]
    rows = sorted(((n, f"{n // 8:03}", time, 10.5, time) for n, time in enumerate(times)), key=lambda row: row[2])
    with scratch_database(kind, tmp_path) as database:
        source = {"url": database.url, "table": database.table}
        database.add(*rows[:120])
        parameters(tmp_path, "nightly.duckdb", **source, watermark="changed")
        database.add(*rows[120:])
        database.run("UPDATE $T SET happened = '2020-01-02 10:00:00', changed = '2023-12-01 00:00:00' WHERE id = 8")
        incremental = parameters(tmp_path, "nightly.duckdb", **source, watermark="changed")
        full = parameters(tmp_path, "full.duckdb", **source)
        export = pd.DataFrame(database.run("SELECT id, asset, happened, cost FROM $T"), columns=list(COLUMNS.values()))
    export.to_csv(tmp_path / "export.csv", index=False)
    for counts, estimates in (full, parameters(tmp_path, "file.duckdb", path="export.csv")):
        assert counts == incremental[0]
        pd.testing.assert_frame_equal(estimates, incremental[1], rtol=1e-7)
    assert incremental[0].used == 160
