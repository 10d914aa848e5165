"""The repair rule, the repair list, and how often to check."""

from collections.abc import Iterator

from pmfit.formatting import chance, number, percent
from pmfit.present.blocks import Block, Section, Table, Text, digits, first_of, in_currency, ranged, table_of, text
from pmfit.present.rows import Row, Tables, count, rows

_MOST_ROWS = 20


def inspections(tables: Tables, currency: str = "") -> Section:
    blocks: list[Block | None] = []
    for rule in rows(tables, "inspection_rule"):
        if rule["status"] == "ok":
            blocks += [*_rule(rule, rows(tables, "inspection_bands")), *_repairs(tables, rule, currency)]
        else:
            blocks.append(Text(f"No repair decisions. {rule['reason']}"))
    rejects = table_of(
        f"Rejected records: {count(tables, 'inspection_rejects'):,}",
        rows(tables, "inspection_rejects", _MOST_ROWS),
        {"Row": ("row_number", text), "Reason": ("reason", text), "Value": ("detail", text)},
    )
    return Section("inspections", "Inspections", [*blocks, rejects, _periods(tables, currency)])


def _rule(rule: Row, bands: list[Row]) -> Iterator[Block | None]:
    def band(row: Row) -> str:
        above = "" if row["score_above"] is None else f"above {number(row['score_above'])}, "
        return f"{above}up to {number(row['score_up_to'])}"

    prior = f"a {'mean ' * (rule['prior_origin'] == 'age')}prior of {number(rule['prior_unfit'], 3)} unfit"
    origin = "estimated from past outcomes" if rule["diagnostic"] == "estimated" else "as stated"
    yield table_of(
        f"Diagnostic matrix, {origin}, at {prior}",
        bands,
        {
            "Score": band,
            "P(band | fit)": ("probability_if_fit", number),
            "P(band | unfit)": ("probability_if_unfit", number),
            "P(unfit | band)": ("probability_unfit", number),
            "Decision": ("decision", text),
        },
    )
    yield Text(rule["reason"] or f"At {prior}, repair at a score of {number(rule['threshold_score'])} or less.")
    yield Text(
        f"The rule repairs {percent(rule['false_alarm_rate'], 1)} of fit elements and passes "
        f"{percent(rule['miss_rate'], 1)} of unfit ones; its mean risk is {number(rule['mean_risk'])} an element."
    )


def _repairs(tables: Tables, rule: Row, currency: str) -> Iterator[Block | None]:
    if not (total := count(tables, "inspection_repairs")):
        return
    elements = tables["inspection_repairs"]
    caption = f"Repair {elements['repair_rank'].notna().sum():,} of {total:,} inspected elements"
    yield table_of(
        first_of(caption, _MOST_ROWS, total, "inspection_repairs"),
        rows(tables, "inspection_repairs", _MOST_ROWS, by="repair_rank"),
        {
            "Rank": ("repair_rank", number),
            "Element": ("asset_id", text),
            "Score": ("score", digits(3)),
            "P(unfit)": ranged("probability_unfit", show=lambda value: "-" if value is None else f"{value:.3f}"),
            "Decision": ("decision", text),
            in_currency("Loss if left", currency): ("loss_if_left", number),
            "If repaired": ("loss_if_repaired", number),
            "Cost": ("repair_cost", number),
            "Note": lambda row: f"{'Over budget.' * (row['funded'] is False)} {row['reason'] or ''}".strip(),
        },
    )
    if rule["budget"] is not None:
        yield Text(
            f"The budget of {number(rule['budget'])} funds {elements['funded'].eq(True).sum():,} repairs for "
            f"{number(rule['funded_cost'])}, which avoid an expected loss of {number(rule['funded_saving'])}."
        )


def _periods(tables: Tables, currency: str) -> Table | None:
    periods = rows(tables, "inspection_periods")

    def note(row: Row) -> str:
        surety = "" if row["probability_cheapest"] is None else f" ({chance(row['probability_cheapest'])} sure)"
        notes = [
            f"the cheaper{surety}" if len(periods) > 1 and row["cheapest"] else None,
            "outside the ages observed" if row["extrapolated"] else None,
            row["reason"],
        ]
        return "; ".join(filter(None, notes))

    return table_of(
        "How often to check",
        periods,
        {
            "Checks": ("policy", text),
            "Period, days": ranged("period", "_days"),
            in_currency("One check", currency): ("check_cost", number),
            in_currency("Per element and day", currency): ranged("cost_per_day"),
            "Note": note,
        },
    )
