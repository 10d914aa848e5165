"""The failures to expect from today's assets, as they age, fail and are renewed by planned jobs."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from pmfit.evidence.periods import Periods
from pmfit.models.curves import RiskSet
from pmfit.models.effects import Effect, asset_effect, calendar_effect
from pmfit.models.fit import Fit
from pmfit.models.hazard import Array, Covariates, Hazard, Values
from pmfit.models.registry import make_hazard
from pmfit.models.spells import Spells

_LONGEST_STEP_DAYS = 6.0
_STEPS_PER_CYCLE = 8
_MOST_STEPS = 500
_COHORTS = 48
_RISK_CLASSES = 6
_DRAWS = 100
_SURE = 30.0
"""A cumulative hazard that nothing survives, and whose exponential is still a number."""
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_CYCLE_DAYS = np.geomspace(0.01, _LONGEST_STEP_DAYS * _STEPS_PER_CYCLE, 32)


@dataclass(frozen=True)
class Resets:
    """The cumulative hazard, by age, of a planned job that resets the age."""

    ages: Array
    values: Array

    @classmethod
    def seen_in(cls, spells: Spells) -> "Resets":
        """From spells whose `failures` mark the resets."""
        risk = RiskSet(spells)
        jumps = -np.log1p(-np.minimum(risk.failures / risk.at_risk, 1 - 1e-4))
        return cls(risk.ages, np.append(0.0, np.cumsum(jumps)))

    def cumulative_hazard(self, age: Array) -> Array:
        return self.values[np.searchsorted(self.ages, age)]


NO_RESETS = Resets(np.empty(0), np.zeros(1))


@dataclass(frozen=True)
class Fleet:
    """The assets in service now."""

    ages: Array
    covariates: Covariates
    renews: bool
    """Whether a failure resets the age."""
    resets: Resets = NO_RESETS
    uptime: float = 1.0
    """The share of their time that the assets are at risk, and not under repair."""
    pace: Values = 1.0
    """The days of age that each gains in a calendar day."""


@np.errstate(over="ignore", invalid="ignore")
def expected_failures(hazard: Hazard, fleet: Fleet, edges: Array) -> Array:
    """The mean count in each period between calendar days, the first of which is now."""
    size, pace = len(fleet.ages), fleet.pace + np.zeros(len(fleet.ages))
    if hazard.spec.constant or not (fleet.renews or len(fleet.resets.ages)):
        periods = Periods(edges, np.full(size, edges[0]), np.full(size, edges[-1]))
        ahead = Spells(fleet.ages, fleet.ages + pace * np.ptp(edges), np.zeros(size), covariates=fleet.covariates)
        return fleet.uptime * periods.expected(hazard, ahead)
    steps = _steps(hazard, fleet, edges)
    calendar, own = calendar_effect(hazard, steps), asset_effect(hazard, fleet.covariates, size)
    load = own.factor * pace
    classes = np.array_split(np.argsort(load), min(_RISK_CLASSES, size) if load.std() > 0.05 else 1)
    by_step = np.zeros(len(steps) - 1)
    for rows in classes:
        effect = Effect(calendar.factor * own.factor[rows].mean(), calendar.addition + own.addition[rows].mean())
        by_step += _renewal(hazard, fleet, np.sort(fleet.ages[rows]), effect, (steps[1] - steps[0]) * pace[rows].mean())
    return fleet.uptime * np.diff(np.interp(edges, steps, np.append(0.0, np.cumsum(by_step))))


def _leaving(hazard: Hazard, fleet: Fleet, age: Array) -> Array:
    """The cumulative hazard of the age being reset, for whichever reason."""
    planned = fleet.resets.cumulative_hazard(age)
    return planned + hazard.cumulative_hazard(age) if fleet.renews else planned


def _steps(hazard: Hazard, fleet: Fleet, edges: Array) -> Array:
    cycle = _CYCLE_DAYS[np.searchsorted(_leaving(hazard, fleet, _CYCLE_DAYS[:-1]), 1.0)]
    count = min(math.ceil((edges[-1] - edges[0]) * _STEPS_PER_CYCLE / cycle), _MOST_STEPS)
    return np.linspace(edges[0], edges[-1], count + 1)


def _renewal(hazard: Hazard, fleet: Fleet, ages: Array, effect: Effect, step: float) -> Array:
    """Failures by step: of today's cohorts until their age is reset, and of those that begin anew in each step."""
    n_steps = len(effect.factor)

    def flows(wear: Array, days: Array | float, planned: Array) -> tuple[Array, Array]:
        """For each cohort and step: the failures, and the resets, per asset that the cohort began with."""
        wear = np.maximum(np.where(np.isnan(wear), np.inf, wear) * effect.factor + days * effect.addition, 0.0)
        unfailed = np.exp(-np.minimum(wear, _SURE)) if fleet.renews else 1.0
        unserviced = np.exp(-np.minimum(planned, _SURE))
        stays = unfailed * unserviced
        present = np.cumprod(stays, axis=1) / stays
        return present * (1 - unfailed if fleet.renews else wear) * (1 + unserviced) / 2, present * (1 - stays)

    firsts = np.arange(min(_COHORTS, len(ages))) * len(ages) // min(_COHORTS, len(ages))
    sizes = np.diff(firsts, append=len(ages))
    reached = (np.add.reduceat(ages, firsts) / sizes)[:, None] + step * np.arange(n_steps + 1)
    failed, reset = flows(
        np.diff(hazard.cumulative_hazard(reached)), step, np.diff(fleet.resets.cumulative_hazard(reached))
    )

    lag = np.maximum(np.arange(n_steps) - np.arange(n_steps)[:, None] + 1, 0)
    wear = _after_renewal(hazard.cumulative_hazard, n_steps, step, fleet.renews)
    planned = _after_renewal(fleet.resets.cumulative_hazard, n_steps, step, True)
    failed_anew, reset_anew = flows(wear[lag], np.minimum(lag**2 / 2, 1) * step, planned[lag])
    renewed = linalg.solve_triangular(np.eye(n_steps) - reset_anew, sizes @ reset, trans="T", check_finite=False)
    return sizes @ failed + renewed @ failed_anew


