import math

import numpy as np
import pytest

from pmfit.economics import exposure
from pmfit.economics.exposure import MONTH_DAYS, Exposure, tabulate
from pmfit.economics.observed import fall_in_failures, fall_in_mean

START, SPRING, END = 18262.0, 19083.0, 19300.0  # 2020-01-01, 2022-04-01, 2022-11-04


def winter(day):
    return 1 + 0.9 * np.cos(2 * np.pi * (day - 15) / 365.2425)


def fleet(rng, rate, ceiling, n_assets=150, control=False):
    """Minimal repair by thinning. `rate(day, age, pilot)` must stay under `ceiling`."""
    pilot = np.arange(n_assets) < (n_assets // 2 if control else n_assets)
    origin = START - rng.uniform(1, 1500, n_assets)
    asset = rng.integers(n_assets, size=rng.poisson(ceiling * n_assets * (END - START)))
    day = rng.uniform(START, END, len(asset))
    chance = rate(day, day - origin[asset], pilot[asset]) / ceiling
    assert chance.max() <= 1
    failed = rng.random(len(asset)) < chance
    asset, end = np.append(asset[failed], np.arange(n_assets)), np.append(day[failed], np.full(n_assets, END))
    order = np.lexsort((end, asset))
    asset, end = asset[order], end[order]
    start = np.where(np.diff(asset, prepend=-1) > 0, START, np.roll(end, 1))
    return Exposure(start, end, (end < END).astype(float), origin[asset], pilot[asset])


def seasonal_and_ageing(day, age, pilot):
    return 2e-3 * winter(day) * age / 1000 * np.where(pilot & (day >= SPRING), 0.7, 1)


def new_reporting_for_all(day, age, pilot):
    return seasonal_and_ageing(day, age, pilot) * np.where(day >= SPRING, 1.5, 1) * np.where(pilot, 1.4, 1)


def pilot_from_the_start(day, age, pilot):
    return 2e-3 * winter(day) * np.where(pilot, 0.7, 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rate", "rollout", "control"),
    [(seasonal_and_ageing, SPRING, False), (new_reporting_for_all, SPRING, True), (pilot_from_the_start, None, True)],
)
def test_bounds_cover_a_planted_k1_at_their_stated_rate(rate, rollout, control):
    rng = np.random.default_rng(1)
    found = [fall_in_failures(fleet(rng, rate, 0.022, control=control), rollout) for _ in range(300)]
    # 95% of 300, give or take 2.5 standard deviations.
    assert 0.918 <= np.mean([each.lower <= 0.3 <= each.upper for each in found]) <= 0.982
    assert np.median([each.estimate for each in found]) == pytest.approx(0.3, abs=0.03)


def test_a_summer_is_not_taken_for_an_effect():
    at_risk = fleet(np.random.default_rng(2), lambda day, age, pilot: 2e-3 * winter(day), 4e-3, 5000)
    after = at_risk.failures[at_risk.end > SPRING].sum() / (END - SPRING)
    before = at_risk.failures[at_risk.end <= SPRING].sum() / (SPRING - START)
    found = fall_in_failures(at_risk, SPRING)
    assert 1 - after / before > 0.4
    assert -0.15 < found.lower < 0 < found.upper < 0.15


def test_hard_months_widen_the_bounds():
    rng = np.random.default_rng(3)
    weather = rng.uniform(0.3, 1.7, 1000)
    calm = fall_in_failures(fleet(rng, lambda day, age, pilot: 2e-3 + 0 * day, 4e-3, 2000), SPRING)
    rough = fall_in_failures(fleet(rng, lambda day, *_: 2e-3 * weather[(day // 30).astype(int)], 4e-3, 2000), SPRING)
    assert math.log((1 - rough.lower) / (1 - rough.upper)) > 2 * math.log((1 - calm.lower) / (1 - calm.upper))


def test_two_arms_of_unknown_age_give_the_plain_rate_ratio():
    """Both arms are at risk at the same times, so the season cancels: the textbook ratio and its bounds."""
    edges = MONTH_DAYS * np.arange(25)
    pilot = np.repeat([True, False], 24)
    at_risk = Exposure(
        np.tile(edges[:-1], 2), np.tile(edges[1:], 2), np.where(pilot, 3.0, 5.0), np.full(48, np.nan), pilot
    )
    found, width = fall_in_failures(at_risk, None), math.exp(1.959964 * math.sqrt(1 / 72 + 1 / 120))
    assert (found.estimate, found.lower, found.upper) == pytest.approx(
        (0.4, 1 - 0.6 * width, 1 - 0.6 / width), abs=1e-4
    )
    assert found.treated_share == pytest.approx(0.5, abs=1e-4)


def test_no_failure_after_the_rollout_is_strong_but_finite():
    at_risk = fleet(np.random.default_rng(4), lambda day, age, pilot: 2e-3 * (day < SPRING), 4e-3)
    found = fall_in_failures(at_risk, SPRING)
    assert 0.8 < found.lower < found.estimate < found.upper < 1


@pytest.mark.parametrize(("rate", "rollout", "reason"), [(2e-3, END + 9, "no time at risk"), (1e-5, SPRING, "under 5")])
def test_what_cannot_be_observed_says_why(rate, rollout, reason):
    found = fall_in_failures(fleet(np.random.default_rng(5), lambda day, *_: rate + 0 * day, 4e-3), rollout)
    assert math.isnan(found.estimate)
    assert reason in str(found.basis)


def test_cells_hold_all_time_at_its_age_in_any_batch(monkeypatch):
    at_risk = fleet(np.random.default_rng(6), seasonal_and_ageing, 0.022, control=True)
    at_risk.origin[::7] = np.nan
    cells, length = tabulate(at_risk, SPRING), at_risk.end - at_risk.start
    middle = (at_risk.start + at_risk.end) / 2 - at_risk.origin
    assert cells.failures.sum() == at_risk.failures.sum()
    assert cells.exposure[np.isnan(cells.age)].sum() == pytest.approx(length[::7].sum())
    assert cells.exposure[cells.pilot & (cells.month >= 0)].sum() == pytest.approx(75 * (END - SPRING))
    assert np.nansum(cells.exposure * cells.age) == pytest.approx(np.nansum(length * middle), rel=2e-3)
    monkeypatch.setattr(exposure, "_PIECES_AT_ONCE", 500)
    assert tabulate(at_risk, SPRING).exposure == pytest.approx(cells.exposure)


@pytest.mark.parametrize("control", [False, True])
def test_bounds_cover_a_planted_fall_in_a_skewed_mean(control):
    rng, covered = np.random.default_rng(7), []
    pilot, after = (np.arange(160) % 2 == 0) | (not control), np.arange(160) >= 110
    truth = np.where(pilot & after, 0.75, 1) * np.where(control & after, 1.3, 1) * np.where(pilot, 2, 1)
    for _ in range(1000):
        values = np.where(rng.random(160) < 0.1, np.nan, truth * rng.lognormal(0, 0.6, 160))
        found = fall_in_mean(values, pilot, after, control)
        covered.append(found.lower <= 0.25 <= found.upper)
    assert 0.93 <= np.mean(covered) <= 0.97


def test_means_that_are_constant_zero_or_few():
    pilot, after = np.ones(20, dtype=bool), np.arange(20) >= 10
    found = fall_in_mean(np.where(after, 3.0, 4.0), pilot, after, False)
    assert (found.estimate, found.lower, found.upper) == pytest.approx((0.25, 0.25, 0.25))
    assert "always zero" in str(fall_in_mean(np.zeros(20), pilot, after, False).basis)
    assert "under 5" in str(fall_in_mean(np.where(np.arange(20) < 13, 1.0, np.nan), pilot, after, False).basis)
