"""No log, however odd, makes the findings or the advice fail, warn, or claim what it cannot show."""

import re

import numpy as np
import pytest

from pmfit.config import parse_project
from pmfit.evidence.findings.find import find_mechanisms
from pmfit.evidence.findings.results import FINDINGS
from pmfit.fitting.fit import fit_all
from pmfit.fitting.groups import describe_groups
from pmfit.ingest.life.life_groups import read_life_tables
from pmfit.ingest.observation.observe import observe
from pmfit.policy.fleet import current_intervals, stated_intervals
from pmfit.policy.recommendation import recommend
from pmfit.runner import SerialRunner
from tests.evidence.findings.odd_logs import odd_log

ONCE_WRONG = [174, 191, 228]
"""Seeds that once gave an overflow or a division by zero."""


def advised(project, history):
    """The findings and the advice of a project's one group, checked for what must hold of any."""
    runner, quick = SerialRunner(), project.fit.model_copy(update={"models": ("exponential", "weibull")})
    lives = read_life_tables(project.fit, taken=())
    fits = fit_all(history, lives.groups, quick, runner)
    groups = describe_groups(history, project.fit, fits)
    today = stated_intervals(project, groups), current_intervals(project, groups)
    findings = find_mechanisms(project, history, fits, *today, runner)
    [group], outlook = findings.groups, findings.outlook
    advice = recommend(outlook, np.ones(1), np.array([project.costs.failure]), [project.policy.jobs])

    assert group.findings.keys() == set(FINDINGS)
    for finding in group.findings.values():
        assert np.isnan(finding.estimate) or -np.inf < finding.lower <= finding.estimate <= finding.upper < np.inf
        assert not finding.failures_per_year < 0
    said = [finding.message for finding in group.findings.values()] + list(map(str, advice.reasons[0]))
    assert not re.search(r"\b(nan|inf)\b", " ".join(said), re.IGNORECASE)
    if outlook.known[0]:
        assert np.isfinite([outlook.more_failures, outlook.more_jobs]).all()
        assert np.isfinite([outlook.today_failures, outlook.today_jobs]).all()
        assert outlook.current_interval_days[0] > 0
    if advice.changed[0]:
        assert advice.interval_days[0] > 0
        assert outlook.stop_observed[0] or advice.interval_days[0] <= 1.5 * outlook.well_observed_days[0]
        assert advice.review_days[0] > 0
    return group.findings, advice


def of_seed(seed):
    odd = odd_log(seed)
    print(odd.about)
    return advised(odd.project, observe(odd.log, odd.project, odd.as_of))


@pytest.mark.parametrize("seed", [*range(40), *ONCE_WRONG])
def test_any_log_gets_findings_and_advice(seed):
    of_seed(seed)


@pytest.mark.parametrize("seed", [168, 272])
def test_dates_without_times_are_not_taken_for_a_day_free_of_failures(seed):
    findings, advice = of_seed(seed)
    assert findings["wear"].verdict != "present"
    assert not advice.changed[0]


def test_one_bad_day_in_four_years_is_no_season():
    assert of_seed(159)[0]["season"].verdict != "present"


@pytest.mark.parametrize("seed", [1, 124, 141, 268])
def test_a_few_failures_say_nothing_of_usage(seed):
    assert of_seed(seed)[0]["usage_clock"].verdict == "unknown"


@pytest.mark.parametrize(
    ("rows", "wears"),
    [
        (["10,failure"], False),
        (["10,censored", "20,censored"], False),
        (["10,failure"] * 30, None),
        (["1e-3,failure", "5,failure", "1e6,failure", "1e7,censored"], False),
        ([f"{age:.1f},failure" for age in 100 * np.random.default_rng(0).weibull(3, 80)], True),
    ],
    ids=["one failure", "no failure", "one age", "ten decades", "clear wear"],
)
def test_life_tables(rows, wears, tmp_path):
    (tmp_path / "lives.csv").write_text("\n".join(["time,status", *rows]))
    fit = {"life_tables": [{"path": "lives.csv", "time_unit": "1 d"}]}
    _, advice = advised(parse_project({"fit": fit, "costs": {"planned": 1, "failure": 10}}, tmp_path), None)
    assert wears is None or advice.changed[0] == wears
