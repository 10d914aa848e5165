"""Present, absent or unknown. A mechanism is absent only where its upper bound is too small to matter."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from pmfit.evidence.findings.practice import IRREGULAR_SPREAD
from pmfit.evidence.findings.results import FINDINGS, Finding, Verdict
from pmfit.present.wording import phrase

_MATTERS_FROM = {
    "wear": 1.3,
    "season": 2.0,
    "unlike_assets": 0.3,
    "repeat_failures": 0.05,
    "induced_failures": 0.02,
    "common_cause_days": 0.05,
    "trend": 0.15,
    "usage_clock": 0.5,
    "partial_service": 0.3,
    "irregular_jobs": IRREGULAR_SPREAD,
}


@cache
def untold(why: str) -> Finding:
    return Finding("unknown", str(phrase(why)))


def unknown(why: str, names: Sequence[str] = FINDINGS) -> dict[str, Finding]:
    return dict.fromkeys(names, untold(why))


def judged(name: str, present: bool, size: Iterable[float], code: str = "", **values: Any) -> Finding:
    """`size` is the estimate and its bounds."""
    estimate, lower, upper = map(float, size)
    lower, upper = (estimate, estimate) if math.isnan(estimate) else (min(lower, estimate), max(upper, estimate))
    small = max(upper, -lower if name == "trend" else upper) < _MATTERS_FROM[name]
    verdict: Verdict = "present" if present else "absent" if small else "unknown"
    code = (code or f"{name}_present") if present else f"{name}_absent" if small else "too_little_to_tell"
    return Finding(verdict, str(phrase(code, estimate=estimate, **values)), estimate, lower, upper)


def costing(finding: Finding, failures_per_year: float) -> Finding:
    return replace(finding, failures_per_year=float(failures_per_year)) if finding.verdict == "present" else finding
