import numpy as np
import pytest

from tests.fitting.simulated_logs import DAYS, Run, make_log, simulate


def test_failure_modes_are_competing_risks():
    rng = np.random.default_rng(0)
    wear, shock = 900 * rng.weibull(4, 600), rng.exponential(2000, 600)
    failed = np.flatnonzero(np.minimum(wear, shock) < DAYS)
    rows = [(n, min(wear[n], shock[n]), kind) for kind in ("failure", "removal") for n in failed]
    modes = [*np.where(wear < shock, "wear", "shock")[failed], *[None] * len(failed)]
    table = Run(make_log(rows, 600, modes=modes), by_mode=True)["failure_modes"].set_index("failure_mode")
    assert table["shape"].to_dict() == pytest.approx({"wear": 4, "shock": 1}, rel=0.12)
    assert table.loc["wear", "scale_days"] == pytest.approx(900, rel=0.04)
    assert table["incidence"].tolist() == pytest.approx((table["n_failures"] / 600).tolist())  # none censored early


@pytest.mark.parametrize(("kept", "status"), [(0.3, "ok"), (0.0, None), (1.0, None)])
def test_partial_repair_is_recovered(kept, status):
    log = make_log(simulate(150, 3, 500, kept=kept, seed=3), 150)
    row = Run(log, partial_repair=True)["partial_repair"].iloc[0]
    assert row["age_kept_lower"] <= kept <= row["age_kept_upper"] < row["age_kept_lower"] + 0.35
    assert row["shape"] == pytest.approx(3, abs=0.3) and status in (None, row["status"])
    assert row["log_likelihood"] >= max(row["renew_log_likelihood"], row["minimal_log_likelihood"])
    assert row["renew_log_likelihood"] == pytest.approx(Run(log, repair="renew")["fits"]["log_likelihood"][1])


def test_extras_that_cannot_be_given_say_so():
    run = Run(make_log([(0, 5.0, "failure")], 2), by_mode=True, partial_repair=True)
    assert "failure_mode to be mapped" in run.said("failure_modes")
    assert run["partial_repair"]["status"].tolist() == ["too_few_failures"]


def test_partial_repair_says_when_it_leaves_out_what_the_selected_model_found():
    usage = np.linspace(0, 3, 30)
    log = make_log(simulate(30, 1.25, 300, kept=1, risk=np.exp(usage - 1.5)), 30, usage=usage)
    rich = Run(log, partial_repair=True, models=["weibull_regression"], covariates=["usage"])
    assert "leaves out what weibull_regression found" in rich["partial_repair"]["reason"].item()
    assert "leaves out" not in (Run(log, partial_repair=True)["partial_repair"]["reason"].item() or "")
