"""Failures by month: the log's, the forecast, and how past forecasts fared."""

import numpy as np
from matplotlib.axes import Axes

from pmfit.present.charts import canvas
from pmfit.present.charts.canvas import BLUE, GREY, INK, ORANGE, Plot, column, date_column, finish, new_axes
from pmfit.present.digest import Digest, Group
from pmfit.present.rows import Row, count, no_row, rows_in


def of_group(digest: Digest, group: Group) -> Plot | None:
    months = digest.rows("monthly_failures", group, "month")
    if len(months) < 2:
        return None
    axes = _logged(months)
    if months[0]["expected_failures"] is not None:
        exposure, expected = column(months, "exposure_days"), column(months, "expected_failures")
        if exposure[-1] < 0.8 * exposure[-2]:  # A month just begun would look like a fall.
            expected[-1] = np.nan
        axes.plot(date_column(months, "month") + 15, expected, color=BLUE, linewidth=_width(months), label="the model")
    if ahead := [row for row in digest.rows("forecast", group, "month") if row["period_days"] > 27]:
        middle = date_column(ahead, "month") + 15
        axes.fill_between(middle, column(ahead, "lower"), column(ahead, "upper"), color=ORANGE, alpha=0.2, linewidth=0)
        expected = column(ahead, "expected_failures")
        axes.plot(middle, expected, color=ORANGE, linewidth=_width(months), label="forecast, 95% bounds")
    return _finished(axes, "Failures by month", digest, [group])


def of_fleet(digest: Digest) -> Plot | None:
    if not count(digest.tables, "monthly_failures"):
        return None
    months = rows_in(digest.tables["monthly_failures"].groupby("month", as_index=False)["n_failures"].sum())
    if len(months) < 2:
        return None
    axes = _logged(months)
    if count(digest.tables, "forecast"):
        whole = digest.tables["forecast"].query("period_days > 27")
        if ahead := rows_in(whole.groupby("month", as_index=False)["expected_failures"].sum()):
            middle, expected = date_column(ahead, "month") + 15, column(ahead, "expected_failures")
            axes.plot(middle, expected, color=ORANGE, linewidth=_width(months), label="forecast")
    return _finished(axes, "All failures by month", digest, digest.groups)


def _width(months: list[Row]) -> float:
    return 1.6 if len(months) < 150 else 0.8


def _logged(months: list[Row]) -> Axes:
    axes, first = new_axes("", "Failures a month"), date_column(months, "month")
    edges = np.append(first, (first[-1].astype("datetime64[M]") + 1).astype("datetime64[D]"))
    counts = np.append(column(months, "n_failures"), 0)
    axes.fill_between(edges, counts, step="post", color=GREY, alpha=0.7, linewidth=0.3, label="the log")
    return axes


def _finished(axes: Axes, title: str, digest: Digest, groups: list[Group]) -> Plot:
    axes.set_ylim(bottom=0)
    axes.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    canvas.date_ticks(axes.xaxis)
    months = digest.tables["monthly_failures"]
    shown = months.loc[months["group_key"].isin([group.key for group in groups]), "n_failures"].sum()
    left_out = round(sum(group.row["n_failures"] or 0 for group in groups) - shown)
    caption = "The forecast assumes that planned jobs go on as today."
    return finish(axes, title, caption + f" Failures that no fit used ({left_out:,}) are left out." * (left_out > 0))


def backtest(digest: Digest, group: Group) -> Plot | None:
    def newest(model: str) -> list[Row]:
        found = sorted(
            digest.rows("backtest_months", group, model=model), key=lambda row: (row["month"], row["cutoff"])
        )
        by_month = {row["month"][:7]: row for row in found}
        if not by_month:
            return []
        span = np.arange(np.datetime64(min(by_month)), np.datetime64(max(by_month)) + 1)
        # A month between two cut-offs' horizons is a gap in the lines.
        return [by_month.get(str(month)) or no_row() | {"month": f"{month}-01"} for month in span]

    chosen, constant = newest("selected"), newest("constant_rate")
    if len(chosen) < 2:
        return None
    axes, month = new_axes("", "Failures a month"), date_column(chosen, "month") + 15
    axes.fill_between(month, column(chosen, "lower"), column(chosen, "upper"), color=BLUE, alpha=0.15, linewidth=0)
    axes.plot(month, column(chosen, "expected_failures"), color=BLUE, label="forecast, 95% bounds")
    flat = column(constant, "expected_failures")
    axes.plot(date_column(constant, "month") + 15, flat, color=ORANGE, linewidth=1.2, label="constant rate")
    axes.plot(month, column(chosen, "n_failures"), "o", color=INK, markersize=3, label="what happened")
    axes.set_ylim(bottom=0)
    canvas.date_ticks(axes.xaxis)
    return finish(axes, f"Past forecasts of {group.key}", "Each month as forecast from the last cut-off before it.")
