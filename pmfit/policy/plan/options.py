"""From the groups' outlooks, prices and sites to the options of the plan's programme."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pmfit.models.hazard import DAYS_PER_YEAR, Array, Indices
from pmfit.policy.plan.candidates import Assessor, Outcomes, multiples, visit_periods
from pmfit.policy.plan.checks import limits
from pmfit.policy.plan.members import Members, Sites
from pmfit.policy.plan.programme import ALONE, Programme

_GROUPS_TOGETHER = 32

Candidates = tuple[Array, Indices]
"""A group's intervals, and the visit that each rides on."""


@dataclass(frozen=True)
class Options:
    programme: Programme
    outcomes: Outcomes
    periods: Array
    """The days between visits, for each of the programme's visits."""

    def periods_of(self, options: Indices) -> Array:
        """NaN for an option that rides on no visit."""
        return np.append(self.periods, np.nan)[self.programme.visit[options]]


class Network:
    """The groups of a plan, at their sites."""

    def __init__(self, members: Members, sites: Sites) -> None:
        self.members, self.sites, plan = members, sites, members.plan
        batches = [batch.places for batch in members.fits.batches(most=_GROUPS_TOGETHER)]
        batches += [unfitted] if len(unfitted := np.flatnonzero(~members.fits.has_model)) else []
        self._batches = [(at, Assessor(members.take(at))) for at in batches]
        self._order = np.argsort(np.concatenate(batches))
        self.best, self.held_by = self._gather(lambda each: each.best), self._gather(lambda each: each.held_by)
        # Trips that cost nothing and use no limited hours give no reason to bend an interval.
        self.bundles = plan.trip_cost > 0 or (plan.crew_hours_per_year is not None and plan.travel_hours > 0)
        self._serviced = np.isfinite(np.fmin(self.best, members.shortest_days)) | np.isfinite(
            members.outlook.current_interval_days
        )
        self.rounds, self._round_sites = sites.rounds(self._serviced)

    def nearest(self, floor: str) -> Array:
        """The best value of a floor at any interval, whatever the evidence for it."""
        return self._gather(lambda each: each.nearest.get(floor, np.full(len(each.best), np.nan)))

    def options(self, for_reliability: bool, around: tuple[Options, Indices, Array] | None = None) -> Options:
        """`around` adds candidates at some multiples of the intervals and periods that were chosen among options."""
        further_intervals = further_periods = np.empty((0, len(self.best)))
        if around is not None:
            earlier, chosen, factors = around
            days = np.stack([earlier.outcomes.interval[chosen], earlier.periods_of(chosen)])
            further_intervals, further_periods = factors[:, None] * days[0], factors[:, None] * days[:, None]
        targets = np.hstack([assessor.targets(further_intervals[:, at]) for at, assessor in self._batches])
        candidates, periods, visit_round = self._candidates(targets[:, self._order], further_periods)
        outcomes, visit, group = self._assess(candidates, for_reliability)
        plan = self.members.plan
        per_trip = np.array([plan.trip_cost, 0.0, 2 * plan.travel_hours, plan.trip_cost])[:, None] * DAYS_PER_YEAR
        own_trips = np.where(visit == ALONE, np.bincount(self.sites.group)[group] / outcomes.interval, 0.0)
        amounts = _yearly_amounts(outcomes, group, self.members)
        visit_amounts = per_trip * self._round_sites[visit_round] / periods
        programme = Programme(group, visit, amounts + per_trip * own_trips, visit_round, visit_amounts)
        return Options(programme, outcomes, periods)

    def _gather(self, of: Callable[[Assessor], NDArray[Any]]) -> NDArray[Any]:
        return np.concatenate([of(assessor) for _, assessor in self._batches])[self._order]

    def _candidates(self, targets: Array, further_periods: Array) -> tuple[list[Candidates], Array, Indices]:
        """Each group's candidates; and each visit's period and round.

        Where nothing ties the groups together, each has its best interval, and the advised one to price its floors by.
        """
        alone = np.stack(
            [self.best, self._gather(lambda each: np.where(each.held_by != "", each.members.advised_days, each.best))]
        )
        if self.bundles or np.isfinite(limits(self.members.plan)).any():
            alone = np.vstack(
                [alone, self.members.outlook.current_interval_days, np.full(len(self.best), np.inf), targets]
            )
        candidates: list[Candidates] = [(days, np.full(len(days), ALONE)) for days in map(pd.unique, alone.T)]
        periods: list[float] = []
        visit_round: list[int] = []
        bundled = np.flatnonzero(self._serviced & self.members.by_calendar & self.bundles)
        for label, members in pd.Series(bundled).groupby(self.rounds[bundled]):
            places = members.to_numpy()
            shortest = np.fmin.reduce(further_periods[..., places], axis=-1).ravel()
            own_periods = visit_periods(targets[:3, places], shortest)
            for place in places:
                shared, period = multiples(targets[:, place], own_periods)
                intervals, visit = candidates[place]
                candidates[place] = np.append(intervals, shared), np.append(visit, len(periods) + period)
            periods.extend(own_periods)
            visit_round += [label] * len(own_periods)
        return candidates, np.array(periods), np.array(visit_round, dtype=int)

    def _assess(self, candidates: Sequence[Candidates], for_reliability: bool) -> tuple[Outcomes, Indices, Indices]:
        """The candidates on offer for all groups in a row, with each one's visit and group."""
        found = {}
        for places, assessor in self._batches:
            most = max(len(candidates[place][0]) for place in places)
            outcomes = assessor.outcomes(np.stack([np.resize(candidates[place][0], most) for place in places], axis=1))
            offered = assessor.offered(outcomes, for_reliability)
            for column, place in enumerate(places):
                visit = candidates[place][1]
                rows = np.flatnonzero(offered[: len(visit), column])
                found[place] = outcomes.take((rows, column)), visit[rows]
        parts, visits = zip(*(found[place] for place in sorted(found)), strict=True)
        group = np.repeat(np.arange(len(visits)), [len(each) for each in visits])
        return Outcomes.joined(list(parts)), np.concatenate(visits), group


def _yearly_amounts(outcomes: Outcomes, group: Indices, members: Members) -> Array:
    """The rows of the programme, without planned trips. A failure or a prompted job is a call-out of its own."""
    jobs, call_outs = outcomes.planned + outcomes.prompted, outcomes.failures + outcomes.prompted
    service_hours = np.nan_to_num(members.service_hours)
    repair_hours = np.where(np.isnan(members.labour_hours), service_hours, members.labour_hours)
    hours = (
        jobs * service_hours[group]
        + outcomes.failures * repair_hours[group]
        + call_outs * 2 * members.plan.travel_hours
    )
    spend = jobs * members.planned_cost[group] + outcomes.failures * members.repair_cost[group]
    return np.stack([outcomes.cost, outcomes.failures, hours, spend]) * members.n_assets[group] * DAYS_PER_YEAR
