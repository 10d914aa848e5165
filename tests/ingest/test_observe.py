"""Expected values are worked by hand from the small logs, with day 0 on 2020-01-01."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pmfit.config import parse_project
from pmfit.errors import InputError
from pmfit.history import KINDS
from pmfit.ingest.log import Log
from pmfit.ingest.observation import merge
from pmfit.ingest.observation.observe import default_as_of, observe

START, ZERO, NAN = date(2020, 1, 1), 18262.0, np.nan
REJECT_COLUMNS = ["role", "source", "row_number", "reason", "detail", "raw", "day", "recorded_day", "event_id"]


def make_log(rows, installed=(0,), assets=None, **columns):
    """Rows are (asset, day, kind); columns whose names end in `_day` count from day 0."""

    def frame(values):
        return {name: np.array(v, dtype=float) + ZERO if name.endswith("_day") else v for name, v in values.items()}

    register = {"asset_id": [f"a{n}" for n in range(len(installed))], "asset_type": "pump", "installed_day": installed}
    events = {
        "source": "log.csv",
        "row_number": np.arange(len(rows)) + 2,
        "asset": np.array([row[0] for row in rows], dtype=np.int32),
        "day": np.array([row[1] for row in rows], dtype=float) + ZERO,
        "kind": pd.Categorical([row[2] for row in rows], KINDS),
        "repeat": False,
    }
    return Log(
        pd.DataFrame(frame(register | (assets or {}))).astype({"asset_type": "category"}),
        pd.DataFrame(frame(events | columns)).astype({"source": "category"}),
        pd.DataFrame(columns=REJECT_COLUMNS),
        pd.DataFrame(columns=["source", "row_number", "reason"]),
        has_register=True,
        has_asset_ids=True,
        fingerprint="",
    )


def look(log, day=100, observation=None, **settings):
    project = parse_project({"observation": {"start": START, **(observation or {})}, **settings})
    return observe(log, project, START + timedelta(days=day))


def ages(history, repair="renew"):
    line = history.timeline
    origin = getattr(line, f"{repair}_origin")
    return np.column_stack([line.start - origin, line.end - origin, line.failures])


def same(actual, expected):
    np.testing.assert_allclose(actual, np.array(expected, dtype=float).reshape(np.shape(actual)), atol=1e-7)


def warnings_of(history):
    return " ".join(notice.message for notice in history.notices if notice.level == "warning")


def test_a_failure_resets_the_age_only_under_renewal():
    history = look(make_log([(0, 30, "failure"), (0, 50, "service"), (0, 80, "failure")]))
    same(ages(history), [(0, 30, 1), (0, 20, 0), (0, 30, 1), (0, 20, 0)])
    same(ages(history, "minimal"), [(0, 30, 1), (30, 50, 0), (0, 30, 1), (30, 50, 0)])


def test_a_service_need_not_renew():
    history = look(make_log([(0, 50, "service"), (0, 70, "replacement")]), fit={"service_renews": False})
    same(ages(history), [(0, 50, 0), (50, 70, 0), (0, 30, 0)])


def test_old_assets_are_truncated_and_those_that_never_failed_count():
    history = look(make_log([(0, 10, "failure")], installed=(-200, -50, 40, 100, NAN)))
    same(ages(history), [(200, 210, 1), (0, 90, 0), (50, 150, 0), (0, 60, 0), (NAN, NAN, 0)])
    assert len(history.assets) == 4  # the one installed on the as-of date is not known yet


def test_events_before_the_window_set_the_age_but_are_not_counted():
    history = look(make_log([(0, -20, "failure"), (0, 10, "failure")], installed=(-200,)))
    same(ages(history), [(20, 30, 1), (0, 90, 0)])
    assert (history.rows.used, history.rows.filtered) == (1, 1)


def test_a_failure_on_the_first_date_of_the_window_counts():
    history = look(make_log([(0, 0, "failure")], installed=(-200,)))
    same(ages(history)[0], (200 - 1 / 86400, 200, 1))


def test_an_install_date_is_not_the_age_of_an_asset_serviced_every_month():
    rows = [(asset, day, "service") for asset in range(10) for day in (20, 50, 80)]
    history = look(make_log(rows, installed=[-5000] * 9 + [-10]))
    assert np.nanmax(ages(history)[:, 1]) == np.nanmax(ages(history, "minimal")[:, 1]) == 30
    assert np.isnan(ages(history)[:, 1]).sum() == 9
    assert any(notice.message.startswith("For 9 assets") for notice in history.notices)


def test_time_under_repair_is_not_at_risk():
    for log in (
        make_log([(0, 30, "failure")], restored_day=[32]),
        make_log([(0, 30, "failure")], downtime_hours=[48.0]),
    ):
        same(ages(look(log)), [(0, 30, 1), (0, 68, 0)])
        same(ages(look(log), "minimal"), [(0, 30, 1), (32, 100, 0)])
        same(look(log).events["downtime_hours"], [48])


@pytest.mark.parametrize("restored", [120, NAN])
@pytest.mark.parametrize(("kind", "failed"), [("failure", 1), ("service", 0)])
def test_an_open_job_has_no_end_or_cost_yet(restored, kind, failed):
    log = make_log([(0, 30, kind), (0, 95, kind)], restored_day=[31, restored], material_cost=[5.0, 7.0])
    history = look(log)
    same(ages(history), [(0, 30, failed), (0, 64, failed)])
    same(history.events[["downtime_hours", "material_cost"]], [(24, 5), (NAN, NAN)])


def test_a_long_missing_repair_end_does_not_keep_the_asset_down():
    same(ages(look(make_log([(0, 30, "failure")], restored_day=[NAN]))), [(0, 30, 1), (0, 70, 0)])


@pytest.mark.parametrize(
    "columns",
    [{"restored_day": [NAN] * 3}, {"restored_day": [10, NAN, NAN]}, {"downtime_hours": [0, 0, NAN]}],
    ids=["no ends", "many missing", "a duration is no end"],
)
def test_a_blank_cell_is_no_open_repair_where_blanks_are_usual(columns):
    history = look(make_log([(0, 10, "failure"), (1, 85, "failure"), (1, 90, "failure")], (0, 0), **columns))
    assert ages(history)[:, 1].sum() == 200


@pytest.mark.parametrize("order", [1, -1])
def test_whether_a_repair_is_open_does_not_depend_on_the_order_of_its_records(order):
    def at_risk(second, end):
        rows, ends = [(0, 30, "failure"), (0, 90, "failure"), (0, 90, second)], [31, NAN, end]
        history = look(make_log(rows[::order], restored_day=ends[::order]))
        return ages(history)[:, 1].sum(), any("still open" in notice.message for notice in history.notices)

    assert at_risk("failure", 92) == (97, False)  # an older export had the job with no end yet
    assert at_risk("replacement", NAN) == (89, True)


def test_a_second_report_of_a_fault_takes_no_time_from_the_risk():
    history = look(make_log([(0, 30, "failure"), (0, 31, "failure")]), observation={"merge_within": "2d"})
    same(ages(history), [(0, 30, 1), (0, 70, 0)])


def test_records_at_one_instant_are_one_failure_that_renews_and_whose_distinct_costs_add():
    rows = [(0, 30, "replacement"), (0, 30, "failure"), (0, 30, "failure")]
    history = look(make_log(rows, material_cost=[5.0, 7.0, 7.0], repeat=[False, False, True]))
    same(ages(history, "minimal"), [(0, 30, 1), (0, 70, 0)])
    same(history.events[["kind", "material_cost"]], [(0, 12)])
    assert (history.rows.used, history.rows.merged) == (1, 2)


def test_merge_within_and_overlapping_repairs():
    rows = [(0, 30, "failure"), (0, 30.25, "failure"), (0, 60, "failure"), (0, 61, "failure"), (0, 64, "failure")]
    log = make_log(rows, downtime_hours=[1.0, 2.0, 72.0, 72.0, 0.0])
    history = look(log, observation={"merge_within": "12h"})
    same(history.events["downtime_hours"], [3, 96])
    assert "earlier job had ended" in warnings_of(history)


def test_removal_and_retirement_end_the_risk_and_a_replacement_puts_it_back():
    rows = [(0, 30, "removal"), (0, 40, "failure"), (0, 70, "replacement"), (1, 10, "removal")]
    history = look(make_log(rows, installed=(0, 0, 0, 0), assets={"retired_day": [NAN, NAN, 25, 150]}))
    same(ages(history), [(0, 30, 0), (0, 30, 0), (0, 10, 0), (0, 25, 0), (0, 100, 0)])
    assert history.state.in_service.tolist() == [True, False, False, True]
    assert "1 event after the asset's removal" in warnings_of(history)


def test_the_cut_is_at_midnight_in_the_projects_zone():
    log = make_log([(0, 10, "failure"), (0, 99.9, "failure")])  # 21:36 UTC is past midnight in Moscow
    assert look(log).rows.used == 2
    assert look(log, timezone="Europe/Moscow").rows.used == 1
    assert default_as_of(log, parse_project({})) == START + timedelta(days=100)
    assert default_as_of(log, parse_project({"timezone": "Europe/Moscow"})) == START + timedelta(days=101)


def test_the_version_known_at_the_as_of_date_stands():
    rows = [(0, 30, "failure"), (1, 35, "failure"), (0, 90, "failure")]
    log = make_log(rows, installed=(0, 0), event_id=["7", "7", "8"], recorded_day=[31, 120, 110])
    same(look(log).events[["asset", "day"]], [(0, ZERO + 30)])
    same(look(log, 130).events[["asset", "day"]], [(0, ZERO + 90), (1, ZERO + 35)])


def test_one_work_order_on_two_assets_and_one_id_in_two_tables_are_not_corrections():
    rows = [(0, 30, "service"), (1, 30, "service"), (0, 50, "failure")]
    log = make_log(rows, installed=(0, 0), event_id=["1"] * 3, entry=[0, 0, 1], source=["a.csv", "a.csv", "b.csv"])
    assert look(log).rows.used == 3


def test_a_later_export_can_cancel_a_record():
    log = make_log([(0, 30, "failure"), (0, 50, "failure")], event_id=["1", "2"], entry=0, source=["a.csv", "b.csv"])
    cancelled = {"source": ["b.csv"], "row_number": 9, "reason": "filter", "event_id": "1", "entry": 0}
    history = look(replace(log, filtered=pd.DataFrame(cancelled)))
    same(history.events["day"], [ZERO + 50])
    assert history.rows.read == 3


def test_later_bad_rows_are_cut_with_the_rest_but_never_hidden_by_the_default_date():
    bad = {"role": "events", "reason": "unknown asset", "day": ZERO + np.array([20, 70, 1e6])}
    log = replace(make_log([(0, 30, "failure"), (0, 60, "failure")]), rejects=pd.DataFrame(bad, columns=REJECT_COLUMNS))
    assert (look(log, 50).rows.rejected, look(log, 50).rows.filtered) == (2, 2)
    assert look(log, 61).rows.rejected == len(look(log, 61).rejects) == 3


def test_records_too_close_for_the_packed_key_still_come_in_order():
    asset = np.full(50, 2**30, dtype=np.int32)
    day = np.append(np.random.default_rng(0).permutation(49) * 1e-6, 1e4)
    order, _, ordered = merge._by_asset_and_day(asset, day)
    assert day[order].tolist() == ordered.tolist() == sorted(day)


def test_a_fleet_without_ids_counts_failures_at_one_instant():
    log = replace(make_log([(0, 30, "failure")] * 3 + [(0, 50, "failure")]), has_asset_ids=False, has_register=False)
    line = look(log).timeline
    same(np.column_stack([line.end - line.start, line.failures]), [(30, 3), (20, 1), (50, 0)])


def test_without_a_register_assets_seen_only_later_are_unknown():
    history = look(replace(make_log([(0, 30, "failure"), (1, 130, "failure")], (NAN, NAN)), has_register=False))
    assert history.assets["asset_id"].tolist() == ["a0"]
    assert "overstated" in warnings_of(history)


def test_strays_and_a_silent_end_are_warned_of_and_a_steady_log_is_not():
    steady = [(0, day, "failure") for day in np.sort(np.random.default_rng(1).uniform(0, 1000, 300))]
    project, as_of = parse_project({}), START + timedelta(days=1001)
    assert warnings_of(observe(make_log(steady, (-4000,)), project, as_of)) == ""
    strays = make_log([(0, -3000, "failure"), (0, -900, "failure"), *steady], (-4000,))
    assert "with 2 before" in warnings_of(observe(strays, project, as_of))
    assert "Nothing is recorded after" in warnings_of(look(make_log(steady), 1400))


def test_an_as_of_date_before_the_log_is_an_error_that_says_so():
    with pytest.raises(InputError, match="first is on 2020-01-31"):
        observe(make_log([(0, 30, "failure")]), parse_project({}), START + timedelta(days=5))


def test_groups_of_several_columns():
    assets = {"site": pd.Categorical(["N", "S", None])}
    history = look(make_log([(0, 10, "failure")], (0, 0, 0), assets), fit={"group_by": ["asset_type", "site"]})
    assert history.group_keys == ("pump / (blank)", "pump / N", "pump / S")


def walk(rows, installed, end):
    """The same rules, one asset and one instant at a time."""
    for asset, install in enumerate(installed):
        origin, since, out = install, max(install, 0), False
        for day in sorted({day for who, day, _ in rows if who == asset and day < end}):
            kinds = {kind for who, when, kind in rows if (who, when) == (asset, day)}
            if out and "replacement" not in kinds:
                continue
            if not out and day > since:
                yield since - origin, day - origin, "failure" in kinds
            origin, since, out = day, max(day, 0), "removal" in kinds and "replacement" not in kinds
        if not out:
            yield since - origin, end - origin, False


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(-3, 12), st.sampled_from(KINDS)), min_size=1, max_size=18))
def test_any_log_agrees_with_a_plain_walk_and_accounts_for_every_row(drawn):
    rows, installed = [(asset, 10 * step + 5, kind) for asset, step, kind in drawn], (-40, -35, -30)
    history = look(make_log(rows, installed))
    same(ages(history), list(walk(rows, installed, 100)))
    assert history.rows.read == len(rows)
    assert history.row_fates["n_rows"].sum() == len(rows) - history.rows.used


def test_a_slip_of_the_year_at_the_start_of_a_short_log_is_warned_of():
    log = make_log([(0, day, "failure") for day in (-7000, *range(10, 20))], installed=(NAN,))
    assert "recorded only from 2020-01-11" in warnings_of(look(log, observation={"start": None}))


def test_one_event_id_on_two_assets_counts_on_each_and_is_said():
    history = look(make_log([(0, 10, "failure"), (1, 12, "failure")], (0, 0), event_id=["7", "7"]))
    assert history.rows.used == 2
    assert any("1 event id on several assets" in notice.message for notice in history.notices)


@pytest.mark.parametrize(("as_of", "rejected"), [(11, 1), (20, 0), (40, 1)])
def test_a_bad_row_after_a_chosen_as_of_date_is_not_yet_known(as_of, rejected):
    bad = pd.DataFrame([{"role": "events", "reason": "unknown asset", "day": ZERO + 30}], columns=REJECT_COLUMNS)
    history = look(replace(make_log([(0, 10, "failure")]), rejects=bad), as_of)  # 11 is the default date
    assert (history.rows.rejected, history.rows.read) == (rejected, 2)


def test_unrecorded_failures_cast_no_doubt_on_ages_under_minimal_repair():
    log = make_log([(0, day, "failure") for day in range(4, 100, 4)], installed=(-1000,))
    history = look(log, fit={"repair": "minimal"})
    same(ages(history, "minimal")[0], (1000, 1004, 1))
    assert "ages" not in [notice.topic for notice in history.notices]
    assert "ages" in [notice.topic for notice in look(log).notices]


def _fitted_shape(installed, scale, days, interval=np.inf):
    """Of a synthetic fleet with Weibull lives of shape 2.5, by profile likelihood; and the share of failures used."""
    rng, rows = np.random.default_rng(1), []
    for asset, day in enumerate(installed):
        while (day := day + min(life := scale * rng.weibull(2.5), interval)) < days:
            rows += [(asset, day, "failure" if life < interval else "service")] if day > 0 else []
    spells = ages(look(make_log(rows, installed), days))
    entry, leave, failed = spells[~np.isnan(spells[:, 0])].T
    entry, leave, shapes = entry / scale, leave / scale, np.arange(1, 4, 0.01)
    profile = [
        np.log(shape * leave[failed > 0] ** (shape - 1) / np.sum(leave**shape - entry**shape)).sum() for shape in shapes
    ]
    return shapes[np.argmax(profile)], failed.sum() / spells[:, 2].sum()


@pytest.mark.parametrize("interval", [np.inf, 250])
def test_assets_installed_a_few_lives_before_the_log_give_the_true_shape(interval):
    shape, _ = _fitted_shape(np.linspace(-730, 0, 1500), 300, 1460, interval)
    assert shape == pytest.approx(2.5, abs=0.1)


def test_a_cohort_that_is_only_now_wearing_out_keeps_its_ages():
    _, used = _fitted_shape(np.linspace(-6500, -5500, 500), 7300, 1460)
    assert used == 1
