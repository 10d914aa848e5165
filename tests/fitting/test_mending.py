import numpy as np
import pandas as pd
import pytest

from pmfit.fitting.meters.mending import mend

DAYS = 30.0 * np.arange(1, 11)
TRUE = 80_000 + 100 * DAYS


def mended(values, days=DAYS, at_event=False, installed=np.nan):
    readings = pd.DataFrame({"asset": 0, "day": days, "value": np.asarray(values, float), "at_event": at_event})
    readings = readings.assign(source="log", row_number=np.arange(len(readings)))
    found = mend(readings, np.zeros(1, int), np.array([installed]))
    return found.series, dict(zip(found.faults["row_number"], found.faults["fault"], strict=True))


def with_reading(place, value):
    return np.where(np.arange(10) == place, value, TRUE)


@pytest.mark.parametrize(
    ("values", "faults"),
    [
        (TRUE, {}),
        (with_reading(4, 0), {4: "zero"}),
        (with_reading(4, 10 * TRUE[4]), {4: "extra_digit"}),
        (with_reading(9, 10 * TRUE[9]), {9: "extra_digit"}),
        (with_reading(0, 10 * TRUE[0]), {0: "out_of_line"}),
        (with_reading(4, TRUE[4] / 10), {4: "out_of_line"}),
        (with_reading(4, TRUE[4] + 20_000), {4: "out_of_line"}),
        (with_reading(9, 1200), {9: "out_of_line"}),
        (TRUE % 100_000, {6: "roll_over"}),
        (np.where(DAYS > 100, TRUE - 91_000, TRUE), {3: "meter_replaced"}),
        (np.where(DAYS > 100, TRUE + 400_000, TRUE), {3: "meter_replaced"}),
    ],
)
def test_a_dirty_meter_gives_the_true_use_and_names_the_reading(values, faults):
    series, found = mended(values)
    assert found == faults
    assert np.diff(series["use"]) == pytest.approx(100 * np.diff(series["day"]))
    assert len(series) >= 9


def test_of_two_readings_on_a_day_the_one_in_line_stands():
    series, faults = mended([*TRUE, TRUE[4] + 2500, TRUE[6] - 40], [*DAYS, DAYS[4], DAYS[6]])
    assert series["value"].tolist() == TRUE.tolist()
    assert faults == {10: "out_of_line", 11: "same_day"}


def test_a_reading_carried_forward_onto_a_work_order_is_set_aside_but_an_idle_month_is_not():
    values = with_reading(4, TRUE[3])
    assert mended(values, at_event=True)[1] == {4: "unchanged"}
    assert mended(values)[1] == {}


def test_an_events_own_figure_displaces_the_routine_readings_that_contradict_it():
    series, faults = mended([*TRUE, TRUE[5] + 500], [*DAYS, 135], [False] * 10 + [True])
    assert faults == {4: "displaced", 5: "displaced"}
    assert TRUE[5] + 500 in series["value"].tolist()


def test_a_burst_of_real_use_is_kept():
    values = TRUE + 15_000 * (DAYS > 150)
    series, faults = mended(values)
    assert (faults, series["use"].iloc[-1]) == ({}, values[-1] - values[0])


@pytest.mark.parametrize(
    ("installed", "use"), [(-800, 83_000), (0, 0), (-8000, 803_000)], ids=["new", "used", "not its first"]
)
def test_the_meter_counts_from_the_install_only_where_the_first_reading_fits(installed, use):
    series, _ = mended(TRUE, installed=installed)
    assert series.set_index("day")["use"][30] == pytest.approx(use)


def test_a_meter_that_rolls_over_may_have_done_so_before_it_was_first_read():
    series, _ = mended(TRUE % 100_000, installed=-2700)
    assert series.set_index("day")["use"][30] == pytest.approx(283_000)


def test_any_readings_give_use_that_never_falls_and_each_is_used_or_listed():
    rng, size, n_assets = np.random.default_rng(0), 6000, 1000
    day = 20.0 * rng.integers(0, 40, size)
    value = np.round(100 * day * rng.choice([1, 1, 1, 1.1, 0.9, 0, 10, 0.1], size))
    readings = pd.DataFrame({"asset": rng.integers(n_assets, size=size), "day": day, "value": value})
    readings = readings.assign(at_event=rng.random(size) < 0.5, source="log", row_number=np.arange(size))
    readings = readings.sort_values(["asset", "day"]).drop_duplicates(["asset", "day", "value"])
    found = mend(readings, np.arange(n_assets) // 10, np.where(np.arange(n_assets) % 2, -100, np.nan))
    steps = found.series.groupby("asset")[["day", "use"]].diff().dropna()
    assert np.isfinite(found.series["use"]).all() and (steps["use"] >= 0).all() and (steps["day"] > 0).all()
    used = readings.merge(found.series, on=["asset", "day", "value"])
    assert {*used["row_number"], *found.faults["row_number"]} == set(readings["row_number"])
