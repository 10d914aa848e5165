"""The replacement list."""

from collections import defaultdict

from pmfit.formatting import counted, money, number, percent
from pmfit.present.blocks import Charts, Section, Text, digits, first_of, in_currency, table_of, text
from pmfit.present.rows import Row, Tables, count, rows

_COMPARED_SHARE = 0.05


def replacements(tables: Tables, currency: str = "", most: int = 20) -> Section:
    first = rows(tables, "replacements", most, by="rank")
    why: dict[str, str | None] = defaultdict(lambda: None)
    if first and "asset_risk" in tables:
        risks = tables["asset_risk"]
        shown = {"risks": risks[risks["asset_id"].isin([row["asset_id"] for row in first])]}
        why |= {row["asset_id"]: row["reason"] for row in rows(shown, "risks")}
    table = table_of(
        first_of("Replace first", most, count(tables, "replacements"), "replacements"),
        first,
        {
            "Rank": ("rank", number),
            "Asset": ("asset_id", text),
            "Group": ("group_key", text),
            "Size": ("size", digits(3)),
            "Failures a year": ("expected_failures_per_year", digits(2)),
            "If new": ("new_failures_per_year", digits(2)),
            in_currency("Cost", currency): ("replacement_cost", money),
            "NPV": ("npv", money),
            "Chosen": ("chosen", text),
            "Why": lambda row: text(why[row["asset_id"]]),
        },
    )
    blocks = [table, _against_age(tables, first), _chosen(tables, currency), Charts.of("replacements")] if first else []
    return Section("replacements", "What to replace", blocks)


def _against_age(tables: Tables, first: list[Row]) -> Text | None:
    points = {
        ranking: next((row for row in found if row["spent_share"] >= _COMPARED_SHARE), None)
        for ranking in ("risk", "oldest_first")
        if (found := rows(tables, "replacement_curves", by="n_assets", ranking=ranking))
    }
    if (best := points.get("risk")) is None:
        return None
    said = (
        f"The first {counted(best['n_assets'], 'asset')}, {percent(best['spent_share'])} of the cost of replacing all, "
        f"should avoid {number(best['avoided_per_year'], 2)} failures a year"
    )
    if oldest := points.get("oldest_first"):
        said += f"; the oldest {percent(oldest['spent_share'])}, {number(oldest['avoided_per_year'], 2)}"
    unpriced = " With no prices, cost is taken to go with size, or to be equal." * (not first[0]["replacement_cost"])
    return Text(f"{said}.{unpriced}")


def _chosen(tables: Tables, currency: str) -> Text | None:
    if (listed := tables["replacements"]).get("chosen") is None or listed["chosen"].isna().all():
        return None
    chosen = listed[listed["chosen"].eq(True).to_numpy(dtype=bool, na_value=False)]
    if chosen.empty:
        return Text("None is chosen: no replacement pays, or fits the budget.")
    avoided = (chosen["expected_failures_per_year"] - chosen["new_failures_per_year"]).sum()
    worth = "" if chosen["npv"].isna().any() else f", with an NPV of {money(chosen['npv'].sum(), currency)}"
    cost = money(chosen["replacement_cost"].sum(), currency)
    return Text(
        f"Chosen: {counted(len(chosen), 'asset')} for {cost}, to avoid {number(avoided, 2)} failures a year{worth}."
    )
