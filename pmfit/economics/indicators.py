"""Today's regime beside the proposed ones, on the railway paper's indicators."""

from dataclasses import dataclass

import numpy as np

from pmfit.economics.case import yearly_cost
from pmfit.economics.regimes import Regimes
from pmfit.models.hazard import DAYS_PER_YEAR, Array, Values

HOURS_PER_YEAR = 24 * DAYS_PER_YEAR


@dataclass(frozen=True)
class Indicators:
    """One regime's: an entry for the fleet, then one for each group that is valued."""

    group_key: list[str | None]
    n_assets: Array
    interval_days: Array
    failures_per_year: Array
    planned_jobs_per_year: Array
    prompted_jobs_per_year: Array
    false_alarms_per_year: Array
    trips_per_year: Array
    trips_per_planned_job: Array
    restoration_hours: Array
    downtime_hours_per_year: Array
    availability: Array
    cost_per_year: Array


def find_indicators(keys: tuple[str, ...], regimes: Regimes, name: str, opex: Values) -> Indicators:
    regime, n_assets, valued = regimes.by_name[name].estimate(), regimes.n_assets, regimes.valued
    failures, hours = regime.failures, regimes.downtime_hours * regime.downtime_left
    known, serviced = ~np.isnan(hours), np.isfinite(regime.interval_days)

    def after(fleet: Values, groups: Values) -> Array:
        return np.append(fleet, np.broadcast_to(groups, valued.shape)[valued])

    def with_total(values: Values) -> Array:
        return after(np.sum(values), values)

    def ratio(above: Values, below: Values) -> Array:
        above, below = with_total(above), with_total(below)
        return np.divide(above, below, out=np.full(len(below), np.nan), where=below > 0)

    down = np.nan_to_num(failures * hours)
    # A total over some of the groups would pass for the fleet's.
    whole = np.where(np.append(known[failures > 0].all(), known[valued]), 1.0, np.nan)
    mean_interval = ratio(n_assets * serviced, n_assets / regime.interval_days)[0]
    return Indicators(
        group_key=[None, *np.array(keys, dtype=object)[valued]],
        n_assets=with_total(n_assets),
        interval_days=after(mean_interval, np.where(serviced, regime.interval_days, np.nan)),
        failures_per_year=with_total(failures),
        planned_jobs_per_year=with_total(regime.planned_jobs),
        prompted_jobs_per_year=with_total(regime.prompted_jobs),
        false_alarms_per_year=with_total(regime.false_alarms),
        trips_per_year=with_total(failures + regime.prompted_jobs + regime.false_alarms + regime.trips),
        trips_per_planned_job=ratio(regime.trips, regime.planned_jobs),
        restoration_hours=after(ratio(down, failures * known)[0], hours),
        downtime_hours_per_year=with_total(down) * whole,
        availability=whole / (1 + ratio(down, n_assets) / HOURS_PER_YEAR),
        cost_per_year=with_total(yearly_cost(regime, regimes.prices) + opex),
    )
