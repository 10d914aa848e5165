import math

import numpy as np
import pytest

from pmfit.errors import InputError
from tests.analyses.support import Z, analysed, exponential_group, messages, tables_of, unfitted_group, weibull_group

LIGHTS = {"name": "edge", "life": {"mean_life": "20000h"}, "units": 60, "max_out": 3}


def assess(*subsystems, tables=None, **settings):
    output = analysed({"system": {"subsystems": list(subsystems), **settings}}, tables)
    return output.tables["system_reliability"].iloc[0], output.tables["subsystems"].set_index("subsystem"), output


def of_group(group, **settings):
    return {"name": group, "life": {"group": group}, **settings}


def test_a_series_of_subsystems_with_supplies():
    cables = {"life": {"mean_life": "50000h"}, "units": 2, "restore": "5h"}
    spaced = LIGHTS | {"name": "centre", "no_neighbours": True}
    system, parts, output = assess(LIGHTS | {"supplies": [cables]}, spaced, mission="720h", reliability_norm=0.9)
    # The two figures for 60 lights are those of tests/analyses/test_series.py.
    edge = 0.837611 * math.exp(-2 * 720 / 50000)
    assert system["reliability"] == pytest.approx(edge * 0.809361, abs=1e-6)
    assert system["availability"] == pytest.approx(0.837611 * (50000 / 50005) ** 2 * 0.809361, abs=1e-6)
    assert parts["risk_rank"].to_dict() == {"centre": 1, "edge": 2}
    assert parts.loc["edge", "risk_share"] == pytest.approx(math.log(edge) / math.log(edge * 0.809361), abs=1e-5)
    assert (system["weakest_subsystem"], system["meets_norm"]) == ("centre", False)
    assert np.isnan(system["reliability_lower"])
    assert "misses its norm" in messages(output)


def test_a_mission_as_long_as_the_longest_round_just_keeps_the_tighter_norm():
    norms = {"reliability_norm": 0.9, "availability_norm": 0.999}
    longest = assess(LIGHTS, **norms)[0]["longest_round_days"]
    assert assess(LIGHTS, mission=longest, **norms)[0]["availability"] == pytest.approx(0.999, abs=1e-11)


def test_no_round_helps_a_supply_that_is_restored_too_slowly():
    supply = {"life": {"mean_life": 10}, "units": 1, "restore": 1}
    system = assess(LIGHTS | {"supplies": [supply]}, availability_norm=0.99)[0]
    assert system["longest_round_days"] == 0
    assert "No round keeps the norm" in system["reason"]


def test_a_failure_probability_below_the_spacing_of_floats_near_one():
    system = assess({"name": "trio", "life": {"mean_life": 1e7}, "units": 3, "max_out": 2})[0]
    assert system["failure_probability"] == pytest.approx(1e-21, rel=1e-6, abs=0)


def test_parts_that_share_a_fit_share_its_error():
    halves = [of_group("lamps", name=name, units=5) for name in "ab"]
    system = assess(*halves, tables=tables_of(exponential_group("lamps", 1e-3, 0.3)), reliability_norm=0.99)[0]
    # Independent errors would give 0.3 / sqrt(2). The tolerance is the scatter of a quantile of 500 draws.
    assert math.log(-math.log(system["reliability_lower"]) / 0.01) == pytest.approx(0.3 * Z, abs=0.09)
    assert math.log(-math.log(system["reliability_upper"]) / 0.01) == pytest.approx(-0.3 * Z, abs=0.09)
    assert system["longest_round_lower_days"] == pytest.approx(math.log(0.99, system["reliability_lower"]), rel=0.02)
    assert system["probability_meets_norm"] == pytest.approx(0.5, abs=0.07)


def test_a_fit_of_unknown_covariance_gives_no_bounds():
    tables = tables_of(exponential_group("a", 1e-3), exponential_group("b", 1e-3, log_error=None))
    system, parts, _ = assess(of_group("a", units=1), of_group("b", units=1), LIGHTS, tables=tables)
    assert np.isnan(system["reliability_lower"])
    assert parts["reliability_lower"].notna().to_dict() == {"a": True, "b": False, "edge": False}


