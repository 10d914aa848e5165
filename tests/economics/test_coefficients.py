from datetime import date

import numpy as np
import pandas as pd
import pytest

from pmfit.config import parse_project
from pmfit.demo.fleet import DeviceType, RollOut, make_log, make_register
from pmfit.errors import InputError
from pmfit.evidence.assess import assess
from pmfit.fitting.fit import fit_history
from pmfit.fitting.groups import describe_groups
from pmfit.ingest.observation.observe import observe
from pmfit.ingest.read import read_log
from pmfit.runner import Runner
from pmfit.tables.fits import fits_tables
from pmfit.tables.groups import groups_tables
from pmfit.tables.risk import risk_tables
from tests.economics.support import Valued
from tests.policy.stated_fleets import Group

START, SPRING, END = date(2020, 1, 1), date(2022, 4, 1), date(2024, 1, 1)
PLANTED = {"k1": 0.30, "k2": 0.20, "k3": 0.25, "k4": 0.10}
LAMP = DeviceType("lamp", 150, base_rate=2e-3, amplitude=0.8, service_days=400, downtime_hours=6, material_cost=1000)
PRICES = {"planned": 1e6, "labour_per_hour": 100, "downtime_per_hour": 200}


def test_predicted_k1_is_negative_where_the_interval_grows():
    """Under minimal repair the failure rate goes as the interval to the power shape - 1."""
    run = Valued(Group("points", repair="minimal", error=1e-3), policy={"current_interval": 90})
    k1 = run.row("coefficients", coefficient="k1")
    assert (k1.origin, k1.used) == ("predicted", True)
    ratio = run.row("recommendations").interval_days / 90
    assert ratio > 1.5 and k1.estimate == pytest.approx(1 - ratio**1.2, abs=1e-3)
    assert k1.lower < k1.estimate < k1.upper
    others = run.rows("coefficients", origin="assumed")
    assert others[["coefficient", "estimate"]].to_numpy().tolist() == [["k2", 0], ["k3", 0], ["k4", 0]]
    assert others["basis"].str.startswith("nothing informs it").all()


def test_a_groups_coefficient_does_not_depend_on_its_company():
    alone = Valued(Group("points"), policy={"current_interval": 90}).row("coefficients", coefficient="k1")
    fleet = Valued(*(Group(f"g{n}") for n in range(3)), Group("points"), policy={"current_interval": 90})
    assert fleet.row("coefficients", coefficient="k1", group_key="points")[1:7] == alone[1:7]


def test_the_nearest_assumption_wins_and_a_stray_name_is_said():
    settings = {"k1": 0.1, "groups": {"gates": {"k1": 0.4}, "pionts": {"k2": 0.5}}}
    run = Valued(Group("points"), Group("gates"), economics=settings)
    used = run.rows("coefficients", coefficient="k1", used=True)
    assert used[["origin", "estimate"]].to_numpy().tolist() == [["assumed", 0.1], ["assumed", 0.4]]
    assert len(run.rows("coefficients", origin="predicted", used=False)) == 2
    assert "Did you mean 'points'" in run.said()


@pytest.fixture(scope="module")
def rolled_out(tmp_path_factory):
    """Sites S01 to S04 have the planted effects from the spring of 2022; S05 to S08 are the control."""
    folder, rng = tmp_path_factory.mktemp("rollout"), np.random.default_rng(11)
    register = make_register([LAMP], 8, START, rng)
    arms = ((register[:600], RollOut(SPRING, **PLANTED)), (register[600:].reset_index(drop=True), None))
    pd.concat(make_log([LAMP], part, START, END, rng, effect) for part, effect in arms).to_csv(
        folder / "e.csv", index=False
    )
    register.to_csv(folder / "a.csv", index=False)
    sources = {"assets": {"path": "a.csv"}, "events": {"path": "e.csv"}, "observation": {"start": START}}
    project = parse_project(sources | {"fit": {"models": ["exponential"]}}, folder)
    log = read_log(project)

    def run(rollout, as_of=END, **settings):
        history = observe(log, project, as_of)
        fits = fit_history(history, project.fit, Runner())
        tables = fits_tables(fits) | groups_tables(describe_groups(history, project.fit, fits))
        tables |= risk_tables(assess(history, fits, project).risk, fits.keys)
        return Valued(history=history, tables=tables, costs=PRICES, economics={"rollout": rollout, **settings})

    return run


