"""From a life table to its fits, with no store."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from pmfit.errors import InputError
from pmfit.ingest.life.life_table import LifeColumns, read_life_table
from pmfit.models.fit import Fit
from pmfit.models.fitters.fitting import FitOptions, fit_groups, select
from pmfit.models.registry import life_models
from pmfit.notices import Notice


@dataclass(frozen=True)
class LifeFits:
    groups: Mapping[str, list[Fit]]
    notices: tuple[Notice, ...]

    def selected(self, group: str = "all") -> Fit | None:
        """A group's best usable fit, by BIC."""
        return select(self.groups[group])

    def records(self) -> list[dict[str, Any]]:
        """One for each group and model. Ages are in the table's own unit."""
        return [
            {
                "group": group,
                "model": fit.model,
                "status": fit.status,
                "selected": fit is self.selected(group),
                "n_failures": round(fit.n_failures),
                "log_likelihood": fit.log_likelihood,
                "aic": fit.aic,
                "bic": fit.bic,
                "method": fit.method,
                "reason": fit.reason,
                "parameters": {
                    name: {"estimate": value.estimate, "lower": value.lower, "upper": value.upper}
                    for name, value in fit.parameters.items()
                },
            }
            for group, fits in self.groups.items()
            for fit in fits
        ]

    def frame(self) -> pd.DataFrame:
        """One row for each parameter of each fit, and one for a fit that has none."""
        rows = []
        for record in self.records():
            parameters = record.pop("parameters")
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
    """Fit life distributions to a table of ages. Columns that are not named are recognised: see `notices`.

    `by` makes groups; `mode` fits each failure mode as a competing risk; `covariates` feed `weibull_regression`.
    `failed` are the status column's words for a failure. `shape` fixes the Weibull shape.
    """
    FitOptions(engine=engine, shape=shape)  # a wrong option is named before a large table is read
    columns = LifeColumns(time, upper, status, entry, count, _many(by), mode, _many(covariates))
    names = _models(_many(models), shape, bool(columns.covariates))
    life = read_life_table(table, columns, _many(failed))
    options = FitOptions(engine=engine, shape=shape, covariates=tuple(life.spells.covariates))
    fits = fit_groups(life.spells, life.group_starts, names, options)
    return LifeFits(dict(zip(life.group_keys, fits, strict=True)), life.notices)


def _many(value: str | Sequence[str] | None) -> tuple[str, ...]:
    values = () if value is None else value if isinstance(value, list | tuple) else (value,)
    return tuple(dict.fromkeys(map(str, values)))


def _models(asked: tuple[str, ...], shape: float | None, with_covariates: bool) -> tuple[str, ...]:
    usual = life_models() if shape is None else ("weibull",)
    models = asked or (*usual, *(["weibull_regression"] if with_covariates else []))
    if "seasonal_weibull" in models:
        raise InputError("seasonal_weibull needs calendar dates, and a life table has only ages. Use `pmfit run`.")
    if with_covariates != ("weibull_regression" in models):
        raise InputError("Covariates (--covariate) and the model weibull_regression go together. Give both or neither.")
    if shape is not None and not any("weibull" in model for model in models):
        raise InputError("A fixed shape is for the Weibull models. Add weibull to the models, or leave the shape free.")
    return models
