"""A series of parts, each a row of units of which some may be out: reliability, availability, the longest round.

Every result is a vector with an entry for each draw of the hazards, whose parameters are numbers or columns of
draws. A *risk* is minus the logarithm of a chance of working, so that risks add in series.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pmfit.analyses.system.redundancy import row_risk
from pmfit.models.hazard import DAYS_PER_YEAR, Array, Hazard, Indices, Values
from pmfit.models.numerics.inverse import crossing

_SHORT = 1e-5  # over a span below this share of the age, H(age + span) - H(age) is mostly rounding
_SURE = 1e30  # a risk that stands for certain failure, and keeps sums and shares finite
_DATED_DAYS = 5 * DAYS_PER_YEAR  # seasons are followed this far and then averaged, since each one costs an integral


@dataclass(frozen=True)
class Part:
    """Units with one life model, all working now."""

    hazard: Hazard
    ages: Array
    """Each unit's age, in their order on the ground."""
    max_out: int = 0
    no_neighbours: bool = False
    restore: float | None = None
    """The time to restore a unit whose failure shows at once. Without it, a unit stays out until the next check."""
    now: float | None = None
    """The calendar time at which the mission starts. Without it, seasons are averaged."""

    @cached_property
    def _distinct_ages(self) -> tuple[Array, Indices]:
        return np.unique(self.ages, return_inverse=True)

    def unit_risk(self, span: Values) -> Array:
        """Each unit's expected failures over a span: a row for each draw, a column for each unit."""
        ages, places = self._distinct_ages
        span = np.reshape(span, (-1, 1))
        origin = None if self.now is None else self.now - ages
        dated = ages if origin is None else ages + np.minimum(span, _DATED_DAYS)
        with np.errstate(invalid="ignore", over="ignore"):
            risk = self.hazard.cumulative_hazard(ages + span) - self.hazard.cumulative_hazard(dated)
            if origin is not None:
                risk = risk + self.hazard.expected_failures(ages, dated, origin, {})
            if np.any(short := span < _SHORT * ages):
                middle = ages + span / 2
                rate = self.hazard.hazard(middle) if origin is None else self.hazard.hazard_at(middle, origin, {})
                risk = np.where(short, rate * span, risk)
        # fmin also catches infinity less infinity: a unit so old that its hazard overflows is sure to fail.
        return np.fmin(risk, _SURE)[:, places]

    def risk(self, span: Values) -> Array:
        """Of breaking a rule within a span in which nothing is repaired."""
        return row_risk(self.unit_risk(span), self.max_out, self.no_neighbours)

    def down_risk(self, span: Values, mission: float) -> Array:
        """Of being down at a span after a check.

        A unit that is restored at once is up for `1 / (1 + rate * restore)` of the time, at its rate over the mission.
        """
        if self.restore is None:
            return self.risk(span)
        return row_risk(np.log1p(self.unit_risk(mission) / mission * self.restore), self.max_out, self.no_neighbours)


def series_risk(parts: Sequence[Part], span: Values) -> Array:
    """The risk that any part fails within a span."""
    return sum((part.risk(span) for part in parts), np.zeros(1))


def series_down_risk(parts: Sequence[Part], span: Values, mission: float) -> Array:
    """The risk that any part is down at a span after a check."""
    return sum((part.down_risk(span, mission) for part in parts), np.zeros(1))


def longest_round(parts: Sequence[Part], norm: float, start: Array, tolerance: float = 1e-10) -> Array:
    """The longest span over which reliability is at least the norm. `start` holds a guess for each draw."""
    return crossing(lambda span: series_risk(parts, span), -np.log(norm), start, tolerance)


def longest_available_round(
    parts: Sequence[Part], norm: float, mission: float, start: Array, tolerance: float = 1e-10
) -> Array:
    """The longest span after which availability is still at least the norm.

    It is 0 where the restored parts alone break the norm, and infinite where no part waits for a check.
    """
    waiting = [part for part in parts if part.restore is None]
    room = -np.log(norm) - series_down_risk([part for part in parts if part.restore is not None], mission, mission)
    room = np.broadcast_to(room, start.shape)
    if not waiting:
        return np.where(room >= 0, np.inf, 0.0)
    spans = crossing(lambda span: series_risk(waiting, span), np.where(room > 0, room, -np.log(norm)), start, tolerance)
    return np.where(room > 0, spans, 0.0)
