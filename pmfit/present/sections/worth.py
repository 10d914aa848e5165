"""What a change is worth: the scenarios, the regimes side by side, k1 to k4, cash flows and pilots."""

from collections.abc import Callable
from functools import partial
from typing import Any

from pmfit.formatting import chance, money, number, percent
from pmfit.present.blocks import (
    Charts,
    Points,
    Section,
    Table,
    Text,
    bounds,
    digits,
    first_of,
    in_currency,
    table_of,
    text,
    words,
)
from pmfit.present.rows import Row, Tables, count, first_row, rows

_MOST_ROWS = 12
_INDICATORS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "Mean interval, days": ("interval_days", digits(3)),
    "Failures a year": ("failures_per_year", number),
    "Planned jobs a year": ("planned_jobs_per_year", number),
    "Prompted jobs a year": ("prompted_jobs_per_year", number),
    "False alarms a year": ("false_alarms_per_year", number),
    "Crew trips a year": ("trips_per_year", number),
    "Mean restoration, hours": ("restoration_hours", digits(3)),
    "Downtime, hours a year": ("downtime_hours_per_year", number),
    "Availability of an asset": ("availability", partial(percent, decimals=4)),
    "Cost a year": ("cost_per_year", number),
}


def worth(tables: Tables, currency: str = "") -> Section:
    """Sums are given to the unit, so that a stated case can be checked."""
    found = rows(tables, "economics")
    blocks = [
        scenarios(tables, currency, exact),
        Points("", [_meaning(row) for row in found]),
        Charts.of("cash_flow", "sensitivity", "cost_structure"),
        _breakdown(tables, found, currency),
        indicators(tables, currency),
        _coefficients(tables),
        *_of_headline(tables),
        *_pilots(tables),
        Points("Assumptions", [row["assumption"] for row in rows(tables, "assumptions")]),
    ]
    return Section("worth", "What it is worth", blocks)


def exact(value: float | None) -> str:
    return "-" if value is None else f"{round(value):,}" if abs(value) >= 100 else number(round(value, 2) + 0.0)


def outlay(scenario: Row) -> float:
    """All that is paid at the start."""
    return sum(scenario[name] or 0 for name in ("investment", "rollout_cost", "catch_up_cost"))


def scenarios(tables: Tables, currency: str = "", show: Callable[[Any], str] = money) -> Table | None:
    """The NPV table, a line a scenario."""
    found = rows(tables, "economics")
    if not found:
        return None
    caption = f"Worth over {found[0]['horizon_years']} years at {percent(found[0]['discount_rate'], 1)}"
    return table_of(
        caption + (f", in {currency}" if currency else ""),
        found,
        {
            "Scenario": ("scenario", words),
            "Saves a year": ("cash_flow_per_year", show),
            "Outlay": lambda row: show(outlay(row) or None),
            "NPV": ("npv", show),
            "95% bounds": bounds("npv_lower", "npv_upper", show),
            "Chance it pays": ("probability_positive", chance),
            "IRR": ("irr", lambda rate: "over 1,000%" if rate and rate > 10 else percent(rate, 1)),
            "Payback, years": lambda row: number(row["discounted_payback_years"] or None, 2),
        },
    )


def _meaning(row: Row) -> str:
    remarks = [row["description"]]
    if row["irr_reason"]:
        remarks.append(f"no IRR, as {row['irr_reason']}")
    if row["discounted_payback_years"] is None and outlay(row) > 0:
        remarks.append("not repaid within the horizon")
    return f"{words(row['scenario']).capitalize()}: {'; '.join(remarks)}."


def _breakdown(tables: Tables, found: list[Row], currency: str) -> Table | None:
    def line(label: str, name: str, show: Callable[[Any], str] = exact) -> list[str]:
        return [label, *(show(row[name]) for row in found)]

    heads: dict[str, dict[str, float]] = {}
    for row in rows(tables, "savings"):
        heads.setdefault(row["head"], {})[row["scenario"]] = row["saving_per_year"]
    lines = [
        line("Investment", "investment"),
        line("Roll-out cost", "rollout_cost"),
        line("Jobs due at once", "catch_up_cost"),
        line("Saving a year", "saving_per_year"),
        *([f"  {words(head)}", *(exact(saved.get(row["scenario"])) for row in found)] for head, saved in heads.items()),
        line("Running cost a year", "opex_per_year"),
        line("Yearly effect", "yearly_effect"),
        line("Simple payback, years", "simple_payback_years", digits(3)),
        line("TCO before", "tco_before"),
        line("TCO after", "tco"),
    ]
    lines = [each for each in lines if set(each[1:]) - {"-", "0"}]
    header = ["", *(words(row["scenario"]) for row in found)]
    return Table.of(in_currency("What makes it up", currency), header, lines) if lines else None


