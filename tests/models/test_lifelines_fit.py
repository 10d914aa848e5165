from dataclasses import replace

import numpy as np
import pytest

from benchmarks.known_truth import serviced_fleet, weibull_lives
from pmfit.models.registry import MODELS
from tests.models.fit_support import fit_one, table

TRUNCATED = weibull_lives(np.random.default_rng(0), 80, 2.5, 3e6, 2e6, late=2e6)
INSPECTED = table([3, 8, 9, 15, 0, 4], [1, 1, 0, 0, 1, 1], [1, 2, 5, 3, 2, 4], upper=[np.nan] * 4 + [5, 7])


def assert_engines_agree(spells, model, **options):
    ours, theirs = fit_one(spells, model, **options), fit_one(spells, model, engine="lifelines", **options)
    assert theirs.method == "lifelines"
    assert list(theirs.parameters) == list(ours.parameters)
    assert theirs.values() == pytest.approx(ours.values(), rel=2e-3)
    assert theirs.log_likelihood == pytest.approx(ours.log_likelihood, abs=1e-4)
    np.testing.assert_allclose(theirs.covariance, ours.covariance, rtol=0.02, atol=1e-5)


@pytest.mark.parametrize("model", ["exponential", "weibull", "lognormal", "loglogistic"])
@pytest.mark.parametrize("spells", [TRUNCATED, INSPECTED], ids=["truncated", "inspected"])
def test_the_engines_agree(model, spells):
    assert_engines_agree(spells, model)


def test_the_engines_agree_on_a_regression_with_badly_scaled_covariates():
    spells = serviced_fleet(np.random.default_rng(0), 600, scale=150, usage_effect=0.8)
    covariates = {"tonnes": 5e7 + 1e7 * spells.covariates["usage"], "north": np.arange(600) % 2.0}
    spells = replace(spells, entry=spells.exit * (np.arange(600) % 3 == 0) / 4, covariates=covariates)
    assert_engines_agree(spells, "weibull_regression", covariates=tuple(covariates))


def answering(monkeypatch, answer):
    monkeypatch.setitem(MODELS, "weibull", replace(MODELS["weibull"], lifelines=answer))


def test_lifelines_is_asked_only_where_there_is_a_maximum(monkeypatch):
    asked = []
    answering(monkeypatch, lambda ours, _: asked.append(ours.status) or ours)
    lives = [table([910, 1180, 1700], failed) for failed in ([0, 0, 1], [0, 0, 0], [1, 0, 1])]
    statuses = [fit_one(spells, "weibull", engine="lifelines").status for spells in lives]
    assert statuses == ["no_maximum", "too_few_failures", "ok"]
    assert asked == ["ok"]


def test_an_answer_short_of_the_maximum_is_replaced_and_said(monkeypatch):
    answering(monkeypatch, lambda ours, _: replace(ours, log_likelihood=ours.log_likelihood - 1))
    fit = fit_one(TRUNCATED, "weibull", engine="lifelines")
    assert (fit.method, fit.log_likelihood) == ("mle", fit_one(TRUNCATED, "weibull").log_likelihood)
    assert "did not reach the maximum" in fit.reason
