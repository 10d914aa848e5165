from dataclasses import replace
from datetime import date

import numpy as np
import pytest

import pmfit
from pmfit.config import parse_project
from pmfit.demo.fleet import DeviceType
from pmfit.errors import InputError
from pmfit.evidence.findings.results import FINDINGS
from pmfit.present import terminal
from pmfit.present.charts.catalogue import chart
from pmfit.present.digest import Digest
from pmfit.present.explain import explain
from pmfit.store.publish import publish
from tests.present.results import ODD_NAMES, run_fleet, stated

pytestmark = pytest.mark.xdist_group("present")


def lines_of(figure):
    return {line.get_label(): line for line in figure.axes[0].lines}


def test_the_cost_chart_marks_today_the_step_and_the_target_and_shades_unseen_ages():
    outlook = {
        "group_key": "pump",
        "interval_days": [45, 90, 135, 300, 600, None],
        "observed": [True, True, False, False, False, False],
        "cost_per_year": [900, 500, 400, 300, 350, 420],
        "log_cost_per_year": [910, 490, None, None, None, None],
    }
    advice = {"interval_days": 135.0, "target_interval_days": 300.0, "limited_by": "evidence"}
    figure = chart(stated(["pump"], advice=advice, outlook=outlook), "cost")
    lines = lines_of(figure)
    marks = {"today: 90 days": [90, 500], "advised: 135 days": [135, 400], "target: 300 days": [300, 300]}
    assert {label: lines[label].get_xydata()[0].round(6).tolist() for label in marks} == marks
    assert lines["the log alone"].get_ydata()[:2].tolist() == [910, 490]
    assert [patch.get_x() for patch in figure.axes[0].patches] == [90]


def test_a_chart_comes_from_a_result_or_a_store_and_shows_in_a_notebook(full):
    folder, result = full
    curves = result.tables["curves"].query("group_key == @ODD_NAMES[1]")
    for source in (result, folder / "store.duckdb"):
        figure = chart(source, "probability", ODD_NAMES[1])
        assert lines_of(figure)["the log"].get_ydata() == pytest.approx(curves["cumulative_hazard"].to_numpy(float))
    assert figure._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("name", "group", "said"),
    [
        ("costs", None, "The charts are cost, "),
        ("cost", None, "one of 'a', 'b'"),
        ("cost", "c", "one of 'a', 'b'"),
        ("savings", "a", "Leave `group` out"),
        ("cash_flow", None, "It can draw: savings"),
    ],
)
def test_a_chart_that_cannot_be_drawn_says_what_can(name, group, said):
    with pytest.raises(InputError, match=said):
        chart(stated(["a", "b"]), name, group)


@pytest.mark.slow
def test_a_vanished_wear_term_is_neither_listed_nor_plotted(tmp_path):
    types = [
        DeviceType("storms", 60, base_rate=2e-3, amplitude=0.8, service_days=90),
        DeviceType("worn", 60, shape=8, scale=110, base_rate=2e-3, amplitude=0.8, service_days=90),
    ]
    result = run_fleet(tmp_path, types, 4, fit={"models": ["modified_weibull"], "repair": "renew"})
    parameters = result.tables["parameters"]
    assert set(parameters.query("placeholder")["group_key"]) == {"storms"}
    unmarked = replace(result, tables={**result.tables, "parameters": parameters.drop(columns="placeholder")})
    for each in (result, unmarked):
        listed = [
            any(line.startswith("scale ") for line in terminal.render(explain(one.name, Digest(each)))) for one in types
        ]
        assert listed == [False, True]
    store = tmp_path / "store.duckdb"
    summary = pmfit.query(store, "FROM latest_summary").set_index("group_key")
    assert summary.loc["storms", ["shape", "scale_days"]].isna().all()
    assert summary.loc["worn", "scale_days"] == pytest.approx(110, rel=0.05)

    # On one earlier date the two groups change places, so that each has a wear term only some of the time.
    swapped = parameters.assign(group_key=parameters["group_key"].map({"storms": "worn", "worn": "storms"}))
    earlier = [
        replace(result, run=replace(result.run, run_id=f"run{month}", as_of=date(2023, month, 1)), tables=tables)
        for month, tables in ((1, result.tables), (6, {**result.tables, "parameters": swapped}))
    ]
    publish(store, earlier, parse_project({}).storage)
    worn = {axes.get_ylabel(): axes.lines[0].get_ydata() for axes in chart(store, "drift", "worn").axes}
    assert np.isnan(worn["scale"]).tolist() == [False, True, False]
    assert not {axes.get_ylabel() for axes in chart(store, "drift", "storms").axes} & {"shape", "scale"}


@pytest.mark.parametrize("name", FINDINGS)
def test_each_finding_has_a_plot_of_the_log_against_what_was_expected(name):
    points = {"group_key": "pump", "finding": name, "x": [1, 2, 3], "observed": [9, 4, 1], "expected": [3, 5, 6]}
    (axes,) = chart(stated(["pump"], finding_points=points), name).axes
    assert [bar.get_height() for bar in axes.patches] == [9, 4, 1]
    assert axes.lines[0].get_ydata().tolist() == [3, 5, 6]


def test_the_replacement_curve_stands_beside_oldest_first():
    curves = {"ranking": ["risk", "oldest_first"], "n_assets": 1, "spent": [40, 50], "avoided_per_year": [3, 1]}
    lines = lines_of(
        chart(stated(["a"], replacement_curves=curves, replacements={"replacement_cost": [40]}), "replacements")
    )
    assert lines["down the list"].get_xydata().tolist() == [[0, 0], [40, 3]]
    assert lines["oldest first"].get_xydata().tolist() == [[0, 0], [50, 1]]
