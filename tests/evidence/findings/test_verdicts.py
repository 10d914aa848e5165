"""Each mechanism is found where it is simulated, at its true size, and nowhere else."""

from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.stats import gamma

from benchmarks.fleets.advice import find
from benchmarks.fleets.logs import make_fleets
from benchmarks.fleets.world import WORLDS
from pmfit.evidence.findings.results import FINDINGS

N_FLEETS = 5
WITH_FINDINGS = [name for name, world in WORLDS.items() if world.findings]


@cache
def found(name, **changes):
    return find(make_fleets(replace(WORLDS[name], **changes), seed=7, replicates=N_FLEETS))


def count(findings, name, verdict):
    return int(np.sum(findings.verdict(name) == verdict))


@pytest.mark.slow
@pytest.mark.parametrize("name", WITH_FINDINGS)
def test_a_world_s_mechanisms_are_present_in_most_of_its_fleets(name):
    assert [each for each in WORLDS[name].findings if count(found(name), each, "present") <= N_FLEETS / 2] == []


def test_mechanisms_that_a_world_lacks_are_seldom_present():
    false, tried = Counter(), Counter()
    for name in WITH_FINDINGS:
        for lacked in WORLDS[name].lacks:
            n = count(found(name), lacked, "present")
            assert n < N_FLEETS / 2, (name, lacked)
            false[lacked] += n
            tried[lacked] += N_FLEETS
    assert [each for each in tried if false[each] > 0.1 * tried[each]] == []


@pytest.mark.parametrize(
    ("name", "finding"),
    [("control", "partial_service"), ("control", "irregular_jobs"), ("calendar", "irregular_jobs")],
)
def test_sound_jobs_are_not_faulted(name, finding):
    assert count(found(name), finding, "present") == 0


def test_a_mechanism_that_is_there_is_seldom_called_absent():
    small = [(name, found(name, assets=6)) for name in ("season", "lemons", "rework", "bathtub", "storms", "trend")]
    for name, findings in [*small, *((name, found(name)) for name in WITH_FINDINGS)]:
        assert [each for each in WORLDS[name].findings if count(findings, each, "absent") > 1] == [], name


SIZES = [
    ("late", "wear", 2.5),
    ("frailty_wear", "wear", 2.5),
    ("rework_no_jobs", "wear", 2.5),
    ("season", "season", 3.0),
    ("frailty_flat", "unlike_assets", 0.75),
    ("frailty_wear", "unlike_assets", 1.0),
    ("rework", "repeat_failures", 0.2),
    ("trend", "trend", 0.2),
    ("kijima", "partial_service", 0.5),
    ("inspection", "partial_service", 1.0),
]
DEFECTS_UNDER_WEAR = "bathtub", "induced_failures", 0.05
A_THIRD_TOO_LOW = pytest.mark.xfail(
    strict=True, reason="under wear, a job's defects are estimated about a third too low"
)


@pytest.mark.parametrize(("name", "finding", "truth"), [*SIZES, DEFECTS_UNDER_WEAR])
def test_the_bounds_hold_the_true_size(name, finding, truth):
    sizes = [group.findings[finding] for group in found(name).groups]
    assert sum(size.lower <= truth <= size.upper for size in sizes) >= N_FLEETS - 1


@pytest.mark.parametrize(
    ("name", "finding", "truth"), [*SIZES, pytest.param(*DEFECTS_UNDER_WEAR, marks=A_THIRD_TOO_LOW)]
)
def test_the_estimate_is_near_the_true_size(name, finding, truth):
    estimates = [group.findings[finding].estimate for group in found(name).groups]
    assert np.median(estimates) == pytest.approx(truth, rel=0.3)


def test_the_share_of_failures_on_storm_days():
    # Three storms a year fail 0.24 of the assets; wear at 180 days, some 0.25.
    sizes = [group.findings["common_cause_days"] for group in found("storms").groups]
    assert sum(size.lower <= 0.49 <= size.upper for size in sizes) >= N_FLEETS - 1


def test_the_spread_of_irregular_jobs():
    # The jobs that come before a failure does: gamma gaps, thinned by the Weibull's survival.
    ages = np.arange(1.0, 2000)
    done = np.cumsum(gamma.pdf(ages, 0.7**-2, scale=240 * 0.7**2) * np.exp(-((ages / 400) ** 2.5)))
    low, median, high = np.interp([0.25, 0.5, 0.75], done / done[-1], ages)
    sizes = [group.findings["irregular_jobs"] for group in found("irregular").groups]
    assert sum(size.lower <= (high - low) / median <= size.upper for size in sizes) >= N_FLEETS - 1


def test_absent_needs_the_power_to_have_seen_it():
    few, many = found("flat", assets=2), find(make_fleets(replace(WORLDS["flat"], assets=1500), seed=7, replicates=1))
    for name in WORLDS["flat"].lacks:
        assert count(many, name, "absent") == 1, name
        assert count(few, name, "absent") <= 1, name


def test_every_group_has_every_finding_in_a_sentence():
    for group in found("no_jobs").groups:
        assert tuple(group.findings) == FINDINGS
        assert all(finding.message.endswith(".") for finding in group.findings.values())
        for name in ("induced_failures", "partial_service", "irregular_jobs", "usage_clock"):
            assert group.findings[name].verdict == "unknown"


def test_several_mechanisms_at_once():
    findings = found("late", frailty=1.0, rework=0.2, storms=3, assets=200)
    for name in ("wear", "unlike_assets", "repeat_failures", "common_cause_days"):
        assert count(findings, name, "present") >= N_FLEETS - 1, name
    for name in ("season", "trend", "induced_failures"):
        assert count(findings, name, "present") <= 1, name


@pytest.mark.parametrize("name", ["control", "calendar", "irregular", "rework", "storms", "kijima", "lemons", "usage"])
def test_today_is_what_the_log_shows(name):
    fleets, outlook = make_fleets(WORLDS[name], seed=7, replicates=N_FLEETS), found(name).outlook
    log = fleets.log().merge(fleets.register())
    logged = log.groupby(["kind", "asset_type"]).size() / (WORLDS[name].assets * 1461)
    assert np.median(outlook.today_failures / logged["failure"]) == pytest.approx(1, abs=0.03)
    assert np.median(outlook.today_jobs / logged["service"]) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("name", ["control", "late", "calendar", "frailty_wear", "storms", "usage", "no_jobs"])
def test_today_s_interval_is_read_from_the_log(name):
    outlook = found(name).outlook
    assert outlook.current_interval_days == pytest.approx(WORLDS[name].today, rel=0.03)
    assert np.isnan(outlook.change_day).all()
