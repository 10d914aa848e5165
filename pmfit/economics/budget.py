"""Ranking candidates for capital, and choosing among them within a budget."""

import numpy as np

from pmfit.models.hazard import Array, Indices, Mask

_CORE = 300
_NODE_LIMIT = 2000  # A limit on time would make the answer depend on the machine.


def ranks(npv: Array, upfront: Array) -> Indices:
    """Each candidate's place, from 1: by NPV per unit invested, then by NPV, then as given."""
    with np.errstate(divide="ignore", invalid="ignore"):
        index = np.nan_to_num(npv / upfront, nan=0.0, posinf=np.inf, neginf=-np.inf)
    return np.argsort(np.lexsort((-npv, -index))) + 1


def within_budget(costs: Array, budget: float) -> Mask:
    """Which of a ranked list to fund: in order, passing over any that the rest cannot pay for."""
    funded = np.zeros(len(costs), dtype=bool)
    left = budget * (1 + 1e-12)
    waiting = np.flatnonzero(costs <= left)
    while waiting.size:
        paid = waiting[np.cumsum(costs[waiting]) <= left]
        funded[paid] = True
        left -= costs[paid].sum()
        waiting = waiting[len(paid) :]
        waiting = waiting[costs[waiting] <= left]
    return funded


def best_set(npv: Array, upfront: Array, budget: float | None) -> tuple[Mask, bool]:
    """The candidates with the greatest total NPV within the budget, and whether that is proven."""
    worthwhile = npv > 0
    if budget is None:
        return worthwhile, True
    limit = budget * (1 + 1e-12)  # Shares of a sum may add up to a hair more than it.
    worthwhile &= upfront <= limit
    if upfront[worthwhile].sum() <= limit:
        return worthwhile, True
    order = np.argsort(ranks(npv, upfront))
    order = order[worthwhile[order]]
    taken, proven = _near_the_margin(npv[order], upfront[order], limit)
    chosen = np.zeros(len(npv), dtype=bool)
    chosen[order[taken]] = True
    return chosen, proven


def _near_the_margin(worth: Array, price: Array, limit: float) -> tuple[Mask, bool]:
    """Take the candidates in order of rank, and solve exactly for those near where the money runs out.

    The choice is proven if changing any other would lose more than even a fractional choice could gain.
    """
    taken = np.cumsum(price) <= limit
    if np.ptp(price) <= 1e-12 * limit:
        return taken, True
    margin = min(int(taken.sum()), len(price) - 1)
    surplus = worth - price * worth[margin] / price[margin]
    core = np.sort(np.argsort(np.abs(surplus), kind="stable")[:_CORE])
    fixed = np.delete(np.arange(len(price)), core)
    taken[core], solved = _knapsack(worth[core], price[core], limit - float(price[fixed] @ taken[fixed]))
    gap = limit * worth[margin] / price[margin] + surplus[surplus > 0].sum() - worth @ taken
    return taken, solved and bool(np.all(np.abs(surplus[fixed]) >= gap))


def _knapsack(worth: Array, price: Array, limit: float) -> tuple[Mask, bool]:
    """The candidates come best first. Like ones are one integer variable, so the earlier of them are taken."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    kinds, kind_of, counts = np.unique(np.column_stack([worth, price]), axis=0, return_inverse=True, return_counts=True)
    result = milp(
        -kinds[:, 0] / worth.max() * 1e6,
        constraints=LinearConstraint(kinds[:, 1] / price.max() * 1e4, ub=limit / price.max() * 1e4),
        integrality=np.ones(len(kinds)),
        bounds=Bounds(0, counts),
        options={"mip_rel_gap": 1e-9, "node_limit": _NODE_LIMIT},
    )
    if result.x is not None:
        place_in_kind = np.argsort(np.argsort(kind_of, kind="stable")) - (np.cumsum(counts) - counts)[kind_of]
        taken = place_in_kind < np.round(result.x)[kind_of]
        if price[taken].sum() <= limit:
            return taken, bool(result.success)
    return np.cumsum(price) <= limit, False
