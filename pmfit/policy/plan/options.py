"""From the groups' fits, prices and sites to the options of the plan's programme."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pmfit.fitting.fits import Batch
from pmfit.models.hazard import DAYS_PER_YEAR, Array, Indices
from pmfit.policy.optimum import Prices
from pmfit.policy.plan.candidates import Assessor, Needs, Outcomes, multiples, visit_periods
from pmfit.policy.plan.members import Members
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

    def __init__(self, members: Members) -> None:
        self.members, plan = members, members.plan
        self._batches = [
            (each.places, _assessor(each, members)) for each in members.fits.batches(most=_GROUPS_TOGETHER)
        ]
        self._order = np.argsort(np.concatenate([places for places, _ in self._batches]))
        self.wears = np.concatenate([assessor.wears for _, assessor in self._batches])[self._order]
        self.plannable = np.concatenate([assessor.plannable for _, assessor in self._batches])[self._order]
        self.rounds, self._round_sites = self.members.sites.rounds(self.wears)
        # Trips that cost nothing and use no limited hours give no reason to bend an interval.
        self.bundles = plan.trip_cost > 0 or (plan.crew_hours_per_year is not None and plan.travel_hours > 0)

    def options(self) -> Options:
        nothing = np.empty((0, len(self.wears)))
        return self._options(nothing, nothing)

    def options_around(self, earlier: Options, chosen: Indices, factors: Array) -> Options:
        """The usual options, and more at some multiples of a plan's intervals and periods."""
        intervals, periods = earlier.outcomes.interval[chosen], earlier.periods_of(chosen)
        return self._options(factors[:, None] * intervals, factors[:, None] * np.stack([intervals, periods])[:, None])

    def _options(self, further_intervals: Array, further_periods: Array) -> Options:
        today = self.members.current_interval
        targets = [assessor.targets(today[at], further_intervals[:, at]) for at, assessor in self._batches]
        candidates, periods, visit_round = self._candidates(np.hstack(targets)[:, self._order], further_periods)
        outcomes, visit, group = self._assess(candidates)
        plan = self.members.plan
        per_trip = np.array([plan.trip_cost, 0.0, 2 * plan.travel_hours, plan.trip_cost])[:, None] * DAYS_PER_YEAR
        own_trips = np.where(visit == ALONE, np.bincount(self.members.sites.group)[group] / outcomes.interval, 0.0)
        amounts = _yearly_amounts(outcomes, group, self.members)
        visit_amounts = per_trip * self._round_sites[visit_round] / periods
        programme = Programme(group, visit, amounts + per_trip * own_trips, visit_round, visit_amounts)
        return Options(programme, outcomes, periods)

    def _candidates(self, targets: Array, further_periods: Array) -> tuple[list[Candidates], Array, Indices]:
        """Each group's candidates; and each visit's period and round."""
        alone = [
            np.append(np.inf, np.unique(own) if wears else []) for own, wears in zip(targets.T, self.wears, strict=True)
        ]
        candidates: list[Candidates] = [(intervals, np.full(len(intervals), ALONE)) for intervals in alone]
        periods: list[float] = []
        visit_round: list[int] = []
        bundled = np.flatnonzero(self.wears & self.bundles)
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

    def _assess(self, candidates: Sequence[Candidates]) -> tuple[Outcomes, Indices, Indices]:
        """The sensible candidates of all groups in a row, with each one's visit and group."""
        found = {}
        for places, assessor in self._batches:
            most = max(len(candidates[place][0]) for place in places)
            outcomes = assessor.outcomes(np.stack([np.resize(candidates[place][0], most) for place in places], axis=1))
            sensible = assessor.sensible(outcomes)
            for column, place in enumerate(places):
                visit = candidates[place][1]
                rows = np.flatnonzero(sensible[: len(visit), column])
                found[place] = outcomes.take((rows, column)), visit[rows]
        parts, visits = zip(*(found[place] for place in sorted(found)), strict=True)
        group = np.repeat(np.arange(len(visits)), [len(each) for each in visits])
        return Outcomes.joined(list(parts)), np.concatenate(visits), group


def _assessor(batch: Batch, members: Members) -> Assessor:
    at = batch.places
    prices = Prices(members.planned_cost[at], members.failure_cost[at], members.detection_share[at])
    needs = Needs(
        members.reliability_floor[at], members.availability[at], members.restoration_hours[at], members.longest[at]
    )
    return Assessor(batch.hazard(), batch.repair, prices, needs, members.ages[:, at], members.plan.mission_hours / 24)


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
