"""How a group fails with age, and how its fit has moved."""

from collections import defaultdict

import numpy as np

from pmfit.formatting import number
from pmfit.models.hazard import DAYS_PER_YEAR
from pmfit.present.blocks import words
from pmfit.present.charts import canvas
from pmfit.present.charts.canvas import BLUE, GREY, INK, Plot, column, date_column, finish, new_axes
from pmfit.present.digest import Digest, Group
from pmfit.present.rows import Row, rows_in, stand_ins
from pmfit.store.read import query
from pmfit.tables.fits import read_fits

_PERCENTS = np.array([1e-4, 1e-3, 0.01, 0.1, 0.3, 1, 3, 10, 30, 63, 90, 99.9])
_DRAWS = 400


def probability(digest: Digest, group: Group) -> Plot | None:
    """Weibull paper is the cumulative hazard against age on log scales, labelled as a chance of failure."""
    curve = digest.rows("curves", group, "age_days")
    if len(curve) < 2:
        return None
    size, unit = canvas.age_unit(group, group.fit["max_age_days"] or curve[-1]["age_days"])
    age, repairable = column(curve, "age_days") / size, group.fit["repair"] == "minimal"
    axes = new_axes(f"Age, {unit}", "Failures per asset" if repairable else "Failed by this age")
    axes.set(xscale="log", yscale="log")
    lower, upper = column(curve, "cumulative_hazard_lower"), column(curve, "cumulative_hazard_upper")
    if np.isfinite(upper).any():
        axes.fill_between(age, lower, upper, color=GREY, alpha=0.3, linewidth=0, label="95% bounds")
    axes.plot(age, column(curve, "cumulative_hazard"), "o", color=INK, markersize=2.5, label="the log")
    if group.fit["model"]:
        axes.plot(age, column(curve, "fitted_cumulative_hazard"), color=BLUE, label=words(group.fit["model"]))
    canvas.plain_log_ticks(axes.xaxis)
    canvas.plain_log_ticks(axes.yaxis)
    if not repairable:
        low, high = axes.get_ylim()
        levels = -np.log1p(-_PERCENTS / 100)
        shown = (levels >= low) & (levels <= high)
        axes.set_yticks(levels[shown], [f"{value:g}%" for value in _PERCENTS[shown]])
    caption = "The model should stay within the band. Both count from the youngest age that is well observed."
    return finish(axes, "Probability plot", caption)


def hazard(digest: Digest, group: Group) -> Plot | None:
    oldest = group.fit["max_age_days"]
    if not group.fit["model"] or not oldest or group.row["is_fleet"]:
        return None
    names = [name for name in ("fits", "parameters", "covariances") if name in digest.tables]
    tables = {name: (table := digest.tables[name])[table["group_key"] == group.key] for name in names}
    (fitted,) = read_fits(tables).batches()
    youngest = next((row["from_age_days"] or 0.0 for row in digest.rows("curves", group)), 0.0)
    age = np.linspace(max(youngest, oldest / 100), oldest, 100)
    yearly = fitted.fits[0].hazard().hazard(age) * DAYS_PER_YEAR
    with np.errstate(all="ignore"):
        drawn = fitted.drawn_hazard(_DRAWS, "chart").hazard(age) * DAYS_PER_YEAR
        lower, upper = np.nanquantile(drawn, [0.025, 0.975], axis=0)
    size, unit = canvas.age_unit(group, oldest)
    axes = new_axes(f"Age, {unit}", "Failures per asset a year")
    axes.fill_between(age / size, lower, upper, color=BLUE, alpha=0.15, linewidth=0, label="95% bounds")
    axes.plot(age / size, yearly, color=BLUE, label=words(group.fit["model"]))
    axes.set(xlim=(0, oldest / size), ylim=(0, float(np.fmin(np.max(upper) * 1.1, np.max(yearly) * 4))))
    axes.locator_params("x", nbins=6)
    caption = "The selected model's, for a typical asset over the year. Planned work pays only where it rises."
    return finish(axes, "Hazard by age", caption)


def _history(digest: Digest, group: Group) -> dict[str, list[Row]]:
    """The selected model's estimates by parameter, with a gap at each date where one only stood in."""
    if digest.store is None or not group.fit["model"]:
        return {}
    sql = "FROM parameters_history WHERE group_key = ? AND model = ? AND as_of <= ? ORDER BY as_of, position"
    dates: dict[str, list[Row]] = defaultdict(list)
    for row in rows_in(query(digest.store, sql, [group.key, group.fit["model"], digest.result.run.as_of])):
        dates[row["as_of"]].append(row)
    series: dict[str, list[Row]] = defaultdict(list)
    for found in dates.values():
        hidden = stand_ins(found)
        for row in found:
            known = row["role"] == "estimated" and row["parameter"] not in hidden
            series[row["parameter"]].append(row if known else row | dict.fromkeys(("estimate", "lower", "upper")))
    return series


def drift(digest: Digest, group: Group) -> Plot | None:
    series = [
        (name, found)
        for name, found in _history(digest, group).items()
        if found[-1]["estimate"] is not None and np.isfinite(column(found, "estimate")).sum() > 1
    ][:2]
    if not series:
        return None
    panels = canvas.new_figure().subplots(len(series), sharex=True, squeeze=False)[:, 0]
    for axes, (name, found) in zip(panels, series, strict=True):
        on, estimate = date_column(found, "as_of"), column(found, "estimate")
        lower, upper = column(found, "lower"), column(found, "upper")
        axes.fill_between(on, lower, upper, color=BLUE, alpha=0.15, linewidth=0)
        axes.plot(on, estimate, "o-", color=BLUE, markersize=2.5)
        # Early dates have bounds so wide that they would flatten the rest.
        ends = np.nanquantile(np.concatenate([estimate, lower[len(on) // 3 :], upper[len(on) // 3 :]]), [0.03, 0.97])
        if (margin := 0.25 * np.ptp(ends)) > 0:
            axes.set_ylim(ends[0] - margin, ends[1] + margin)
        axes.set_ylabel(words(name))
        axes.yaxis.set_major_formatter(lambda value, _: number(round(value, 12)))
        canvas.date_ticks(axes.xaxis)
    caption = f"The {words(group.fit['model'])} model as fitted at each stored as-of date, with 95% bounds."
    return finish(panels[0], "Drift of the parameters", caption)
