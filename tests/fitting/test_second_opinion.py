from dataclasses import replace

import pytest

from pmfit.fitting.second_opinion import second_opinions
from pmfit.tables.fits import read_fits
from tests.fitting.simulated_logs import Run, make_log, simulate


def test_lifelines_gives_its_own_answer_whether_or_not_the_stored_one_agrees():
    run = Run(make_log(simulate(20, 2, 500), 20), models=["weibull", "normal"])
    [right] = second_opinions(run.history, run.project.fit, read_fits(run.tables), ["pump"])
    assert right.lifelines_log_likelihood == pytest.approx(right.log_likelihood, abs=1e-4)
    assert right.largest_difference < 1e-3

    spoilt = run["fits"].assign(log_likelihood=run["fits"]["log_likelihood"] - 5)
    [wrong] = second_opinions(run.history, run.project.fit, read_fits(run.tables | {"fits": spoilt}), ["pump"])
    assert wrong == replace(right, log_likelihood=right.log_likelihood - 5)
