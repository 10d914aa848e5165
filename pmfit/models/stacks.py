"""Many fits as one hazard, whose parameters have an element for each."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from pmfit.models.fit import Fit
from pmfit.models.hazard import Hazard, Indices


def stack(fits: Sequence[Fit]) -> Hazard:
    """Of fits that have the same model and parameters."""
    [(_, hazard)] = stacks(fits)
    return hazard


def stacks(fits: Sequence[Fit]) -> Iterator[tuple[Indices, Hazard]]:
    """For each kind of fit, their places and their hazard."""
    alike: dict[tuple[str, ...], tuple[list[int], list[float]]] = {}
    for place, fit in enumerate(fits):
        values = fit.values()
        places, numbers = alike.setdefault((fit.model, *values), ([], []))
        places.append(place)
        numbers += values.values()
    for (_, *names), (places, numbers) in alike.items():
        columns = np.reshape(numbers, (len(places), len(names))).T.copy()
        yield np.array(places), fits[places[0]].spec.hazard.from_parameters(dict(zip(names, columns, strict=True)))


def pick(hazard: Hazard, index: Any) -> Hazard:
    """The hazard with each array among its parameters indexed. A single value holds for all, and stays."""

    def picked(value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(map(picked, value))
        if isinstance(value, dict):
            return {name: picked(each) for name, each in value.items()}
        return value[index] if getattr(value, "ndim", 0) else value

    names = hazard.__dataclass_fields__  # type: ignore[attr-defined]
    return type(hazard)(**{name: picked(getattr(hazard, name)) for name in names})
