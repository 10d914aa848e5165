"""Small synthetic exports, each modelled on a way in which a real one was misread."""

import re
from datetime import date
from pathlib import Path

import pytest

from pmfit.config import load_project, parse_project
from pmfit.errors import InputError
from pmfit.ingest.observation.observe import default_as_of, observe
from pmfit.ingest.read import read_log
from tests.ingest.layouts import layouts
from tests.ingest.logs import codes, counts, history

CASES = Path(__file__).parent / "cases"
LAYOUTS = layouts()


def case(path, **source):
    """The log and history of a project file, or of a log with some settings."""
    path = CASES / path
    project = load_project(path) if path.suffix == ".toml" else parse_project({"events": {"path": path, **source}})
    log = read_log(project)
    return log, observe(log, project, default_as_of(log, project))


@pytest.mark.parametrize(
    ("path", "assets_failures_services"),
    [
        ("sap_orders_not_done/iw39.csv", (6, 48, 0)),
        ("shift_as_asset/log.csv", (1, 24, 0)),
        ("class_as_asset/log.csv", (16, 48, 0)),  # a pump and a fan at each of 8 plants
        ("remedy_as_kind/log.csv", (4, 12, 0)),
        ("spell_start_as_failure/runs.csv", (12, 41, 0)),
        ("open_alarm_swallows/pmfit.toml", (1, 8, 0)),
        ("one_column_drops_rest/first.toml", (4, 4, 20)),
        ("one_column_drops_rest/second.toml", (4, 4, 20)),
        ("date_in_three_columns/log.csv", (3, 12, 0)),
        ("date_in_three_columns/three.toml", (3, 12, 0)),
        ("duration_with_days/pmfit.toml", (3, 12, 0)),
    ],
)
def test_a_case_gives_its_assets_failures_and_services(path, assets_failures_services):
    _, past = case(path)
    assert (counts(past), past.rows.rejected) == (assets_failures_services, 0)


@pytest.mark.parametrize("name", LAYOUTS)
def test_an_export_of_another_system_is_right_with_no_settings(tmp_path, name):
    table, expected = LAYOUTS[name]
    past = history(tmp_path, table.to_csv(index=False))
    assert (counts(past), past.rows.rejected, past.rows.read) == (expected, 0, len(table))
    assert past.as_of < date(2023, 1, 1)  # the orders that are not yet begun are due in the autumn


def test_orders_that_were_not_done_set_no_date_even_under_a_partial_mapping():
    path, partial = "sap_orders_not_done/iw39.csv", {"occurred_at": "Basic start date", "asset_id": "Equipment"}
    _, past = case(path)
    assert (past.rows.filtered, past.as_of) == (12, date(2022, 12, 2))  # the last order was created the day before
    _, past = case(path, columns=partial)
    assert (counts(past), past.as_of) == ((6, 48, 0), date(2022, 11, 22))
    assert counts(case(path, columns=partial | {"work_status": "none"})[1]) == (6, 54, 6)


def test_a_complete_mapping_keeps_its_result_and_is_told_what_to_add():
    path = "sap_orders_not_done/iw39.csv"
    columns = {"occurred_at": "Basic start date", "asset_id": "Equipment", "kind": "Order Type"}
    log, past = case(path, columns=columns)
    [warning] = [notice.message for notice in log.notices if notice.code == "column_doubted"]
    assert (counts(past), 'columns.work_status = "System status"' in warning) == ((6, 54, 6), True)
    assert counts(case(path, columns=columns | {"work_status": "System status"})[1]) == (6, 48, 0)


def test_a_class_that_is_mapped_as_the_id_is_doubted():
    log, past = case("class_as_asset/log.csv", columns={"asset_id": "Asset", "occurred_at": "EventStart"})
    assert any('["plantid", "Asset"]' in notice.message for notice in log.notices if notice.level == "warning")
    assert "many_rows_at_one_time" in codes(past)


def test_the_row_that_would_swallow_the_rest_is_named():
    _, past = case("open_alarm_swallows/pmfit.toml")
    [notice] = [notice for notice in past.notices if notice.code == "ends_disbelieved"]
    assert (notice.values["row_number"], notice.values["n_failures"]) == (62, 4)


def test_the_lines_that_an_error_offers_give_the_right_result(tmp_path):
    with pytest.raises(InputError, match=r'Set columns\.occurred_at = "time_on" or "time_off"') as stopped:
        case("one_column_drops_rest/log.csv")
    lines = re.sub(r'path = ".*"', f"path = '{CASES / 'one_column_drops_rest/log.csv'}'", str(stopped.value))
    (tmp_path / "pmfit.toml").write_text(lines[lines.index("[[events]]") :])
    assert counts(case(tmp_path / "pmfit.toml")[1]) == (4, 4, 20)


def test_none_says_that_there_is_no_such_column():
    columns = {"occurred_at": "time_on", "asset_id": "none", "kind": "none"}
    _, past = case("one_column_drops_rest/log.csv", columns=columns)
    assert (past.has_asset_ids, counts(past)) == (False, (1, 24, 0))


def test_durations_with_days():
    _, past = case("duration_with_days/pmfit.toml")
    assert set(past.events["downtime_hours"].dropna().round(3)) == {3.167, 0.75, 49.25, 26}


def test_runs_that_end_on_the_date_of_the_export_are_in_service():
    project = load_project(CASES / "all_retired_cost_zero" / "pmfit.toml")
    assert observe(read_log(project), project, date(2021, 1, 1)).state.in_service.sum() == 12
    assert case("spell_start_as_failure/runs.csv")[1].state.in_service.sum() == 12


def test_a_bare_run_fits_a_table_of_runs_as_lives(cli):
    runs = CASES / "spell_start_as_failure" / "runs.csv"
    assert cli("run", runs, "--planned-cost", "1", "--failure-cost", "10").code == 0

    def rows(sql):
        return [[*row.values()] for row in cli("query", sql, "--format", "json").json()]

    # As the case's own notes give them.
    fitted = dict(rows("select parameter, estimate from latest_parameters where model = 'weibull'"))
    assert (fitted["shape"], fitted["scale"]) == pytest.approx((3.33, 502), rel=0.005)
    assert rows("select interval_days from latest_intervals") == [[pytest.approx(201, rel=0.03)]]
