"""One log whose asset types are independent replicate fleets of a world."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from benchmarks.fleets.simulator import Events, Simulator, draw_speeds
from benchmarks.fleets.world import END, MONTHS, START, YEAR, World


@dataclass(frozen=True)
class Fleets:
    world: World
    assets: pd.DataFrame
    """`asset_id`, `group_key`, `born` and `speed`, by the simulator's numbers of the assets."""
    events: pd.DataFrame
    """`asset`, `day` and `failed`, from the day on which the log begins."""

    def with_events(self, more: Events) -> Self:
        return replace(self, events=pd.concat([self.events, pd.DataFrame(more._asdict())], ignore_index=True))

    def register(self) -> pd.DataFrame:
        """The assets as their owner would list them."""
        assets = self.assets
        columns = {"asset_id": assets["asset_id"], "asset_type": assets["group_key"]}
        register = pd.DataFrame(columns | {"installed_at": _instants(assets["born"])})
        if self.world.usage:
            register["usage"] = (4 * assets["speed"]).round(3)
        return register.reset_index(drop=True)

    def log(self, until: float = END) -> pd.DataFrame:
        past = self.events[self.events["day"] < until]
        columns = {
            "asset_id": self.assets["asset_id"][past["asset"]].to_numpy(),
            "occurred_at": _instants(past["day"]),
            "kind": np.where(past["failed"], "failure", "service"),
        }
        return pd.DataFrame(columns).sort_values("occurred_at", ignore_index=True)


def start_fleets(world: World, seed: int, replicates: int, until: float, horizon: float) -> tuple[Fleets, Simulator]:
    """The fleets up to a day, and the simulator that can take them on to the `horizon`."""
    rng, fleet = np.random.default_rng(seed), np.repeat(np.arange(replicates), world.assets)
    born = -np.round(rng.uniform(*world.installed, len(fleet)) * YEAR)
    simulator = Simulator(world, rng, born, draw_speeds(world, rng, len(fleet)), horizon, fleet=fleet)
    events = pd.DataFrame(simulator.run(until)._asdict())
    lost = events["failed"] & (events["day"] < END / 2) & (rng.random(len(events)) < world.unrecorded)
    names = {"asset_id": [f"A{n}" for n in range(len(fleet))], "group_key": [f"g{n}" for n in fleet]}
    assets = pd.DataFrame(names | {"born": born, "speed": simulator.speed})
    return Fleets(world, assets, events[(events["day"] >= 0) & ~lost]), simulator


def make_fleets(world: World, seed: int, replicates: int) -> Fleets:
    """With their events under today's practice, to a year past the end of the log."""
    fewest, most = world.failures
    tried, _ = start_fleets(world, seed, replicates * (3 if fewest else 1), MONTHS[-1], MONTHS[-1])
    assets, events = tried.assets, tried.events
    logged = np.bincount(events["asset"][events["failed"] & (events["day"] < END)], minlength=len(assets))
    counts = logged.reshape(-1, world.assets).sum(axis=1)
    kept = np.flatnonzero((counts >= fewest) & (counts <= most))[:replicates]
    assets = assets[np.isin(assets.index // world.assets, kept)]
    return Fleets(world, assets, events[events["asset"].isin(assets.index)].sort_values(["asset", "day"]))


def _instants(days: pd.Series) -> pd.Series:
    return (START + pd.to_timedelta(days, unit="D")).dt.floor("s")
