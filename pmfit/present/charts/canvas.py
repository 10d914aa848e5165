"""One look for every chart, and its way into the page."""

import base64
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from pmfit.formatting import money, number, time_unit
from pmfit.models.hazard import Array
from pmfit.present.digest import Group
from pmfit.present.rows import Row

# Okabe and Ito's colours, which most colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, SKY, PURPLE, RED = "#0072b2", "#e69f00", "#009e73", "#56b4e9", "#cc79a7", "#d55e00"
GREY, INK = "#9aa3ad", "#1c2530"
SERIES = (BLUE, ORANGE, GREEN, SKY, PURPLE, RED)

_WIDTH, _HEIGHT = 5.2, 3.1
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",  # The browser sets the text, so any script renders.
    "svg.hashsalt": "pmfit",
    "text.parse_math": False,  # A group named $x_1$ is not a formula.
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8ebee",
    "legend.frameon": False,
    "legend.fontsize": 8,
    "lines.linewidth": 1.6,
}


class Canvas(Figure):
    """A figure that a notebook shows even where pyplot has not been imported."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        with chart_style():
            self.savefig(image, format="png", dpi=130)
        return image.getvalue()


@dataclass(frozen=True)
class Plot:
    figure: Figure
    title: str
    caption: str

    def titled(self, title: str) -> Figure:
        """The figure, made taller by a title, for use outside the report."""
        figure, margins, share = self.figure, self.figure.subplotpars, 0.92
        figure.set_figheight(_HEIGHT / share)
        figure.subplots_adjust(bottom=margins.bottom * share, top=margins.top * share)
        for legend in figure.legends:
            legend.set_bbox_to_anchor((0, 0, 1, share))
        figure.suptitle(title, fontsize=10, fontweight="bold")
        return figure

    def data_url(self) -> str:
        svg = io.BytesIO()
        self.figure.savefig(svg, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
        return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()


@contextmanager
def chart_style() -> Iterator[None]:
    """pmfit's look, whatever the user's own matplotlib settings."""
    with mpl.rc_context(), warnings.catch_warnings():
        mpl.rcdefaults()
        mpl.rcParams.update(_STYLE)
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def new_figure() -> Figure:
    """With fixed margins: matplotlib's own layout would more than double the time that a report takes."""
    figure = Canvas(figsize=(_WIDTH, _HEIGHT))
    figure.subplots_adjust(left=0.16, right=0.965, bottom=0.145, top=0.97, hspace=0.12)
    return figure


def new_axes(x_label: str = "", y_label: str = "") -> Axes:
    axes = new_figure().add_subplot()
    axes.set(xlabel=x_label, ylabel=y_label)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(lambda value, _: money(value) if abs(value) >= 1e6 else number(round(value, 12)))
    return axes


def age_unit(group: Group, oldest: float) -> tuple[float, str]:
    """The unit in which to plot a group's ages, after its length in days."""
    if per_day := group.fit["meter_per_day"]:
        return 1 / per_day, group.unit or "by the meter"
    return time_unit(oldest)


def plain_log_ticks(axis: Axis) -> None:
    low, high = sorted(axis.get_view_interval())
    if high / low < 5:
        axis.set_major_locator(ticker.MaxNLocator(5))
    else:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high / low < 300 else (1,), numticks=8))
    axis.set_major_formatter(lambda value, _: number(value))
    axis.set_minor_locator(ticker.NullLocator())


def date_ticks(axis: Axis) -> None:
    locator = dates.AutoDateLocator(minticks=2, maxticks=7)  # type: ignore[no-untyped-call]
    axis.set_major_locator(locator)
    axis.set_major_formatter(dates.ConciseDateFormatter(locator, show_offset=False))  # type: ignore[no-untyped-call]


def column(found: list[Row], name: str) -> Array:
    return np.array([row[name] for row in found], dtype=float)


def date_column(found: list[Row], name: str) -> Any:
    return np.array([row[name][:10] for row in found], dtype="datetime64[D]")


def name_bars(axes: Axes, names: list[str]) -> None:
    """Label horizontal bars, the first at the top."""
    labels = [name if len(name) <= 24 else f"{name[:11]}…{name[-12:]}" for name in names]
    axes.set_yticks(range(len(names)))
    axes.set_yticklabels(labels)
    widths = [text_to_path.get_text_width_height_descent(label, FontProperties(), False)[0] for label in labels]
    axes.figure.subplots_adjust(left=min(0.04 + max(widths) / 72 / _WIDTH, 0.55))
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.locator_params("x", nbins=4)
    axes.grid(axis="y", visible=False)


def finish(axes: Axes, title: str, caption: str) -> Plot:
    """With its legend above it, where it covers nothing."""
    figure = axes.get_figure(root=True)
    assert figure is not None
    handles, labels = axes.get_legend_handles_labels()
    if handles:
        across = 2 if len(labels) == 4 or max(map(len, labels)) > 23 else 3
        figure.legend(handles, labels, loc="upper center", ncols=across, columnspacing=1.2, borderaxespad=0)
        figure.subplots_adjust(top=0.965 - 0.055 * -(-len(labels) // across))
    return Plot(figure, title, caption)
