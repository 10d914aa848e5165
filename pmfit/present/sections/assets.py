"""The assets most likely to fail."""

import numpy as np
import pandas as pd

from pmfit.formatting import percent
from pmfit.models.hazard import Array, Indices
from pmfit.present.blocks import Cell, Column, Table, digits, table_of, text
from pmfit.present.digest import Digest
from pmfit.present.rows import Row, rows_in

_AT_ONCE = 1 << 16


def risk(chance: float | None) -> str:
    return "over 99%" if (chance or 0) > 0.99 else percent(chance, 1)


def _largest(values: Array, most: int) -> Indices:
    """The places of the `most` largest known values and of all that tie with them, without a copy of the values."""
    best = np.empty(0)
    for first in range(0, len(values), _AT_ONCE):
        best = np.append(best, values[first : first + _AT_ONCE])
        best = np.sort(best[~np.isnan(best)])[-most:]
    return np.flatnonzero(values >= best.min(initial=np.inf))


def riskiest(digest: Digest, most: int, brief: bool = False) -> Table | None:
    """If `brief`, with fewer columns and only the first sentence of each reason."""
    risks = digest.tables.get("asset_risk")
    if risks is None or any(group.row["is_fleet"] for group in digest.groups):
        return None
    order = [name for name in ("failure_probability_90d", "expected_failures_365d") if name in risks]
    leading = risks[order[0]].astype(float, copy=False).to_numpy()
    places = _largest(leading, most)
    contenders = pd.DataFrame({name: risks[name].to_numpy()[places] for name in order}, index=places)
    found = rows_in(risks.iloc[contenders.nlargest(most, order).index])

    def age(row: Row) -> Cell:
        days = row["age_days"]
        return Cell("-" if days is None else digest.by_key[row["group_key"]].span(days), days)

    detail: dict[str, Column] = {
        "Site": ("site", text),
        "Age": age,
        "Relative risk": ("relative_risk", digits(2)),
    }
    return table_of(
        "The assets most likely to fail",
        found,
        {
            "Asset": ("asset_id", text),
            **({"Group": ("group_key", text)} if len(digest.groups) > 1 else {}),
            **({} if brief else detail),
            "Within 90 days": ("failure_probability_90d", risk),
            "Failures a year": ("expected_failures_365d", digits(2)),
            "Why": lambda row: text(row["reason"]).split(". ")[0].rstrip(".") if brief else text(row["reason"]),
        },
    )
