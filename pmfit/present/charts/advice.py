"""The decision in pictures: what each group saves, and its cost against the interval."""

import numpy as np
from matplotlib.axes import Axes

from pmfit.formatting import money
from pmfit.models.hazard import Array
from pmfit.present.charts import canvas
from pmfit.present.charts.canvas import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, Plot, column, finish, new_axes
from pmfit.present.digest import Digest, Group

_MOST_BARS = 8


def savings(digest: Digest) -> Plot | None:
    shown = [group for group in digest.changes if group.recommendation["saving_per_year"] is not None][:_MOST_BARS]
    if not shown:
        return None
    found, places = [group.recommendation for group in shown], np.arange(len(shown))
    saving, lower, upper = (column(found, name) for name in ("saving_per_year", "saving_lower", "saving_upper"))
    axes = new_axes(f"Saves a year, {digest.currency}" if digest.currency else "Saves a year")
    axes.barh(
        places, saving, min(0.6, 0.2 * len(shown) + 0.1), color=[BLUE if each >= 0 else ORANGE for each in saving]
    )
    axes.hlines(places, lower, upper, color=INK, linewidth=1.2)
    for place, value, end in zip(places, saving, np.fmax(np.fmax(saving, upper), 0), strict=True):
        axes.annotate(money(value), (end, place), (5, 0), textcoords="offset points", va="center")
    axes.axvline(0, color=INK, linewidth=0.8)
    left, right = axes.get_xlim()
    axes.set_xlim(left, right + 0.18 * (right - left))
    canvas.name_bars(axes, [group.key for group in shown])
    return finish(axes, "What each change saves", "The lines are 95% bounds." * bool(np.isfinite(lower).any()))


def cost(digest: Digest, group: Group) -> Plot | None:
    """From all the explanations weighed where the result has them, and otherwise from the selected model."""
    outlook = digest.rows("outlook", group, "interval_days")
    points = [row for row in outlook or digest.rows("cost_curves", group, "interval_days") if row["interval_days"]]
    name, per = ("cost_per_year", "a year") if outlook else ("cost_per_day", "per asset a day")
    total = column(points, name)
    if np.isfinite(total).sum() < 2:
        return None
    size, unit = canvas.age_unit(group, points[len(points) // 2]["interval_days"])
    x = column(points, "interval_days") / size
    axes = new_axes(f"Interval between planned jobs, {unit}", f"{digest.currency or 'Cost'} {per}")
    axes.set_xscale("log")
    axes.fill_between(x, column(points, "cost_lower"), column(points, "cost_upper"), color=BLUE, alpha=0.15, lw=0)
    axes.plot(x, total, color=BLUE, linewidth=2, label="all explanations" if outlook else "the selected model")
    if np.isfinite(logged := column(points, "log_cost_per_year")).any():
        axes.plot(x, logged, color=INK, linewidth=1.1, linestyle="--", label="the log alone")
    never = next((row[name] for row in outlook if row["interval_days"] is None), None)
    marked = _mark(axes, group, size, x, total, never)
    top = max([2.2 * np.nanmin(total), *(1.3 * each for _, each in marked)])
    # The curve is shown where it is within sight, and not far beyond what is marked.
    within, at = x[total <= top], [each for each, _ in marked if each]
    left, right = min([within[0], *at]) / 1.3, max([min(within[-1], 8 * max(at, default=np.inf)), *at]) * 1.3
    seen = [row["interval_days"] for row in points if row["observed"]]
    if (oldest := (max(seen, default=0) if outlook else group.trusted_age_days or np.inf) / size) < right:
        axes.axvspan(max(oldest, left), right, color=GREY, alpha=0.18, linewidth=0, label="ages not observed")
    axes.set(xlim=(left, right), ylim=(0, top))
    canvas.plain_log_ticks(axes.xaxis)
    caption = "Planned jobs and failures together, without monitoring." + " The band is 95% bounds." * bool(outlook)
    return finish(axes, "Cost against the interval", caption)


def _mark(
    axes: Axes, group: Group, size: float, x: Array, total: Array, never: float | None
) -> list[tuple[float | None, float]]:
    """Mark today, the step and the target, and say where. No planned job is a level line, at `never`."""
    row = group.recommendation
    if row["status"] != "ok":
        return []
    marks = [("today" if group.changes else "keep", row["current_interval_days"], ORANGE, "s")]
    if group.changes:
        marks.append(("advised", row["interval_days"], GREEN, "o"))
    if row["limited_by"] and group.policy(row["target_interval_days"]) != group.policy(row["interval_days"]):
        marks.append(("target", row["target_interval_days"], PURPLE, "D"))
    places: list[tuple[float | None, float]] = []
    known = np.isfinite(total)
    for name, days, colour, marker in marks:
        label = f"{name}: {group.span(days)}"
        if days:
            height = float(np.interp(np.log(days / size), np.log(x[known]), total[known]))
            places.append((days / size, height))
            axes.plot([days / size], [height], marker, color=colour, markersize=7, label=label, zorder=5)
        elif never is not None:
            places.append((None, never))
            axes.axhline(never, color=colour, linewidth=1.3, label=label)
    return places
