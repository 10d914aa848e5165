"""The least-cost plan under the constraints of `[plan]`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pmfit.config.plan import Plan
from pmfit.errors import PmfitError
from pmfit.models.hazard import DAYS_PER_YEAR, Array, Indices, Mask
from pmfit.notices import Notice
from pmfit.policy.fleet import Fleet
from pmfit.policy.overrides import unmatched
from pmfit.policy.plan.candidates import CLOSER_LOOKS, Outcomes
from pmfit.policy.plan.checks import Check, check_plan, limits, system_reliability
from pmfit.policy.plan.constraints import Floor, Planned, make_plan
from pmfit.policy.plan.members import Members
from pmfit.policy.plan.options import Network, Options
from pmfit.policy.plan.programme import COST, FAILURES, HOURS, SPEND
from pmfit.policy.prices import GroupPrices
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
    monitored: Mask
    checks: tuple[Check, ...]
    trips: Trips
    totals: Totals

    @property
    def places(self) -> Indices:
        return self.members.places


def find_plan(
    fleet: Fleet, prices: GroupPrices, plan: Plan, status: Sequence[str], longest: Array
) -> tuple[MaintenancePlan | None, list[Notice]]:
    """The plan for the groups whose status is ok; None, with a notice of why, where there is none."""
    notices, codes = unmatched(fleet.groups, "plan", plan.groups), np.array(status, dtype=object)
    while (codes == "ok").any():
        members = Members(fleet, prices, plan, np.flatnonzero(codes == "ok"), longest)
        if (network := Network(members)).plannable.all():
            break
        codes[members.places[~network.plannable]] = "hazard_explodes"
    left_out = sorted(set(codes[fleet.n_assets > 0]) - {"ok"})
    if not (codes == "ok").any():
        why = [phrase(f"status_{code}") for code in left_out or ["none_in_service"]]
        return None, [*notices, Notice.of("no_plan", why=why)]
    try:
        with stdout_to_stderr():
            options = _closest_options(network)
            floors = _floors(members, options)
            planned = make_plan(options.programme, floors, limits(plan))
    except PmfitError as error:
        return None, [*notices, Notice.of("no_plan", why=phrase("ease_a_limit", error=error))]
    chosen, periods = options.outcomes.take(planned.solution.options), options.periods_of(planned.solution.options)
    checks, trips = check_plan(planned, floors, members), _trips(network, chosen.interval, periods)
    totals, monitored = _totals(planned, checks, trips, members), (members.detection_share > 0) & network.wears
    found = MaintenancePlan(members, chosen, periods, monitored, checks, trips, totals)
    notices += [
        Notice.of("constraint_unmet", each.group_key, why=each.reason) for each in checks if each.status == "unmet"
    ]
    for code in left_out:
        keys = fleet.named((codes == code) & (fleet.n_assets > 0))
        notices.append(Notice.of("plan_leaves_out", keys=keys, why=phrase(f"status_{code}")))
    return found, [*notices, *_remarks(found, network)]


def _floors(members: Members, options: Options) -> dict[str, Floor]:
    return {
        "reliability_floor": Floor(members.reliability_floor, options.outcomes.reliability),
        "availability": Floor(members.availability, options.outcomes.availability),
    }


def _closest_options(network: Network) -> Options:
    """The candidates are dense about each group's best interval. Where a limit drives the plan elsewhere, follow it."""
    options, most = network.options(), limits(network.members.plan)
    for factors in CLOSER_LOOKS if np.isfinite(most).any() else ():
        solution = make_plan(options.programme, _floors(network.members, options), most, priced=False).solution
        if not solution.limited:
            break
        options = network.options_around(options, solution.options, factors)
    return options


def _trips(network: Network, interval: Array, period: Array) -> Trips:
    """A round's visit calls at each of its sites; a group that does not ride on it adds trips of its own."""
    sites = network.members.sites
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
    if serviced.sum() > 1 and not network.bundles and any(members.sites.names):
        yield Notice.of("trips_are_free")
    if serviced.any() and network.bundles and None in members.sites.names:
        yield Notice.of("no_site_is_one_site")
    if (no_labour := np.isnan(members.labour_hours)).any() and not np.isnan(members.service_hours).any():
        yield Notice.of("repair_labour_assumed", keys=keys[no_labour])
