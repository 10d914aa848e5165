"""Criticality classes, and how a register's words map to them."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class CriticalityClass:
    number: int
    """1 is the most critical, and has the first call on a crew."""
    reliability_floor: float
    """The least chance that an asset gets through the mission time without a failure."""
    restore_within_hours: float
    monitoring_period_days: float
    labels: tuple[str, ...] = ()
    """What the register calls the class, where that is not its number."""


RAILWAY_CLASSES = {
    1: CriticalityClass(1, 0.999, 1.0, 1.0),
    2: CriticalityClass(2, 0.995, 4.0, 7.0),
    3: CriticalityClass(3, 0.990, 24.0, 30.0),
}
"""Gorelik and Kuzmina's (2026) classes of signalling devices."""


def normal_label(text: str) -> str:
    """One spelling for "A" and " a", and for "1", "01", "1.0" and "Class 1"."""
    text = text.strip().casefold()
    number = re.fullmatch(r"(?:class\s*)?0*(\d+)(?:\.0*)?", text)
    return number[1] if number else text


def classify(texts: Iterable[str], classes: Mapping[int, CriticalityClass]) -> dict[str, CriticalityClass | None]:
    """The class of each of a register's criticality values; None where it cannot be told.

    Give all the register's values at once. With no labels, numbers stand for themselves only if the register has no
    other number: on a scale of 1 to 10, a 1 may well be the least critical.
    """
    spelled = {text: normal_label(text) for text in texts}
    known = {normal_label(label): each for each in classes.values() for label in each.labels}
    if not known:
        known = {str(number): each for number, each in classes.items()}
        if any(label not in known and re.fullmatch(r"-?[\d.,]+", label) for label in spelled.values()):
            known = {}
    return {text: known.get(label) for text, label in spelled.items()}
