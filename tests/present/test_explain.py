import pytest

from pmfit.errors import InputError
from pmfit.notices import Notice
from pmfit.present import terminal
from pmfit.present.digest import Digest
from pmfit.present.explain import explain
from pmfit.present.wording import catalogue
from tests.present.results import ODD_NAMES, stated

pytestmark = pytest.mark.xdist_group("present")


def told(name, result=None):
    return "\n".join(terminal.render(explain(name, result and Digest(result)), headings=True))


def test_a_group_is_explained_from_its_rows_to_its_advice(cli, full):
    folder, result = full
    text = cli("explain", ODD_NAMES[1], "--db", folder / "store.duckdb").out
    steps = ["What was counted", "Which explanations were weighed", "Why this step and no further", "What would change"]
    assert [text.index(step) for step in steps] == sorted(text.index(step) for step in steps)
    assert f"{result.tables['groups'].set_index('group_key').loc[ODD_NAMES[1], 'n_failures']} failures" in text
    rows = cli("explain", ODD_NAMES[1], "--db", folder / "store.duckdb", "--json").json()
    assert [row["group_key"] for row in rows["recommendations"]] == [ODD_NAMES[1]]


def test_the_riskiest_asset_ranks_first(cli, full):
    folder, result = full
    risks = result.tables["asset_risk"]
    worst = risks.loc[risks["failure_probability_90d"].idxmax(), "asset_id"]
    assert f"ranks 1 of {len(risks)} assets" in cli("explain", worst, "--db", folder / "store.duckdb").out


def test_the_price_at_which_a_change_stops_paying():
    work = {"current_jobs_per_year": 40, "jobs_per_year": 30, "current_failures_per_year": 4, "failures_per_year": 6}
    costs = [{"group_key": "pump", "planned_cost": 100.0, "failure_cost": 450.0}]
    # Ten jobs fewer save 1,000, which pays for two more failures at 500 each.
    assert "a failure costs more than 500 (now 450)" in told("pump", stated(["pump"], advice=work, costs=costs))


def test_every_code_is_explained_without_a_store(cli):
    for code in catalogue():
        assert len(told(code).splitlines()) > 1
    assert cli("explain", "not_an_html_file").out.splitlines()[1].startswith("PATH is not the name")


def test_a_code_lists_every_notice_that_was_folded():
    notices = [Notice("warning", "fits", f"Off by {n}.", key, "unknown_chart") for n, key in enumerate("abc")]
    assert told("[unknown_chart]", stated(list("abc"), notices)).count("Off by") == 3


def test_a_misspelt_name_gets_the_near_one():
    with pytest.raises(InputError, match="Did you mean 'Points'"):
        told("pionts", stated(["Points", "Signals"]))
