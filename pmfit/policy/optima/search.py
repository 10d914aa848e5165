"""The least-cost policy of each group under its selected model, with its uncertainty and its cost curve."""

from dataclasses import dataclass, fields, replace

import numpy as np

from pmfit.config import Project
from pmfit.config.plan import Plan
from pmfit.fitting.fits import Fits
from pmfit.models.hazard import Array, Indices, Mask
from pmfit.policy.fleet import Fleet
from pmfit.policy.optima.figures import CURVE_POINTS, Columns, Situation, at_estimate, uncertainty
from pmfit.policy.optimum import daily_discount
from pmfit.policy.paper import paper_interval
from pmfit.policy.prices import GroupPrices
from pmfit.runner import Runner

DRAWS = 399
"""With one more, 2.5% of them is a whole number, so each bound is one of the draws."""
_GROUPS_PER_TASK = 512
_GROUPS_DRAWN_TOGETHER = 12  # keeps the arrays in the processor's cache


@dataclass(frozen=True)
class CostCurves:
    """A row for each point and a column for each group."""

    interval_days: Array
    cost_per_day: Array
    planned_cost_per_day: Array
    failure_cost_per_day: Array


@dataclass(frozen=True)
class Optima:
    """Running to failure is an infinite interval, and a group with no optimum has NaN. Costs are per asset."""

    interval_days: Array
    lower_days: Array
    upper_days: Array
    cost_per_day: Array
    near_lower_days: Array
    near_upper_days: Array
    current_cost_per_day: Array
    probability_better: Array
    reliability: Array
    floor_interval_days: Array
    monitored_interval_days: Array
    monitored_cost_per_day: Array
    discounted_interval_days: Array
    discounted_cost_per_day: Array
    paper_interval_days: Array
    paper_cost_per_day: Array
    best_finite_days: Array
    """The best local minimum, even where it is not worth having."""
    wear: Array
    """Wear failures to expect in a service life."""
    probability_wear: Array
    proposed_cost_per_day: Array
    """`cost_per_day` on the footing of today's: see `change_rates`."""
    unserviced_cost_per_day: Array
    wear_unproven: Mask
    """The best interval is set aside, as the log neither establishes wear-out nor reaches that age."""
    curves: CostCurves

    def is_near(self, interval: Array) -> Mask:
        """Whether an interval costs within 1% of the least."""
        return (self.near_lower_days <= interval) & (interval <= self.near_upper_days)


_FIGURES = [field.name for field in fields(Optima)[:-2]]


@dataclass(frozen=True)
class _Task:
    fits: Fits
    situation: Situation
    mission_days: float
    discount: float


def find_optima(project: Project, fleet: Fleet, prices: GroupPrices, wanted: Mask, runner: Runner) -> Optima:
    situation = Situation(
        planned_cost=prices.planned_cost,
        failure_cost=prices.failure_cost,
        detection_share=prices.detection_share,
        current_interval=fleet.current_interval_days,
        longest=fleet.longest_days,
        ages=fleet.ages,
        floor=fleet.of_class("reliability_floor"),
        paper_interval=_paper_intervals(fleet.fits, prices),
    )
    terms = (project.plan or Plan()).mission_hours / 24, daily_discount(project.policy.discount_rate or 0.0)
    parts = np.split(np.flatnonzero(wanted), range(_GROUPS_PER_TASK, np.count_nonzero(wanted), _GROUPS_PER_TASK))
    tasks = [_Task(fleet.fits.take(part), situation.take(part), *terms) for part in parts]
    (figures, curves), unproven = _blank(len(wanted)), np.zeros(len(wanted), dtype=bool)
    for part, (own, own_curves, set_aside) in zip(parts, runner.map("intervals", _search, tasks), strict=True):
        _fill(figures, part, own)
        _fill(curves, part, own_curves)
        unproven[part] = set_aside
    return Optima(**figures, wear_unproven=unproven, curves=CostCurves(**curves))


def _search(task: _Task) -> tuple[Columns, Columns, Mask]:
    """An unproven interval is kept all the same where the fit says that no jobs would be dearer than today's."""
    situation, trusted = task.situation, task.fits.trusted_age_days
    figures, curves = _blank(len(task.fits))
    _solve(task, None, figures, curves)
    interval, never_serviced = figures["interval_days"], np.isinf(situation.current_interval)
    harmless = never_serviced | (figures["unserviced_cost_per_day"] <= figures["current_cost_per_day"])
    unproven = np.isfinite(interval) & (interval > trusted) & np.isinf(figures["upper_days"]) & harmless
    lower = figures["lower_days"].copy()
    _solve(replace(task, situation=replace(situation, longest=trusted)), unproven, figures, curves)
    return figures | {"lower_days": lower}, curves, unproven


def _solve(task: _Task, where: Mask | None, figures: Columns, curves: Columns) -> None:
    for batch in task.fits.batches(where):
        situation = task.situation.take(batch.places)
        columns, curve = at_estimate(batch.hazard(), batch.repair, situation, task.mission_days, task.discount)
        _fill(figures, batch.places, columns)
        _fill(curves, batch.places, curve)
    wider = task.fits.for_uncertainty()
    drawn = np.array([fit is not None and fit.covariance is not None for fit in wider.selected], dtype=bool)
    for batch in wider.batches(drawn if where is None else drawn & where, _GROUPS_DRAWN_TOGETHER):
        situation, interval = task.situation.take(batch.places), figures["interval_days"][batch.places]
        _fill(figures, batch.places, uncertainty(batch.drawn_hazard(DRAWS), batch.repair, situation, interval))


def _blank(size: int) -> tuple[Columns, Columns]:
    curves = {field.name: np.full((CURVE_POINTS, size), np.nan) for field in fields(CostCurves)}
    return {name: np.full(size, np.nan) for name in _FIGURES}, curves


def _fill(whole: Columns, places: Indices, part: Columns) -> None:
    for name, values in part.items():
        whole[name][..., places] = values


def _paper_intervals(fits: Fits, prices: GroupPrices) -> Array:
    values = [fit.values() if fit is not None and fit.spec.weibull_wear else {} for fit in fits.selected]
    shape, scale = (np.array([each.get(name, np.nan) for each in values]) for name in ("shape", "scale"))
    loss_per_hour = prices.weight * prices.downtime_per_hour
    repair_cost = prices.failure_cost - loss_per_hour * np.nan_to_num(prices.downtime_hours)
    return paper_interval(shape, scale, prices.planned_cost, repair_cost, 24 * loss_per_hour)
