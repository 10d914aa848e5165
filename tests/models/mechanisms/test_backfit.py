"""The sums behind the mechanisms, each against a plain way of doing it, and each log against itself alone."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import nbinom, poisson

from pmfit.models.mechanisms import backfit, clocks
from pmfit.models.mechanisms.ageing import fit_ageing
from pmfit.models.mechanisms.ages import N_BINS, UNKNOWN_BIN, AgeBins, bins_of, discrete_hazard
from pmfit.models.mechanisms.calendar import fit_calendars, months_of
from pmfit.models.mechanisms.clocks import clocks_of
from pmfit.models.mechanisms.frailty import fit_frailty
from pmfit.models.mechanisms.shapes import wear_shapes
from pmfit.models.mechanisms.stretches import Stretches


def simulated(seed, n_assets=30, days=1000.4, life=150.0):
    """Weibull lives with a service about every 100 days. Every other asset's first age is unknown."""
    rng, rows = np.random.default_rng(seed), []
    for asset in range(n_assets):
        start, since_event = 0.0, 20.0 if asset % 2 else np.nan
        since_job = since_event
        while start < days:
            lasts, due = life * rng.weibull(2.5), rng.uniform(80, 120)
            end = min(start + min(lasts, due), days)
            failed, served = end < days and lasts < due, end < days and lasts >= due
            rows.append((asset, start, end, float(failed), served, served, since_event, since_job, 1.0))
            start, since_event, since_job = end, 0.0, 0.0 if served else since_job + end - start
    columns = map(np.array, zip(*rows, strict=True))
    return Stretches(*columns, n_assets + 1, days, 18000.0, usage=rng.uniform(0.5, 2, n_assets + 1))


def piece_ages(log, clock):
    pace = clock.pace[log.pieces.row]
    entry = clock.entry[log.pieces.row] + pace * log.pieces.offset
    return entry, entry + pace * log.pieces.length


def overlaps(entry, exit, edges):
    """A row a span, a column a bin. The last bin has no end."""
    edges = np.append(edges[:-1], np.inf)
    return np.nan_to_num(np.diff(np.clip(edges, entry[:, None], exit[:, None]), axis=1))


@pytest.mark.parametrize("rung", [-180, 0, 30, 61, 130])
def test_bins_by_logarithm_are_those_of_a_search_even_on_the_edges(rung):
    bins = AgeBins(rung)
    ages = np.concatenate([bins.edges, *(np.nextafter(bins.edges, side) for side in (0, np.inf)), [1, 10, 100, 1e30]])
    assert_array_equal(bins_of(np.append(ages, np.nan)[None], [bins])[0], np.append(bins.place(ages), UNKNOWN_BIN))


@pytest.mark.parametrize("even_within_stretches", [True, False])
def test_binned_time_is_the_overlap_of_each_piece_with_each_bin(even_within_stretches):
    log, rng = simulated(0), np.random.default_rng(0)
    weight, hazard = rng.random(len(log.pieces.row)), rng.random(N_BINS)
    weight = weight[log.pieces.row] if even_within_stretches else weight
    for clock in clocks_of(log, "auto"):
        (entry, exit), time = piece_ages(log, clock), clock.time
        spent, known = overlaps(entry, exit, time.bins.edges), ~np.isnan(entry)
        last = time.bins.place(exit) * known
        assert_allclose(time.exposure(weight), weight @ spent, atol=1e-8)
        assert_allclose(time.expected(hazard), spent @ hazard, atol=1e-9)
        assert_array_equal(time.counts(log.pieces.failures), np.bincount(last, log.pieces.failures * known, N_BINS))
        assert_array_equal(time.last, last)


@pytest.mark.parametrize(("n_assets", "ages_at_once"), [(2, 16_000), (30, 16_000), (30, 1)])
def test_clocks_have_the_ages_of_a_walk_through_the_log(monkeypatch, n_assets, ages_at_once):
    monkeypatch.setattr(clocks, "_AGES_AT_ONCE", ages_at_once)
    log = replace(simulated(1, n_assets), usage=None)
    unknown, found = np.isnan(log.since_event), clocks_of(log, "renew")
    reached = np.nan_to_num(log.since_event + log.length)
    assert len(found) == 8
    for clock in found[1:]:
        carried, doubt = np.zeros(len(reached)), unknown * 1.0
        for row in np.flatnonzero(log.follows(log.ends_in_service) & ~unknown):
            carried[row] = clock.left_by_job * (carried[row - 1] + reached[row - 1])
            doubt[row] = clock.left_by_job * doubt[row - 1]
        typical = log.ends_in_service & (doubt <= 0.6)
        usual = (carried + reached)[typical].sum() / (1 - doubt)[typical].sum()
        assert_allclose(clock.entry, np.where(doubt <= 0.6, log.since_event + carried + doubt * usual, np.nan))
        exits = np.sort((clock.entry + log.length)[doubt <= 0.6])
        assert clock.observed == exits[int(0.98 * len(exits))]


def test_a_clock_that_knows_no_age_has_observed_the_whole_log():
    log = simulated(1, 3)
    log = replace(log, since_job=np.full(len(log.asset), np.nan))
    assert [clock.observed for clock in clocks_of(log, "minimal")] == [log.days] * 2


