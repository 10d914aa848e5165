"""Newton's ascents of many groups' seasonal Weibull likelihoods, made together."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pmfit.models.hazard import Array, Indices
from pmfit.models.numerics.newton import Derivatives, maximise_rows
from pmfit.models.seasonal_weibull.likelihood import SeasonalLikelihood, derivatives
from pmfit.models.spells import Spells

_UNRESOLVED = 1e-4


@dataclass(frozen=True)
class Ascent:
    """The wish for a likelihood's one maximum, inside bounds."""

    spells: Spells
    harmonics: int
    design: Array
    resolution: int
    shape: float
    start: Sequence[float]
    lower: Sequence[float]
    upper: Sequence[float]

    @property
    def kind(self) -> tuple[int, ...]:
        """Those of one kind can be made together."""
        return self.harmonics, self.resolution, len(self.start)


@dataclass(frozen=True)
class Maximum:
    likelihood: SeasonalLikelihood
    point: list[float]
    value: float
    information: Array
    converged: bool
    resolved: bool
    """Whether the quadrature has enough harmonics for this season."""


def ascend(ascents: Sequence[Ascent]) -> list[Maximum]:
    first, shapes = ascents[0], np.array([each.shape for each in ascents])
    parts, designs = [each.spells for each in ascents], [each.design for each in ascents]
    likelihoods = SeasonalLikelihood.of_each(parts, first.harmonics, designs, first.resolution, shapes)

    def objective(points: Array, rows: Indices) -> Derivatives:
        return derivatives([likelihoods[row] for row in rows.tolist()], points)

    starts, lower, upper = np.array([(each.start, each.lower, each.upper) for each in ascents]).transpose(1, 0, 2)
    top = maximise_rows(objective, starts, lower, upper, np.maximum(1.0, shapes[:, None] / 2), tolerance=1e-14)
    spectrum = np.abs(np.fft.rfft(np.exp(top.points[:, likelihoods[0].season] @ likelihoods[0].terms)))
    resolved = spectrum[:, -3:].max(axis=1) < _UNRESOLVED * spectrum[:, 0]
    columns = top.points.tolist(), top.values.tolist(), -top.hessians, top.converged.tolist(), resolved.tolist()
    return list(map(Maximum, likelihoods, *columns))
