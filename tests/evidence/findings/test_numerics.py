"""The findings' quick ways of counting, each against the plain one."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.fleets.advice import find
from benchmarks.fleets.logs import make_fleets
from benchmarks.fleets.world import WORLDS
from pmfit.evidence.findings import find as finding
from pmfit.evidence.findings.intervals import candidate_intervals
from pmfit.evidence.findings.job_curves import RankedPieces, ranks_among
from pmfit.evidence.findings.outlook import LEVELS, N_INTERVALS, Outlook
from pmfit.evidence.findings.plots import _spread
from pmfit.evidence.findings.practice import _quartiles
from pmfit.evidence.findings.work import Work, summarise
from pmfit.models.mechanisms.draws import N_DRAWS


@pytest.mark.parametrize(
    "ages", [[], [5.0], [0, 1, 2, 3], [1e-6, 2e-6, 3e-6, 1e7], np.random.default_rng(0).lognormal(0, 3, 500)]
)
def test_ranks_are_those_of_a_search(ages):
    ages = np.unique(np.asarray(ages, dtype=float))
    values = np.concatenate([ages, np.nextafter(ages, -1), np.nextafter(ages, np.inf), [-1, 0, 2.5, 1e9, np.nan]])
    assert ranks_among(ages, values).tolist() == (ages <= values[:, None]).sum(axis=1).tolist()


def test_the_jobs_and_those_at_risk_in_any_part_of_the_pieces():
    rng = np.random.default_rng(1)
    cuts = rng.integers(1, 9, (200, 4)).cumsum(axis=1) * np.where(rng.random((200, 1)) < 0.1, np.nan, 1)
    entry, exit, is_last = cuts[:, :-1].ravel(), cuts[:, 1:].ravel(), np.tile([False, False, True], 200)
    is_job, among = is_last & (rng.random(600) < 0.7), rng.random(600) < 0.5
    ranked = RankedPieces(entry, exit, np.arange(0, 600, 3), np.flatnonzero(is_job))
    counts = ranked.counts(among)
    covers = (entry < counts.ages[:, None]) & (counts.ages[:, None] <= exit)
    assert counts.at_risk.tolist() == (covers & among).sum(axis=1).tolist()
    assert counts.jobs.tolist() == ((exit == counts.ages[:, None]) & is_job & among).sum(axis=1).tolist()
    assert ranked.expected(counts) == pytest.approx(counts.hazard @ covers)


@pytest.mark.parametrize("size", [5, 6, 7, 8, 101])
def test_quartiles(size):
    ages = np.random.default_rng(size).random(size)
    assert _quartiles(ages) == pytest.approx(np.quantile(ages, [0.25, 0.5, 0.75]))


def test_a_plot_spreads_each_amount_over_its_ages():
    rng = np.random.default_rng(2)
    entry, length, failures = rng.integers([20, 1, 0], [130, 40, 3], (300, 3)).T.astype(float)
    amounts, edges = rng.random(300), np.linspace(0, 120, 13)
    plot = _spread(entry, entry + length, failures, amounts, 120.0)
    assert plot.observed.tolist() == np.histogram(entry + length, edges, weights=failures)[0].tolist()
    assert plot.expected == pytest.approx(np.diff(np.clip((edges[:, None] - entry) / length, 0, 1) @ amounts), 1e-9, 0)


def test_the_levels_of_an_outlook_are_the_quantiles_of_its_cost():
    work = Work(*np.random.default_rng(3).random((3, N_INTERVALS + 1, N_DRAWS)))
    figures = summarise(work, candidate_intervals(100), 50, wears=True, jobs_harm=True)
    cost = 5 * work.failures + work.jobs
    expected = np.quantile(cost[:-1] - cost[-1], LEVELS, axis=1, method="hazen").T
    assert (5 * figures["more_failures"] + figures["more_jobs"])[:, 1:] == pytest.approx(expected, abs=1e-6)


def test_an_outlook_is_linear_in_the_jobs_frequency_between_its_candidates():
    rng, today = np.random.default_rng(4), {"today_failures": 1.0, "today_jobs": 2.0}
    groups = [
        {"interval_days": candidate_intervals(days), "wear_share": rng.random(N_INTERVALS), **today}
        | {name: rng.random((N_INTERVALS, 1 + len(LEVELS))) for name in ("more_failures", "more_jobs")}
        for days in (100, 300)
    ]
    outlook, days = Outlook.of([*groups, {}]), np.array([20, 77.7, 100, 5000, np.inf])
    tried = np.tile(days[:, None], 3)
    more_failures, more_jobs = outlook.changes_at(tried)
    for place, group in enumerate(groups):
        for name, found in (("more_failures", more_failures), ("more_jobs", more_jobs)):
            expected = [np.interp(-1 / days, -1 / group["interval_days"], level) for level in group[name].T]
            assert found[..., place] == pytest.approx(np.array(expected))
    assert np.isnan(more_failures[..., 2]).all()
    assert outlook.mean_at(tried)[2] == pytest.approx(2 + more_jobs[0], nan_ok=True)
    outcomes = outlook.outcomes(tried[1], np.array([True, False, False]))
    assert outcomes.failures[0, :2] == pytest.approx([1 + more_failures[0, 1, 0], 1])
    assert outcomes.today_jobs[:, :2] == pytest.approx(2)


def test_a_group_s_findings_do_not_depend_on_its_batch(monkeypatch):
    fleets = make_fleets(replace(WORLDS["control"], assets=30), seed=5, replicates=3)
    together = find(fleets)
    monkeypatch.setattr(finding, "_ROWS_A_BATCH", 1)
    apart = find(fleets)
    assert apart.verdict("wear").tolist() == together.verdict("wear").tolist()
    for name, values in vars(together.outlook).items():
        assert getattr(apart.outlook, name) * 1.0 == pytest.approx(values * 1.0, nan_ok=True)
