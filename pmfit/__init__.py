"""pmfit turns maintenance logs into service intervals and their worth.

The names in `__all__` are the Python API; the modules behind them are internal. Each is imported on first use,
so that the command line starts at once.
"""

import importlib
import os
from typing import TYPE_CHECKING, Any

from pmfit.errors import InputError, PmfitError

if TYPE_CHECKING:
    from pmfit.api import check, run, run_backfill
    from pmfit.ingest.life.life_fits import fit_life_table
    from pmfit.policy.interval import optimal_interval
    from pmfit.present.charts.catalogue import chart
    from pmfit.present.report import write_report
    from pmfit.results import Result
    from pmfit.store.export import export
    from pmfit.store.read import query, read_result
    from pmfit.worth import value_project

# Unless this is set, importing pandera sets it to 1 for Spark's sake, and Arrow then drops the offset of every
# datetime in the process. Empty means no.
os.environ.setdefault("PYARROW_IGNORE_TIMEZONE", "")

__version__ = "0.2.0"
__all__ = [
    "InputError",
    "PmfitError",
    "Result",
    "chart",
    "check",
    "export",
    "fit_life_table",
    "optimal_interval",
    "query",
    "read_result",
    "run",
    "run_backfill",
    "value_project",
    "write_report",
]

_HOMES = {
    "Result": "results",
    "chart": "present.charts.catalogue",
    "check": "api",
    "export": "store.export",
    "fit_life_table": "ingest.life.life_fits",
    "optimal_interval": "policy.interval",
    "query": "store.read",
    "read_result": "store.read",
    "run": "api",
    "run_backfill": "api",
    "value_project": "worth",
    "write_report": "present.report",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pmfit' has no attribute {name!r}")
    return getattr(importlib.import_module(f"pmfit.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
