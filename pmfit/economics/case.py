"""A business case: what a fleet costs a year under two regimes, by head, and what the change is worth.

Arrays have the groups on their last axis, and may have draws on the one before it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from pmfit.economics.cashflow import Outlay, Terms
from pmfit.models.hazard import Array, Mask, Values

HEADS = ("planned_work", "repairs", "downtime", "trips", "spares")


@dataclass(frozen=True)
class Prices:
    """A failure costs `weight * (materials + labour_hours * labour_per_hour + downtime_hours * downtime_per_hour)`."""

    materials: Values = 0.0
    labour_hours: Values = 0.0
    labour_per_hour: Values = 0.0
    downtime_hours: Values = 0.0
    downtime_per_hour: Values = 0.0
    weight: Values = 1.0
    planned_cost: Values = 0.0
    trip_cost: Values = 0.0
    spare_per_year: Values = 0.0
    """What it costs to hold one spare for a year."""
    false_alarm_cost: Values = 0.0


@dataclass(frozen=True)
class Regime:
    """A year's work in each group, and the share of a failure's labour, downtime and materials that is left."""

    failures: Array
    planned_jobs: Values = 0.0
    trips: Values = 0.0
    """Those that are paid for apart from the jobs."""
    spares_held: Values = 0.0
    labour_left: Values = 1.0
    downtime_left: Values = 1.0
    materials_left: Values = 1.0
    prompted_jobs: Values = 0.0
    """Jobs that monitoring prompts, each in place of a failure."""
    false_alarms: Values = 0.0
    interval_days: Values = np.inf
    jobs_due_now: Values = 0.0
    """Those that moving to this regime makes due at once."""

    def estimate(self) -> "Regime":
        """Without the draws, which follow the estimate on the first of two axes. A view would keep them in memory."""
        return Regime(**{name: each[0].copy() if np.ndim(each) == 2 else each for name, each in vars(self).items()})

    def where(self, keep: Mask, other: "Regime") -> "Regime":
        return Regime(**{name: np.where(keep, value, getattr(other, name)) for name, value in vars(self).items()})

    def improved(self, k1: Values = 0.0, k2: Values = 0.0, k3: Values = 0.0, k4: Values = 0.0) -> "Regime":
        """This regime with failures, labour, downtime and materials lower by the shares k1 to k4."""
        return replace(
            self,
            failures=self.failures * (1 - k1),
            labour_left=self.labour_left * (1 - k2),
            downtime_left=self.downtime_left * (1 - k3),
            materials_left=self.materials_left * (1 - k4),
        )


def repair_cost(regime: Regime, prices: Prices) -> Values:
    labour = prices.labour_hours * regime.labour_left * prices.labour_per_hour
    return prices.weight * (prices.materials * regime.materials_left + labour)


def downtime_cost(regime: Regime, prices: Prices) -> Values:
    return prices.weight * prices.downtime_hours * regime.downtime_left * prices.downtime_per_hour


def failure_cost(regime: Regime, prices: Prices) -> Values:
    return repair_cost(regime, prices) + downtime_cost(regime, prices)


def _jobs_cost(regime: Regime, prices: Prices) -> Values:
    jobs = (regime.planned_jobs + regime.prompted_jobs) * prices.planned_cost
    return jobs + regime.false_alarms * prices.false_alarm_cost


def costs_by_head(regime: Regime, prices: Prices) -> dict[str, Array]:
    """Each group's yearly cost under each of the five heads."""
    costs = np.broadcast_arrays(
        _jobs_cost(regime, prices),
        regime.failures * repair_cost(regime, prices),
        regime.failures * downtime_cost(regime, prices),
        regime.trips * prices.trip_cost,
        regime.spares_held * prices.spare_per_year,
    )
    return dict(zip(HEADS, costs, strict=True))


def yearly_cost(regime: Regime, prices: Prices) -> Array:
    """Each group's yearly cost."""
    others = _jobs_cost(regime, prices) + regime.trips * prices.trip_cost
    return regime.failures * failure_cost(regime, prices) + others + regime.spares_held * prices.spare_per_year


@dataclass(frozen=True)
class Case:
    """Paying `outlay` to move from one regime to another."""

    before: Regime
    after: Regime
    prices: Prices
    outlay: Outlay
    terms: Terms
    stated_savings: Mapping[str, float] = field(default_factory=dict)
    """Further yearly savings by head, worked out elsewhere."""

    def group_savings(self) -> Array:
        return yearly_cost(self.before, self.prices) - yearly_cost(self.after, self.prices)

    def saving_per_year(self) -> Array:
        return self.group_savings().sum(axis=-1) + sum(self.stated_savings.values())

    def npv(self) -> Array:
        return (self.saving_per_year() - self.outlay.opex_per_year) * self.terms.annuity() - self.outlay.upfront

    def tco(self) -> tuple[float, float]:
        """The undiscounted cost over the horizon, before and after. NaN where savings are stated without costs."""
        if self.stated_savings:
            return np.nan, np.nan
        years = float(self.terms.price_levels().sum())
        before, after = (float(yearly_cost(regime, self.prices).sum()) for regime in (self.before, self.after))
        return before * years, self.outlay.upfront + (after + self.outlay.opex_per_year) * years
