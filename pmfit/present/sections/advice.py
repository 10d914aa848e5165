"""What to do, and what that is worth in all, as the tables `recommendations` and `economics` have it."""

import math
from collections.abc import Callable, Iterator, Sequence

from pmfit.formatting import chance, counted, money, number
from pmfit.present.blocks import Cell, Column, Figures, Table, bounds, table_of, words
from pmfit.present.digest import Digest, Group
from pmfit.present.rows import Row, count, first_row, no_row, rows
from pmfit.present.sections.worth import outlay

_SHORT_NAME = 40


def by_group(caption: str, groups: Sequence[Group], columns: dict[str, Callable[[Group], str | Cell]]) -> Table | None:
    def of_row(show: Callable[[Group], str | Cell]) -> Column:
        return lambda row: show(row["group"])

    return table_of(
        caption, [{"group": one} for one in groups], {label: of_row(show) for label, show in columns.items()}
    )


def short_name(group: Group) -> str:
    key = " ".join(group.key.split())
    return key if len(key) <= _SHORT_NAME else f"{key[: _SHORT_NAME // 2]}…{key[1 - _SHORT_NAME // 2 :]}"


def subject(group: Group) -> str:
    """A group's name at the start of a sentence."""
    return "Group " * group.key.isdigit() + short_name(group)


def _chance_it_pays(group: Group) -> float | None:
    """A change that a constraint forces at a loss is not made to pay."""
    row = group.recommendation
    return (
        None if row["limited_by"] == "constraint" and (row["saving_per_year"] or 0) < 0 else row["probability_better"]
    )


def advice_columns() -> dict[str, Callable[[Group], str | Cell]]:
    def saving(group: Group) -> Cell:
        value = group.recommendation["saving_per_year"] if group.changes else None
        return Cell(f"costs {money(-value)}" if value and value < 0 else money(value), value)

    def sure(group: Group) -> Cell:
        return Cell(chance(value := _chance_it_pays(group)), value)

    return {
        "Today": lambda group: Cell(group.today.removeprefix("every "), group.recommendation["current_interval_days"]),
        "Do": lambda group: Cell(group.advice, group.recommendation["interval_days"]),
        "Saves a year": saving,
        "How sure": sure,
        "Note": lambda group: "; ".join(group.remarks),
    }


def what_to_do(digest: Digest, groups: Sequence[Group], caption: str = "") -> Table | None:
    return by_group(caption, groups, {"Group": short_name, **advice_columns()})


def the_rest(digest: Digest, shown: int) -> str:
    """What a table of the first groups leaves out."""
    if not (rest := digest.groups[shown:]):
        return ""
    changes = [group.recommendation["saving_per_year"] or 0 for group in rest if group.changes]
    if changes:
        what = f": {len(changes):,} to change, which saves {money(sum(changes), digest.currency)} a year"
    else:
        what = ", to keep as today" if digest.advised else ""
    return f"And {counted(len(rest), 'more group')}{what}."


def verdict(digest: Digest) -> str:
    """The decision in a sentence, or why there is none."""
    groups, changes = digest.groups, digest.changes
    if 0 < len(changes) <= 2:
        named = " ".join(f"{subject(group)}: {group.advice}." if len(groups) > 1 else step(group) for group in changes)
        return named + " Keep the rest as it is." * (len(groups) > len(changes))
    if changes:
        actions = [group.recommendation["action"] for group in changes]
        counts = ", ".join(f"{action} {actions.count(action):,}" for action in dict.fromkeys(actions))
        share = "all" if len(changes) == len(groups) else f"{len(changes):,} of"
        return f"Change the planned work of {share} {counted(len(groups), 'group')}: {counts}."
    if digest.advised:
        unjudged = sum(group.recommendation["status"] != "ok" for group in groups)
        lacking = f" In {unjudged:,} of {len(groups):,} groups there is too little to tell." if unjudged else ""
        return f"Keep today's practice: no change of planned work is shown to pay.{lacking}"
    if not any(group.row["n_failures"] for group in groups):
        return "The log has no failures, so there is nothing to fit and no advice."
    if not any(group.fit["model"] for group in groups):
        return "No group could be fitted, so there is no advice."
    if all(group.row["is_fleet"] for group in groups):
        return "The log names no assets, so it shows a rate and a season, but nothing of ageing or intervals."
    if "costs" in digest.tables and (reason := groups[0].recommendation["reason"]):
        return f"There is no advice on intervals. {reason}"
    return (
        "There is no advice on intervals, because no costs were given: "
        "add --planned-cost and --failure-cost, or [costs] to the project file."
    )


