"""Kitchener's cast-iron mains, fitted to before 2018 and scored on 2018-2022.

`python -m benchmarks.backtest_kitchener [PROJECT_FILE]`. The default is the example, which needs PMFIT_DATA.
"""

import sys
from datetime import date
from functools import partial
from pathlib import Path

import pandas as pd

from pmfit.config import load_project
from pmfit.config.fit import Backtest
from pmfit.evidence.backtest import run_backtest
from pmfit.ingest.observation.observe import observe
from pmfit.ingest.observation.past import known_on
from pmfit.ingest.read import read_log
from pmfit.runner import Runner
from pmfit.tables.evidence import backtest_tables

EXAMPLE = Path(__file__).parents[1] / "config/examples/kitchener.toml"
AS_OF = date(2023, 1, 10)
SHOWN = ["n_failures", "expected_failures", "deviance", "skill", "coverage", "ranking_auc", "top_tenth_share"]


def measure(project_file: Path, horizon_months: int) -> pd.DataFrame:
    """The scores by group and model."""
    settings = Backtest(start=date(2018, 1, 1), horizon_months=horizon_months)
    project = load_project(project_file).model_copy(update={"backtest": settings})
    log = read_log(project)
    found = run_backtest(observe(log, project, AS_OF), partial(known_on, log, project), project, Runner())
    return backtest_tables(found)["backtest"].set_index(["group_key", "model"])


def main() -> None:
    project_file = Path(sys.argv[1]) if len(sys.argv) > 1 else EXAMPLE
    for title, horizon in (("One fit, five years ahead", 60), ("Refitted each year", 12)):
        print(f"\n{title}\n{measure(project_file, horizon).loc[['CI', 'DI'], SHOWN].round(2).to_string()}")


if __name__ == "__main__":
    main()
