"""What is done today, what is recommended, and whether that is a change. Arrays are in the order of the groups."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pmfit.models.hazard import Array, Mask
from pmfit.policy.workload import Workload

_SAME = 0.01
"""Intervals closer than this share are one interval."""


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


def actions(before: Array, after: Array, tolerance: float = _SAME) -> NDArray[np.str_]:
    """What going from one interval to another is: keep, start, stop, shorten or lengthen."""
    shorter, longer = after * (1 + tolerance) < before, after > before * (1 + tolerance)
    cases = [shorter & np.isinf(before), longer & np.isinf(after), shorter, longer]
    return np.select(cases, ["start", "stop", "shorten", "lengthen"], "keep")


def is_change(before: Array, after: Array, tolerance: float = _SAME) -> Mask:
    return actions(before, after, tolerance) != "keep"
