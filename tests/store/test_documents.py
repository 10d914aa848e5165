import re

import pytest

from pmfit.attempt import run
from pmfit.config import load_project
from pmfit.demo.railway import write_railway
from pmfit.store.read import query
from tests.store.results import ask_old_client
from tests.store.views_page import PAGE, page
from tests.support import ROOT

QUERIES = re.findall(r"```sql\n(.*?)```", (ROOT / "docs" / "queries.md").read_text(encoding="utf-8"), re.DOTALL)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    write_railway(folder := tmp_path_factory.mktemp("demo"))
    project = load_project(folder / "pmfit.toml")
    return project.store, run(project)


def test_the_reference_is_current():
    assert PAGE.read_text(encoding="utf-8") == page(), "run `python -m tests.store.views_page`"


def test_each_of_the_ten_queries_fills_every_column(demo):
    assert len(QUERIES) == 10
    for sql in QUERIES:
        answer = query(demo[0], sql)
        answer = answer.drop(columns=["change", "irr"], errors="ignore")  # These need two dates, and an outlay.
        assert answer.notna().any().all(), sql


def test_duckdb_1_answers_them_too(demo):
    answers = ask_old_client(demo[0], *QUERIES)
    assert [len(rows) for rows in answers] == [len(query(demo[0], sql)) for sql in QUERIES]


def test_the_summary_has_each_group_once_with_its_selected_model(demo):
    store, result = demo
    summary = query(store, "FROM latest_summary").set_index("group_key")
    assert list(summary.index) == sorted(result.tables["groups"]["group_key"])
    fits = result.tables["fits"].query("selected")
    shapes = fits.merge(result.tables["parameters"].query("parameter == 'shape'"), on=["group_key", "model"])
    shapes = shapes.query("group_key != 'communications'")  # It has a season and no wear term.
    lives = fits.merge(result.tables["diagnostics"], on=["group_key", "model"])
    for column, frame, source in [
        ("model", fits, "model"),
        ("shape", shapes, "estimate"),
        ("mtbf_days", lives, "mtbf_days"),
        ("optimum_days", result.tables["intervals"], "interval_days"),
        ("interval_days", result.tables["recommendations"], "interval_days"),
        ("saving_per_year", result.tables["recommendations"], "saving_per_year"),
    ]:
        assert summary[column].dropna().to_dict() == frame.set_index("group_key")[source].dropna().to_dict() != {}
