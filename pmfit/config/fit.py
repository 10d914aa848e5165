"""`[fit]` and `[backtest]`."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from pmfit.config.base import Duration, ProjectPath, Section
from pmfit.errors import did_you_mean
from pmfit.models.registry import MODELS
from pmfit.models.weibull import WEIBULL

Shape = Annotated[float, Field(ge=0.05, le=50)]


class LifeTableColumns(Section):
    """The columns of a life table. Those not named are recognised, as by `pmfit fit`."""

    time: str | None = None
    upper: str | None = None
    status: str | None = None
    entry: str | None = None
    count: str | None = None
    by: str | None = None
    mode: str | None = None


class LifeTableSource(Section):
    """One `[[fit.life_tables]]`."""

    path: ProjectPath
    time_unit: Annotated[Duration, Field(gt=0)]
    """How long one unit of the table's ages is."""
    name: str | None = None
    columns: LifeTableColumns = LifeTableColumns()
    failed: tuple[str, ...] = ()
    """The status column's words for a failure, where they are not the usual ones."""


class FitSettings(Section):
    """`[fit]`."""

    group_by: tuple[str, ...] = ("asset_type",)
    repair: Literal["auto", "renew", "minimal"] = "auto"
    clock: Literal["auto", "calendar", "usage", "meter"] = "auto"
    service_renews: bool = True
    models: tuple[str, ...] = ("exponential", "weibull", "modified_weibull", "seasonal_weibull")
    engine: Literal["scipy", "lifelines"] = "scipy"
    covariates: tuple[str, ...] = ()
    harmonics: Annotated[int, Field(ge=1, le=3)] = 2
    algorithm: Literal["direct", "em"] = "direct"
    shapes: dict[str, Shape] = {}  # noqa: RUF012
    pool_below: Annotated[int, Field(ge=0)] = 20
    pool_by: tuple[str, ...] | None = None
    by_mode: bool = False
    partial_repair: bool = False
    life_tables: tuple[LifeTableSource, ...] = ()

    @field_validator("group_by", "models", "covariates", "pool_by", "life_tables", mode="before")
    @classmethod
    def _one_or_many(cls, value: object) -> object:
        return [value] if isinstance(value, str | dict) else value

    @field_validator("group_by", "models", "covariates")
    @classmethod
    def _each_once(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(names))

    @field_validator("models")
    @classmethod
    def _known_models(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        known = f" The models are: {', '.join(MODELS)}."
        if not names:
            raise ValueError(f"name at least one model.{known}")
        for name in names:
            if name not in MODELS:
                raise ValueError(f"{name!r} is not a model.{did_you_mean(name, MODELS) or known}")
        return names

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.pool_by is not None and not set(self.pool_by) < set(self.group_by):
            raise ValueError(f"pool_by must name some, not all, of the columns of group_by ({list(self.group_by)}).")
        if self.shapes and WEIBULL.name not in self.models:
            raise ValueError('shapes are those of the Weibull model: add "weibull" to models.')
        return self

    @property
    def family_columns(self) -> tuple[str, ...] | None:
        """The columns whose values make a family of groups; None where groups are not pooled."""
        if not self.pool_below:
            return None
        if self.pool_by is None and "asset_type" in self.group_by and len(self.group_by) > 1:
            return ("asset_type",)
        return self.pool_by


class Backtest(Section):
    """`[backtest]`."""

    start: date | None = None
    """The first cut-off. By default there are up to five, in the second half of the log."""
    horizon_months: Annotated[int, Field(ge=1, le=240)] = 12
    every_months: Annotated[int, Field(ge=1)] | None = None
    """Between cut-offs; by default the horizon, so that no month is scored twice."""
