"""The intervals that the plan chooses among, and what each brings for one asset of a group."""

from dataclasses import dataclass, fields

import numpy as np

from pmfit.evidence.findings.outlook import LEVELS
from pmfit.models.hazard import Array, Indices, Mask
from pmfit.policy.actions import is_change
from pmfit.policy.cycle import Cycle, leading, pick
from pmfit.policy.floors import SHORTEST_INTERVAL_DAYS, Missions
from pmfit.policy.plan.members import Members

_LADDER_POINTS, _ZOOM_POINTS, _ZOOMS = 48, 16, 2
_FAR = np.array([1.7, 2, 2.5, 3, 4, 8, 24])
_FACTORS: Array = np.concatenate([1 / _FAR, np.geomspace(1 / 1.5, 1.5, 15), _FAR])
"""Candidates as multiples of a group's best interval: close steps nearby, and a few far out for hard limits."""
_PERIOD_FACTORS = _FACTORS[(_FACTORS >= 1 / 8) & (_FACTORS <= 4)]
_MOST_PERIOD_ANCHORS = 6
_DEAREST = 1e6  # times today's cost: dearer candidates would only upset the solver's arithmetic
_NOTABLE = 0.02
"""The share of its cost that an interval must save, with monitoring, to displace the advised one."""
CLOSER_LOOKS: tuple[Array, ...] = (np.geomspace(1 / 1.6, 1.6, 41), *[np.geomspace(1 / 1.08, 1.08, 17)] * 2)
"""Further candidates, as multiples of a plan that a limit has pushed away from the groups' best intervals."""


@dataclass(frozen=True)
class Outcomes:
    """Candidates and their results, per asset and day."""

    interval: Array
    changed: Mask
    """False for today's practice."""
    permitted: Mask
    """By the evidence on costs."""
    failures: Array
    planned: Array
    prompted: Array
    cost: Array
    reliability: Array
    availability: Array

    def take(self, index: Indices | Mask | tuple[Indices, int]) -> "Outcomes":
        return Outcomes(*(getattr(self, field.name)[index] for field in fields(self)))

    @staticmethod
    def joined(parts: "list[Outcomes]") -> "Outcomes":
        return Outcomes(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Outcomes)))


