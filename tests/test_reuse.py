"""A run for the same date keeps the findings of the groups that have not changed."""

from datetime import date

import pandas as pd
import pytest

from benchmarks.fleets.logs import start_fleets
from benchmarks.fleets.world import AS_OF, END, World
from pmfit import attempt
from pmfit.config import parse_project
from pmfit.evidence.findings import find
from pmfit.runner import SerialRunner

DATE = AS_OF.date()
TABLES = ("findings", "finding_points", "explanations", "practice", "outlook", "recommendations", "economics")


@pytest.fixture
def sought(monkeypatch):
    keys, of_batch = [], find._of_batch
    monkeypatch.setattr(
        find,
        "_of_batch",
        lambda settings, jobs: keys.extend(job[0].log.key for job in jobs) or of_batch(settings, jobs),
    )
    return keys


def test_only_changed_groups_are_looked_at_again_and_the_result_is_a_fresh_runs(tmp_path, sought):
    fleets, _ = start_fleets(World("plain", today=160, assets=60), 0, 4, END, END)
    fleets.register().to_csv(tmp_path / "assets.csv", index=False)
    log = fleets.log()
    # The first group's interval has doubled, so that its follow-up is read back too.
    number = log["asset_id"].str[1:].astype(int)
    skipped = (number < 60) & (log["occurred_at"] > "2022-01-01") & (log.groupby("asset_id").cumcount() % 2 == 0)
    log = log[~skipped | (log["kind"] == "failure")]

    def run(events, as_of=DATE, full_refresh=False, **settings):
        events.to_csv(tmp_path / "events.csv", index=False)
        sources = {"assets": {"path": tmp_path / "assets.csv"}, "events": [{"path": tmp_path / "events.csv"}]}
        basics = {"store": tmp_path / "s.duckdb", "costs": {"planned": 1, "failure": 6}, "fit": {"models": ["weibull"]}}
        sought.clear()
        return attempt.run(parse_project(sources | basics | settings), as_of, SerialRunner(), full_refresh=full_refresh)

    assert run(log).tables["practice"]["changed_on"].notna().any()
    # A service becomes a replacement, which no fit sees; and another group has a stated interval.
    log.loc[log.index[(log["asset_id"] == "A70") & (log["kind"] == "service")][2], "kind"] = "replacement"
    stated = {"policy": {"groups": {"g2": {"current_interval": 300}}}}
    kept = run(log, **stated)
    assert sought == ["g1", "g2"]
    fresh = run(log, full_refresh=True, **stated)
    assert sought == ["g0", "g1", "g2", "g3"]
    for name in TABLES:
        pd.testing.assert_frame_equal(kept.tables[name], fresh.tables[name], obj=name, rtol=1e-9)
    run(log, date(2024, 1, 2), **stated)
    assert len(sought) == 4
