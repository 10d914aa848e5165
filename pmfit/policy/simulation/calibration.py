"""Hazards for the simulation that bring the work which the decision expects of a policy.

The selected fit gives the shape of a life. The decision weighs other explanations too, and takes today's practice as
it really is, so the fit alone would play out another fleet than the one that was valued.
"""

from dataclasses import dataclass

import numpy as np

from pmfit.models.hazard import Array, Hazard, Values
from pmfit.models.numerics.inverse import crossing
from pmfit.policy.cycle import ROUGH, Repair
from pmfit.policy.rates import Rates, change_rates

_ROUNDS = 3
_FACTORS = (1e-6, 1e6)


@dataclass(frozen=True)
class Scaled(Hazard):
    """A hazard times a factor."""

    base: Hazard
    factor: Values

    def hazard(self, age: Values) -> Array:
        return self.factor * self.base.hazard(age)

    def cumulative_hazard(self, age: Values) -> Array:
        return self.factor * self.base.cumulative_hazard(age)

    def wear_cumulative_hazard(self, age: Values) -> Array:
        return self.factor * self.base.wear_cumulative_hazard(age)


@np.errstate(all="ignore")
def calibrate(
    hazard: Hazard, repair: Repair, today: Array, interval: Array, ages: Array, wanted: Rates
) -> tuple[Array, Array, Array]:
    """The hazard's factor, the interval and the detection share at which each group has the `wanted` rates.

    Only an interval that is today's is adjusted: a regular one must stand in for jobs that slip.
    """
    faults, factor, slips = (
        wanted.failures + wanted.prompted,
        np.ones(len(today)),
        (interval == today) & (wanted.planned > 0),
    )
    slips &= np.isfinite(interval)

    def rates(factor: Array, share: float = 0.0) -> Rates:
        return change_rates(Scaled(hazard, factor), repair, today, interval, share, ages, ROUGH)[1]

    for turn in range(_ROUNDS if slips.any() else 1):
        if turn:
            interval = np.where(slips, interval * rates(factor).planned / wanted.planned, interval)
        factor = np.clip(crossing(lambda each: rates(each).failures, faults, factor, 1e-3), *_FACTORS)
    share = np.where(wanted.prompted > 0, np.fmin(wanted.prompted / rates(factor, 1.0).prompted, 1.0), 0.0)
    return factor, interval, share
