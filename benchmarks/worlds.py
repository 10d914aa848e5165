"""Does the advice save money on fleets that behave as real ones do? `python -m benchmarks.worlds [WORLD ...]`.

Each world is one synthetic log whose asset types are independent replicate fleets, 100 assets over four years.
`pmfit.run` gets the log, the register and two prices. The script fails if a world misses a limit, shown in bold.

    harm       fleets where the advice truly costs over 2% more than today's practice      at most 5%
    captured   the true saving, as a share of the most that could be saved                 the world's own limit
    cover      where a change is advised, the saving's 95% bounds hold the true saving     at least 85%
    found      the least often reported of the world's real mechanisms                     at least 80%
    false      the most often reported of the mechanisms that it certainly lacks           at most 10%
    months     the next twelve monthly counts inside the forecast's 95% bounds             at least 92%
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import pmfit
from benchmarks.fleets.logs import Fleets, make_fleets
from benchmarks.fleets.truth import Truth, truths
from benchmarks.fleets.world import AS_OF, END, MONTHS, WORLDS, YEAR, World
from benchmarks.timing import print_markdown
from pmfit.results import Tables

MARKS = ("harm", "captured", "cover", "found", "false", "months")
_FEWEST_FOR_A_SHARE = 20
_TRUTH_NOISE = 0.005


def run_pmfit(fleets: Fleets, store: Path) -> Tables:
    world = fleets.world
    costs = {"planned": world.planned_cost, "failure": world.failure_cost}
    config = {"costs": costs, "policy": {"jobs": world.jobs} if world.jobs else {}}
    return pmfit.run(fleets.log(), assets=fleets.register(), config=config, db=store, as_of=AS_OF.date()).tables


def score(fleets: Fleets, tables: Tables) -> dict[str, float]:
    """The marks that apply to the world."""
    world, truth = fleets.world, truths(fleets)
    advice = tables["recommendations"].set_index("group_key").loc[list(truth)]
    cost = np.array([_true_cost(fleets, tables, advice.loc[key], each) for key, each in truth.items()])
    today, least = np.array([(each.today_cost, each.least) for each in truth.values()]).T
    marks = {"harm": np.mean(cost > 1.02 * today)}
    if world.capture:
        marks["captured"] = (today - cost).sum() / (today - least).sum()
    if (changed := advice["action"] != "keep").sum() >= _FEWEST_FOR_A_SHARE:
        lower, upper = advice[["saving_lower", "saving_upper"]].to_numpy(float, na_value=np.nan).T
        saved, noise = (today - cost) * world.assets * YEAR, _TRUTH_NOISE * today * world.assets * YEAR
        marks["cover"] = np.mean(((lower - noise <= saved) & (saved <= upper + noise))[changed])
    present = tables["findings"].query("verdict == 'present'")["finding"].value_counts() / len(advice)
    if world.findings:
        marks["found"] = min(present.get(name, 0) for name in world.findings)
    marks["false"] = max(present.get(name, 0) for name in world.lacks)
    marks["months"] = _months_covered(fleets, tables["forecast"])
    return {name: float(value) for name, value in marks.items()}


def misses(world: World, marks: dict[str, float]) -> list[str]:
    most, least = (
        {"harm": 0.05, "false": 0.10},
        {"captured": world.capture, "cover": 0.85, "found": 0.8, "months": 0.92},
    )
    return [name for name, mark in marks.items() if not least.get(name, 0) <= mark <= most.get(name, np.inf) + 1e-9]


def _true_cost(fleets: Fleets, tables: Tables, advice: pd.Series, truth: Truth) -> float:
    if advice["action"] == "keep":
        return truth.today_cost
    if fleets.world.plain and advice["per_asset"]:
        ids = fleets.assets["asset_id"][fleets.assets["group_key"] == advice.name]
        own = tables["asset_risk"].set_index("asset_id")["interval_days"][ids]
        return truth.own_cost(own.to_numpy(float, na_value=np.inf))
    return truth.cost(np.inf if pd.isna(advice["interval_days"]) else advice["interval_days"])


def _months_covered(fleets: Fleets, forecast: pd.DataFrame) -> float:
    later = fleets.events[fleets.events["failed"] & (fleets.events["day"] >= END)]
    group, month = fleets.assets["group_key"][later["asset"]], np.searchsorted(MONTHS, later["day"], "right") - 1
    counts, ahead = later.groupby([group.to_numpy(), month]).size(), forecast.sort_values(["group_key", "month"])
    months = pd.MultiIndex.from_arrays([ahead["group_key"], ahead.groupby("group_key").cumcount()])
    seen = counts.reindex(months, fill_value=0).to_numpy()
    return float(np.mean((ahead["lower"].to_numpy() <= seen) & (seen <= ahead["upper"].to_numpy())))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("worlds", nargs="*", metavar="WORLD", default=list(WORLDS), help=", ".join(WORLDS))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--keep", type=Path, help="a folder in which to leave each log, register and store")
    args, failed = parser.parse_args(), []
    if unknown := set(args.worlds) - WORLDS.keys():
        parser.error(f"no world is called {min(unknown)}; there are {', '.join(WORLDS)}")

    def rows(scratch: Path) -> Iterator[list[str]]:
        for name in args.worlds:
            world, folder = WORLDS[name], (args.keep or scratch) / name
            fleets = make_fleets(world, args.seed, args.replicates)
            folder.mkdir(parents=True, exist_ok=True)
            (folder / "out.duckdb").unlink(missing_ok=True)
            if args.keep:
                fleets.log().to_csv(folder / "events.csv", index=False)
                fleets.register().to_csv(folder / "assets.csv", index=False)
            marks = score(fleets, run_pmfit(fleets, folder / "out.duckdb"))
            if missed := misses(world, marks):
                failed.append(name)
            cells = {mark: f"**{value:.0%}**" if mark in missed else f"{value:.0%}" for mark, value in marks.items()}
            yield [f"`{name}`", world.about, *(cells.get(mark, "") for mark in MARKS)]

    with tempfile.TemporaryDirectory() as scratch:
        print_markdown(["World", "The fleet", *map(str.capitalize, MARKS)], rows(Path(scratch)))
    print(f"\n{len(args.worlds) - len(failed)} of {len(args.worlds)} worlds hold.")
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
