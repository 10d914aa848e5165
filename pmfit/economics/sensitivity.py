"""How NPV answers to one input at a time, and the value of each input at which it is zero.

An input that differs between groups is scaled in all of them alike, and shown as their weighted mean.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pmfit.economics.case import Case
from pmfit.economics.cashflow import appraise
from pmfit.models.hazard import Values

SWING = 0.2


@dataclass(frozen=True)
class Sensitivity:
    input: str
    base_value: float
    low_value: float
    high_value: float
    npv_at_low: float
    npv_at_high: float
    break_even: float
    """NaN where no possible value of the input gives an NPV of zero."""


@dataclass(frozen=True)
class _Input:
    name: str
    value: Callable[[Case], float]
    scaled: Callable[[Case, float], Case]
    """Both the input's value and NPV are linear in the factor."""


def _mean(values: Values, weights: Values) -> float:
    total = float(np.sum(weights))
    return float(np.sum(values * weights)) / total if total > 0 else math.nan


def _scaling(part: str, name: str) -> Callable[[Case, float], Case]:
    def scaled(case: Case, factor: float) -> Case:
        held: Any = getattr(case, part)
        return replace(case, **{part: replace(held, **{name: getattr(held, name) * factor})})

    return scaled


def _k1(case: Case) -> float:
    before = float(case.before.failures.sum())
    return 1 - float(case.after.failures.sum()) / before if before > 0 else math.nan


def _share_cut(name: str, left: str) -> _Input:
    return _Input(name, lambda case: 1 - _mean(getattr(case.after, left), case.after.failures), _scaling("after", left))


def _price(name: str) -> _Input:
    return _Input(name, lambda case: _mean(getattr(case.prices, name), case.before.failures), _scaling("prices", name))


def _outlay(name: str) -> _Input:
    return _Input(name, lambda case: float(getattr(case.outlay, name)), _scaling("outlay", name))


_INPUTS = (
    _Input("k1", _k1, _scaling("after", "failures")),
    _share_cut("k2", "labour_left"),
    _share_cut("k3", "downtime_left"),
    _share_cut("k4", "materials_left"),
    _Input(
        "failures_per_year",
        lambda case: float(case.before.failures.sum()),
        lambda case, factor: _scaling("before", "failures")(_scaling("after", "failures")(case, factor), factor),
    ),
    *map(_price, ("materials", "labour_per_hour", "downtime_per_hour", "trip_cost", "false_alarm_cost")),
    replace(
        _price("planned_cost"),
        scaled=lambda case, by: _scaling("prices", "planned_cost")(_scaling("outlay", "catch_up_cost")(case, by), by),
    ),
    _Input(
        "stated_savings",
        lambda case: sum(case.stated_savings.values()),
        lambda case, factor: replace(case, stated_savings={h: v * factor for h, v in case.stated_savings.items()}),
    ),
    *map(_outlay, ("investment", "rollout_cost", "opex_per_year")),
)


def sensitivities(case: Case) -> list[Sensitivity]:
    """Each input that NPV depends on, moved by a fifth of its value either way; the widest swing first."""
    npv = float(case.npv())
    rows = [row for each in _INPUTS if (row := _linear(case, npv, each))] + _rates(case)
    return sorted(rows, key=lambda row: -abs(row.npv_at_high - row.npv_at_low))


def _linear(case: Case, npv: float, each: _Input) -> Sensitivity | None:
    without = each.scaled(case, 0.0)
    base, npv_without = each.value(case), float(without.npv())
    change = base - each.value(without)
    if not abs(change) > 0 or npv == npv_without:
        return None
    slope = (npv - npv_without) / change
    least, most = (-math.inf, 1.0) if each.name in ("k1", "k2", "k3", "k4") else (0.0, math.inf)
    low, high = base - SWING * abs(base), min(base + SWING * abs(base), most)
    root = base - npv / slope
    break_even = root if least <= root <= most else math.nan
    return Sensitivity(each.name, base, low, high, npv + slope * (low - base), npv + slope * (high - base), break_even)


def _rates(case: Case) -> list[Sensitivity]:
    irr = appraise(float(case.saving_per_year()), case.outlay, case.terms).irr
    rows = []
    for name, break_even in (("discount_rate", irr), ("inflation_rate", math.nan)):
        if base := getattr(case.terms, name):
            low, high = base - SWING * abs(base), base + SWING * abs(base)
            at_low, at_high = (float(_scaling("terms", name)(case, rate / base).npv()) for rate in (low, high))
            rows.append(Sensitivity(name, base, low, high, at_low, at_high, break_even))
    return rows
