"""Solving the plan under its constraints, and saying of each whether it binds, what it costs, or how near it comes.

A constraint that cannot be met is set aside, so that the plan is the best under the others. Where constraints
conflict, the earlier is kept: the groups' own, then the limits in the order of their rows.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pmfit.models.hazard import Array, Mask
from pmfit.policy.plan.programme import ALONE, COST, Programme, Relaxed
from pmfit.policy.plan.solver import Solution, solve, within

_MOST_RESOLVES = 24
_NO_SAVING = 1e-6

Status = Literal["slack", "binding", "unmet", "unknown"]


@dataclass(frozen=True)
class Floor:
    """A least value for each group, NaN for none, and each option's value, NaN where unknown."""

    required: Array
    values: Array
    nearest: Array | None = None
    """Each group's best value at any interval, on offer or not."""


@dataclass(frozen=True)
class Verdict:
    status: Status
    cost: float = np.nan
    """What the plan would save without this constraint."""
    nearest: float = np.nan
    nearest_alone: float = np.nan
    """The nearest with no other constraint."""
    estimated: bool = False
    """The cost rests on the shadow prices of the limits, not on solving again."""


@dataclass(frozen=True)
class Planned:
    solution: Solution
    unconstrained_cost: float
    floors: Mapping[tuple[str, int], Verdict]
    """By the floor's name and the group."""
    limits: Mapping[int, Verdict]
    """By the row of amounts."""


def make_plan(programme: Programme, floors: Mapping[str, Floor], limits: Array, priced: bool = True) -> Planned:
    """The least-cost plan. `limits` has one for each row of amounts, infinite for none.

    Unless `priced`, the verdicts tell only which constraints are unmet.
    """
    everything, no_limits = np.ones(len(programme.group), dtype=bool), np.full(len(limits), np.inf)
    breaches, floor_verdicts = _reachable_floors(programme, floors)
    allowed = _allowed(breaches, everything)
    solution, kept, limit_verdicts = _reachable_limits(programme, allowed, limits)
    if not priced:
        return Planned(solution, np.nan, floor_verdicts, limit_verdicts)
    free = _must(solve(programme, everything, no_limits))
    unlimited = _must(solve(programme, allowed, no_limits))
    for row in map(int, np.flatnonzero(np.isfinite(kept))):
        others = np.where(np.arange(len(kept)) == row, np.inf, kept)
        without = unlimited if within(unlimited.totals, others).all() else _must(solve(programme, allowed, others))
        limit_verdicts[row] = _priced(solution, without)
    if solution.totals[COST] > free.totals[COST] * (1 + _NO_SAVING):
        floor_verdicts |= _price_floors(programme, breaches, kept, solution)
    return Planned(solution, float(free.totals[COST]), floor_verdicts, limit_verdicts)


def _must(solution: Solution | None) -> Solution:
    assert solution is not None, "a plan that was possible stays so with fewer constraints"
    return solution


def _allowed(breaches: Mapping[str, Mask], start: Mask) -> Mask:
    return start & ~np.any([np.zeros_like(start), *breaches.values()], axis=0)


def _priced(solution: Solution, without: Solution) -> Verdict:
    saving = float(solution.totals[COST] - without.totals[COST])
    noise = max(_NO_SAVING, solution.gap) * solution.totals[COST]
    return Verdict("binding", saving) if saving > noise else Verdict("slack", 0.0)


def _reachable_floors(
    programme: Programme, floors: Mapping[str, Floor]
) -> tuple[dict[str, Mask], dict[tuple[str, int], Verdict]]:
    """The options that each floor rules out, none where it would rule out all of a group's; and the first verdicts."""
    breaches: dict[str, Mask] = {}
    verdicts = {}
    starts = np.flatnonzero(np.diff(programme.group, prepend=-1))
    for name, floor in floors.items():
        best = np.fmax.reduceat(np.where(_allowed(breaches, programme.visit == ALONE), floor.values, np.nan), starts)
        breaches[name] = (floor.values < floor.required[programme.group]) & (best >= floor.required)[programme.group]
        for group in map(int, np.flatnonzero(~np.isnan(floor.required))):
            if best[group] >= floor.required[group]:
                verdicts[name, group] = Verdict("slack", 0.0)
            else:
                verdicts[name, group] = Verdict("unknown" if np.isnan(best[group]) else "unmet", nearest=best[group])
    return breaches, verdicts


def _reachable_limits(programme: Programme, allowed: Mask, limits: Array) -> tuple[Solution, Array, dict[int, Verdict]]:
    if (solution := solve(programme, allowed, limits)) is not None:
        return solution, limits, {}
    no_limits = np.full(len(limits), np.inf)
    kept, verdicts = no_limits, {}
    solution = _must(solve(programme, allowed, kept))
    for row in map(int, np.flatnonzero(np.isfinite(limits))):
        trial = np.where(np.arange(len(limits)) == row, limits, kept)
        if (found := solve(programme, allowed, trial)) is not None:
            solution, kept = found, trial
        else:
            nearest = _must(solve(programme, allowed, kept, objective=row)).totals[row]
            alone = _must(solve(programme, np.ones_like(allowed), no_limits, objective=row)).totals[row]
            verdicts[row] = Verdict("unmet", nearest=float(nearest), nearest_alone=float(alone))
    return solution, kept, verdicts


def _price_floors(
    programme: Programme, breaches: Mapping[str, Mask], limits: Array, solution: Solution
) -> dict[tuple[str, int], Verdict]:
    """Solve again without each floor; or, among many, price them all from one relaxed solution."""
    suspects = [(name, int(group)) for name in breaches for group in np.unique(programme.group[breaches[name]])]
    everything = np.ones(len(programme.group), dtype=bool)
    allowed = _allowed(breaches, everything)
    lifted = {name: _allowed({k: v for k, v in breaches.items() if k != name}, everything) for name in breaches}
    if len(suspects) <= _MOST_RESOLVES:
        return {
            (name, group): _priced(
                solution, _must(solve(programme, np.where(programme.group == group, lifted[name], allowed), limits))
            )
            for name, group in suspects
        }
    relaxed = Relaxed(programme, allowed, solution.weights)
    savings = {name: relaxed.savings(lifted[name] & ~allowed) for name in breaches}
    return {
        (name, group): Verdict("binding", float(savings[name][group]), estimated=bool(np.isfinite(limits).any()))
        for name, group in suspects
        if savings[name][group] > _NO_SAVING
    }
