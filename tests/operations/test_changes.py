from datetime import date

import numpy as np
import pandas as pd
import pytest

from pmfit import attempt
from pmfit.operations.changes import changed_models, changed_recommendations
from tests.policy.stated_fleets import Decided, Group

pytestmark = pytest.mark.slow

THEN = date(2021, 1, 1)


def excess(result):
    alerts = result.tables.get("alerts", pd.DataFrame(columns=["guard", "group_key"]))
    return set(alerts.loc[alerts["guard"] == "excess_failures", "group_key"])


def test_a_burst_of_failures_is_an_alert_for_its_group(fleet):
    attempt.run(fleet.project, date(2021, 12, 1))
    assert excess(attempt.run(fleet.project, date(2021, 12, 3))) == set()
    fleet.append([(f"valve{number}", "2021-12-03 11:00:00", "failure") for number in range(9)])
    assert excess(attempt.run(fleet.project, date(2021, 12, 4))) - {None} == {"valve"}


def test_a_slow_rise_shows_against_the_forecast_of_a_month_before(fleet):
    fleet.append([(f"valve{day}", f"2021-12-{day:02} 11:00:00", "failure") for day in range(1, 30)])
    for as_of in (date(2021, 12, 1), date(2021, 12, 29)):
        attempt.run(fleet.project, as_of)
    alerts = attempt.run(fleet.project, date(2021, 12, 30)).tables["alerts"]
    (message,) = alerts.query("guard == 'excess_failures' and group_key == 'valve'")["message"]
    assert "between 2021-12-01 and 2021-12-30" in message


def test_a_steady_fleet_stays_within_its_forecasts(fleet):
    assert all(not excess(attempt.run(fleet.project, date(2021, month, 15))) for month in range(1, 13, 2))


def test_new_costs_change_the_recommendation(fleet):
    fleet.configure(more='[policy]\njobs = "calendar"')
    attempt.run(fleet.project)
    fleet.config.write_text(fleet.config.read_text().replace("failure = 1000", "failure = 9000"))
    attempt.run(fleet.project)
    assert ("recommendation_changed", "pump") in fleet.rows("SELECT guard, group_key FROM alerts")


def test_changed_models_names_groups_that_both_runs_have():
    def fits(**chosen):
        rows = [(key, model, model == pick) for key, pick in chosen.items() for model in ("exponential", "weibull")]
        return {"fits": pd.DataFrame(rows, columns=["group_key", "model", "selected"])}

    before = fits(same="weibull", swapped="exponential", lost="weibull")
    now = fits(same="weibull", swapped="weibull", lost=None, new="weibull")
    assert {alert.group_key: alert.message.split()[-1] for alert in changed_models(before, now, THEN)} == {
        "swapped": "weibull.",
        "lost": "none.",
    }


@pytest.mark.parametrize(
    ("before", "now", "alerts"),
    [
        (("shorten", 100, 300), ("shorten", 115, 300), 0),
        (("shorten", 100, 300), ("shorten", 125, 300), 1),
        (("shorten", 100, 300), ("shorten", 80, 300), 1),
        (("lengthen", 135, 90), ("stop", np.nan, 90), 1),
        (("keep", 90, 90), ("shorten", 80, 90), 1),
        (("shorten", 80, 90), ("keep", 90, 90), 1),
        (("lengthen", 135, 90), ("keep", 138, 138), 0),
        (("stop", np.nan, 90), ("keep", np.nan, np.nan), 0),
        (("keep", 90, 90), ("keep", 130, 130), 0),
    ],
)
def test_advice_changes_when_it_is_new_withdrawn_or_moved_but_not_when_it_is_followed(before, now, alerts):
    def advice(row):
        columns = ["group_key", "action", "interval_days", "current_interval_days"]
        return {"recommendations": pd.DataFrame([("pump", *row)], columns=columns)}

    assert len(list(changed_recommendations(advice(before), advice(now), THEN))) == alerts


def test_a_changed_plan_is_an_alert_also_against_a_result_of_format_1():
    before = Decided(Group("points"), plan={}).tables
    now = Decided(Group("points", criticality="1"), plan={}).tables
    assert now["intervals"]["interval_days"].equals(before["intervals"]["interval_days"])
    del before["recommendations"]
    (alert,) = changed_recommendations(before, now, THEN)
    assert alert.message.endswith(f"is now to change to every {now['plan']['interval_days'][0]:.0f} days.")
