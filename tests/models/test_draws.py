import numpy as np
import pytest

from benchmarks.known_truth import serviced_fleet, weibull_lives
from pmfit.models.registry import MODELS, make_hazard
from tests.models.fit_support import fit_one, table


def log_errors(fit, spells):
    """The failures that each draw expects against those observed: standard normal, as for a Poisson count."""
    draws = fit.draw(400, np.random.default_rng(0))
    hazard = make_hazard(fit.model, {name: values[:, None] for name, values in draws.items()})
    expected = (hazard.cumulative_hazard(spells.exit) - hazard.cumulative_hazard(spells.entry)) @ spells.weights
    return np.log(expected / spells.n_failures) * np.sqrt(spells.n_failures)


@pytest.mark.parametrize("model", [model for model in MODELS if model != "normal"])
def test_draws_expect_the_observed_failures_with_poisson_error(model):
    spells = serviced_fleet(np.random.default_rng(0), 1200, scale=250, base_rate=5e-4, amplitude=0.5, usage_rate=3e-4)
    errors = log_errors(fit_one(spells, model, covariates=("usage",)), spells)
    assert [errors.mean(), errors.std()] == pytest.approx([0, 1], abs=0.25)


@pytest.mark.parametrize(
    "spells",
    [
        table([3, 11, 40, 95, 260, 700, 1500], [1] * 6 + [0], [4, 3, 3, 2, 2, 1, 6000]),  # a scale of 4e13
        weibull_lives(np.random.default_rng(1), 3000, 0.3, 1, 30, late=300),  # a narrow band of ages
    ],
)
def test_draws_follow_the_curved_ridge_of_shape_and_scale(spells):
    errors = log_errors(fit_one(spells, "weibull"), spells)
    assert [errors.mean(), errors.std()] == pytest.approx([0, 1], abs=0.2)


@pytest.mark.parametrize("seed", range(6))
def test_modified_draws_stay_in_range_at_boundaries(seed):
    spells = serviced_fleet(np.random.default_rng(seed), 400, 1 + seed % 3, 200, log_swing=seed % 2)
    fit = fit_one(spells, "modified_weibull")
    draws = fit.draw(500, np.random.default_rng(0))
    assert draws.keys() == fit.values().keys()
    assert all(np.isfinite(values).all() for values in draws.values())
    assert all((draws[name] >= 0).all() for name in ("scale", "base_rate", "amplitude", "usage_rate"))
    assert draws["amplitude"].max() <= 1
    assert 0.05 <= draws["shape"].min() <= draws["shape"].max() <= 20
    # Where the shape is all but unknown, the draws' total is right only to within twice the Poisson error.
    assert np.quantile(log_errors(fit, spells), [0.05, 0.95]) == pytest.approx([-2, 2], abs=1.2)


def test_fixed_parameters_do_not_vary():
    draws = fit_one(table([300, 400], [0, 1]), "weibull", shape=2.0).draw(50, np.random.default_rng(0))
    assert set(draws["shape"]) == {2.0}
    assert len(set(draws["scale"])) == 50
