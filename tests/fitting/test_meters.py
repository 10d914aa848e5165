from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from benchmarks.trucks import SCALE_DAYS, SCALE_KM, SHAPE, spoilt, trucks
from pmfit.config import load_project
from pmfit.fitting.fit import fit_all
from pmfit.fitting.groups import describe_groups
from pmfit.ingest.observation.observe import observe
from pmfit.ingest.read import read_log
from pmfit.models.registry import make_hazard
from pmfit.runner import SerialRunner
from pmfit.tables.fits import fits_tables, read_fits
from tests.ingest.logs import project_of
from tests.support import ROOT

AS_OF = date(2024, 1, 1)
COLUMNS = {"asset_id": "Truck", "occurred_at": "Date", "kind": "Type", "meter": "Odometer (km)"}


@pytest.fixture(scope="module")
def fleet():
    return trucks()


@pytest.fixture
def fitted(tmp_path):
    def run(orders, register, as_of=AS_OF, previous=None, start=date(2019, 1, 1), **fit):
        project = project_of(
            tmp_path,
            orders.to_csv(index=False),
            register.to_csv(index=False),
            source={"columns": COLUMNS, "kinds": {"Failure": "failure", "Service": "service"}},
            assets={
                "columns": {"asset_id": "Truck", "installed_at": "Installed"}
                | ({"site": "Depot"} if "Depot" in register else {})
            },
            observation={"start": start},
            fit={"models": ["exponential", "weibull"], **fit},
        )
        history = observe(read_log(project), project, as_of)
        fits = fit_all(history, (), project.fit, SerialRunner(), previous)
        return fits, describe_groups(history, project.fit, fits)

    return run


def values(group):
    return {name: value.estimate for name, value in group.selected.parameters.items()}


def codes(fits):
    return {notice.code for notice in fits.notices}


def test_a_bare_run_on_150_trucks_gives_back_the_truth(cli, fleet, tmp_path):
    for name, frame in zip(("orders", "register"), fleet, strict=True):
        frame.to_csv(tmp_path / f"{name}.csv", index=False)
    done = cli("run", "orders.csv", "--assets", "register.csv", "--db", "x.duckdb")
    assert done.code == 0, done.err
    sql = "SELECT * FROM latest_parameters JOIN latest_fits USING (group_key, model) WHERE selected"
    found = {row["parameter"]: row for row in cli("query", sql, "--db", "x.duckdb", "--format", "json").json()}
    shape, scale = found["shape"], found["scale_meter"]
    assert (shape["model"], shape["clock"], shape["meter_unit"]) == ("weibull", "meter", "km")
    assert shape["lower"] < SHAPE < shape["upper"] and scale["lower"] < SCALE_KM < scale["upper"]
    assert scale["estimate"] == pytest.approx(found["scale"]["estimate"] * scale["meter_per_day"])


def test_spoilt_readings_cost_no_failure_and_hardly_move_the_scale(fitted, fleet):
    (clean, groups), (dirty, _) = fitted(*fleet), fitted(spoilt(fleet[0], 0.02), fleet[1])
    assert "meter_faults" not in fits_tables(clean)
    assert values(dirty[0])["scale_meter"] == pytest.approx(values(clean[0])["scale_meter"], rel=0.03)
    assert values(dirty[0])["shape"] == pytest.approx(values(clean[0])["shape"], rel=0.03)
    assert dirty[0].selected.n_failures == (fleet[0]["Type"] == "Failure").sum()
    assert {"zero", "extra_digit", "roll_over", "meter_replaced"} <= set(fits_tables(dirty)["meter_faults"]["fault"])
    assert groups.observed_interval_days * clean.meter_per_day == pytest.approx([70_000], rel=1e-3)


def test_auto_says_so_where_wear_follows_the_calendar(fitted):
    fits, _ = fitted(*trucks(n_trucks=40, follows="calendar"))
    assert fits[0].clock == "calendar" and fits[0].clock_reason.startswith("The calendar is likelier than the meter")
    assert values(fits[0]) == pytest.approx({"shape": SHAPE, "scale": SCALE_DAYS}, rel=0.12)
    assert "clock_chosen" in codes(fits) and (fits.assets.pace == 1).all()


