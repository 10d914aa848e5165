"""A series of redundant subsystems against its norms."""

from collections.abc import Iterator
from functools import partial

from pmfit.formatting import chance, number, percent, reliability_text
from pmfit.present.blocks import Points, Section, digits, ranged, table_of, text
from pmfit.present.rows import Row, Tables, first_row, rows


def system(tables: Tables, currency: str = "") -> Section:
    if not (whole := first_row(tables, "system_reliability")):
        return Section("system", "System", [])
    with_bounds = ranged("reliability", show=reliability_text)
    parts = table_of(
        f"System over a mission of {_span(whole['mission_days'])}",
        rows(tables, "subsystems"),
        {
            "Subsystem": ("subsystem", text),
            "Units": ("n_units", number),
            "May be out": lambda row: number(row["max_out"]) + ", no neighbours" * bool(row["no_neighbours"]),
            "Reliability": lambda row: with_bounds(row) if row["status"] == "ok" else row["status"],
            "P(units fail)": ("units_failure_probability", digits(3)),
            "P(supply fails)": ("supply_failure_probability", digits(3)),
            "Share of risk": ("risk_share", partial(percent, decimals=1)),
            "Note": ("reason", text),
        },
    )
    return Section("system", "System", [parts, Points("", list(_verdict(whole)))])


def _span(days: float) -> str:
    return f"{number(days * 24)} h" if days < 2 else f"{number(days)} days"


def _verdict(row: Row) -> Iterator[str]:
    if row["status"] != "ok":
        yield f"The system is not assessed. {row['reason']}"
        return
    for measure in ("reliability", "availability"):
        norm = row[f"{measure}_norm"]
        against = "" if norm is None else f", {'within' if row[measure] >= norm else 'BELOW'} the norm of {norm}"
        yield f"{measure.capitalize()}: {ranged(measure, show=reliability_text)(row)}{against}."
    yield f"Failure probability: {number(row['failure_probability'])}."
    if row["probability_meets_norm"] is not None:
        yield f"Chance that the norms are kept, given the fits: {chance(row['probability_meets_norm'])}."
    if row["reason"]:
        yield row["reason"]
    elif row["longest_round_days"] is not None:
        yield f"Longest round between checks: {ranged('longest_round', '_days', _span)(row)}."
    yield f"Weakest subsystem: {row['weakest_subsystem']}."