def test_assets_of_a_site_stand_in_the_natural_order_of_their_ids():
    assets = [("L1", "g", "A", 900.0), ("L10", "g", "A", 800.0), ("L2", "g", "A", 0.0), ("L3", "g", "B", 500.0)]
    rule = {"max_out": 2, "no_neighbours": True}
    tables = tables_of(weibull_group("g", 3, 700), assets=assets)
    found = assess(of_group("g", site="A", **rule), LIGHTS, tables=tables)[1].loc["g"]
    life = {"model": "weibull", "parameters": {"shape": 3, "scale": 700}}
    stated = assess({"name": "g", "life": life, "ages": [900, 0, 800], **rule})[0]
    assert found["n_units"] == 3
    assert found["failure_probability"] == pytest.approx(stated["failure_probability"], rel=1e-9, abs=0)


def test_unknown_and_unstated_ages_are_declared():
    tables = tables_of(weibull_group("g", 2, 700), assets=[("a", "g", None, np.nan)])
    system, _, output = assess(of_group("g"), tables=tables)
    assert system["reliability"] == pytest.approx(math.exp(-(1001**2 - 1000**2) / 700**2))
    assert "unknown age" in messages(output)
    assert "taken as new" in messages(assess(of_group("g", units=4), tables=tables)[2])


def test_a_supply_is_restored_in_the_logs_mean_downtime():
    subsystem = LIGHTS | {"max_out": 59, "supplies": [{"life": {"group": "cable"}, "units": 1}]}
    tables = tables_of(exponential_group("cable", 0.01))
    timed = tables_of(exponential_group("cable", 0.01), mean_downtime_hours=12.0)
    assert assess(subsystem, tables=timed)[0]["availability"] == pytest.approx(100 / 100.5)
    system, _, output = assess(subsystem, tables=tables)
    assert system["availability"] == pytest.approx(system["reliability"])
    assert "no `restore` time" in messages(output)


@pytest.mark.parametrize(
    ("subsystem", "status", "words"),
    [
        (of_group("young"), "no_fit", "too_few_failures"),
        (of_group("lamp"), "unknown_group", "Did you mean 'lamps'?"),
        (of_group("lamps", site="Nort"), "too_few_units", "Did you mean 'North'?"),
        (of_group("lamps", max_out=1), "too_few_units", "has 1 in service"),
        (of_group("fleet", units=3), "no_fit", "no asset ids"),
    ],
)
def test_a_subsystem_that_cannot_be_assessed_gives_a_status(subsystem, status, words):
    groups = exponential_group("lamps", 1e-3), exponential_group("fleet", 1.0), unfitted_group("young")
    tables = tables_of(*groups, assets=[("a", "lamps", "North", 5.0)], is_fleet=[False, True, False])
    system, parts, output = assess(LIGHTS, subsystem, tables=tables)
    assert system["status"] == status
    assert np.isnan(system["reliability"])
    assert words in system["reason"] and words in messages(output)
    assert parts.loc["edge", "reliability"] > 0.99


@pytest.mark.parametrize(
    ("subsystems", "words"),
    [
        ([LIGHTS, LIGHTS], "two subsystems are named"),
        ([LIGHTS | {"max_out": 60}], "could never fail"),
        ([LIGHTS | {"ages": [1, 2]}], "60 units but 2 ages"),
        ([{"name": "a", "life": {"mean_life": 1}}], "how many"),
        ([{"name": "a", "life": {"mean_life": 1}, "units": 5, "no_neighbours": True}], "needs `max_out`"),
        ([of_group("g"), of_group("g", name="again", site="A")], "counted twice"),
        ([LIGHTS | {"life": "lights"}], "write it as one of"),
        ([LIGHTS | {"life": {"group": "g", "mean_life": 5}}], "write it as one of"),
        ([LIGHTS | {"life": {"model": "weibul", "parameters": {"shape": 2}}}], "Did you mean 'weibull'"),
        ([LIGHTS | {"life": {"model": "weibull", "parameters": {"shape": 2}}}], "needs the parameter 'scale'"),
        ([LIGHTS | {"life": {"model": "weibull", "parameters": {"shape": 2, "scale": -1}}}], "scale must be above 0"),
        ([LIGHTS | {"life": {"model": "seasonal_weibull", "parameters": {"season_cos1": 1}}}], "'season_cos_1'"),
    ],
)
def test_wrong_settings_are_explained(subsystems, words):
    with pytest.raises(InputError, match=words):
        assess(*subsystems)