def _after_renewal(cumulative: Callable[[Array], Array], n_steps: int, step: float, ends_cycle: bool) -> Array:
    """A hazard's rise in each step, for assets renewed evenly over the first; after a zero for the steps before it.

    Averaging the survival, not the hazard, makes the long-run rate exact whatever the step.
    """
    values = cumulative(step * (np.arange(n_steps) + (_NODES[:, None] + 1) / 2))
    if ends_cycle:
        values = np.minimum(values, 1e9)
        mean = values[0] - np.log(_WEIGHTS @ np.exp(values[0] - values) / 2)
    else:
        mean = _WEIGHTS @ values / 2
    return np.diff(mean, prepend=[0.0, 0.0])


@np.errstate(all="ignore")
def fit_variance(fit: Fit, fleet: Fleet, edges: Array, rng: np.random.Generator) -> Array:
    """The relative variance that the parameters' uncertainty gives each period's mean, from a few typical assets."""
    least = 0.0 if fit.method == "pooled" else 1 / max(fit.n_failures, 1)
    if fit.spec.constant:
        return np.full(len(edges) - 1, least if fit.covariance is None else min(max(fit.covariance[0, 0], least), 10.0))
    ages = np.sort(fleet.ages)[(2 * np.arange(4) + 1) * len(fleet.ages) // 8, None]
    ahead, hazard = (edges[:-1] + edges[1:]) / 2 - edges[0], fit.hazard()
    unrenewed = np.nan_to_num(np.exp(_leaving(hazard, fleet, ages) - _leaving(hazard, fleet, ages + ahead)))
    later = np.maximum(ages + ahead * unrenewed, ahead[0] / 2)
    draws = {name: values[:, None, None] for name, values in fit.draw(_DRAWS, rng).items()}
    rates = make_hazard(fit.model, draws).hazard_at(later, edges[0] + ahead - later, {}).sum(axis=1)
    # Quantiles, since a few wild draws would rule a variance.
    low, high = np.sort(rates, axis=0)[[_DRAWS // 10, -1 - _DRAWS // 10]]
    variance = np.nan_to_num((np.log(high / low) / (2 * 1.2816)) ** 2, nan=0.0, posinf=10.0)
    return np.clip(variance, least, 10.0)
