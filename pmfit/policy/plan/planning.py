"""The least-cost plan that keeps the constraints."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pmfit.models.hazard import DAYS_PER_YEAR, Array, Indices, Mask
from pmfit.notices import Notice
from pmfit.policy.plan.candidates import CLOSER_LOOKS, Outcomes
from pmfit.policy.plan.checks import Check, check_plan, limits, system_reliability
from pmfit.policy.plan.constraints import Floor, Planned, make_plan
from pmfit.policy.plan.members import Members, Sites
from pmfit.policy.plan.options import Network, Options
from pmfit.policy.plan.programme import COST, FAILURES, HOURS, SPEND
from pmfit.present.wording import phrase
from pmfit.quiet import stdout_to_stderr


@dataclass(frozen=True)
class Totals:
    """The row of `latest_plan_totals`."""

    status: str
    cost_per_year: float
    unconstrained_cost_per_year: float
    spend_per_year: float
    crew_hours_per_year: float
    trips_per_year: float
    failures_per_year: float
    system_reliability: float
    optimality_gap: float


@dataclass(frozen=True)
class Trips:
    """The columns of `latest_plan_trips`."""

    site: Sequence[str | None]
    visit_period_days: Array
    trips_per_year: Array


@dataclass(frozen=True)
class MaintenancePlan:
    """Arrays have a value for each of its members."""

    members: Members
    chosen: Outcomes
    visit_period_days: Array
    """NaN for a group that shares no visits."""
    held_by: Sequence[str]
    """The kind of constraint that has moved the interval from the advised one; empty for none."""
    checks: tuple[Check, ...]
    trips: Trips
    totals: Totals

    @property
    def places(self) -> Indices:
        return self.members.places

    @property
    def monitored(self) -> Mask:
        return self.chosen.prompted > 0


def find_plan(members: Members, sites: Sites) -> tuple[MaintenancePlan, list[Notice]]:
    """The cheapest choice among the intervals that the evidence permits.

    Only a constraint on reliability that binds brings in others, and they are all more work.
    """
    network = Network(members, sites)
    with stdout_to_stderr():
        options, planned = _solve(network, for_reliability=False)
        if FAILURES in planned.limits and planned.limits[FAILURES].status != "slack":
            options, planned = _solve(network, for_reliability=True)
        if (unmet := planned.limits.get(FAILURES)) and unmet.status == "unmet":
            network = Network(members.with_no_less_work(np.ones(len(members.places), dtype=bool)), sites)
            options, planned = _solve(network, for_reliability=False)
            planned = replace(planned, limits={**planned.limits, FAILURES: unmet})
    chosen, periods = options.outcomes.take(planned.solution.options), options.periods_of(planned.solution.options)
    checks, trips = check_plan(planned, _floors(network, options), members), _trips(network, chosen.interval, periods)
    capped = network.members.advised_days < members.advised_days
    causes = [chosen.interval == members.advised_days, network.held_by != "", capped, capped | planned.solution.limited]
    held_by = np.select(causes, ["", network.held_by, "unmet_constraint", "limit"], "")
    totals = _totals(planned, checks, trips, members)
    found = MaintenancePlan(members, chosen, periods, held_by.tolist(), checks, trips, totals)
    return found, list(_remarks(found, network))


def _floors(network: Network, options: Options) -> dict[str, Floor]:
    members, outcomes = network.members, options.outcomes
    return {
        "reliability_floor": Floor(
            members.reliability_floor, outcomes.reliability, network.nearest("reliability_floor")
        ),
        "availability": Floor(members.availability, outcomes.availability, network.nearest("availability")),
    }


def _solve(network: Network, for_reliability: bool) -> tuple[Options, Planned]:
    """The candidates are dense about each group's best interval. Where a limit drives the plan elsewhere, follow it."""
    options, most = network.options(for_reliability), limits(network.members.plan)
    for factors in CLOSER_LOOKS if np.isfinite(most).any() else ():
        solution = make_plan(options.programme, _floors(network, options), most, priced=False).solution
        if not solution.limited:
            break
        options = network.options(for_reliability, (options, solution.options, factors))
    return options, make_plan(options.programme, _floors(network, options), most)


def _trips(network: Network, interval: Array, period: Array) -> Trips:
    """A round's visit calls at each of its sites; a group that does not ride on it adds trips of its own."""
    sites = network.sites
    round_period = pd.Series(period).groupby(network.rounds).transform("max").to_numpy()
    site_period: Array = pd.Series(round_period[sites.group]).groupby(sites.site).max().to_numpy()
    own = np.where(np.isnan(period), 1 / interval, 0.0)
    per_day = np.nan_to_num(1 / site_period) + np.bincount(sites.site, own[sites.group])
    return Trips(sites.names, site_period, per_day * DAYS_PER_YEAR)


def _totals(planned: Planned, checks: Sequence[Check], trips: Trips, members: Members) -> Totals:
    totals = planned.solution.totals
    return Totals(
        status="constraints_unmet" if any(check.status == "unmet" for check in checks) else "ok",
        cost_per_year=totals[COST],
        unconstrained_cost_per_year=planned.unconstrained_cost,
        spend_per_year=totals[SPEND],
        crew_hours_per_year=np.nan if np.isnan(members.service_hours).any() else totals[HOURS],
        trips_per_year=float(trips.trips_per_year.sum()),
        failures_per_year=totals[FAILURES],
        system_reliability=system_reliability(totals[FAILURES], members.plan),
        optimality_gap=planned.solution.gap,
    )


def _remarks(found: MaintenancePlan, network: Network) -> Iterator[Notice]:
    members, interval = found.members, found.chosen.interval
    keys, serviced = np.array(members.fits.keys, dtype=object), np.isfinite(interval)
    unknown = [check for check in found.checks if check.status == "unknown"]
    for name in sorted({check.constraint_name for check in unknown}):
        unchecked = [check.group_key for check in unknown if check.constraint_name == name]
        yield Notice.of("constraint_unchecked", name=name, keys=unchecked, why=phrase("downtime_unknown"))
    if (slow := serviced & (interval > 10 * DAYS_PER_YEAR)).any():
        yield Notice.of("cycle_over_ten_years", keys=keys[slow])
    if found.monitored.any():
        yield Notice.of("plan_counts_on_monitoring")
    if serviced.sum() > 1 and not network.bundles and any(network.sites.names):
        yield Notice.of("trips_are_free")
    if serviced.any() and network.bundles and None in network.sites.names:
        yield Notice.of("no_site_is_one_site")
    if (no_labour := np.isnan(members.labour_hours)).any() and not np.isnan(members.service_hours).any():
        yield Notice.of("repair_labour_assumed", keys=keys[no_labour])
