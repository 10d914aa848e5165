"""The plan's integer programme: one option for each group, and at most one visit period for each round of sites."""

from dataclasses import dataclass

import numpy as np

from pmfit.models.hazard import Array, Indices, Mask

COST, FAILURES, HOURS, SPEND = range(4)
"""The rows of yearly amounts."""
ALONE = -1


@dataclass(frozen=True)
class Programme:
    """Options are sorted by group, and each group has one that needs no shared visit."""

    group: Indices
    visit: Indices
    """The visit period that an option rides on, or `ALONE` where its amounts include its own trips."""
    amounts: Array
    visit_round: Indices
    visit_amounts: Array

    def totals(self, options: Indices) -> Array:
        visits = np.unique(self.visit[options])
        return self.amounts[:, options].sum(axis=1) + self.visit_amounts[:, visits[visits != ALONE]].sum(axis=1)


def least_in_each(labels: Indices, values: Array) -> Indices:
    """The place of the first least value for each label, in the labels' order."""
    order = np.lexsort((values, labels))
    return order[np.diff(labels[order], prepend=labels.min(initial=0) - 1) != 0]


class Relaxed:
    """The options with the least weighted sum of amounts, when no limit ties the rounds to each other."""

    def __init__(self, programme: Programme, allowed: Mask, weights: Array) -> None:
        self.programme = programme
        value, group, visit = weights @ programme.amounts, programme.group, programme.visit
        alone = np.flatnonzero(allowed & (visit == ALONE))
        self.options = alone[least_in_each(group[alone], value[alone])]
        self._gain = value[self.options][group] - value
        helping = np.flatnonzero(allowed & (visit != ALONE) & (self._gain > 0))
        self._shared = shared = helping[least_in_each(self._pair(helping), value[helping])]
        worth = np.bincount(visit[shared], self._gain[shared], len(programme.visit_round))
        self._worth = worth - weights @ programme.visit_amounts
        self._best = best = least_in_each(programme.visit_round, -self._worth)
        taken = shared[np.isin(visit[shared], best[self._worth[best] > 0])]
        self.options[group[taken]] = taken
        self.totals = programme.totals(self.options)

    def regret(self) -> Array:
        """For each option, allowed or not, a lower bound on what taking it adds to the weighted sum."""
        riding, forgone, _ = self._switching()
        regret = -self._gain
        regret[riding] += forgone
        return regret

    def savings(self, further: Mask) -> Array:
        """For each group, what it would save if it alone could take further options."""
        group, visit = self.programme.group, self.programme.visit
        riding, forgone, round_worth = self._switching()
        # A group that leaves the shared visits takes its share of their worth along, and may end or shift them.
        leaving = np.where(visit[self.options] == ALONE, 0.0, np.inf)
        np.minimum.at(leaving, group[riding], np.minimum(forgone, round_worth))
        saving = np.where(visit == ALONE, -leaving[group], 0.0) - self.regret()
        best = np.zeros(len(self.options))
        np.maximum.at(best, group[further], saving[further])
        return best

    def _pair(self, options: Indices) -> Indices:
        return self.programme.visit[options] * len(self.options) + self.programme.group[options]

    def _switching(self) -> tuple[Indices, Array, Array]:
        """The options that ride on visits; what their round forgoes on that period without their group; its worth."""
        rounds, visit = self.programme.visit_round, self.programme.visit
        riding = np.flatnonzero(visit != ALONE)
        round_worth = np.maximum(self._worth[self._best], 0)[np.searchsorted(rounds[self._best], rounds)]
        pairs, pair = np.append(self._pair(self._shared), np.iinfo(np.int64).max), self._pair(riding)
        place = np.searchsorted(pairs, pair)
        own_gain = np.where(pairs[place] == pair, np.append(self._gain[self._shared], 0)[place], 0)
        return riding, (round_worth - self._worth)[visit[riding]] + own_gain, round_worth[visit[riding]]
