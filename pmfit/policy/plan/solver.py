"""Solving the plan's programme under limits on its totals, with HiGHS."""

from dataclasses import dataclass, replace

import numpy as np

from pmfit.errors import PmfitError
from pmfit.models.hazard import Array, Indices, Mask
from pmfit.policy.plan.programme import ALONE, COST, Programme, Relaxed, least_in_each

TOLERANCE = 1e-8
_ROW_SCALE = 1e3  # HiGHS's tolerance on a row is absolute, at 1e-6
_FIRST_SEARCH, _LARGEST_SEARCH, _FEW_GROUPS = 60, 3000, 30
_MOST_CUTS, _HIGHEST_PRICE = 40, 1e3
_NODE_LIMIT = 2000  # not a time limit, which would let the answer depend on the machine's load


@dataclass(frozen=True)
class Solution:
    options: Indices
    """One for each group."""
    totals: Array
    weights: Array
    """One for the objective, and each limit's shadow price."""
    gap: float = 0.0
    limited: bool = False
    """Whether a limit rules out the plan that would be best without any."""


def solve(programme: Programme, allowed: Mask, limits: Array, objective: int = COST) -> Solution | None:
    """The allowed options that minimise one amount with all within their limits; None if there are none.

    A limit enters the programme only once a solution breaks it: most never do, and without any the rounds do not
    affect each other and need no search.
    """
    weights = np.eye(len(limits))[objective]
    relaxed = Relaxed(programme, allowed, weights)
    solution: Solution | None = Solution(relaxed.options, relaxed.totals, weights)
    active = np.zeros(len(limits), dtype=bool)
    while solution is not None and (broken := ~active & ~within(solution.totals, limits)).any():
        active |= broken
        solution = _limited(programme, allowed, np.where(active, limits, np.inf), objective)
    return solution


def within(amounts: Array, limits: Array) -> Mask:
    return amounts <= limits * (1 + TOLERANCE)


def _limited(programme: Programme, allowed: Mask, limits: Array, objective: int) -> Solution | None:
    """Search the options of least regret first. The others cannot be in a better plan than that regret allows."""
    priced = _price_limits(programme, allowed, limits, objective)
    if priced is None:
        return None
    bound, weights = priced
    regret = np.where(allowed, Relaxed(programme, allowed, weights).regret(), np.inf)
    ranked = np.sort(regret[allowed])
    n_groups = int(programme.group[-1]) + 1
    size, solution = _FIRST_SEARCH + 2 * n_groups, None
    while solution is None:
        cutoff = ranked[min(size, len(ranked)) - 1]
        solution = _search(programme, np.flatnonzero(regret <= cutoff), limits, objective)
        if solution is None and size >= len(ranked):
            return None
        size *= 4
    if solution.totals[objective] - bound > cutoff + _gap(n_groups) * solution.totals[objective]:
        cutoff = min(solution.totals[objective] - bound, ranked[min(_LARGEST_SEARCH + 3 * n_groups, len(ranked)) - 1])
        searched = regret <= cutoff
        searched[solution.options] = True
        wider = _search(programme, np.flatnonzero(searched), limits, objective)
        solution = wider if wider and wider.totals[objective] <= solution.totals[objective] else solution
    unsearched = ranked[ranked > cutoff].min(initial=np.inf)
    gap = max(solution.gap, 1 - (bound + unsearched) / (solution.totals[objective] or 1.0))
    return replace(solution, weights=weights, gap=gap, limited=True)


