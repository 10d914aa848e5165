"""The table `alarms`, and back."""

from collections.abc import Sequence

import pandas as pd

from pmfit.evidence.alarms import Measure
from pmfit.models.fit import Estimate
from pmfit.results import Tables
from pmfit.tables.records import frame_of

_SHARES = ("detection_share", "added_share")


def alarm_tables(measures: Sequence[Measure]) -> dict[str, pd.DataFrame]:
    return {"alarms": frame_of(measures)} if measures else {}


def read_alarms(tables: Tables) -> list[Measure]:
    measures = []
    for row in tables.get("alarms", pd.DataFrame()).to_dict("records"):
        row |= {name: Estimate(row[name], row[f"{name}_lower"], row[f"{name}_upper"]) for name in _SHARES}
        measures.append(Measure(**{name: row[name] for name in Measure.__annotations__}))
    return measures
