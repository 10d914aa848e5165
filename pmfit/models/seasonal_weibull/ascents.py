"""Newton's ascents of many groups' seasonal Weibull likelihoods, made together."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from pmfit.models.hazard import Array, Indices
from pmfit.models.numerics.newton import Derivatives, LocalMaxima, maximise_rows
from pmfit.models.seasonal_weibull.likelihood import SeasonalLikelihood, derivatives

Result = TypeVar("Result")


@dataclass(frozen=True)
class Ascent:
    """The wish for a likelihood's one maximum, inside bounds."""

    likelihood: SeasonalLikelihood
    start: Array
    lower: Array
    upper: Array
    max_step: float


Search = Generator[Ascent, LocalMaxima, Result]


def ascend(ascents: Sequence[Ascent]) -> list[LocalMaxima]:
    found: dict[int, LocalMaxima] = {}
    for size in {len(ascent.start) for ascent in ascents}:
        places = [place for place, ascent in enumerate(ascents) if len(ascent.start) == size]
        maxima = _ascend_alike([ascents[place] for place in places])
        found |= {place: maxima.take(slice(row, row + 1)) for row, place in enumerate(places)}
    return [found[place] for place in range(len(ascents))]


def _ascend_alike(ascents: Sequence[Ascent]) -> LocalMaxima:
    def objective(points: Array, rows: Indices) -> Derivatives:
        return derivatives([ascents[row].likelihood for row in rows.tolist()], points)

    starts, lower, upper = np.array([(each.start, each.lower, each.upper) for each in ascents]).transpose(1, 0, 2)
    max_step = np.array([[each.max_step] for each in ascents])
    return maximise_rows(objective, starts, lower, upper, max_step, tolerance=1e-14)