def _price_limits(programme: Programme, allowed: Mask, limits: Array, objective: int) -> tuple[float, Array] | None:
    """A lower bound on the objective and the weights that give it, by Lagrangian relaxation; None if no plan exists.

    The limits' prices are found by Kelley's cutting planes. Any prices give a valid bound; good ones give a close one.
    """
    from scipy.optimize import linprog

    unit = np.eye(len(limits))
    rows = np.flatnonzero(np.isfinite(limits))
    shares = unit[rows] / limits[rows, None]
    cuts = [Relaxed(programme, allowed, weights).totals for weights in (unit[objective], *shares)]
    if any(not within(totals, limits)[row] for row, totals in zip(rows, cuts[1:], strict=True)):
        return None
    usual, best = max(totals[objective] for totals in cuts) or 1.0, (-np.inf, np.empty(0), np.empty(0))
    for _ in range(_MOST_CUTS):
        excess = np.array(cuts) @ shares.T - 1
        master = linprog(
            np.r_[-1, np.zeros(len(rows))],
            A_ub=np.column_stack([np.ones(len(cuts)), -excess]),
            b_ub=np.array(cuts)[:, objective] / usual,
            bounds=[(None, None)] + [(0, _HIGHEST_PRICE)] * len(rows),
        )
        prices = usual * np.maximum(master.x[1:], 0)
        weights = unit[objective] + prices @ shares
        cuts.append(Relaxed(programme, allowed, weights).totals)
        bound = float(weights @ cuts[-1] - prices.sum() * (1 + TOLERANCE))
        best = max(best, (bound, weights, prices), key=lambda each: each[0])
        if -master.fun * usual - best[0] <= 1e-6 * abs(best[0]):
            break
    burden = best[2] @ shares
    if burden @ Relaxed(programme, allowed, burden).totals > best[2].sum() * (1 + TOLERANCE):
        return None
    return best[0], best[1]


def _gap(n_groups: int) -> float:
    """How near the least a plan must be proven to be. Among many groups, proving the last digits takes for ever."""
    return 1e-7 if n_groups <= _FEW_GROUPS else 1e-4


def _search(programme: Programme, options: Indices, limits: Array, objective: int) -> Solution | None:
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import coo_array

    group, visit = programme.group[options], programme.visit[options]
    shared = np.flatnonzero(visit != ALONE)
    visits, own_visit = np.unique(visit[shared], return_inverse=True)
    size, n_groups = len(options) + len(visits), int(programme.group[-1]) + 1
    visit_columns = np.arange(len(options), size)
    amounts = np.hstack([programme.amounts[:, options], programme.visit_amounts[:, visits]])

    def matrix(rows: Indices, columns: Indices, values: Array | float = 1.0) -> coo_array:
        return coo_array((np.broadcast_to(values, len(rows)), (rows, columns)), shape=(rows.max() + 1, size))

    limited = np.isfinite(limits)
    constraints = [
        LinearConstraint(matrix(group, np.arange(len(options))), 1, 1),
        LinearConstraint(_ROW_SCALE * amounts[limited] / limits[limited, None], ub=_ROW_SCALE * (1 + TOLERANCE)),
    ]
    if len(visits):
        # For each group and period: the options that ride on the period add up to no more than its own binary.
        pairs, pair = np.unique(own_visit * n_groups + group[shared], return_inverse=True)
        signs = np.repeat([1.0, -1.0], [len(shared), len(pairs)])
        riding = matrix(np.r_[pair, : len(pairs)], np.r_[shared, visit_columns[pairs // n_groups]], signs)
        one_period = matrix(programme.visit_round[visits], visit_columns)
        constraints += [LinearConstraint(riding, ub=0), LinearConstraint(one_period, ub=1)]
    usual = amounts[objective, least_in_each(group, amounts[objective, : len(options)])].sum()
    result = milp(
        _ROW_SCALE * amounts[objective] / (usual or 1.0),
        integrality=np.ones(size),
        bounds=Bounds(0, 1),
        constraints=constraints,
        options={"mip_rel_gap": _gap(n_groups), "node_limit": _NODE_LIMIT},
    )
    if result.x is None:
        if result.status != 2:
            raise PmfitError.of("solver_undecided", message=result.message)
        return None
    chosen = options[result.x[: len(options)] > 0.5]
    return Solution(chosen, programme.totals(chosen), np.eye(len(limits))[objective], float(result.mip_gap))
