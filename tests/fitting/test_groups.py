import numpy as np
import pandas as pd
import pytest

from pmfit.tables.groups import groups_tables, read_groups
from tests.fitting.simulated_logs import Run, make_log

NAN = np.nan


def services(days):
    return [(0, day, "service") for day in days]


def test_composite_groups_and_their_summary():
    rows = [*services([10, 40, 70]), (1, 20, "failure"), (1, 60, "failure")]
    log = make_log(rows, 3, site=["N", "S", None], criticality=["2", "1", "3"])
    log.events["labour_hours"] = [9, 9, 9, 2.0, NAN]
    table = Run(log, days=100, group_by=["asset_type", "site"])["groups"]
    assert table["group_key"].tolist() == ["pump / (blank)", "pump / N", "pump / S"]
    assert table["criticality"].tolist() == ["3", "2", "1"]
    columns = ["n_failures", "at_risk_days", "observed_interval_days", "mean_labour_hours"]
    np.testing.assert_allclose(table[columns], [(0, 100, NAN, NAN), (0, 100, 30, NAN), (2, 100, NAN, 2)])
    pd.testing.assert_frame_equal(groups_tables(read_groups({"groups": table}))["groups"], table)


@pytest.mark.parametrize(("gaps", "usual"), [([10] * 7 + [20], 10), ([5, 5, 5, 35, 40], 18)])
def test_todays_interval_ignores_a_slip_but_not_a_habit(gaps, usual):
    table = Run(make_log(services(np.cumsum([1, *gaps])), 1), days=100)["groups"]
    assert table["observed_interval_days"].tolist() == [usual]


def test_services_that_do_not_renew_are_not_todays_interval():
    table = Run(make_log(services([10, 40, 70]), 1), days=100, service_renews=False)["groups"]
    assert table["observed_interval_days"].isna().all()
