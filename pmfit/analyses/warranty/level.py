"""The reliability worth building in: the chance `p` that a unit outlasts its warranty, at least total cost."""

import math
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Level:
    reliability: float
    cost: float
    """Per unit sold."""
    position: Literal["floor", "inner", "ceiling"]


@dataclass(frozen=True)
class RepairCurve:
    """Failed units are repaired: `build_cost * p^build_exponent + service_cost / p^service_exponent`."""

    build_cost: float
    build_exponent: float
    service_cost: float
    service_exponent: float

    def cost(self, p: float) -> float:
        served = p**self.service_exponent
        return self.build_cost * p**self.build_exponent + (self.service_cost / served if served else math.inf)

    def inner_minimum(self, floor: float, ceiling: float) -> float | None:
        balance = self.service_cost * self.service_exponent / (self.build_cost * self.build_exponent)
        p = min(balance, 1.0) ** (1 / (self.build_exponent + self.service_exponent))
        return p if floor < p < ceiling else None


@dataclass(frozen=True)
class ReplacementCurve:
    """Failed units are replaced once: `(2 - p) * build_cost * p^build_exponent + (1 - p) * claim_cost`."""

    build_cost: float
    build_exponent: float
    claim_cost: float = 0.0

    def cost(self, p: float) -> float:
        return (2 - p) * self.build_cost * p**self.build_exponent + (1 - p) * self.claim_cost

    @property
    def published_level(self) -> float:
        """Ter-Saakova et al.'s optimum. With no cost per claim it is where the curve is highest."""
        return 2 * self.build_exponent / (self.build_exponent + 1)

    def inner_minimum(self, floor: float, ceiling: float) -> float | None:
        """The curve is convex only below `2 (exponent - 1) / (exponent + 1)`, so a minimum can only lie there."""
        from scipy.optimize import brentq

        exponent = self.build_exponent

        def slope(p: float) -> float:
            return self.build_cost * p ** (exponent - 1) * (2 * exponent - (exponent + 1) * p) - self.claim_cost

        top = min(ceiling, 2 * (exponent - 1) / (exponent + 1))
        return brentq(slope, floor, top, xtol=1e-14) if floor < top and slope(floor) < 0 < slope(top) else None


def best_level(curve: RepairCurve | ReplacementCurve, floor: float, ceiling: float = 1.0) -> Level:
    """The cheapest level in the allowed range; of two that cost the same, the more reliable."""
    candidates = [Level(ceiling, curve.cost(ceiling), "ceiling"), Level(floor, curve.cost(floor), "floor")]
    if (inner := curve.inner_minimum(floor, ceiling)) is not None:
        candidates.insert(1, Level(inner, curve.cost(inner), "inner"))
    return min(candidates, key=lambda level: level.cost)