class Assessor:
    """Works out candidates for groups that share a model. Intervals have a row a candidate and a column a group."""

    def __init__(self, members: Members) -> None:
        """A group that cannot meet a constraint of its own is given no less work than today."""
        self.today = members.outlook.current_interval_days
        self._missions, share = [], members.detection_share
        for batch in members.fits.batches():
            cycle = Cycle(batch.hazard(), batch.repair, with_wear=bool(share.any()))
            self._missions.append(Missions(cycle, members.plan.mission_hours / 24, members.ages, share))
        too_slow = np.fmax(members.restoration_hours, members.plan.travel_hours) > members.restore_within_hours
        self.members = members.with_no_less_work(too_slow)
        self.best, self.nearest = self._search()
        if (unmet := ~self._meets(self.outcomes(self.best[None]))[0] & ~too_slow).any():
            self.members = self.members.with_no_less_work(unmet)
            self.best, self.nearest = self._search()
        advised, best = self.outcomes(self.members.advised_days[None]), self.outcomes(self.best[None])
        self.forced = ~best.permitted[0]
        mended = np.array(self._shortfalls(advised)) & ~np.array(self._shortfalls(best))
        causes = [mended[0, 0], mended[1, 0], self.members.advised_days < members.advised_days]
        self.held_by = np.select(causes, ["reliability_floor", "availability", "unmet_constraint"], "")

    @np.errstate(all="ignore")
    def outcomes(self, intervals: Array) -> Outcomes:
        members, outlook = self.members, self.members.outlook
        within = (intervals >= members.shortest_days) & (intervals <= members.longest_days)
        within &= (intervals <= members.limit_days) | np.isinf(intervals)
        changed = is_change(self.today, intervals) | (within & members.advised_change & np.isfinite(intervals))
        intervals = np.where(changed, intervals, self.today)
        faults, wear, planned = outlook.mean_at(intervals)
        caught = members.detection_share * np.where(faults > 0, wear / faults, 0.0)
        faults, planned = (
            np.where(changed, faults, outlook.today_failures),
            np.where(changed, planned, outlook.today_jobs),
        )
        failures, prompted = faults * (1 - caught), faults * caught
        cost = (planned + prompted) * members.planned_cost + failures * members.failure_cost
        # The fit knows the worst age; the figure is never better than the average that the log supports.
        average = np.exp(-failures * members.plan.mission_hours / 24)
        reliability = np.fmin.reduce([average, *(missions.reliability(intervals) for missions in self._missions)])
        availability = 1 / (1 + failures * members.restoration_hours / 24)
        return Outcomes(
            intervals, changed, within | ~changed, failures, planned, prompted, cost, reliability, availability
        )

    def targets(self, further: Array) -> Array:
        """The finite candidates, in whole days: the best, the advised and today's first, and the `further` last."""
        members = self.members
        anchor = self._whole(np.where(np.isfinite(self.best), self.best, members.limit_days / 2))
        marks = [
            self.best,
            members.advised_days,
            self.today,
            np.ceil(members.shortest_days),
            np.floor(members.longest_days),
        ]
        days = np.concatenate([np.stack(marks), anchor * leading(_FACTORS, 1), further])
        return self._whole(np.where(np.isfinite(days), days, anchor))

    def offered(self, outcomes: Outcomes, for_reliability: bool) -> Mask:
        """What the evidence permits; and, where a constraint needs it, more work that is shown to prevent failures."""
        needed = (self.forced & (outcomes.interval <= self.best)) | for_reliability
        today = self.members.outlook.today_failures * self.members.failure_cost + self.members.planned_cost
        return (outcomes.permitted | (needed & self._prevents(outcomes.interval))) & (outcomes.cost <= _DEAREST * today)

    def _prevents(self, intervals: Array) -> Mask:
        members = self.members
        likely = 1 + np.flatnonzero(np.abs(LEVELS - 0.5) <= members.certainty - 0.5 + 1e-9)
        fewer = (members.outlook.changes_at(intervals)[0][likely] < 0).all(axis=0)
        return fewer & members.by_calendar & (intervals < self.today) & (intervals <= members.limit_days)

    def _shortfalls(self, outcomes: Outcomes) -> tuple[Mask, Mask]:
        return outcomes.reliability < self.members.reliability_floor, outcomes.availability < self.members.availability

    def _meets(self, outcomes: Outcomes) -> Mask:
        return ~np.logical_or(*self._shortfalls(outcomes))

    def _whole(self, days: Array) -> Array:
        return np.maximum(np.round(days), SHORTEST_INTERVAL_DAYS)

    def _search(self) -> tuple[Array, dict[str, Array]]:
        """Each group's best interval under those of its own constraints that can be kept, and how near any comes.

        That is the cheapest that the evidence permits, or else the least extra work that is shown to prevent failures.
        """
        members = self.members
        advised = self.outcomes(members.advised_days[None])
        meets, nearest = self._meets(advised)[0], dict[str, Array]()
        if meets.all() and not members.detection_share.any():
            return members.advised_days, nearest
        ends = np.stack([members.advised_days, self.today, members.shortest_days, members.longest_days])
        ends = np.where(np.isnan(ends), self.today, ends)
        grid = self._whole(members.limit_days ** leading(np.linspace(0, 1, _LADDER_POINTS), 1))
        for _ in range(_ZOOMS + 1):
            tried = self.outcomes(np.concatenate([ends, grid]))
            nearest = nearest or {
                "reliability_floor": tried.reliability.max(axis=0),
                "availability": tried.availability.max(axis=0),
            }
            kept = (tried.permitted | self._prevents(tried.interval)) & np.isfinite(tried.cost)
            for low in self._shortfalls(tried):
                kept &= ~(low & (kept & ~low).any(axis=0))
            free = (kept & tried.permitted).any(axis=0)
            score = np.where(free, np.where(tried.permitted, tried.cost, np.inf), -tried.interval)
            place = np.argmin(np.where(kept, score, np.inf), axis=0)
            best, stands = (
                pick(tried.interval, place),
                kept[0] & (tried.cost[0] <= pick(tried.cost, place) * (1 + _NOTABLE)),
            )
            before, after = (
                np.where(grid < best, grid, grid[0]).max(axis=0),
                np.where(grid > best, grid, grid[-1]).min(axis=0),
            )
            ends, grid = (
                np.vstack([ends, best]),
                np.round(before + leading(np.linspace(0, 1, _ZOOM_POINTS), 1) * (after - before)),
            )
        return np.where(stands, members.advised_days, best), nearest


def visit_periods(marks: Array, further: Array) -> Array:
    """The periods at which a round's sites might be visited, from the first three targets of its groups."""
    anchors = np.unique(marks[0])
    some = np.unique(marks[:, np.argsort(marks[0], kind="stable")[:_MOST_PERIOD_ANCHORS]])
    periods = np.concatenate([np.round(anchors[0] * _PERIOD_FACTORS), some, some // 2, some // 3, np.round(further)])
    return np.unique(periods[np.isfinite(periods) & (periods >= SHORTEST_INTERVAL_DAYS)])


def multiples(targets: Array, periods: Array) -> tuple[Array, Indices]:
    """The multiples of each period that lie next to a group's targets, and the place of the period of each."""
    ratios = targets[:, None] / periods
    counts = np.maximum(np.concatenate([np.round(ratios), np.floor(ratios[:3]), np.ceil(ratios[:3])]), 1)
    pairs = np.unique(counts.astype(np.int64) * len(periods) + np.arange(len(periods)))
    place = pairs % len(periods)
    return pairs // len(periods) * periods[place], place
