import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

from pmfit.config import load_project
from pmfit.errors import InputError
from pmfit.ingest.life.life_fits import fit_life_table
from tests.fitting.simulated_logs import Run
from tests.support import ROOT

AGES = {"K1": [69, 620, 734], "K2": [448, 488, 736], "K3": [292, 585, 882]}
AGES |= {"K4": [95, 286, 375], "K5": [161, 397, 535], "K6": [50, 88, 91]}
ENDS = dict(zip(AGES, range(1001, 1007), strict=True))


def listing(header, event, end):
    rows = [
        row for unit in AGES for row in (*(f"{unit},{age}{event}" for age in AGES[unit]), f"{unit},{ENDS[unit]}{end}")
    ]
    return "\n".join([header, *rows, ""])


def frame(text):
    header, *rows = (row.split(",") for row in text.split("|"))
    return pd.DataFrame(rows, columns=header).replace("", None)


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        (listing("Unit,Days,Event", ",Failure", ",End"), []),
        (listing("Unit,Days,Count,Event", ",1,Swap", ",0,End"), []),
        (listing("Unit,Days,Count,Event", ",1,Swap", ",0,End"), ["--failed", "Swap"]),
        (listing("Unit,Days,Count,Event", ",1,Swap", ",1,End"), []),
        (listing("Unit,Days,Count", ",1", ",0"), []),
        (listing("Loco,Days,Repairs", ",1", ",0"), []),
        (listing("system,age,event", ",1", ",0"), []),
        (listing("system,age,censored", ",0", ",1"), []),
        (listing("system,age,status", ",failed", ",censored"), []),
        (listing("system,age,cost", ",40", ",0"), []),
        (listing("system,age", "", "+"), []),
    ],
)
def test_the_same_events_however_written(cli, tmp_path, text, flags):
    (tmp_path / "list.csv").write_text(text)
    done = cli("fit", "list.csv", "--json", *flags)
    records = {record["model"]: record for record in done.json()}
    assert list(records) == ["exponential", "weibull"] and "repeated events of 6 systems" in done.err
    # Crow's equations for the power-law process.
    times, ends = np.concatenate(list(AGES.values())), np.array(list(ENDS.values()))
    shape = brentq(lambda b: 1 / b + np.log(times).mean() - ends**b @ np.log(ends) / np.sum(ends**b), 0.1, 5)
    found = {name: value["estimate"] for name, value in records["weibull"]["parameters"].items()}
    assert found == pytest.approx({"shape": shape, "scale": (np.sum(ends**shape) / 18) ** (1 / shape)})
    assert records["weibull"]["repair"] == "minimal"
    assert records["weibull"]["mean_counts"][-1]["mean"] == pytest.approx(3.0)


def test_the_mean_count_and_cost_with_robust_bounds(cli, tmp_path):
    table = frame("unit,age,count,cost|a,2,2,30|a,5,1,10|a,9,0,|b,4,0,|c,3,1,6|c,7,0,")
    fits = fit_life_table(table)
    counts = fits.mean_counts["all"]
    np.testing.assert_allclose(
        counts[["age", "n_at_risk", "mean"]], [[2, 3, 2 / 3], [3, 3, 1], [5, 2, 1.5], [9, 1, 1.5]]
    )
    # Lawless and Nadeau at age 3: the units' counts 2, 0 and 1 lie 1, 1 and 0 from their mean.
    assert counts["upper"][1] == pytest.approx(np.exp(1.959964 * np.sqrt(2) / 3))
    assert fits.mean_costs["all"]["mean"].tolist() == pytest.approx([10, 12, 17, 17])
    assert len(fits.frame()) == 3
    table.to_csv(tmp_path / "list.csv", index=False)
    assert "mean cumulative cost per unit" in cli("fit", "list.csv").out


def test_groups_kinds_of_event_and_a_late_start():
    table = frame("unit,age,event,site|a,2,Start,N|a,3,Leak,N|a,4,Check,N|a,9,End,N|b,5,End,S|c,6,Leak,N|c,7,End,N")
    fits = fit_life_table(table, by="site", failed="Leak")
    assert fits.groups["N"][0].values() == pytest.approx({"rate": 2 / 14})
    assert fits.mean_counts["S"]["mean"].tolist() == [0] and fits.selected("S") is None


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,3,Leak|a,9,End|b,4,Leak", "row 2: 'unit' is 'b', a unit with no closing row"),
        ("a,3,Leak|a,9,End|a,12,Leak", "row 2: 'age' is '12', which is after"),
        ("a,3,Leak|a,8,End|a,9,End", "row 2.*second closing row"),
        ("a,0,Leak|a,9,End", "row 0.*above zero"),
        ("a,3,Leak|a,9,End|,4,Leak", "row 2.*needs its unit"),
    ],
)
def test_a_faulty_list_is_refused_and_never_read_as_lives(rows, message):
    with pytest.raises(InputError, match=message):
        fit_life_table(frame(f"unit,age,event|{rows}"))


@pytest.mark.parametrize(
    "text",
    [
        "batch id,age,status,count|a,3,failed,1|a,9,censored,40|b,4,failed,2|b,9,censored,30|c,9,censored,20",
        "machine,age,status|a,30,failed|a,9,censored|b,14,failed|b,8,censored|c,5,failed|c,7,censored",
        "maker,age,status|a,3,failed|a,9,censored|b,4,failed|b,8,censored|c,5,failed|c,7,censored",
        "maker,age,status,count|a,3,failed,1|a,8,censored,1|a,9,failed,0|b,4,failed,1|b,7,censored,1|b,9,failed,0",
    ],
    ids=["counted survivors", "times between failures", "no unit", "empty classes"],
)
def test_a_life_table_stays_one(text):
    assert fit_life_table(frame(text), models="weibull").records()[0]["repair"] == "renew"


def test_a_list_with_no_closing_rows_is_warned_of():
    rows = [(unit, age) for unit, ages in AGES.items() for age in ages]
    notices = fit_life_table(pd.DataFrame(rows, columns=["unit", "age"]), models="weibull").notices
    assert "life_maybe_repeats" in {notice.code for notice in notices}


def test_the_published_tables(public_data, monkeypatch):
    """Against independent fits of the power-law process."""
    monkeypatch.setenv("PMFIT_DATA", str(public_data))
    run = Run(None, project=load_project(ROOT / "config/examples/repeated-events.toml"))
    found = run["parameters"].query("model == 'weibull'").set_index("group_key")["estimate"]
    truths = {"ValveSeat": (1.3996, 553.64), "MachineH": (1.0836, 312.51 / 24), "BrakingGrids": (1.0557, 384.16)}
    for key, truth in truths.items():
        assert found[key].tolist() == pytest.approx(truth, rel=1e-4)
    assert run["groups"].loc[0, ["n_assets", "n_in_service", "n_failures"]].tolist() == [41, 41, 48]
    assert set(run["fits"]["repair"]) == {"minimal"}
