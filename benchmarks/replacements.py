"""The replacement list: what it caught of Kitchener's later breaks, and how fast it ranks a million assets.

`python -m benchmarks.replacements`. The first part needs PMFIT_DATA.
"""

import os
import tempfile
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

import pmfit
from benchmarks.timing import cpu_seconds, hardware
from pmfit.config import load_project, parse_project
from pmfit.economics.replacements import rank_replacements
from pmfit.evidence.assets import AssetRisk
from pmfit.evidence.findings.find import from_fits
from pmfit.evidence.forecast import Forecast
from pmfit.evidence.new_assets import NewAssets
from pmfit.fitting.fits import Fits, GroupFits
from pmfit.fitting.groups import Groups
from pmfit.history import FAILURE
from pmfit.ingest.observation.observe import observe
from pmfit.ingest.read import read_log
from pmfit.policy.decide import decide
from pmfit.policy.fleet import describe_fleet
from pmfit.runner import Runner
from pmfit.tables.replacements import replacement_tables

EXAMPLE = Path(__file__).parents[1] / "config/examples/kitchener.toml"
START, END = date(2018, 1, 1), date(2023, 1, 1)


def kitchener() -> dict[str, float]:
    """By ranking, the share of the breaks of 2018-2022 that fell on the first 5% of the length."""
    with tempfile.TemporaryDirectory() as folder:
        tables = pmfit.run(config=EXAMPLE, db=Path(folder, "kitchener.duckdb"), as_of=START).tables
    project = load_project(EXAMPLE)
    later = observe(read_log(project), project, END)
    events = later.events[
        (later.events["kind"] == FAILURE) & (later.events["day"] >= later.end_day - (END - START).days)
    ]
    breaks = later.assets["asset_id"].iloc[events["asset"]].value_counts()
    listed = tables["replacements"].merge(tables["asset_risk"][["asset_id", "age_days"]])
    listed["breaks"] = listed["asset_id"].map(breaks).fillna(0)
    rankings = {"the list": listed, "oldest first": listed.sort_values("age_days", ascending=False, kind="stable")}
    return {
        name: ranked["breaks"][ranked["size"].cumsum() <= 0.05 * ranked["size"].sum()].sum() / ranked["breaks"].sum()
        for name, ranked in rankings.items()
    }


def seconds_to_rank(count: int) -> float:
    """From synthetic risks to the tables, with prices and a budget."""
    rng, keys = np.random.default_rng(0), ("a", "b")
    size, age, risk = rng.lognormal(4, 1, count), rng.uniform(0, 3e4, count), rng.gamma(0.5, 0.02, count)
    ids = pd.Index(np.arange(count)).astype("string[pyarrow]")
    assets = AssetRisk.of(
        np.arange(count) * 2 // count, asset_id=ids, size=size, age_days=age, steady_failures_per_year=risk
    )
    project = parse_project({"costs": {"failure": 2e4}, "replacement": {"cost_per_size": 900, "budget": 1e8}})
    fits = Fits(tuple(GroupFits(key, (), None, "minimal", 3e4) for key in keys))
    fleet = describe_fleet(project, Groups.of(keys), fits, assets, from_fits(fits, np.full(2, np.inf)), 1.0)
    decision = decide(project, END, fleet, Forecast.none(2), Runner())
    new = replace(NewAssets.none(2), failures_per_year=np.full(2, 1e-5))
    return cpu_seconds(lambda: replacement_tables(rank_replacements(project, decision, new), keys))[0]


def main() -> None:
    if "PMFIT_DATA" in os.environ:
        for name, share in kitchener().items():
            print(f"Kitchener, {name}: the first 5% of the length held {share:.1%} of the breaks of 2018-2022")
    print(f"A million assets are ranked in {seconds_to_rank(1_000_000):.1f} s of processor time ({hardware()})")


if __name__ == "__main__":
    main()
