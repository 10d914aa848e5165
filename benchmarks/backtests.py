"""The default backtest on three public logs, and Kitchener's cast iron five years ahead.

`python -m benchmarks.backtests`, with PMFIT_DATA set as for the examples.
"""

from datetime import date
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.timing import print_markdown
from pmfit.config import load_project
from pmfit.config.fit import Backtest
from pmfit.evidence.backtest import run_backtest
from pmfit.ingest.observation.observe import default_as_of, observe
from pmfit.ingest.observation.past import known_on
from pmfit.ingest.read import read_log
from pmfit.runner import Runner
from pmfit.tables.evidence import backtest_tables

EXAMPLES = Path(__file__).parents[1] / "config/examples"
FIVE_YEARS = Backtest(start=date(2018, 1, 1), horizon_months=60)


def measure(example: str, settings: Backtest) -> dict[str, pd.DataFrame]:
    project = load_project(EXAMPLES / f"{example}.toml").model_copy(update={"backtest": settings})
    log = read_log(project)
    present = observe(log, project, default_as_of(log, project))
    return backtest_tables(run_backtest(present, partial(known_on, log, project), project, Runner()))


def summary(example: str) -> list[str]:
    tables = measure(example, Backtest())
    months = tables["backtest_months"].query("model == 'selected'")
    covered = months["n_failures"].between(months["lower"], months["upper"]).mean()
    shares = (
        tables["backtest_ranking"]["top_tenth_share"].map("{:.0%}".format) if "backtest_ranking" in tables else "---"
    )
    counts = (f"{months[name].sum():,.0f}" for name in ("n_failures", "expected_failures"))
    return [example, f"{covered:.1%} of {len(months)}", *counts, *shares]


def main() -> None:
    header = ["Log", "Months in bounds", "Failures", "Forecast", "First tenth: pmfit", "Oldest", "Most failures"]
    print_markdown(header, map(summary, ("kitchener", "lanl-hpc", "toronto")))
    scores = measure("kitchener", FIVE_YEARS)["backtest"].query("group_key == 'CI'").set_index("model")
    print(f"\n{scores[['n_failures', 'expected_failures', 'deviance', 'coverage']].round(2).to_string()}")


if __name__ == "__main__":
    main()
