"""What the costs are made of, the cash flow, and what the NPV hangs on."""

import numpy as np

from pmfit.formatting import money
from pmfit.present.blocks import in_currency, words
from pmfit.present.charts import canvas
from pmfit.present.charts.canvas import BLUE, GREEN, INK, ORANGE, SERIES, Plot, column, finish, new_axes
from pmfit.present.digest import Digest
from pmfit.present.rows import first_row, rows

_MOST_INPUTS = 9


def cost_structure(digest: Digest) -> Plot | None:
    costs: dict[str, dict[str, float]] = {}
    for scenario in rows(digest.tables, "economics"):
        if (name := scenario["scenario"]) != "monitoring_added":
            heads = rows(digest.tables, "savings", scenario=name)
            costs.setdefault("today", {row["head"]: row["cost_before_per_year"] or 0 for row in heads})
            costs[name] = {row["head"]: row["cost_after_per_year"] or 0 for row in heads}
            costs[name]["monitoring"] = scenario["opex_per_year"] or 0
    return _stacked("Cost structure", "The whole fleet, today and in each scenario.", costs, digest.currency)


def simulated_cost_structure(digest: Digest) -> Plot | None:
    costs: dict[str, dict[str, float]] = {}
    for row in rows(digest.tables, "simulation"):
        if row["indicator"].endswith("_cost_per_year"):
            costs.setdefault(row["strategy"], {})[row["indicator"].removesuffix("_cost_per_year")] = row["mean"] or 0
    return _stacked("Simulated cost structure", "The means of the runs.", costs, digest.currency)


def _stacked(title: str, caption: str, costs: dict[str, dict[str, float]], currency: str) -> Plot | None:
    if not any(any(parts.values()) for parts in costs.values()):
        return None
    axes, places, left = new_axes(f"{currency or 'Cost'} a year"), np.arange(len(costs)), np.zeros(len(costs))
    for place, head in enumerate(dict.fromkeys(head for parts in costs.values() for head in parts)):
        width = np.array([parts.get(head, 0.0) for parts in costs.values()])
        if width.any():
            axes.barh(places, width, 0.6, left, color=SERIES[place % len(SERIES)], label=words(head))
            left = left + width
    for place, total in enumerate(left):
        axes.annotate(money(total), (total, place), (4, 0), textcoords="offset points", va="center")
    axes.set_xlim(0, 1.18 * left.max())
    canvas.name_bars(axes, [words(name) for name in costs])
    return finish(axes, title, caption)


def cash_flow(digest: Digest) -> Plot | None:
    scenarios = rows(digest.tables, "economics")
    if not any(row["npv"] for row in scenarios):
        return None
    axes = new_axes("Year", digest.currency)
    axes.axhline(0, color=INK, linewidth=0.8)
    for scenario, colour, style in zip(scenarios, (BLUE, GREEN, ORANGE), ("o-", "o-", ":"), strict=False):
        years = rows(digest.tables, "cash_flows", by="year", scenario=scenario["scenario"])
        year, total = column(years, "year"), column(years, "cumulative_discounted")
        axes.plot(year, total, style, color=colour, markersize=3.5, label=words(scenario["scenario"]))
    axes.locator_params("x", integer=True)
    return finish(axes, "Cumulative discounted cash flow", "A scenario has paid back where its line crosses zero.")


def sensitivity(digest: Digest) -> Plot | None:
    headline = first_row(digest.tables, "economics", headline=True)
    found = rows(digest.tables, "sensitivity", scenario=headline["scenario"])
    inputs = [row for row in found if row["npv_at_low"] != row["npv_at_high"]]
    inputs = sorted(inputs, key=lambda row: -abs(row["npv_at_high"] - row["npv_at_low"]))[:_MOST_INPUTS]
    if not inputs:
        return None
    axes, npv = new_axes(in_currency("NPV", digest.currency)), headline["npv"]
    axes.use_sticky_edges = False
    for name, colour, label in (("npv_at_low", ORANGE, "a fifth lower"), ("npv_at_high", BLUE, "a fifth higher")):
        axes.barh(np.arange(len(inputs)), column(inputs, name) - npv, 0.65, npv, color=colour, label=label)
    axes.axvline(npv, color=INK, linewidth=0.8)
    canvas.name_bars(axes, [words(row["input"]) for row in inputs])
    caption = f"The {words(headline['scenario'])} scenario, with one input changed at a time."
    return finish(axes, "What the NPV hangs on", caption)
