"""What a simulation is given, and what it gives back. Arrays of settings have an element for each group."""

from collections.abc import Sequence
from dataclasses import dataclass

from pmfit.models.hazard import Array, Hazard, Indices, Mask

NIGHT_HOURS = (22, 6)
REPAIR_SPREAD = 0.5
"""The standard deviation of the log of a repair's length."""
FAULTY_JOB_DAYS = 7.0
"""The mean time from a faulty job to the failure that it causes."""


@dataclass(frozen=True)
class Site:
    """The assets that share crews."""

    hazards: Sequence[Hazard]
    renews: Mask
    """Whether a repair resets the age."""
    n_assets: Indices
    priority: Indices
    """The lowest number has the first call on a crew."""
    repair_hours: Array
    service_hours: Array
    ages: Array
    """A sample of today's ages, a column for each group."""
    never_renewed: Mask
    """Groups that have no long run today, so that they start from `ages`."""
    lead_time_days: Array
    spare_share: Array
    """The share of failures that need a spare; 0 where spares are always at hand."""


@dataclass(frozen=True)
class Effects:
    """What the analytic cost rate leaves out. The defaults turn them all off."""

    crews: int | None = None
    travel_hours: float = 0.0
    night_slowdown: float = 1.0
    bad_weather_share: float = 0.0
    bad_weather_slowdown: float = 1.0
    faulty_job_share: float = 0.0

    def mean_slowdown(self) -> float:
        night_share = (NIGHT_HOURS[1] - NIGHT_HOURS[0]) % 24 / 24
        night = 1 + night_share * (self.night_slowdown - 1)
        return night * (1 + self.bad_weather_share * (self.bad_weather_slowdown - 1))


@dataclass(frozen=True)
class Strategy:
    interval_days: Array
    """Infinite for running to failure."""
    detection_share: Array
    visit_period_days: Array
    """Planned jobs move up to the last visit before they are due. NaN where there are no set visits."""
    stock: Array
    """Spares in the store that serves the whole fleet."""
    demand_per_day: Array
    """The whole fleet's demand on that store."""
    trips_per_job: float = 1.0
    """The share of a trip, and of its travel, that falls to a planned job with no set visits."""


@dataclass(frozen=True)
class Tally:
    """What happened in the counted period: a row for each run and a column for each group."""

    failures: Array
    planned_jobs: Array
    prompted_jobs: Array
    planned_trips: Array
    restoration_hours: Array
    """Summed over the period's failures, each to its end."""
    downtime_hours: Array
    """Within the period."""
