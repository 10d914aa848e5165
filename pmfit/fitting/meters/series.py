"""Which of an asset's readings tell one story: the series that needs the fewest slips and changes of meter.

Each reading left out, and each odd step between two that are kept, has a cost; the cheapest series wins. So one
stray reading is left out, while a jump that the next readings bear out is a new meter.
"""

from dataclasses import dataclass

import numpy as np

from pmfit.models.hazard import Array, Indices, Mask

ROUTINE, AT_EVENT, INSTALL = range(3)
"""The kinds of reading, the most trusted last. At its install an asset's meter is supposed to have shown zero."""
USE, ROLL_OVER, NEW_METER = range(3)
"""What a step between two readings is."""
ORDINARY = 0.45
"""The cost of a step at nearly four times the asset's usual rate of use."""

_LEAVE_OUT, _LEAVE_OUT_LAST, _LEAVE_OUT_INSTALL = 1.0, 0.9, 0.8
_ROLL_OVER, _FRESH_METER, _HEAVY_USE, _OTHER_METER = 0.6, 0.93, 0.95, 1.7
"""In order against those above: only a roll-over is believed on the last reading's word alone."""
_MOST_IN_A_ROW = 6
_LOOSE_DAYS, _LOOSE_SHARE = 90.0, 0.25
"""An event's own figure may be this far from the routine readings around it, in days of use or as a share."""


@dataclass(frozen=True)
class Readings:
    """Sorted by asset and day."""

    asset: Indices
    day: Array
    value: Array
    kind: Indices
    usual: Array
    """The asset's usual use in a day."""
    most: Array
    """The use in a day beyond which a rise is not use at all."""

    def steps(self, before: Indices, after: Indices) -> tuple[Array, Indices, Array]:
        """The cost of each step between two rows, what it is, and the use in it; NaN for a new meter."""
        old, new, usual = self.value[before], self.value[after], self.usual[after]
        days = self.day[after] - self.day[before] + np.where(self.kind[before] == INSTALL, 31.0, 1.0)
        rise, expected = new - old, usual * days
        surprise = np.log((np.maximum(rise, 0) + usual) / (expected + usual))
        cost = np.where(surprise > 0, np.minimum(surprise**2 / 4, _HEAVY_USE), -surprise / 20)
        full = 10 ** np.ceil(np.log10(np.maximum(old, new) + 1))
        loose = np.maximum(_LOOSE_DAYS * usual, _LOOSE_SHARE * np.maximum(old, new))
        cases = [
            (self.kind[before] + self.kind[after] == AT_EVENT) & (np.abs(rise - expected) <= loose),
            (rise >= 0) & (rise <= self.most[after] * days),
            (rise < 0)
            & (2 * old >= np.maximum(full, 1000))
            & (np.abs(np.log((rise + full + usual) / expected)) <= np.log(3)),
            (2 * new < old) & (new <= 3 * expected),
        ]
        what = np.select(cases, [USE, USE, ROLL_OVER, NEW_METER], NEW_METER)
        cost = np.select(cases, [np.minimum(cost, 0.1), cost, _ROLL_OVER, _FRESH_METER], _OTHER_METER)
        return cost, what, np.choose(what, [rise, rise + full, np.nan])


def best_series(readings: Readings) -> Mask:
    """The readings to keep. Only assets with an odd step are searched, all of them a reading at a time."""
    asset, rows = readings.asset, np.arange(len(readings.asset))
    later = rows[1:][asset[1:] == asset[:-1]]
    odd = np.unique(asset[later[readings.steps(later - 1, later)[0] > ORDINARY]])
    first, end = np.searchsorted(asset, odd), np.searchsorted(asset, odd, side="right")
    left_out = np.append(0.0, np.cumsum(np.where(readings.kind == INSTALL, _LEAVE_OUT_INSTALL, _LEAVE_OUT)))
    cost, previous = np.zeros(len(rows)), np.full(len(rows), -1)
    last, total = first.copy(), np.full(len(odd), np.inf)
    for place in range((end - first).max(initial=0)):
        which = np.flatnonzero(first + place < end)
        here = first[which] + place
        cost[here] = left_out[here] - left_out[first[which]]
        if place:
            before = here - np.arange(1, min(place, _MOST_IN_A_ROW + 1) + 1)[:, None]
            through = cost[before] + left_out[here] - left_out[before + 1] + readings.steps(before, here)[0]
            better = through.min(axis=0) <= cost[here]
            previous[here[better]] = (here - 1 - through.argmin(axis=0))[better]
            cost[here[better]] = through.min(axis=0)[better]
        ending = cost[here] + _LEAVE_OUT_LAST * (end[which] - here - 1)
        better = ending <= total[which]
        last[which[better]], total[which[better]] = here[better], ending[better]
    kept = ~np.isin(asset, odd)
    while len(last):
        kept[last] = True
        last = previous[last][previous[last] >= 0]
    return kept
