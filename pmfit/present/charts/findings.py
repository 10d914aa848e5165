"""The plot that shows a finding: what the log holds, against what it would hold without the mechanism."""

import calendar

import numpy as np

from pmfit.formatting import number
from pmfit.present.charts import canvas
from pmfit.present.charts.canvas import GREY, RED, Plot, column, finish, new_axes
from pmfit.present.digest import Digest, Group
from pmfit.present.sections.findings import name_of

AXES = {
    "wear": ("Age", "Failures"),
    "season": ("", "Failures"),
    "unlike_assets": ("Failures on an asset", "Assets"),
    "repeat_failures": ("Days since a repair", "Failures"),
    "induced_failures": ("Days since a planned job", "Failures"),
    "common_cause_days": ("Failures on a day", "Days"),
    "trend": ("", "Failures"),
    "usage_clock": ("Usage", "Failures"),
    "partial_service": ("Days since the last failure", "Failures"),
    "irregular_jobs": ("Age at a planned job, days", "Jobs"),
}
"""The labels of each finding's plot."""


def finding(name: str, digest: Digest, group: Group) -> Plot | None:
    points = digest.rows("finding_points", group, "x", finding=name)
    if len(points) < 2:
        return None
    x, observed, expected = (column(points, each) for each in ("x", "observed", "expected"))
    x_label, y_label = AXES[name]
    if name == "wear":
        size, unit = canvas.age_unit(group, x[-1])
        x, x_label = x / size, f"{x_label}, {unit}"
    axes, places = new_axes(x_label, y_label), np.arange(len(x))
    # The points stand for bands of uneven width, so each gets a place of its own.
    axes.bar(places, observed, 0.8, color=GREY, label="the log")
    if np.isfinite(expected).any():
        axes.plot(places, expected, "o-", color=RED, markersize=3.5, label="expected without it")
    if name == "common_cause_days":
        axes.set_yscale("log")
        axes.set_ylim(bottom=0.5)
        canvas.plain_log_ticks(axes.yaxis)
    every = 1 if name == "season" else -(-len(x) // 8)
    axes.set_xticks(places[::every], [_tick(name, value, np.ptp(x)) for value in x[::every]])
    axes.grid(axis="x", visible=False)
    message = next((row["message"] for row in group.findings if row["finding"] == name), "")
    return finish(axes, name_of(name).capitalize(), message or "")


def _tick(name: str, value: float, span: float) -> str:
    if name == "season":
        return calendar.month_abbr[round(value)]
    if name == "trend":
        return f"{int(value)}" if span > 8 else f"{int(value)}-{int(value % 1 * 12) + 1:02}"
    return number(value, 2)
