import numpy as np
import pandas as pd
import pytest

from pmfit.evidence import recurrence
from pmfit.evidence.recurrence import Recurrences, laplace_trends, mean_cumulative_count
from pmfit.models.numerics.segments import Segments


def recurrences(times, exit, entry=None):
    """From one list of failure times for each asset."""
    asset = np.repeat(np.arange(len(times)), [len(own) for own in times])
    exit = np.broadcast_to(exit, len(times)).astype(float)
    time = np.concatenate([np.sort(own) for own in times]).astype(float)
    return Recurrences(0 * exit if entry is None else entry, exit, asset, time, np.ones(len(time)))


def laplace_trend(data):
    return laplace_trends(data, Segments.one(len(data.entry)))[0]


def test_valve_seats(public_data):
    engines = [rows for _, rows in pd.read_csv(public_data / "life-tables/ValveSeat.csv").groupby("Engine Number")]
    times = [rows["Days"][rows["Event"] != "End"] for rows in engines]
    found = mean_cumulative_count(recurrences(times, [rows["Days"].max() for rows in engines]), 100)
    # As in the tests of R's survival package.
    assert found.mean_count[np.searchsorted(found.elapsed_days, [377, 586, 653])] == pytest.approx(
        [0.659, 1.014, 1.543], abs=5e-4
    )


def test_bounds_are_lawless_and_nadeaus_however_the_assets_are_chunked(monkeypatch):
    monkeypatch.setattr(recurrence, "_CELLS_AT_ONCE", 50)
    rng = np.random.default_rng(0)
    entry, exit = rng.uniform(0, 3, 30), rng.uniform(5, 10, 30)
    data = recurrences([rng.uniform(a, b, rng.poisson(2)) for a, b in zip(entry, exit, strict=True)], exit, entry)
    found = mean_cumulative_count(data, 10)
    # The paper's formula, written out on the full table of assets by failure times.
    times = np.sort(data.time)
    watched = (entry[:, None] < times) & (times <= exit[:, None])
    counts = np.array([np.isin(times, data.time[data.asset == asset]) for asset in range(30)])
    influence = np.cumsum(watched / watched.sum(0) * (counts - counts.sum(0) / watched.sum(0)), axis=1)
    error = np.sqrt((influence**2).sum(0))[np.searchsorted(times, found.elapsed_days)]
    np.testing.assert_allclose(found.upper, found.mean_count * np.exp(1.959964 * error / found.mean_count), rtol=1e-6)


def test_one_asset_has_a_count_but_no_bounds():
    found = mean_cumulative_count(recurrences([[1, 2, 5]], 9), 10)
    assert found.mean_count.tolist() == [1, 2, 3] and np.isnan(found.upper).all()


def test_laplaces_statistic_by_its_formula():
    times = np.array([30.0, 50, 65, 78, 88, 96])
    expected = (times.mean() - 50) / (100 * np.sqrt(1 / (12 * 6)))
    assert laplace_trend(recurrences([times], 100)).statistic == pytest.approx(expected)
    # A last failure that ends the watch is left out.
    assert laplace_trend(recurrences([[*times, 100]], 100)).statistic == pytest.approx(expected)


@pytest.mark.parametrize(("power", "direction"), [(0.5, "rising"), (2.0, "falling")])
def test_a_trend_is_found(power, direction):
    rng = np.random.default_rng(0)
    assert laplace_trend(recurrences([rng.random(3) ** power for _ in range(30)], 1)).direction == direction


@pytest.mark.parametrize("burst", [1, 3])
def test_unlike_assets_and_bursts_raise_no_more_false_alarms_than_the_level(burst):
    rng, alarms = np.random.default_rng(1), 0
    for _ in range(400):
        exit = rng.uniform(1, 10, 8)  # the assets watched for longest fail least
        times = [np.repeat(rng.uniform(0, end, rng.poisson(25 / end)), burst) for end in exit]
        alarms += laplace_trend(recurrences(times, exit)).direction != "none"
    assert 0.02 < alarms / 400 < 0.08


def test_too_few_failures_give_no_verdict():
    assert laplace_trend(recurrences([[1, 2]], 9)).direction is None