def indicators(tables: Tables, currency: str = "") -> Table | None:
    if not (regimes := rows(tables, "indicators", group_key=None)):
        return None
    today, *others = regimes

    def change(row: Row, name: str) -> str:
        if name == "availability" or not today[name] or row[name] is None:
            return ""
        return f"{round(row[name] / today[name] - 1, 3) + 0.0:+.1%}"

    lines = [
        [label, show(today[name]), *(cell for row in others for cell in (show(row[name]), change(row, name)))]
        for label, (name, show) in _INDICATORS.items()
        if any(row[name] for row in regimes)
    ]
    header = ["", "today", *(cell for row in others for cell in (row["regime"], "change"))]
    unit = f", costs in {currency}" if currency else ""
    return Table.of(f"Today and the proposal ({number(today['n_assets'])} assets{unit})", header, lines)


def _coefficients(tables: Tables) -> Table | None:
    """A coefficient that nothing informs in any group is left out; the assumptions name it."""
    groups: dict[str, Row] = {}
    for row in rows(tables, "coefficients", used=True):
        groups.setdefault(row["group_key"], dict.fromkeys(("k1", "k2", "k3", "k4")))[row["coefficient"]] = row

    def share(row: Row | None) -> str:
        if row is None or (row["origin"] == "assumed" and not row["estimate"]):
            return "-"
        spread = "" if row["lower"] in (None, row["upper"]) else f" ({bounds('lower', 'upper', percent)(row)})"
        return f"{percent(row['estimate'])}{spread}, {row['origin']}"

    falling = ("failures", "labour", "downtime", "materials")
    return table_of(
        first_of("The share by which each falls (negative: it rises)", _MOST_ROWS, len(groups), "coefficients"),
        [{"group": key, **found} for key, found in list(groups.items())[:_MOST_ROWS]],
        {"Group": ("group", text)} | {f"k{n} {what}": (f"k{n}", share) for n, what in enumerate(falling, start=1)},
    )


def _of_headline(tables: Tables) -> list[Table | None]:
    headline = first_row(tables, "economics", headline=True)
    if not (headline["npv"] or outlay(headline)):
        return []
    scenario = headline["scenario"]
    flows = table_of(
        f"Cash flow: {words(scenario)}",
        rows(tables, "cash_flows", scenario=scenario),
        {
            "Year": ("year", text),
            "Cash flow": ("cash_flow", exact),
            "Discounted": ("discounted_cash_flow", exact),
            "Cumulative": ("cumulative_discounted", exact),
        },
    )
    inputs = table_of(
        "One input at a time",
        rows(tables, "sensitivity", scenario=scenario),
        {
            "Input": ("input", text),
            "Value": ("base_value", number),
            "NPV at -20%": ("npv_at_low", exact),
            "NPV at +20%": ("npv_at_high", exact),
            "NPV is 0 at": ("break_even", number),
        },
    )
    return [flows, inputs]


def _pilots(tables: Tables) -> list[Table | Text | None]:
    if not (found := rows(tables, "pilots", _MOST_ROWS, by="rank")):
        return []
    table = table_of(
        first_of("Pilots for monitoring", _MOST_ROWS, count(tables, "pilots"), "pilots"),
        found,
        {
            "Rank": ("rank", number),
            found[0]["kind"].title(): ("name", text),
            "Assets": ("n_assets", number),
            "Outlay": ("outlay", exact),
            "NPV": ("npv", exact),
            "Chance it pays": ("probability_positive", chance),
            "Chosen": ("chosen", text),
        },
    )
    if not (chosen := rows(tables, "pilots", chosen=True)):
        return [table, Text("None is chosen: none both pays and fits the budget.")]
    spent, npv = (exact(sum(row[name] for row in chosen)) for name in ("outlay", "npv"))
    return [table, Text(f"{len(chosen):,} chosen: outlay {spent}, NPV {npv}.")]
