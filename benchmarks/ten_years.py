"""Follow the advice for ten years, deciding anew each year: `python -m benchmarks.ten_years [WORLD ...]`.

Each synthetic fleet has four years of log. Every year after that, pmfit sees the whole log so far, and the fleet goes
on from the state that it is in: at the advised interval, or on "keep" at the one in force. Jobs slip as they did
before. The script fails unless most fleets of each world end within 5% of the best policy's cost.
"""

import argparse
import sys
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from benchmarks.fleets.advice import advise, find
from benchmarks.fleets.logs import start_fleets
from benchmarks.fleets.truth import truths
from benchmarks.fleets.world import END, WORLDS, YEAR, Array, World
from benchmarks.timing import print_markdown

NEAR = 0.05


@dataclass(frozen=True)
class Paths:
    """A column a fleet. The first row is today's practice, and each of the others a year's."""

    interval_days: Array
    excess_cost: Array
    """The policy's true long-run cost over the best policy's, less one."""

    @property
    def share_near(self) -> float:
        return float(np.mean(self.excess_cost[-1] <= NEAR))


def follow(world: World, seed: int, replicates: int, years: int = 10) -> Paths:
    days = np.round(END + YEAR * np.arange(years + 1))
    fleets, simulator = start_fleets(world, seed, replicates, END, days[-1])
    group_of, path = fleets.assets["group_key"], [np.full(replicates, float(world.today))]
    for day, next_day in pairwise(days):
        findings = find(fleets, day)
        advice = advise(world, findings)
        path.append(np.where(advice.changed, advice.interval_days, path[-1]))
        group = group_of.map({key: place for place, key in enumerate(findings.keys)}).to_numpy()
        moved = np.flatnonzero(advice.changed[group])
        simulator.reschedule(moved, path[-1][group[moved]])
        fleets = fleets.with_events(simulator.run(next_day))
    by_key = truths(fleets)
    each = [by_key[key] for key in findings.keys]
    excess = [[truth.cost(at) / truth.lowest - 1 for truth, at in zip(each, year, strict=True)] for year in path]
    return Paths(np.array(path), np.array(excess))


def _row(name: str, paths: Paths) -> list[str]:
    def days(value: float) -> str:
        return f"{value:.0f}" if np.isfinite(value) else "none"

    first, last = np.median(paths.excess_cost[[0, -1]], axis=1)
    median_path = ", ".join(map(days, np.quantile(paths.interval_days, 0.5, axis=1, method="lower")))
    return [f"`{name}`", f"{paths.share_near:.0%}", f"{first:.1%}", f"{last:.1%}", median_path]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("worlds", nargs="*", metavar="WORLD", default=["flat", "late", "hidden"])
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--replicates", type=int, default=20)
    args = parser.parse_args()
    if unknown := set(args.worlds) - WORLDS.keys():
        parser.error(f"no world is called {min(unknown)}; there are {', '.join(WORLDS)}")
    paths = {name: follow(WORLDS[name], args.seed, args.replicates) for name in args.worlds}
    header = ["World", "End within 5%", "Median excess cost today", "At the end"]
    print_markdown([*header, "Median interval: today, then by year"], (_row(*each) for each in paths.items()))
    sys.exit(min(each.share_near for each in paths.values()) <= 0.5)


if __name__ == "__main__":
    main()
