import numpy as np
import pandas as pd
import pytest

from pmfit.config.fit import FitSettings
from pmfit.fitting.fits import Fits
from pmfit.fitting.groups import describe_groups
from pmfit.tables.groups import groups_tables, read_groups
from tests.ingest.test_observe import NAN, look, make_log, same


def described(history, **fit):
    return groups_tables(describe_groups(history, FitSettings(**fit), Fits(())))["groups"]


def test_composite_groups_and_their_summary():
    rows = [(0, day, "service") for day in (10, 40, 70)] + [(1, 20, "failure"), (1, 60, "failure")]
    assets = {"site": pd.Categorical(["N", "S", None]), "criticality": pd.Categorical(["2", "1", "3"])}
    history = look(
        make_log(rows, (0, 0, 0), assets, labour_hours=[9, 9, 9, 2.0, NAN]), fit={"group_by": ["asset_type", "site"]}
    )
    table = described(history)
    assert table["group_key"].tolist() == ["pump / (blank)", "pump / N", "pump / S"]
    assert table["criticality"].tolist() == ["3", "2", "1"]
    columns = ["n_failures", "at_risk_days", "observed_interval_days", "mean_labour_hours"]
    same(table[columns].astype(float), [(0, 100, NAN, NAN), (0, 100, 30, NAN), (2, 100, NAN, 2)])
    pd.testing.assert_frame_equal(groups_tables(read_groups({"groups": table}))["groups"], table)


@pytest.mark.parametrize(("gaps", "usual"), [([10] * 7 + [20], 10), ([5, 5, 5, 35, 40], 18)])
def test_todays_interval_ignores_a_slip_but_not_a_habit(gaps, usual):
    history = look(make_log([(0, day, "service") for day in np.cumsum([1, *gaps])]))
    table = described(history)
    same(table["observed_interval_days"], [usual])


def test_services_that_do_not_renew_are_not_todays_interval():
    history = look(make_log([(0, day, "service") for day in (10, 40, 70)]))
    assert described(history, service_renews=False)["observed_interval_days"].isna().all()