def headline(digest: Digest) -> Row:
    """The scenario that is the whole proposal; empty where it comes to nothing."""
    row = first_row(digest.tables, "economics", headline=True)
    return row if row["npv"] else no_row()


def worth_figures(digest: Digest) -> Figures | None:
    if not (row := headline(digest)):
        return None
    currency, spent = digest.currency, outlay(row)
    spread = "" if row["npv_lower"] is None else f"95% bounds {bounds('npv_lower', 'npv_upper', money)(row)}"
    figures = [
        (
            "Saves a year",
            money(row["cash_flow_per_year"], currency),
            f"after an outlay of {money(spent)}" * (spent > 0),
        ),
        (f"Worth over {row['horizon_years']} years (NPV)", money(row["npv"], currency), spread),
    ]
    if row["probability_positive"] is not None:
        figures.append(("Chance that it pays", chance(row["probability_positive"]), "if the prices hold"))
    return Figures(figures)


def todays_cost(digest: Digest) -> float:
    return sum(group.recommendation["current_cost_per_year"] or 0 for group in digest.groups)


def _other_gains(digest: Digest) -> Iterator[str]:
    best = next(iter(rows(digest.tables, "economics", by="-npv")), no_row())
    if (best["npv"] or 0) > 0:
        saving = money(best["cash_flow_per_year"], digest.currency)
        spent = f" after an outlay of {money(outlay(best))}" * (outlay(best) > 0)
        name = words(best["scenario"]).capitalize()
        yield f"{name} would save {saving} a year, an NPV of {money(best['npv'])}{spent}."
    if count(digest.tables, "replacements"):
        listed = digest.tables["replacements"]
        chosen = listed["chosen"].astype("boolean").to_numpy(dtype=bool, na_value=False)
        if chosen.any() and listed["npv"].notna().to_numpy()[chosen].all():
            sums = (listed[name].to_numpy().sum(where=chosen, initial=0.0) for name in ("replacement_cost", "npv"))
            cost, npv = (money(total, digest.currency) for total in sums)
            yield f"Replacing {counted(int(chosen.sum()), 'asset')}, at {cost}, has an NPV of {npv}."


def scope(digest: Digest) -> str:
    """Why the whole is not the sum of the groups, if it is not; or, where nothing is proposed, what else would pay."""
    if not (row := headline(digest)):
        return " ".join(_other_gains(digest))
    best, *others = rows(digest.tables, "economics", by="-npv")
    said = [f"The proposal is the {words(row['scenario'])} scenario"] if others else []
    if best["npv"] > row["npv"]:
        said[0] += f", though the {words(best['scenario'])} scenario is worth more ({money(best['npv'])})"
    of_groups = sum(group.recommendation["saving_per_year"] or 0 for group in digest.changes)
    if not math.isclose(of_groups, row["cash_flow_per_year"] or 0, rel_tol=0.02):
        said.append("The groups' savings omit the change-over, trips, spares and monitoring")
    return " ".join(f"{sentence}." for sentence in said)


def step(group: Group) -> str:
    """One group's advice as a sentence."""
    if group.changes:
        return f"{group.advice[0].upper()}{group.advice[1:]} (today: {group.today})."
    return f"Keep today's practice ({group.today})." if group.recommendation["action"] else ""


def effects(group: Group, currency: str) -> str:
    """What following it comes to."""
    row, said = group.recommendation, ""
    if not group.changes:
        return said
    if (saving := row["saving_per_year"]) is not None:
        sign = 1 if saving >= 0 else -1
        ends = sorted(sign * row[name] for name in ("saving_lower", "saving_upper") if row[name] is not None)
        spread = f" (95% bounds {' to '.join(map(money, ends))})" if ends else ""
        said += f" That {'saves' if sign > 0 else 'costs a further'} {money(sign * saving, currency)} a year{spread}."
    if _chance_it_pays(group) is not None:
        said += f" The chance that it pays is {chance(row['probability_better'])}."
    if None not in (row["current_failures_per_year"], row["failures_per_year"]):
        before, after = (number(row[name], 2) for name in ("current_failures_per_year", "failures_per_year"))
        said += f" Failures a year {f'stay at {after}' if before == after else f'go from {before} to {after}'}"
        said += ", before monitoring." if row["monitored"] else "."
    if row["jobs_due_now"]:
        said += f" It makes {counted(round(row['jobs_due_now']), 'job')} due at once."
    return said.strip()