PILOT = {"date": SPRING, "pilot": {"site": ["S01", "S02", "S03", "S04"]}}


def test_observed_coefficients_find_the_planted_ones_and_come_first(rolled_out):
    run = rolled_out(PILOT, k1=0.9)
    for name, planted in PLANTED.items():
        row = run.row("coefficients", coefficient=name, used=True)
        assert row.origin == "observed"
        assert planted - 0.25 < row.lower < planted < row.upper < planted + 0.25
    assert run.rows("coefficients", coefficient="k1")["origin"].tolist() == ["observed", "assumed", "predicted"]


def test_an_observed_effect_is_not_counted_again_in_todays_rate(rolled_out):
    """Half of the fleet's last 21 months already shows it, so the fit's own rate is 6.6% below the planted one."""
    run = rolled_out(PILOT)
    k1, k3 = (run.row("coefficients", coefficient=name, used=True) for name in ("k1", "k3"))
    fitted = 1200 * 365.2425 * run.row("parameters", parameter="rate").estimate
    assert k1.treated_share == pytest.approx(0.5 * 21 / 48, abs=0.04)
    assert run.fleet("today").failures_per_year == pytest.approx(fitted / (1 - k1.estimate * k1.treated_share))
    assert run.fleet("today").failures_per_year == pytest.approx(1200 * 365.2425 * 2e-3, rel=0.04)
    assert run.fleet("today").restoration_hours == pytest.approx(6, rel=0.025)
    assert run.fleet("monitoring").restoration_hours == pytest.approx(
        run.fleet("today").restoration_hours * (1 - k3.estimate)
    )


def test_the_store_alone_gives_the_same_economics(rolled_out):
    run = rolled_out(PILOT, priced_per="site", investment=1e5)
    economics = {"rollout": PILOT, "priced_per": "site", "investment": 1e5}
    again = Valued(tables=run.tables, costs=PRICES, economics=economics)
    for table in ("coefficients", "economics", "pilots", "indicators"):
        pd.testing.assert_frame_equal(again.tables[table], run.tables[table])


def test_a_rollout_not_yet_come_or_too_recent_is_not_observed(rolled_out):
    for as_of, why in ((SPRING, "lies ahead"), (date(2022, 4, 2), "under 5 failures")):
        run = rolled_out(PILOT, as_of)
        assert run.rows("coefficients", origin="observed").empty
        assert why in run.said("info")


def test_a_wrong_pilot_is_said(rolled_out):
    assert "no asset has site 'S1'. Did you mean 'S01'?" in rolled_out({"pilot": {"site": "S1"}}).said()
    with pytest.raises(InputError, match=r"no column 'sites'\. Did you mean 'site'"):
        rolled_out({"pilot": {"sites": "S01"}})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"k1": 30}, "k1.*less than or equal to 1"),
        ({"k1": {"estimate": 0.3, "lower": 0.4, "upper": 0.5}}, "lower <= estimate <= upper"),
        ({"discount_rate": 12}, "discount_rate"),
        ({"rollout": {}}, "give a date"),
        ({"stated": {"a": {"n_assets": 1, "failures_per_asset_year": 1, "labour_hours": 3}}}, "labour_per_hour"),
        ({"stated": {"a": {"n_assets": 1, "failures_per_asset_year": 1}}}, "costs nothing"),
    ],
)
def test_bad_settings_name_their_key(settings, message):
    with pytest.raises(InputError, match=message):
        parse_project({"economics": settings})
