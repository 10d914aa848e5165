"""From a life table to its fits, with no store."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, pairwise
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from pmfit.errors import InputError
from pmfit.evidence.recurrence import Recurrences, mean_cumulative_count
from pmfit.ingest.life.life_table import LifeColumns, LifeTable, read_life_table
from pmfit.ingest.parsing.cells import in_threads
from pmfit.models.fit import Fit
from pmfit.models.fitters.fitting import FitOptions, fit_groups, select
from pmfit.models.registry import MODELS, life_models
from pmfit.models.seasonal_weibull import WEIBULL_REGRESSION
from pmfit.models.weibull import WEIBULL
from pmfit.notices import Notice

_MOST_POINTS = 200
_ROWS_AT_ONCE = 1 << 18


@dataclass(frozen=True)
class LifeFits:
    groups: Mapping[str, list[Fit]]
    notices: tuple[Notice, ...]
    mean_counts: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """By group, for a table of repeated events: `age`, `n_at_risk`, and the `mean` per unit with `lower`, `upper`."""
    mean_costs: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """The same for their cost, where the table has one."""

    def selected(self, group: str = "all") -> Fit | None:
        """A group's best usable fit, by BIC."""
        return select(self.groups[group])

    def records(self) -> list[dict[str, Any]]:
        """One for each group and model. Ages are in the table's own unit."""
        curves = {"mean_counts": self.mean_counts, "mean_costs": self.mean_costs}
        return [
            {
                "group": group,
                "model": fit.model,
                "status": fit.status,
                "selected": fit is selected,
                "n_failures": round(fit.n_failures),
                "log_likelihood": fit.log_likelihood,
                "aic": fit.aic,
                "bic": fit.bic,
                "method": fit.method,
                "repair": "minimal" if group in self.mean_counts else "renew",
                "reason": fit.reason,
                "parameters": {
                    name: {"estimate": value.estimate, "lower": value.lower, "upper": value.upper}
                    for name, value in fit.parameters.items()
                },
            }
            | {name: means[group].to_dict("records") for name, means in curves.items() if group in means}
            for group, fits in self.groups.items()
            for selected in [select(fits)]
            for fit in fits
        ]

    def frame(self) -> pd.DataFrame:
        """One row for each parameter of each fit, and one for a fit that has none."""
        rows = []
        for whole in self.records():
            parameters = whole["parameters"]
            record = {name: value for name, value in whole.items() if not isinstance(value, list | dict)}
            rows += [record | {"parameter": name} | value for name, value in parameters.items()] or [record]
        return pd.DataFrame(rows, columns=[*record, "parameter", "estimate", "lower", "upper"])


def fit_life_table(
    table: pd.DataFrame | Path | str,
    *,
    time: str | None = None,
    upper: str | None = None,
    status: str | None = None,
    entry: str | None = None,
    count: str | None = None,
    by: str | Sequence[str] | None = None,
    mode: str | None = None,
    covariates: str | Sequence[str] | None = None,
    failed: str | Sequence[str] | None = None,
    models: str | Sequence[str] | None = None,
    shape: float | None = None,
    engine: Literal["scipy", "lifelines"] = "scipy",
) -> LifeFits:
    """Fit a table of lives, or of repeated events by age, as `pmfit fit` does. Nothing is stored.

    Columns that are not named are recognised, and `notices` says how. Ages and results are in the table's own unit.

    Args:
        table: A file or a frame, with a row for each unit, count of units, or event.
        time: The column of the age at failure, or when last seen working.
        upper: The column of the age by which a failure was found, where it is not exact.
        status: The column that says whether the unit failed.
        entry: The column of the age at which observation began.
        count: The column of how many units, or events, the row stands for.
        by: Columns whose values are fitted apart.
        mode: The column of failure modes, which are fitted as competing risks.
        covariates: Columns for `weibull_regression`.
        failed: The status column's words for a failure, where they are not the usual ones.
        models: By default the five life distributions; for repeated events, `exponential` and `weibull`.
        shape: A known Weibull shape, to be held fixed.
        engine: Whose fitters are used.

    Returns:
        Each group's fits, with `selected()`, `frame()` and `records()`; for repeated events, also `mean_counts` and
        `mean_costs`. What cannot be fitted has a status and a reason.

    Raises:
        InputError: A row, a column or an argument is wrong.
    """
    FitOptions(engine=engine, shape=shape)  # a wrong option is named before a large table is read
    columns = LifeColumns(time, upper, status, entry, count, _many(by), mode, _many(covariates))
    _check_models(_many(models), shape, bool(columns.covariates))
    life = read_life_table(table, columns, _many(failed))
    usual = life_models(bool(life.events)) if shape is None else (WEIBULL.name,)
    names = _many(models) or (*usual, *([WEIBULL_REGRESSION.name] if columns.covariates else []))
    options = FitOptions(engine=engine, shape=shape, covariates=tuple(life.spells.covariates))
    fits = _fits(life, names, options)
    means = (dict(zip(life.group_keys, map(_means, data), strict=False)) for data in (life.events, life.costs))
    return LifeFits(dict(zip(life.group_keys, fits, strict=True)), life.notices, *means)


def _fits(life: LifeTable, names: Sequence[str], options: FitOptions) -> list[list[Fit]]:
    """Fits that are all array passes release the interpreter, so batches of them run side by side."""
    starts = life.group_starts
    in_arrays = all(name in MODELS and MODELS[name].fit_together for name in names)
    if not in_arrays or options.engine == "lifelines" or life.spells.has_intervals:
        return fit_groups(life.spells, starts, names, options)
    firsts = np.unique(starts[:-1] // _ROWS_AT_ONCE, return_index=True)[1]
    batches = [starts[first : last + 1] for first, last in pairwise([*firsts, len(starts) - 1])]
    return list(chain.from_iterable(in_threads(lambda edges: fit_groups(life.spells, edges, names, options), batches)))


def _means(data: Recurrences) -> pd.DataFrame:
    """At the events' ages, and at the oldest age seen."""
    columns = ["age", "n_at_risk", "mean", "lower", "upper"]
    points = np.array([[0, 0, 0, np.nan, np.nan]])
    if len(data.time):
        found = mean_cumulative_count(data, _MOST_POINTS)
        points = np.column_stack([found.elapsed_days, found.n_at_risk, found.mean_count, found.lower, found.upper])
    if (oldest := data.exit.max()) > points[-1, 0]:
        points = np.vstack([points, [oldest, np.sum(data.exit == oldest), *points[-1, 2:]]])
    return pd.DataFrame(points[points[:, 0] > 0], columns=columns).astype({"n_at_risk": int})


def _many(value: str | Sequence[str] | None) -> tuple[str, ...]:
    values = () if value is None else value if isinstance(value, list | tuple) else (value,)
    return tuple(dict.fromkeys(map(str, values)))


def _check_models(asked: tuple[str, ...], shape: float | None, with_covariates: bool) -> None:
    """A name that is no model is left to the fitter to refuse."""
    if not asked or not set(asked) <= MODELS.keys():
        return
    specs = [MODELS[model] for model in asked]
    if dated := [spec.name for spec in specs if spec.needs_calendar]:
        raise InputError.of("life_model_needs_dates", model=dated[0])
    if with_covariates != any(spec.needs_covariates for spec in specs):
        raise InputError.of("life_covariates_need_model")
    if shape is not None and not any(spec.weibull_wear for spec in specs):
        raise InputError.of("life_shape_needs_weibull")
