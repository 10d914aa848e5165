"""The constrained plan, its work list and the spares."""

from collections.abc import Iterator
from functools import partial

from pmfit.formatting import number, percent, reliability_text
from pmfit.present.blocks import Section, Table, Text, digits, first_of, in_currency, table_of, text
from pmfit.present.policy import policy
from pmfit.present.rows import Row, Tables, count, rows

_MOST_ROWS = 30
_MOST_JOBS = 15


def plan(tables: Tables, currency: str = "") -> Section:
    totals = [sentence for row in rows(tables, "plan_totals") for sentence in _totals(row, currency)]
    blocks = [_policies(tables, currency), Text(" ".join(totals)), *_constraints(tables, currency)]
    return Section("plan", "Plan and work list", [*blocks, _jobs(tables), _spares(tables)])


def _policies(tables: Tables, currency: str) -> Table | None:
    return table_of(
        first_of("The plan", _MOST_ROWS, count(tables, "plan"), "plan"),
        rows(tables, "plan", _MOST_ROWS),
        {
            "Group": ("group_key", text),
            "Class": ("criticality_class", number),
            "Assets": ("n_assets", number),
            "Policy": lambda row: policy(row["interval_days"], monitored=row["monitored"]),
            "Reliability": ("reliability", reliability_text),
            "Availability": ("availability", partial(percent, decimals=3)),
            "Failures a year": ("failures_per_year", digits(3)),
            in_currency("Cost a year", currency): ("cost_per_year", number),
            "Note": lambda row: "beyond the ages observed" if row["extrapolated"] else "",
        },
    )


def _totals(row: Row, currency: str) -> Iterator[str]:
    cost = row["cost_per_year"]
    extra = cost - row["unconstrained_cost_per_year"]
    added = f", of which the constraints add {number(extra)}" if extra > 1e-6 * cost else ""
    yield f"Cost with trips: {number(cost)} {f'{currency} a year'.strip()}{added}."
    hours = "" if row["crew_hours_per_year"] is None else f", {number(row['crew_hours_per_year'])} crew hours"
    trips = f", {number(row['trips_per_year'], 3)} planned trips" if (row["trips_per_year"] or 0) >= 1 else ""
    yield f"A year of it takes: a budget of {number(row['spend_per_year'])}{hours}{trips}."
    if (row["optimality_gap"] or 0) > 1e-3:
        yield f"The search stopped early: a plan up to {row['optimality_gap']:.1%} cheaper is not ruled out."


def _constraints(tables: Tables, currency: str) -> list[Table | Text | None]:
    def level(name: str, row: Row) -> str:
        is_share = "reliability" in row["constraint_name"] or row["constraint_name"] == "availability"
        return reliability_text(row[name]) if is_share else number(row[name], 3)

    pressing = [row for row in rows(tables, "plan_constraints") if row["status"] != "slack"]
    pressing.sort(key=lambda row: (row["status"] != "unmet", -(row["cost_per_year"] or 0)))
    table = table_of(
        first_of("Constraints that bind or cannot be met", _MOST_ROWS, len(pressing), "plan_constraints"),
        pressing[:_MOST_ROWS],
        {
            "Constraint": ("constraint_name", text),
            "Group": lambda row: row["group_key"] or "all",
            "Status": ("status", text),
            "Required": ("required", digits(9)),
            "Plan": partial(level, "achieved"),
            "Nearest": partial(level, "nearest"),
            in_currency("Costs a year", currency): ("cost_per_year", number),
        },
    )
    slack = count(tables, "plan_constraints") - len(pressing)
    return [table, Text(f"Constraints that hold at no cost: {slack:,}.") if slack else None]


def _jobs(tables: Tables) -> Table | None:
    return table_of(
        first_of("Work list, most urgent first", _MOST_JOBS, count(tables, "work_list"), "work_list"),
        rows(tables, "work_list", _MOST_JOBS, by="priority"),
        {
            "Date": ("planned_on", text),
            "Asset": ("asset_id", text),
            "Group": ("group_key", text),
            "Site": ("site", text),
            "Job": ("job", text),
            "Due": ("due_on", text),
            "At reading": lambda row: number(row.get("due_reading")),
            "Fails in 30 days": ("failure_probability_30d", partial(percent, decimals=1)),
        },
    )


def _spares(tables: Tables) -> Table | None:
    return table_of(
        first_of("Spares", _MOST_ROWS, count(tables, "spares"), "spares"),
        rows(tables, "spares", _MOST_ROWS),
        {
            "Type": ("asset_type", text),
            "Used a year": ("demand_per_year", digits(3)),
            "Lead time, days": ("lead_time_days", number),
            "Peak demand in it": ("lead_time_demand", digits(3)),
            "Stock": ("stock", number),
            "Covers": ("achieved_level", partial(percent, decimals=1)),
        },
    )
