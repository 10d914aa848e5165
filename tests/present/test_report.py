import base64
import re

import numpy as np
import pandas as pd
import pytest

import pmfit
from pmfit.present import markdown, screen, terminal
from pmfit.present.digest import Digest
from pmfit.present.explain import explain
from pmfit.present.notebook import as_html
from tests.present.results import ODD_NAMES, START, text_of

pytestmark = pytest.mark.xdist_group("present")


def test_text_in_charts_is_not_read_as_a_formula(full):
    page = (full[0] / "report.html").read_text("utf-8")
    charts = [base64.b64decode(data).decode() for data in re.findall(r"base64,([^\"]+)", page)]
    assert any("NPV, ₽ $x$</text>" in chart for chart in charts)


def test_the_stored_interval_is_the_one_shown_everywhere(full):
    folder, result = full
    row = result.tables["recommendations"].set_index("group_key").loc["Стрелочный перевод"]
    assert row["action"] == "shorten"
    said = f"horten to every {row['interval_days']:.0f} days"
    summary = screen.summary(result)
    explained = explain("Стрелочный перевод", Digest(result))
    for text in ("\n".join(terminal.render(summary)), markdown.render(summary), as_html(result)):
        assert said in next(line for line in text.splitlines() if "Стрелочный перевод" in line and " to every" in line)
    assert said in terminal.render(explained)[0]
    assert re.search(rf"Стрелочный перевод\s+S{said}", text_of(folder / "report.html"))


def test_a_notebook_gets_no_script_and_no_markup_from_a_name(full):
    shown = as_html(full[1])
    assert "<script" not in shown and "&lt;script&gt;" in shown
    assert ODD_NAMES[2] in shown


@pytest.mark.slow
@pytest.mark.parametrize(
    ("columns", "said"),
    [(["asset_id", "occurred_at"], "because no costs were given"), (["occurred_at"], "The log names no assets")],
)
def test_a_bare_log_gets_a_report_that_says_why_there_is_no_advice(tmp_path, columns, said):
    days = np.sort(np.random.default_rng(2).uniform(0, 900, 60))
    log = pd.DataFrame(
        {"asset_id": ["a", "b", "c"] * 20, "occurred_at": pd.Timestamp(START) + pd.to_timedelta(days, "D")}
    )
    pmfit.run(log[columns], db=tmp_path / "store.duckdb")
    assert said in text_of(pmfit.write_report(tmp_path / "store.duckdb", tmp_path / "report.html"))


def test_three_failures_are_no_ground_for_saying_that_today_is_best(tmp_path):
    log = pd.DataFrame({"asset_id": ["a", "a", "b"], "occurred_at": ["2020-01-13", "2020-02-15", "2020-03-20"]})
    pmfit.run(log, db=tmp_path / "store.duckdb", planned_cost=1, failure_cost=5)
    text = text_of(pmfit.write_report(tmp_path / "store.duckdb", tmp_path / "report.html"))
    assert "no change of planned work is shown to pay" in text


@pytest.mark.slow
def test_the_airfield_shows_its_system_inspections_and_warranty(cli, tmp_path):
    assert "`pmfit system`, `pmfit inspect`, `pmfit warranty`" in cli("demo", ".", "--example", "airfield").err
    assert cli("report").code == 0
    for text in (text_of(tmp_path / "report.html"), cli("explain", "--verbose").out):
        for expected in ("Weakest subsystem", "inspected elements", "Expected claims", ", observed"):
            assert expected in text


def test_a_report_never_overwrites_a_file_of_another_kind(cli, tmp_path):
    (tmp_path / "log.csv").write_text("kept")
    assert cli("report", "--out", "log.csv").code == 2
    assert (tmp_path / "log.csv").read_text() == "kept"
    assert "pmfit run" in cli("report").err
