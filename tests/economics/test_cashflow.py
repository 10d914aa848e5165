import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pmfit.economics.cashflow import Outlay, Terms, appraise, depreciation

RAILWAY = Outlay(investment=3_800_000, rollout_cost=450_000)


@pytest.mark.parametrize(
    ("inflation", "from_year", "millions"), [(0.0, 2, 7.172), (0.065, 2, 8.943), (0.065, 1, 9.801)]
)
def test_railway_papers_npv_as_recomputed(inflation, from_year, millions):
    """Gorelik and Kuzmina's inputs. They print 8.3 M, which no reading of them gives."""
    found = appraise(2_700_000, RAILWAY, Terms(6, 0.11, inflation, from_year))
    assert found.npv / 1e6 == pytest.approx(millions, abs=5e-4)
    assert found.simple_payback_years == pytest.approx(1.574, abs=5e-4)


def test_yearly_effect_takes_off_depreciation_and_rollout():
    found = appraise(2_700_000, RAILWAY, Terms(6, 0.11, depreciation_rate=0.1))
    assert found.yearly_effect == pytest.approx(2_700_000 - 380_000 - 450_000)


def test_depreciation_stops_when_the_investment_is_written_off():
    assert depreciation(100, Terms(5, 0.1, depreciation_rate=0.4)) == pytest.approx([40, 40, 20, 0, 0])


@given(st.floats(-3, 3), st.integers(1, 60), st.floats(-0.2, 0.5))
def test_npv_is_zero_at_the_irr(log_saving, years, inflation):
    irr = appraise(10**log_saving, Outlay(1.0), Terms(years, 0.1, inflation)).irr
    assert appraise(10**log_saving, Outlay(1.0), Terms(years, irr, inflation)).npv == pytest.approx(0, abs=1e-8)


def test_irr_is_negative_where_the_outlay_is_never_recovered():
    found = appraise(50, Outlay(100), Terms(1, 0.1))
    assert found.irr == pytest.approx(-0.5)
    assert math.isnan(found.discounted_payback_years)
    assert found.simple_payback_years == 2


@pytest.mark.parametrize(
    ("saving", "outlay", "reason", "payback"),
    [
        (10, Outlay(), "nothing is invested", 0.0),
        (0, Outlay(), "nothing is invested", np.nan),
        (-10, Outlay(), "nothing is invested", np.nan),
        (10, Outlay(100, opex_per_year=20), "not positive", np.nan),
    ],
)
def test_no_irr_has_a_reason(saving, outlay, reason, payback):
    found = appraise(saving, outlay, Terms(5, 0.1))
    assert math.isnan(found.irr)
    assert reason in str(found.irr_reason)
    assert found.discounted_payback_years == pytest.approx(payback, nan_ok=True)