def test_sums_by_day_and_by_asset_are_those_of_each_piece():
    log, rng = simulated(2), np.random.default_rng(2)
    pieces = log.pieces
    amounts, daily = rng.random(len(pieces.row)), rng.random(log.n_days)
    spent = overlaps(pieces.start, pieces.end, np.arange(log.n_days + 1.0))
    assert_allclose(pieces.by_day(amounts, log.n_days), amounts / pieces.length @ spent)
    assert_allclose(pieces.by_asset(amounts, log.n_assets), np.bincount(pieces.asset, amounts, log.n_assets))
    whole = (pieces.length > 1) & (pieces.end < log.n_days)
    assert_allclose(pieces.mean_of(daily)[whole], (spent @ daily / pieces.length)[whole])


def test_the_discrete_hazard_is_the_events_over_those_at_risk():
    rng = np.random.default_rng(3)
    ages = rng.integers(1, 4, (100, 5)).cumsum(axis=1) * 1.0
    entry, exit, events = ages[:, :-1].ravel(), ages[:, 1:].ravel(), rng.random(400) < 0.3
    found, hazard = discrete_hazard(entry, exit, events)
    assert_array_equal(found, np.unique(exit[events]))
    assert_allclose(hazard, [events[exit == age].sum() / ((entry < age) & (exit >= age)).sum() for age in found])


def test_each_shape_is_weighed_by_its_own_likelihood():
    log, shapes = replace(simulated(4), usage=None), wear_shapes()
    failures, weight = log.pieces.failures, np.ones(len(log.pieces.row))
    explanations = fit_ageing(log, clocks_of(log, "auto"), failures, weight, 0.8).explanations
    wear, both = explanations[1], explanations[-1]
    hazards, _ = wear.shapes(np.arange(len(shapes.hazard)))
    assert np.ptp(wear.log_shares - shapes.log_prior - 0.8 * np.log(hazards) @ wear.counts) < 1e-9
    shares = np.exp(wear.log_shares)
    assert shares.sum() == pytest.approx(1)
    assert_allclose(wear.mean_shapes()[0], np.average(hazards, axis=0, weights=shares * (shares > 1e-3 * shares.max())))

    (left, renewed), old, new = both.shapes(np.arange(len(both.log_shares))), both.clock.time, both.renewed.clock.time
    # Where the age of the mode that jobs leave alone is unknown, it has its mean hazard.
    left = np.where(old.known, left[:, old.last], (left @ both.exposure / both.exposure.sum())[:, None])
    assert np.ptp(both.log_shares - 0.8 * np.log(left + renewed[:, new.last]) @ (failures * new.known)) < 1e-9


def test_the_gain_of_frailty_is_the_negative_binomials_over_poissons():
    rng = np.random.default_rng(5)
    counts = rng.poisson(3 * rng.gamma(2, 0.5, 200))
    frailty, mean = fit_frailty(counts * 1.0, np.ones(200)), counts.mean()
    unlike = nbinom.logpmf(counts, 1 / frailty.variance, 1 / (1 + frailty.variance * mean)).sum()
    assert frailty.gain == pytest.approx(unlike - poisson.logpmf(counts, mean).sum())


def test_rounding_does_not_decide_where_a_third_of_the_log_ends():
    """Sixteen of the 48 months of four years are just a third of the days."""
    rng = np.random.default_rng(6)
    failures = rng.poisson(np.linspace(0.2, 0.6, 1461)) * 1.0
    found = fit_calendars([months_of(failures, 1 + 1e-14 * rng.standard_normal(1461), 0.0) for _ in range(8)])
    change = (failures[-487:].sum() + 0.5) / (failures[:487].sum() + 0.5)
    assert not any(each.season.present for each in found)
    assert_allclose([each.trend.change for each in found], change)


@pytest.mark.parametrize("most_stretches", [1, 700, 40_000])
def test_a_log_is_fitted_alike_in_any_company(monkeypatch, most_stretches):
    monkeypatch.setattr(backfit, "_MOST_STRETCHES", most_stretches)
    logs = [simulated(7, 20, 1500.0), simulated(8, 1, 300.0, 60.0), simulated(9, 40, 400.0), simulated(10, 8, 3000.0)]
    # Failures in one half of the year, and in the later part of the log alone.
    logs[0] = replace(logs[0], failures=logs[0].failures * (logs[0].end % 365 < 180))
    logs[2] = replace(logs[2], failures=logs[2].failures * (logs[2].end > 250))
    together = list(backfit.mechanisms_of(logs, "auto"))
    assert together[0].terms.calendar.season.present
    assert together[2].terms.calendar.trend.moves
    for log, found in zip(logs, together, strict=True):
        [alone] = backfit.mechanisms_of([log], "auto")
        assert found.log is log
        assert found.score == pytest.approx(alone.score, rel=1e-10)
        assert_allclose(found.terms.weight, alone.terms.weight, rtol=1e-9)
        assert_allclose(found.ageing.weights, alone.ageing.weights, atol=1e-10)
