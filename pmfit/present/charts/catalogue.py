"""Every chart by its name."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from pmfit.errors import InputError
from pmfit.present.charts import advice, assets, findings, life, money, months
from pmfit.present.charts.canvas import Plot, chart_style
from pmfit.present.digest import Digest, Group
from pmfit.results import Result
from pmfit.store.read import read_result

OF_GROUP: dict[str, Callable[[Digest, Group], Plot | None]] = {
    "cost": advice.cost,
    "probability": life.probability,
    "hazard": life.hazard,
    "drift": life.drift,
    "months": months.of_group,
    "backtest": months.backtest,
    **{name: partial(findings.finding, name) for name in findings.AXES},
}
OF_RESULT: dict[str, Callable[[Digest], Plot | None]] = {
    "savings": advice.savings,
    "fleet_months": months.of_fleet,
    "replacements": assets.replacements,
    "calibration": assets.calibration,
    "alarms": assets.alarms,
    "cash_flow": money.cash_flow,
    "sensitivity": money.sensitivity,
    "cost_structure": money.cost_structure,
    "simulated_cost_structure": money.simulated_cost_structure,
}


def draw(digest: Digest, name: str, key: str | None) -> Plot | None:
    return OF_RESULT[name](digest) if key is None else OF_GROUP[name](digest, digest.by_key[key])


def chart(source: Result | str | Path, name: str, group: str | None = None) -> Figure:
    """One of the report's charts as a matplotlib figure, to show, change or save.

    Args:
        source: A `Result`, or a store, whose newest result is taken. "drift" needs a store.
        name: A chart of one group, such as "cost", "probability", "hazard", "months" or a finding's name; or one of
            the whole result, such as "savings" or "cash_flow".
        group: The group's key. It may be left out where there is only one.

    Returns:
        A new figure, which pyplot does not hold.

    Raises:
        InputError: The name or the group is unknown, or the result has nothing from which to draw the chart. The
            message lists what there is.
    """
    digest = Digest(source) if isinstance(source, Result) else Digest(read_result(source), Path(source))
    keys = list(digest.by_key)
    if name in OF_GROUP:
        group = keys[0] if group is None and len(keys) == 1 else group
        if group not in keys:
            raise InputError.of("chart_needs_group", name=name, keys=keys)
    elif name not in OF_RESULT:
        raise InputError.of("unknown_chart", name=name, names=", ".join([*OF_GROUP, *OF_RESULT]))
    elif group is not None:
        raise InputError.of("chart_takes_no_group", name=name)
    with chart_style():
        if (plot := draw(digest, name, group)) is None:
            others = [each for each in (OF_RESULT if group is None else OF_GROUP) if draw(digest, each, group)]
            raise InputError.of("chart_has_no_data", name=name, names=", ".join(others) or "none of this kind")
        return plot.titled(plot.title if group is None or name == "backtest" else f"{plot.title}: {group}")
