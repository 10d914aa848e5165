"""Calendar months in the project's time zone."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from pmfit.days import midnight
from pmfit.models.hazard import Array


@dataclass(frozen=True)
class Months:
    first_days: np.ndarray
    """Of `date`."""
    edges: Array
    """One more than the months, as days. The first and last month may be cut short."""

    @cached_property
    def of_year(self) -> np.ndarray:
        """From 1 for January."""
        return np.array([day.month for day in self.first_days])


def add_months(day: date, months: int) -> date:
    """The first day of the month so many later."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, 1)


def months_apart(earlier: date, later: date) -> int:
    return 12 * (later.year - earlier.year) + later.month - earlier.month


def months_between(start: date, end: date, timezone: str) -> Months:
    """From 00:00 on `start` to 00:00 on `end`."""
    first_days = [add_months(start, month) for month in range(months_apart(start, end) + (end.day > 1))]
    edges = np.array([midnight(day, timezone) for day in (start, *first_days[1:], end)])
    return Months(np.array(first_days), edges)
