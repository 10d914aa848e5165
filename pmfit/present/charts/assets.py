"""Assets one by one: what replacing them avoids, how well their risks were foretold, and what alarms foretell."""

import numpy as np

from pmfit.formatting import number
from pmfit.present.charts import canvas
from pmfit.present.charts.canvas import BLUE, GREY, INK, ORANGE, SERIES, Plot, column, finish, new_axes
from pmfit.present.digest import Digest
from pmfit.present.rows import first_row, rows

_MOST_BARS = 10


def replacements(digest: Digest) -> Plot | None:
    priced = first_row(digest.tables, "replacements")["replacement_cost"] is not None
    spent = f"Spent, {digest.currency}" if digest.currency else "Spent"
    axes = new_axes(spent if priced else "Share of the cost of replacing all", "Failures avoided a year")
    for ranking, label, colour in (("risk", "down the list", BLUE), ("oldest_first", "oldest first", ORANGE)):
        if points := rows(digest.tables, "replacement_curves", by="n_assets", ranking=ranking):
            x, avoided = column(points, "spent" if priced else "spent_share"), column(points, "avoided_per_year")
            axes.plot(np.append(0, x), np.append(0, avoided), color=colour, label=label)
    if not axes.lines:
        return None
    if not priced:
        axes.xaxis.set_major_formatter(lambda value, _: f"{value:.0%}")
    axes.set_xlim(left=0)
    axes.locator_params("x", nbins=5)
    return finish(axes, "Failures avoided against money spent", "As the risks foretell it; the steeper, the better.")


def calibration(digest: Digest) -> Plot | None:
    """On square-root scales, which spread small chances apart and still have a place for zero."""
    found = rows(digest.tables, "backtest_calibration", by="predicted_probability")
    if len(found) < 2:
        return None
    axes = new_axes("Chance of a failure, as foretold", "Share that failed")
    for horizon, colour in zip(sorted({row["horizon_days"] for row in found}), SERIES, strict=False):
        bins = [row for row in found if row["horizon_days"] == horizon]
        said, seen = (np.sqrt(column(bins, f"{name}_probability")) for name in ("predicted", "observed"))
        lower, upper = (np.sqrt(column(bins, f"observed_probability_{end}")) for end in ("lower", "upper"))
        axes.vlines(said, lower, upper, color=colour, linewidth=0.9)
        axes.plot(said, seen, "o", color=colour, markersize=3.5, label=f"within {number(horizon)} days")
    top = min(max(axes.get_xlim()[1], axes.get_ylim()[1]), 1.02)
    axes.plot([0, top], [0, top], color=INK, linewidth=0.8, zorder=1)
    levels = np.array(
        [0, 0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 1] if top > 0.45 else [0, 0.001, 0.01, 0.02, 0.05, 0.1, 0.2]
    )
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks(np.sqrt(levels), [f"{100 * level:g}%" for level in levels])
    axes.set(xlim=(0, top), ylim=(0, top))
    caption = "Assets in classes of risk at past cut-offs, with 95% bounds. Right risks lie on the diagonal."
    return finish(axes, "Calibration of the assets' risk", caption)


def alarms(digest: Digest) -> Plot | None:
    if not (found := rows(digest.tables, "alarms", _MOST_BARS, by="-n_detected", status="credited")):
        return None
    axes, places = new_axes("Share"), np.arange(len(found))
    axes.barh(places - 0.18, column(found, "detection_share"), 0.36, color=BLUE, label="of failures foretold")
    lower, upper = (column(found, f"detection_share_{end}") for end in ("lower", "upper"))
    axes.hlines(places - 0.18, lower, upper, color=INK, linewidth=1)
    axes.barh(places + 0.18, column(found, "false_alarm_share"), 0.36, color=GREY, label="of alarms false")
    axes.set_xlim(0, 1)
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:.0%}")
    canvas.name_bars(axes, [f"{row['group_key']}: {row['alarm']}" for row in found])
    return finish(axes, "What each alarm foretells", "Net of chance, with 95% bounds.")
