import json
from datetime import UTC, date, datetime, timedelta

import pandas as pd
import pytest

from pmfit import attempt
from pmfit.operations.guards import BlockedError
from pmfit.operations.status import status_of


def problems(fleet, hours=0):
    now = datetime.now(UTC) + timedelta(hours=hours)
    return [problem.code for problem in status_of(fleet.project, now=now).problems]


@pytest.mark.slow
def test_status_follows_the_last_run_that_was_meant_to_be_current(unanalysed, cli):
    fleet, today = unanalysed, datetime.now(UTC).date()
    assert (cli("status").code, fleet.store.exists()) == (1, False)
    attempt.run(fleet.project, today)
    good = cli("status", "--json").json()
    assert (good["ok"], good["as_of"], good["alerts"][0]["guard"]) == (True, str(today), "stale_source")
    assert (problems(fleet, 27), problems(fleet, 29)) == ([], ["status_no_recent_run"])
    assert cli("status", "--max-age", "0.01s").code == 1

    whole = fleet.events()
    fleet.save(whole.iloc[::2])
    with pytest.raises(BlockedError):
        attempt.run(fleet.project, today)
    fleet.save(whole)
    attempt.run(fleet.project, date(2021, 1, 1))  # a look at the past mends nothing
    bad = cli("status", "--json")
    assert (bad.code, [problem["code"] for problem in json.loads(bad.out)["problems"]]) == (1, ["status_blocked"])
    attempt.run(fleet.project, today)
    assert cli("status").code == 0

    fleet.configure('[nightly]\ncron = "0 2 * * 1"')
    assert (problems(fleet, 7 * 24), problems(fleet, 8 * 24)) == ([], ["status_no_recent_run"])
    fleet.configure("[nightly]\ncorn = 1")
    broken = cli("status")
    assert (broken.code, "The next run will fail" in broken.out) == (1, True)


@pytest.mark.parametrize(("days", "expected"), [(4, []), (60, ["status_old_results"])])
def test_a_recent_run_on_an_export_that_has_stopped_is_not_fresh(unanalysed, days, expected):
    events = unanalysed.events()
    times = pd.to_datetime(events["occurred_at"])
    unanalysed.save(events.assign(occurred_at=times + (pd.Timestamp.now().floor("D") - times.max() - timedelta(days))))
    attempt.run(unanalysed.project)
    assert problems(unanalysed) == expected
