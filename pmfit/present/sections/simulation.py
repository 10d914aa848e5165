"""A simulated year of one site under each strategy."""

from pmfit.formatting import number
from pmfit.present.blocks import Charts, Points, Section, Table, bounds, words
from pmfit.present.rows import Row, Tables, rows

_LABELS = {
    "failures_per_year": "Failures",
    "planned_jobs_per_year": "Planned jobs",
    "prompted_jobs_per_year": "Prompted jobs",
    "trips_per_year": "Crew trips",
    "restoration_hours": "Mean restoration, hours",
    "downtime_hours_per_year": "Downtime, hours",
    "availability": "Availability of an asset",
    "planned_work_cost_per_year": "Cost of planned work",
    "repairs_cost_per_year": "Cost of repairs",
    "downtime_cost_per_year": "Cost of downtime",
    "trips_cost_per_year": "Cost of planned trips",
    "spares_cost_per_year": "Cost of holding spares",
    "cost_per_year": "Whole cost",
}


def simulation(tables: Tables, currency: str = "") -> Section:
    found = rows(tables, "simulation")
    assumed = Points("Assumptions", [row["assumption"] for row in rows(tables, "simulation_assumptions")])
    chart = Charts.of("simulated_cost_structure")
    return Section("simulation", "Simulation", [_strategies(found, currency), chart, assumed] if found else [])


def _strategies(found: list[Row], currency: str) -> Table:
    cells: dict[str, list[Row]] = {}
    for row in found:
        cells.setdefault(row["indicator"], []).append(row)
    lines = [
        [label, *(_with_margin(row["mean"], row["upper"], name == "availability") for row in cells[name])]
        for name, label in _LABELS.items()
        if any(row["mean"] for row in cells.get(name, ()))
    ]
    costs, first = cells["cost_per_year"], found[0]
    lines.append(["  against today", *(_with_margin(row["change"], row["change_upper"]) for row in costs)])
    lines.append(["  in 95% of runs", *map(bounds("run_lower", "run_upper"), costs)])
    where = "the fleet" if first["site"] is None else f"site {first['site']}"
    unit = f", in {currency}" if currency else ""
    title = f"A year of {where} ({first['n_assets']:,} assets{unit}): means of {first['runs']:,} runs, 95% bounds"
    return Table.of(title, ["", *(words(row["strategy"]) for row in costs)], lines)


def _with_margin(mean: float | None, upper: float | None, fine: bool = False) -> str:
    if mean is None or upper is None:
        return "-"
    if fine:
        return f"{mean:.6f} +/- {upper - mean:.6f}"
    return number(mean) if upper - mean <= 1e-9 * abs(mean) else f"{number(mean)} +/- {number(upper - mean, 2)}"
