"""A warranty's claims, and the reliability worth building in."""

from pmfit.formatting import counted, number, reliability_text
from pmfit.present.blocks import Section, Table, Text, digits, in_currency, ranged, table_of, text
from pmfit.present.rows import Row, Tables, rows

_POSITIONS = {"floor": "at the floor", "inner": "inside the range", "ceiling": "at the ceiling"}


def warranty(tables: Tables, currency: str = "") -> Section:
    claims, levels = rows(tables, "warranty_claims"), rows(tables, "warranty_levels")
    best = table_of(
        "Reliability worth building in",
        levels,
        {
            "Remedy": ("remedy", text),
            "Best reliability": ("reliability", reliability_text),
            "Where": lambda row: _POSITIONS[row["position"]],
            in_currency("Cost per unit", currency): ("cost_per_unit", digits(6)),
            in_currency("All units", currency): ("total_cost", digits(6)),
        },
    )
    published = [
        Text(
            f"The published formula for replacement gives {number(row['published_reliability'])}, at "
            f"{number(row['published_cost_per_unit'], 6)} a unit. It maximises the cost of making; avoid it."
        )
        for row in levels
        if row["published_reliability"] is not None
    ]
    return Section("warranty", "Warranty", [_claims(claims, currency) if claims else None, best, *published])


def _claims(claims: list[Row], currency: str) -> Table | None:
    first = claims[0]
    group = f" of {first['group_key']}" if first["group_key"] else ""
    remedy = f" (remedy: {first['remedy']})" if first["remedy"] else ""
    return table_of(
        f"Warranty claims on {counted(round(first['n_units']), 'new unit')}{group}{remedy}",
        claims,
        {
            "Term, days": ranged("term", "_days"),
            "Survival": ranged("survival", show=reliability_text),
            "Expected claims": ranged("expected_claims"),
            in_currency("Cost", currency): ranged("expected_cost"),
            "Note": _note,
        },
    )


def _note(row: Row) -> str:
    notes = [
        "longest within the budget" if row["basis"] == "budget" else None,
        "outside the ages observed" if row["extrapolated"] else None,
        row["reason"],
    ]
    return "; ".join(filter(None, notes))