def steady(rates, lives):
    """Trucks bought on the first day, each driven at a constant rate, which fail at these odometer readings."""
    rows = [
        (f"T{n}", pd.Timestamp("2019-01-01") + pd.Timedelta(days=km / rate), "Failure", km)
        for n, (rate, own) in enumerate(zip(rates, lives, strict=True))
        for km in own
    ]
    register = pd.DataFrame({"Truck": [f"T{n}" for n in range(len(rates))], "Installed": "2019-01-01"})
    return pd.DataFrame(rows, columns=list(COLUMNS.values())), register


def test_the_clocks_are_compared_as_densities_of_the_same_dates(fitted):
    from scipy.stats import CensoredData, weibull_min

    rates, lives = [100, 400], [[40_000, 110_000, 160_000], [50_000, 130_000, 190_000, 300_000, 420_000, 600_000]]
    spans = [np.diff([0, *own, 1826 * rate]) for rate, own in zip(rates, lives, strict=True)]

    def best(units):
        parts = [span / unit for span, unit in zip(spans, units, strict=True)]
        ended, running = np.concatenate([part[:-1] for part in parts]), [part[-1] for part in parts]
        life = weibull_min(*weibull_min.fit(CensoredData(ended, right=running), floc=0))
        return life.logpdf(ended).sum() + life.logsf(running).sum()

    lead = best([1, 1]) + 3 * np.log(100) + 6 * np.log(400) - best(rates)
    reason = fitted(*steady(rates, lives), repair="renew")[0][0].clock_reason
    assert reason.startswith(f"The calendar is likelier than the meter by {-lead:.1f} in")


def test_each_asset_goes_on_at_its_own_rate_and_one_never_read_at_the_mean(fitted):
    fits, _ = fitted(
        *steady([100, 300, 1], [[40_000, 110_000], [200_000, 350_000, 500_000], []]), clock="meter", repair="renew"
    )
    assert fits.meter_per_day == pytest.approx([200])
    assert fits.assets.pace == pytest.approx([0.5, 1.5, 1])
    assert fits.assets.reading_after(10)[:2] == pytest.approx([183_600, 550_800])
    assert fits.assets.age_days * 200 == pytest.approx([72_600, 47_800, 1826 * 200])
    assert "meter_unread" in codes(fits) and "meter_stale" not in codes(fits)


def test_an_asset_whose_readings_stopped_is_warned_of(fitted):
    assert "meter_stale" in codes(fitted(*steady([100], [[10_000, 20_000, 35_000]]), clock="meter")[0])


def test_a_busy_truck_is_not_taken_to_have_run_since_new_until_the_log_opens(fitted, fleet):
    orders, register = fleet
    fits, _ = fitted(orders[orders["Date"] >= "2021"], register, start=date(2021, 1, 1))
    shape = fits[0].selected.parameters["shape"]
    assert shape.lower < SHAPE < shape.upper and fits[0].unknown_age_days > 0


def test_nothing_read_after_the_as_of_date_leaks_in(fitted, fleet):
    orders, register = fleet
    whole, cut = (fitted(rows, register, date(2022, 1, 1))[0] for rows in (orders, orders[orders["Date"] < "2022"]))
    assert whole[0].clock == "meter" and values(whole[0]) == values(cut[0])
    np.testing.assert_array_equal(whole.assets.reading, cut.assets.reading)


