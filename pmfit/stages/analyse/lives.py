"""The lifetimes that the system, inspection and warranty analyses work on: a fitted group's, or stated ones."""

import hashlib
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pmfit.config.life import Life
from pmfit.errors import did_you_mean
from pmfit.models.hazard import Array, Hazard
from pmfit.models.registry import make_hazard
from pmfit.notices import Notice
from pmfit.results import Tables
from pmfit.stages.fitted import FittedGroup, selected_fits

DRAWS = 500


class Unavailable(Exception):
    """An analysis cannot be made from what is known at this date. It gives a status, and never stops a run."""

    def __init__(self, status: str, reason: str) -> None:
        super().__init__(reason)
        self.status, self.reason = status, reason


@dataclass(frozen=True)
class Lifetime:
    hazard: Hazard
    draws: Hazard | None = None
    """With a column of plausible values for each parameter; absent where the doubt is not known."""
    group: FittedGroup | None = None
    youngest_seen: float = 0.0
    """Above zero where the assets were already old when the log began."""

    def before_the_data(self, term: float) -> bool:
        """Whether most of a new unit's first failures within a term fall at ages younger than the fit saw."""
        unseen, total = -np.expm1(-self.hazard.cumulative_hazard(np.array([self.youngest_seen, min(term, 1e30)])))
        return bool(unseen > total / 2)

    def youth_warning(self, topic: str) -> Notice:
        message = (
            f"The log shows few assets younger than {self.youngest_seen:,.0f} days, so what [{topic.split('_')[0]}] "
            "says of new units rests on the model's form and not on data."
        )
        return Notice("warning", topic, message, self.group.group_key if self.group else None)

    def beyond_the_data(self, age: float) -> bool | None:
        """Whether an age is past those that the fit saw well. None for stated values."""
        return None if self.group is None else bool(age > self.group.trusted_age_days)

    def columns(self) -> dict[str, str | None]:
        return {"group_key": self.group.group_key if self.group else None, "model": self.hazard.model}


def lifetime(life: Life, tables: Tables, draws: int = DRAWS) -> Lifetime:
    """Raises `Unavailable`. A group always gets the same draws, so that parts that share a fit share its error."""
    if life.group is None:
        return Lifetime(life.stated_hazard())
    group = _fitted_group(life.group, tables)
    youngest = group_value(tables, "diagnostics", life.group, "from_age_days") or 0.0
    if group.fit.covariance is None:
        return Lifetime(group.fit.hazard(), None, group, youngest)
    rng = np.random.default_rng(list(hashlib.sha256(life.group.encode()).digest()))
    columns = {name: values[:, None] for name, values in group.fit.draw(draws, rng).items()}
    return Lifetime(group.fit.hazard(), make_hazard(group.fit.model, columns), group, youngest)


def unknown_group(key: str, tables: Tables) -> str | None:
    """What to tell the user if no group has this key."""
    keys = sorted({key for name in ("groups", "fits") if name in tables for key in tables[name]["group_key"]})
    if key in keys:
        return None
    listed = f" The groups are: {', '.join(keys[:12])}{', ...' if len(keys) > 12 else '.'}" if keys else ""
    return f"There is no group {key!r}.{did_you_mean(key, keys) or listed}"


def group_rows(tables: Tables, name: str, key: str) -> pd.DataFrame:
    """A group's rows of a table that may be absent."""
    table = tables.get(name)
    return pd.DataFrame() if table is None else table[table["group_key"] == key]


def group_value(tables: Tables, name: str, key: str, column: str) -> float | None:
    values = group_rows(tables, name, key).get(column, pd.Series()).dropna()
    return float(values.iloc[0]) if len(values) else None


def _fitted_group(key: str, tables: Tables) -> FittedGroup:
    if message := unknown_group(key, tables):
        raise Unavailable("unknown_group", message)
    if group_value(tables, "groups", key, "is_fleet"):
        raise Unavailable("no_fit", f"The log has no asset ids, so the fit of {key!r} is a fleet's, not one unit's.")
    fits = group_rows(tables, "fits", key)
    group = selected_fits({**tables, "fits": fits}).get(key) if len(fits) else None
    if group is None:
        statuses = f" ({', '.join(sorted(set(fits['status'])))})" if len(fits) else ""
        raise Unavailable("no_fit", f"Group {key!r} has no usable fit at this date{statuses}.")
    return group


def with_bounds(name: str, estimate: float, draws: Array | None, unit: str = "") -> dict[str, float]:
    """The columns `NAME`, `NAME_lower` and `NAME_upper`, each followed by the unit. Infinity is missing.

    The bounds are the draws' 95% range, widened where need be to hold the estimate.
    """
    lower = upper = math.nan
    if draws is not None:
        lower = min(np.quantile(draws, 0.025, method="lower"), estimate)
        upper = max(np.quantile(draws, 0.975, method="higher"), estimate)
    values = zip(("", "_lower", "_upper"), (estimate, lower, upper), strict=True)
    return {f"{name}{side}{unit}": float(value) if math.isfinite(value) else math.nan for side, value in values}
