"""The plot that shows a finding: what the log holds, against what it would hold without the mechanism."""

import calendar

import numpy as np

from pmfit.formatting import number
from pmfit.present.charts import canvas
from pmfit.present.charts.canvas import GREY, RED, Plot, column, finish, new_axes
from pmfit.present.digest import Digest, Group
from pmfit.present.sections.findings import name_of

_MOST_BARS = 25
AXES = {
    "wear": ("Age", "Failures"),
    "season": ("", "Failures"),
    "unlike_assets": ("Failures on an asset", "Assets"),
    "repeat_failures": ("Days since a repair", "Failures"),
    "induced_failures": ("Days since a planned job", "Failures"),
    "common_cause_days": ("Failures on a day", "Days"),
    "trend": ("", "Failures"),
    "usage_clock": ("Usage, as a multiple of the mean", "Failures"),
    "partial_service": ("Days since the last failure", "Failures"),
    "irregular_jobs": ("Age at a planned job, days", "Jobs"),
}
"""The labels of each finding's plot."""
_WITHOUT = {
    "wear": "if age made no difference",
    "season": "with no season",
    "unlike_assets": "if the assets were alike",
    "common_cause_days": "by chance alone",
    "trend": "with no trend",
    "usage_clock": "if use made no difference",
    "partial_service": "if a service renewed",
}


def finding(name: str, digest: Digest, group: Group) -> Plot | None:
    points = digest.rows("finding_points", group, "x", finding=name)
    if len(points) < 2:
        return None
    x, observed, expected = (column(points, each) for each in ("x", "observed", "expected"))
    x_label, y_label = AXES[name]
    if name == "wear":
        size, unit = canvas.age_unit(group, x[-1])
        x, x_label = x / size, f"{x_label}, {unit}"
    if len(x) > _MOST_BARS:
        starts = np.arange(0, len(x), -(-len(x) // _MOST_BARS))
        x, observed, expected = x[starts], np.add.reduceat(observed, starts), np.add.reduceat(expected, starts)
    axes = new_axes(x_label, y_label)
    axes.locator_params("x", nbins=5)
    if name == "usage_clock":  # Its classes are of equal counts, not of equal width.
        axes.set_xticks(range(len(x)), [number(value, 2) for value in x])
        x = np.arange(len(x), dtype=float)
    axes.bar(x, observed, 0.85 * np.diff(x).min(), color=GREY, label="the log")
    if np.isfinite(expected).any():
        axes.plot(x, expected, "o-", color=RED, markersize=3, label=_WITHOUT.get(name, "expected without it"))
    if name == "season":
        axes.set_xticks(x, [calendar.month_abbr[round(month)] for month in x])
    elif name == "trend":
        axes.locator_params("x", nbins=6, integer=np.ptp(x) > 2)
        axes.xaxis.set_major_formatter(lambda year, _: f"{year:.0f}" if np.ptp(x) > 2 else _month(year))
    elif name in ("unlike_assets", "common_cause_days"):
        axes.set(yscale="log", ylim=(0.5, 2 * max(observed.max(), expected.max())))
        axes.set_xlabel(f"{x_label} (the last bar: or more)")
        axes.locator_params("x", integer=True)
        canvas.plain_log_ticks(axes.yaxis)
    if axes.get_yscale() == "linear":
        axes.locator_params("y", integer=True)
    axes.grid(axis="x", visible=False)
    message = next((row["message"] for row in group.findings if row["finding"] == name), "")
    return finish(axes, name_of(name).capitalize(), message)


def _month(year: float) -> str:
    return f"{calendar.month_abbr[int(year % 1 * 12) + 1]} {int(year)}"
