from dataclasses import replace

import numpy as np
import pytest

from benchmarks.known_truth import as_groups, serviced_fleet
from pmfit.errors import InputError
from pmfit.models.fit import Estimate, Fit
from pmfit.models.fitters.fitting import FitOptions, fit_groups, select
from pmfit.models.registry import MODELS

DEFAULT = ("exponential", "weibull", "modified_weibull", "seasonal_weibull")


def fleet(size, seed=0, **terms):
    return serviced_fleet(np.random.default_rng(seed), size, **({"scale": 180} | terms))


def test_odd_groups_get_a_status_and_leave_their_neighbours_alone():
    good, options = fleet(400), FitOptions(covariates=("usage",))
    broken = replace(good, exit=np.where(np.arange(400) == 7, np.nan, good.exit))
    groups = [good.take(slice(0)), broken, good, replace(good, failures=np.zeros(400)), good.take(slice(0))]
    results = fit_groups(*as_groups(groups), MODELS, options)
    assert [[fit.model for fit in fits] for fits in results] == [list(MODELS)] * 5
    for place, status in {0: "too_few_failures", 1: "failed", 3: "too_few_failures", 4: "too_few_failures"}.items():
        assert {(fit.status, bool(fit.reason)) for fit in results[place]} == {(status, True)}
    [alone] = fit_groups(good, [0, 400], MODELS, options)
    assert [fit.values() for fit in results[2]] == [fit.values() for fit in alone]
    assert all(fit.usable for fit in alone)


def test_no_groups_and_no_spells():
    nothing = fleet(0)
    assert fit_groups(nothing, [0], DEFAULT) == []
    assert {fit.status for fits in fit_groups(nothing, [0, 0, 0], DEFAULT) for fit in fits} == {"too_few_failures"}


def test_a_fitter_that_raises_fails_one_fit_only(monkeypatch):
    monkeypatch.setitem(MODELS, "modified_weibull", replace(MODELS["modified_weibull"], fit=lambda _: 1 / 0))
    [fits] = fit_groups(fleet(400), [0, 400], DEFAULT)
    assert [fit.status for fit in fits] == ["ok", "ok", "failed", "ok"]


@pytest.mark.parametrize("model", ["modified_weibull", "seasonal_weibull"])
def test_a_fit_is_the_same_to_the_last_bit_in_any_company(model):
    terms = {"base_rate": 6e-4, "amplitude": 0.6, "usage_rate": 3e-4}
    groups = [fleet(size, seed, **(terms if seed % 2 else {})) for seed, size in enumerate([400, 410, 420, 900, 3000])]
    for group, [fit] in zip(groups, fit_groups(*as_groups(groups), [model]), strict=True):
        [[alone]] = fit_groups(group, [0, len(group)], [model])
        assert fit.usable
        assert (fit.log_likelihood, repr(fit.parameters)) == (alone.log_likelihood, repr(alone.parameters))


def test_a_group_that_stops_a_joint_search_fails_alone(monkeypatch):
    spec = MODELS["modified_weibull"]

    def fit_many(problems):
        return [1 / 0] if any(len(problem.spells) == 401 for problem in problems) else spec.fit_many(problems)

    monkeypatch.setitem(MODELS, spec.name, replace(spec, fit_many=fit_many, fit=lambda one: fit_many([one])[0]))
    fits = fit_groups(*as_groups([fleet(size) for size in (400, 402, 401, 403, 404)]), [spec.name])
    assert [fit.usable for [fit] in fits] == [True, True, False, True, True]


def test_wrong_names_and_options_are_input_errors():
    with pytest.raises(InputError, match="Did you mean 'weibull'"):
        fit_groups(fleet(5), [0, 5], ["wiebull"])
    for wrong in ({"shape": 0.0}, {"shape": np.nan}, {"harmonics": 4}, {"engine": "R"}, {"algorithm": "guess"}):
        with pytest.raises(InputError):
            FitOptions(**wrong)


def stated(n_parameters, n_failures, log_likelihood, status="ok"):
    return Fit("any", status, n_failures, 1.0, log_likelihood, {str(k): Estimate(1.0) for k in range(n_parameters)})


def test_selection_is_by_bic_with_n_the_failures():
    # A second parameter costs log(100) / 2 = 2.303 in log-likelihood.
    assert select([stated(1, 100, -50), stated(2, 100, -47.71)]).n_parameters == 1
    assert select([stated(1, 100, -50), stated(2, 100, -47.69)]).n_parameters == 2
    assert select([stated(1, 100, -50), stated(2, 100, 0, "no_maximum")]).n_parameters == 1


def test_a_few_failures_do_not_carry_a_second_parameter():
    assert select([stated(1, 4, -50), stated(2, 4, -40)]).n_parameters == 1
    assert select([stated(2, 4, -40)]).n_parameters == 2
    assert select([stated(2, 1, -40)]) is None


@pytest.mark.parametrize(
    ("truth", "model"),
    [
        ({"shape": 1, "scale": 500}, "exponential"),
        ({}, "weibull"),
        ({"shape": 4, "base_rate": 1e-3, "amplitude": 0.9, "usage_rate": 5e-4}, "modified_weibull"),
        ({"log_swing": 1.0}, "seasonal_weibull"),
    ],
)
def test_the_true_model_is_selected(truth, model):
    assert select(fit_groups(fleet(3000, **truth), [0, 3000], DEFAULT)[0]).model == model


def test_small_fleets_with_no_season_are_seldom_given_one():
    chosen = map(select, fit_groups(*as_groups([fleet(170, seed) for seed in range(100)]), DEFAULT))
    assert sum("peak_day_of_year" in fit.parameters for fit in chosen) <= 5
