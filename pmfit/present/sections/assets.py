"""The assets most likely to fail."""

from pmfit.formatting import percent
from pmfit.present.blocks import Cell, Column, Table, digits, table_of, text
from pmfit.present.digest import Digest
from pmfit.present.rows import Row, rows_in


def risk(chance: float | None) -> str:
    return "over 99%" if (chance or 0) > 0.99 else percent(chance, 1)


def riskiest(digest: Digest, most: int, brief: bool = False) -> Table | None:
    """If `brief`, with fewer columns and only the first sentence of each reason."""
    risks = digest.tables.get("asset_risk")
    if risks is None or any(group.row["is_fleet"] for group in digest.groups):
        return None
    order = [name for name in ("failure_probability_90d", "expected_failures_365d") if name in risks]
    found = rows_in(risks.dropna(subset=order[0]).nlargest(most, order))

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
