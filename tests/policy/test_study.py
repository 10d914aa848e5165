import pytest

from pmfit.policy.simulation import study
from tests.economics.support import Valued
from tests.policy.stated_fleets import Decided, Group

PARTS = {"planned": 16_500, "materials": 49_500, "downtime_hours": 2.5, "downtime_per_hour": 9_500, "weight": 1.2}
TODAY = {"current_interval": 90}
FEW = {"runs": 300}


def points(key="points", **settings):
    return Group(key, **{"ages": (10.0,) * 10} | settings)


def mean(run, strategy, indicator):
    return run.row("simulation", strategy=strategy, indicator=indicator).mean


def test_with_no_effects_it_agrees_with_the_indicators():
    groups = (points(), points("gates", repair="minimal"), Group("rare", None, log={"at_risk_days": 4e5}))
    run = Valued(*groups, costs=PARTS, policy=TODAY, monitoring={"detection_share": 0.6}, simulation={})
    assert run.tables["simulation"]["strategy"].unique().tolist() == [
        "run_to_failure",
        "today",
        "optimised",
        "monitored",
    ]
    for strategy, regime in (("today", "today"), ("optimised", "intervals"), ("monitored", "monitoring")):
        for name in ("failures_per_year", "trips_per_year", "restoration_hours", "availability", "cost_per_year"):
            row = run.row("simulation", strategy=strategy, indicator=name)
            assert row.mean == pytest.approx(getattr(run.fleet(regime), name), abs=2 * (row.upper - row.mean))
    row = run.row("simulation", strategy="optimised", indicator="cost_per_year")
    assert row.change_upper < 0
    assert row.run_lower < row.lower < row.mean < row.upper < row.run_upper


@pytest.mark.parametrize("trip_cost", [0, 5000])
def test_trips_are_counted_as_in_the_indicators(trip_cost):
    run = Valued(points(), points("gates"), costs=PARTS, policy=TODAY, plan={"trip_cost": trip_cost}, simulation=FEW)
    for strategy, regime in (("today", "today"), ("optimised", "intervals")):
        assert mean(run, strategy, "trips_per_year") == pytest.approx(run.fleet(regime).trips_per_year, rel=0.1)
    assert (run.fleet("intervals").trips_per_planned_job < 0.5) == (trip_cost > 0)


def test_travel_and_weather_are_not_added_to_a_downtime_that_holds_them():
    settings = FEW | {"night_slowdown": 2, "bad_weather_share": 0.3, "bad_weather_slowdown": 2}
    common = {"costs": PARTS, "policy": TODAY, "plan": {"travel_hours": 1.0}}
    logged = Valued(points(), simulation=settings, **common)
    stated = Valued(points(), simulation=settings | {"repair_hours": 3}, **common)
    assert mean(logged, "run_to_failure", "restoration_hours") == pytest.approx(2.5, rel=0.03)
    assert mean(stated, "run_to_failure", "restoration_hours") == pytest.approx(1 + 3 * 4 / 3 * 1.3, rel=0.03)


def test_with_no_stock_each_failure_waits_the_lead_time():
    run = Valued(points(), costs=PARTS, spares={"lead_time": 2}, simulation=FEW | {"spares_in_stock": 0})
    assert mean(run, "today", "restoration_hours") == pytest.approx(48 + 2.5, abs=0.1)
    assert "no monitored strategy" in run.assumed("simulation_assumptions")


def test_the_site_is_one_of_median_size_or_the_one_named():
    groups = (points(sites=("A", "B", "C")), points("gates", sites=("B", "C")), points("masts", sites=("C",)))
    for settings, site, n_assets in ((FEW, "B", 20), (FEW | {"site": "A"}, "A", 10)):
        table = Valued(*groups, costs=PARTS, simulation=settings).tables["simulation"]
        assert (set(table["site"]), set(table["n_assets"])) == ({site}, {n_assets})


def test_unknown_downtime_gives_no_availability():
    run = Decided(points(), simulation=FEW)
    assert "availability" not in set(run.tables["simulation"]["indicator"])
    assert "unknown time for points" in run.said("warning")


@pytest.mark.parametrize(
    ("group", "settings", "why"),
    [
        (points(sites=("North",)), {"simulation": {"site": "Norht"}}, "Did you mean 'North'"),
        (
            points(ages=(5.0,) * 2000),
            {"simulation": {"runs": 2000}, "policy": TODAY},
            "would take too long. Ask for at most",
        ),
        (points(), {"simulation": {}, "costs": None}, "needs costs"),
        (points(ages=()), {"simulation": {}}, "needs assets in service"),
    ],
)
def test_what_cannot_be_simulated_does_not_stop_a_run(group, settings, why):
    run = Decided(group, **settings)
    assert "simulation" not in run.tables
    assert why in run.said("warning")


def test_a_large_site_gets_fewer_than_the_default_runs(monkeypatch):
    monkeypatch.setattr(study, "_MOST_WORK", 2e7)
    run = Decided(points(), costs=PARTS, simulation={})
    (runs,) = set(run.tables["simulation"]["runs"])
    assert 20 <= runs < 2000
    assert f"so {runs:,} are made" in run.said("assumption")


def test_a_run_simulates_only_when_asked():
    assert "simulation" not in Decided(points()).tables


def test_waits_that_the_money_figures_lack_are_pointed_out():
    waiting = Decided(points(), costs=PARTS, spares={"lead_time": 2}, simulation=FEW | {"spares_in_stock": 0})
    assert "no group's mean downtime is above 2.5 h" in waiting.said("warning")
    assert "restoration comes out" not in Decided(points(), costs=PARTS, simulation=FEW).said("warning")
