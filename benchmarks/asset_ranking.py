"""How long a million synthetic water mains take to rank, and how good the ranking is.

`python -m benchmarks.asset_ranking [N_ASSETS]`
"""

import sys
from datetime import date

import numpy as np
import pandas as pd

from benchmarks.timing import cpu_seconds, hardware, print_markdown
from pmfit.config import parse_project
from pmfit.days import midnight
from pmfit.evidence.by_calendar import monthly_failures
from pmfit.evidence.counts import ranking_scores
from pmfit.evidence.forecast import forecast_failures, year_ahead
from pmfit.evidence.risk import assess_assets
from pmfit.fitting.fit import fit_history
from pmfit.history import KINDS
from pmfit.ingest.log import Log
from pmfit.ingest.observation.observe import observe
from pmfit.models.hazard import DAYS_PER_YEAR, Array
from pmfit.runner import Runner

START, AS_OF, YEARS = date(2014, 1, 1), date(2024, 1, 1), 10


def mains(n_assets: int) -> tuple[Log, Array]:
    """A log of ten materials, and each main's true breaks a year: by its length, its age at the start and frailty."""
    rng, start = np.random.default_rng(0), midnight(START, "UTC")
    size, age = rng.lognormal(4, 1, n_assets), rng.uniform(1, 80, n_assets)
    rate = 0.02 * size / size.mean() * age / 40 * rng.gamma(0.7, 1 / 0.7, n_assets)
    assets = pd.DataFrame(
        {
            "asset_id": pd.RangeIndex(n_assets).astype("string"),
            "asset_type": pd.Categorical.from_codes(np.arange(n_assets) * 10 // n_assets, list("abcdefghij")),
            "installed_day": start - age * DAYS_PER_YEAR,
            "size": size,
        }
    )
    asset = np.repeat(np.arange(n_assets, dtype=np.int32), rng.poisson(rate * YEARS))
    events = pd.DataFrame({"asset": asset, "day": rng.uniform(start, midnight(AS_OF, "UTC"), len(asset))}).assign(
        source=pd.Categorical(["log"] * len(asset)),
        row_number=np.arange(len(asset)),
        kind=pd.Categorical(["failure"] * len(asset), KINDS),
        repeat=False,
    )
    rejects = pd.DataFrame(columns=["role", "source", "row_number", "reason", "detail", "raw"])
    return Log(assets, events, rejects, rejects[["source", "row_number", "reason"]], True, True, "synthetic"), rate


def main() -> None:
    log, rate = mains(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
    project = parse_project({"observation": {"start": START}, "fit": {"repair": "minimal", "models": ["weibull"]}})
    history = observe(log, project, AS_OF)
    fitting, fits = cpu_seconds(lambda: fit_history(history, project.fit, Runner()))
    forecasting, forecast = cpu_seconds(
        lambda: forecast_failures(
            history, fits, monthly_failures(history, fits, "UTC"), year_ahead(AS_OF, "UTC"), "UTC"
        )
    )
    ranking, risk = cpu_seconds(lambda: assess_assets(history, fits, forecast))
    print(f"{len(rate):,} mains and {len(log.events):,} breaks, on {hardware()}.")
    print(f"CPU seconds: fits {fitting:.1f}, forecast {forecasting:.1f}, each main's risk {ranking:.1f}.\n")
    rate, line = rate[risk.asset_id.astype(int)], history.timeline
    rules = {
        "the true rate": rate,
        "pmfit": risk.expected_failures_365d,
        "most failures first": np.bincount(line.asset, line.failures),
        "oldest first": risk.age_days,
    }
    rows = ((rule, f"{ranking_scores(values, rate)[1]:.0%}") for rule, values in rules.items())
    print_markdown(["Ranked by", "Next year's breaks on the first tenth"], rows)


if __name__ == "__main__":
    main()
