"""A policy, and the work that it brings in a year."""

from dataclasses import dataclass

from pmfit.models.hazard import Array


@dataclass(frozen=True)
class Workload:
    """Yearly totals of each group's assets in service, a column a group.

    Row 0 is the estimate. The other rows are equally likely outcomes, and a row means the same truth under every
    policy of a decision, so that differences can be taken row by row.
    """

    failures: Array
    planned_jobs: Array
    prompted_jobs: Array
    """Jobs prompted by monitoring, each in place of a failure."""
    planned_trips: Array
    downtime_hours: Array
    """NaN where a failure's downtime is unknown."""

    @property
    def trips(self) -> Array:
        """A failure or a prompted job is a call-out of its own."""
        return self.failures + self.prompted_jobs + self.planned_trips

    def cost(self, planned_cost: Array, failure_cost: Array) -> Array:
        """Of the jobs and failures, without trips."""
        return (self.planned_jobs + self.prompted_jobs) * planned_cost + self.failures * failure_cost


@dataclass(frozen=True)
class Policy:
    interval_days: Array
    """Infinite for no planned job."""
    detection_share: Array
    """The share of wear failures that monitoring catches ahead."""
    visit_period_days: Array
    """How often a crew calls for the group's jobs; NaN where they share trips as they do today."""
    trips_per_job: Array
    work: Workload
