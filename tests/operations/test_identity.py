import numpy as np
import pandas as pd
import pytest

from pmfit.config import parse_project
from pmfit.ingest.log import Log
from pmfit.operations.fingerprints import sources_fingerprint
from pmfit.operations.identity import Identity


def events_of(seed, n, first_day=18000):
    rng = np.random.default_rng(seed)
    return pd.DataFrame({"asset": rng.integers(200, size=n), "day": rng.uniform(first_day, first_day + 2000, n)})


def identity(events, kind="pump", has_asset_ids=True):
    assets = pd.DataFrame({"asset_id": np.arange(200).astype(str), "asset_type": kind})
    log = Log(assets, events, pd.DataFrame(), pd.DataFrame(), True, has_asset_ids, "")
    return Identity.of("", log, "UTC")


@pytest.mark.parametrize("n", [30, 1000, 30_000])
def test_any_part_of_a_log_is_that_log_and_other_events_are_not(n):
    for seed in range(5):
        events = events_of(seed, n)
        whole, in_order = identity(events), events.sort_values("day")
        for part in (events[::2], events[::25], in_order[: n // 10], in_order[-n // 10 :], events[:1]):
            assert whole.shares_content(identity(part)) is identity(part).shares_content(whole) is True
        assert whole.shares_content(identity(events_of(seed + 100, n))) is False


def test_in_periods_that_do_not_meet_the_assets_decide():
    old, new = identity(events_of(1, 500)), events_of(2, 500, first_day=21000)
    assert [old.shares_content(identity(new, kind)) for kind in ("pump", "lift")] == [True, False]
    assert old.shares_content(Identity()) is None


def test_two_dense_logs_with_no_asset_ids_differ_by_their_times():
    one, other = (identity(events_of(seed, 20_000).assign(asset=0), has_asset_ids=False) for seed in (1, 2))
    assert (one.shares_content(other), one.shares_content(one)) == (False, True)


def test_runs_of_the_first_release_are_still_known_by_their_sources(tmp_path):
    events = {"url": "postgresql://ann:x@h/d", "table": "t", "kind": "failure"}
    project = parse_project({"assets": {"path": "assets.csv"}, "events": [events]}, tmp_path)
    assert sources_fingerprint(project) == "0767b323827b67d9"  # what version 0.1.0 gives
