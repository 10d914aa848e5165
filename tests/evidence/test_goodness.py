import numpy as np
import pytest

from pmfit.evidence.goodness import AgeBands
from pmfit.models.curves import RiskSet
from pmfit.models.fitters.fitting import fit_groups
from pmfit.models.registry import make_hazard
from pmfit.models.spells import Spells
from pmfit.models.weibull import Weibull


def lives(rng, size, shape):
    entry = rng.uniform(0, 0.5, size) * (rng.random(size) < 0.5)
    life, end = (entry**shape + rng.exponential(size=size)) ** (1 / shape), entry + rng.uniform(0.2, 2, size)
    return Spells(entry, np.minimum(life, end), (life < end).astype(float))


def judged(spells, hazard=None, model="weibull"):
    hazard = hazard or fit_groups(spells, [0, len(spells)], [model])[0][0].hazard()
    return AgeBands(spells, RiskSet(spells)).judge(hazard, np.array([0]))[0]


@pytest.mark.parametrize(("size", "shape"), [(35, 2.0), (300, 0.5)])
def test_p_values_are_uniform_under_the_true_hazard(size, shape):
    rng = np.random.default_rng(0)
    p = np.array([judged(lives(rng, size, shape), Weibull(shape, 1.0)).p_value for _ in range(600)])
    p = p[~np.isnan(p)]
    assert len(p) > 500
    assert (p < 0.05).mean() == pytest.approx(0.05, abs=0.025)
    assert (p < 0.5).mean() == pytest.approx(0.5, abs=0.06)


def test_a_right_fitted_model_is_flagged_at_most_once_in_a_hundred():
    rng = np.random.default_rng(1)
    assert sum(judged(lives(rng, 150, 2.0)).poor for _ in range(300)) <= 3


def test_a_wrong_model_is_flagged():
    rng = np.random.default_rng(2)
    assert judged(lives(rng, 200, 2.5), model="exponential").poor
    two_kinds = rng.weibull(5, 300) * np.where(rng.random(300) < 0.4, 1, 5)
    assert judged(Spells(np.zeros(300), two_kinds, np.ones(300))).poor


def test_a_slight_misfit_in_much_data_is_not_flagged():
    verdict = judged(lives(np.random.default_rng(3), 100_000, 2.0), Weibull(1.9, 1.0))
    assert verdict.p_value < 1e-6 and verdict.poor is False


def test_a_season_is_not_taken_for_a_misfit_by_age():
    """Every asset starts on the same day, so age and season go together."""
    hazard = make_hazard("seasonal_weibull", {"shape": 1.0, "scale": 400.0, "season_cos_1": 1.5})
    ages = np.linspace(0, 730, 7301)
    cumulative = np.append(0, np.cumsum(hazard.hazard_at(ages[1:] - 0.05, 0.0, {}) * 0.1))
    life = np.interp(np.random.default_rng(4).exponential(size=1000), cumulative, ages)
    spells = Spells(np.zeros(1000), life, (life < 730).astype(float), origin=np.zeros(1000))
    assert judged(spells, hazard).poor is False
    assert judged(spells).poor


@pytest.mark.parametrize("exits", [np.arange(1.0, 11), np.full(50, 3.0)])
def test_too_few_failure_ages_are_not_tested(exits):
    assert judged(Spells(0 * exits, exits, 1 + 0 * exits), Weibull(1.0, 5.0)).poor is None