def test_the_season_stays_on_the_calendar(fitted):
    fits, _ = fitted(*trucks(n_trucks=60, winter=0.8), models=["weibull", "seasonal_weibull"], harmonics=1)
    log, fit = fits.logs[0], fits[0].selected
    assert (fits[0].clock, fit.model) == ("meter", "seasonal_weibull")
    assert abs(values(fits[0])["peak_day_of_year"] - 183) > 183 - 30

    # The same likelihood summed day by day, with each day's own date and use.
    days = np.linspace(log.start, log.end, 400)
    ages = log.use.days(np.tile(log.asset, (400, 1)), np.tile(log.renew_origin, (400, 1)), days)

    def by_day(**moved):
        hazard = make_hazard(fit.model, {name: value + moved.get(name, 0) for name, value in fit.values().items()})
        season = hazard.hazard_at(1.0, (days[1:] + days[:-1]) / 2 - 1, {}) / hazard.hazard(1.0)
        expected = np.sum(season * np.diff(hazard.cumulative_hazard(ages), axis=0))
        return log.failures @ np.log(hazard.hazard_at(ages[-1], log.end - ages[-1], {})) - expected

    assert fit.log_likelihood == pytest.approx(by_day(), abs=1)
    for name in ("season_cos_1", "season_sin_1"):
        assert max(by_day(**{name: -0.05}), by_day(**{name: 0.05})) < by_day()


def test_small_depots_share_a_life_in_kilometres_however_busy_they_are(fitted, fleet):
    orders, register = fleet
    rank = orders.groupby("Truck")["Odometer (km)"].max().reindex(register["Truck"]).rank(na_option="top").to_numpy()
    fits, _ = fitted(orders, register.assign(Depot=[f"D{n // 5:.0f}" for n in rank]), group_by=["site"], pool_by=[])
    pooled = [group for group in fits if group.selected.method == "pooled" and group.clock == "meter"]
    assert max(group.meter_per_day for group in pooled) > 2 * min(group.meter_per_day for group in pooled)
    assert [values(group)["scale_meter"] for group in pooled] == pytest.approx([SCALE_KM] * len(pooled), rel=0.1)


def test_stored_fits_keep_their_clock_until_a_reading_changes(fitted, fleet):
    before = read_fits(fits_tables(fitted(*fleet)[0]))
    again, _ = fitted(*fleet, previous=before)
    assert not again[0].refitted and again.logs[0].on_meter and again[0].meter_unit == "km"
    nudged = fleet[0].assign(**{"Odometer (km)": fleet[0]["Odometer (km)"] + (fleet[0].index == 5)})
    assert fitted(nudged, fleet[1], previous=before)[0][0].refitted


def test_a_meter_that_tells_no_story_is_not_taken_and_a_stated_clock_is(fitted, fleet):
    orders, register = fleet
    shuffled = orders.assign(**{"Odometer (km)": orders["Odometer (km)"].sample(frac=1, random_state=0).to_numpy()})
    assert "do not continue" in fitted(shuffled, register)[0][0].clock_reason
    assert fitted(*fleet, clock="calendar")[0][0].clock == "calendar"
    unread, _ = fitted(orders.assign(**{"Odometer (km)": 0}), register, clock="meter")
    assert unread[0].clock == "calendar" and "meter_missing" in codes(unread)


def test_the_madison_buses(public_data, monkeypatch):
    """Against an independent fit of each engine's miles, to its replacement or to its bus's last reading."""
    monkeypatch.setenv("PMFIT_DATA", str(public_data))
    project = load_project(ROOT / "config/examples/madison-buses.toml")
    log = read_log(project)
    last = pd.concat([log.readings, log.events])[["asset", "day"]].groupby("asset")["day"].max().sort_index()
    log = replace(log, assets=log.assets.assign(retired_day=last.to_numpy()))

    def engines(**changes):
        settings = project.fit.model_copy(update={"models": ("weibull",), **changes})
        history = observe(log, project.model_copy(update={"fit": settings}), date(1985, 7, 2))
        return fit_all(history, (), settings, SerialRunner())

    fits = engines()
    spells = fits.logs[0].spells("renew")
    assert spells.n_failures == 124
    assert spells.exit @ spells.failures / 124 * fits[0].meter_per_day == pytest.approx(216_354, abs=1)
    for group, truth in (fits[0], (3.9353, 265_678)), (engines(group_by=("asset_type",))["A530875"], (4.4724, 302_633)):
        assert (values(group)["shape"], values(group)["scale_meter"]) == pytest.approx(truth, rel=1e-4)
