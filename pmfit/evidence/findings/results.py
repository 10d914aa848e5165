"""What is found of each group."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from pmfit.evidence.findings.outlook import Figures, Outlook
from pmfit.models.hazard import Array
from pmfit.notices import Notice

FINDINGS = (
    *("wear", "season", "unlike_assets", "repeat_failures", "induced_failures", "common_cause_days", "trend"),
    *("usage_clock", "partial_service", "irregular_jobs"),
)
Verdict = Literal["present", "absent", "unknown"]


@dataclass(frozen=True)
class Finding:
    verdict: Verdict
    message: str
    estimate: float = np.nan
    """In the unit that `latest_findings` gives for each finding."""
    lower: float = np.nan
    upper: float = np.nan
    failures_per_year: float = np.nan
    """The group's that are put down to it, where it is present."""
    jobs_per_year: float = np.nan
    """Those that it wastes."""


@dataclass(frozen=True)
class Plot:
    """What was seen, beside what would be expected without the mechanism."""

    x: Array
    observed: Array
    expected: Array


@dataclass(frozen=True)
class Weighed:
    """An explanation's say in the recommendation."""

    explanation: str
    weight: float
    status: Literal["weighed", "ruled_out", "rejected"]


@dataclass(frozen=True)
class GroupFindings:
    findings: Mapping[str, Finding]
    plots: Mapping[str, Plot] = field(default_factory=dict)
    explanations: Sequence[Weighed] = ()
    fingerprint: str | None = None
    """Of all that these and the group's outlook were made from."""


EarlierFindings = Mapping[str, tuple[GroupFindings, Figures]]
"""An earlier run's findings and outlook, by group key."""


@dataclass(frozen=True)
class Findings:
    """In the order of the groups."""

    keys: tuple[str, ...]
    groups: Sequence[GroupFindings]
    outlook: Outlook
    notices: tuple[Notice, ...] = ()

    def verdict(self, name: str) -> NDArray[np.str_]:
        return np.array([group.findings[name].verdict for group in self.groups], dtype=str)
