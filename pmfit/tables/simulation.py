"""A site's simulation as its tables."""

import math

import pandas as pd

from pmfit.policy.simulation.study import Simulated

SIMULATION_TABLES = ("simulation", "simulation_assumptions")
_FIGURES = ("mean", "lower", "upper", "run_lower", "run_upper", "change", "change_lower", "change_upper")


def simulation_tables(simulated: Simulated) -> dict[str, pd.DataFrame]:
    if not simulated.strategies:
        return {}
    rows = []
    for name, indicators in simulated.strategies.items():
        for indicator, own in indicators.items():
            change = (math.nan,) * 3 if name == "today" else own.change_from(simulated.strategies["today"][indicator])
            rows.append((name, indicator, own.mean, *own.bounds(), *own.run_range(), *change))
    table = pd.DataFrame(rows, columns=["strategy", "indicator", *_FIGURES])
    said = [(topic, " ".join(map(str, parts))) for topic, parts in simulated.assumptions.items()]
    return {
        "simulation": table.assign(site=simulated.site, n_assets=simulated.n_assets, runs=simulated.runs),
        "simulation_assumptions": pd.DataFrame(said, columns=["topic", "assumption"]),
    }
