"""From an outlay today and a yearly saving to NPV, IRR and payback. Cash moves at each year's end."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from pmfit.models.hazard import Array
from pmfit.present.wording import Phrase, phrase


@dataclass(frozen=True)
class Terms:
    """How money at different times compares. The discount rate is nominal: it includes inflation."""

    horizon_years: int
    discount_rate: float
    inflation_rate: float = 0.0
    inflation_from_year: int = 2
    """The first year whose prices are above the stated ones."""
    depreciation_rate: float = 0.0

    def years(self) -> Array:
        return np.arange(1.0, self.horizon_years + 1)

    def price_levels(self) -> Array:
        return (1 + self.inflation_rate) ** (self.years() + 1 - self.inflation_from_year)

    def discount_factors(self) -> Array:
        return (1 + self.discount_rate) ** -self.years()

    def annuity(self) -> float:
        """What one unit a year, at stated prices, is worth today."""
        return float(self.price_levels() @ self.discount_factors())


@dataclass(frozen=True)
class Outlay:
    """What a programme costs. The investment depreciates; the roll-out (training, say) does not."""

    investment: float = 0.0
    rollout_cost: float = 0.0
    opex_per_year: float = 0.0
    catch_up_cost: float = 0.0
    """Of the jobs that new intervals make due at once."""

    @property
    def upfront(self) -> float:
        return self.investment + self.rollout_cost + self.catch_up_cost


@dataclass(frozen=True)
class Appraisal:
    """NaN stands for a figure that does not exist."""

    npv: float
    irr: float
    irr_reason: Phrase | None
    discounted_payback_years: float
    simple_payback_years: float
    cash_flow_per_year: float
    yearly_effect: float
    """The first year's cash flow less depreciation and all else that is paid at the start, as in the railway paper."""


def appraise(saving_per_year: float, outlay: Outlay, terms: Terms) -> Appraisal:
    """The worth of paying an outlay for a yearly saving."""
    net = saving_per_year - outlay.opex_per_year
    flows = net * terms.price_levels()
    irr, irr_reason = internal_rate(outlay.upfront, flows)
    return Appraisal(
        npv=net * terms.annuity() - outlay.upfront,
        irr=irr,
        irr_reason=irr_reason,
        discounted_payback_years=payback_years(outlay.upfront, flows * terms.discount_factors()),
        simple_payback_years=outlay.upfront / net if net > 0 else math.nan,
        cash_flow_per_year=net,
        yearly_effect=net - outlay.investment * terms.depreciation_rate - outlay.rollout_cost - outlay.catch_up_cost,
    )


def internal_rate(upfront: float, flows: Array) -> tuple[float, Phrase | None]:
    """The discount rate at which NPV is zero, or NaN and why there is none. The flows share one sign."""
    if upfront <= 0:
        return math.nan, phrase("irr_no_outlay")
    if flows[0] <= 0:
        return math.nan, phrase("irr_no_return")
    from scipy.optimize import brentq

    years, logs = np.arange(1, len(flows) + 1), np.log(flows) - math.log(upfront)
    # At this log(1 + rate) the best year alone repays the outlay, and a little above it all together cannot.
    least = float(np.max(logs / years))
    growth = brentq(lambda at: logsumexp(logs - at * years), least - 1, least + math.log(len(flows)) + 1, xtol=1e-14)
    return math.expm1(growth), None


def payback_years(upfront: float, flows: Array) -> float:
    """When the flows have repaid the outlay, interpolated within the year; NaN if not within the horizon."""
    balance = np.cumsum(flows) - upfront
    repaid = np.flatnonzero((balance >= 0) & (flows > 0))
    if not len(repaid):
        return math.nan
    year = int(repaid[0])
    return float(year + 1 - balance[year] / flows[year])


def depreciation(investment: float, terms: Terms) -> Array:
    """Each year's straight-line write-off. It is not cash, and so no part of NPV."""
    written_off = investment * np.minimum(terms.depreciation_rate * terms.years(), 1.0)
    return np.diff(written_off, prepend=0.0)
