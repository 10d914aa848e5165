"""`[replacement]`: what a new asset is and costs, and how much can be spent in a year."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from pmfit.config.base import NonNegative, Positive, Section


class GroupReplacement(Section):
    """A replacement costs `cost + cost_per_size * size`. `successor` is the asset type that is put in."""

    cost: NonNegative | None = None
    cost_per_size: NonNegative | None = None
    successor: str | None = None
    new_failures_per_year: NonNegative | None = None
    """Of a new asset, for each unit of size, in place of what the log shows."""

    @model_validator(mode="after")
    def _not_free(self) -> Self:
        if {"cost", "cost_per_size"} & self.model_fields_set and not (self.cost or self.cost_per_size):
            raise ValueError("a replacement cannot be free. Give `cost` or `cost_per_size` above 0, or neither.")
        return self


class Replacement(GroupReplacement):
    """`[replacement]`. The horizon defaults to that of `[economics]`, whose rates apply."""

    budget: Positive | None = None
    horizon_years: Annotated[int, Field(ge=1, le=100)] | None = None
    groups: dict[str, GroupReplacement] = {}  # noqa: RUF012

    @model_validator(mode="after")
    def _budget_has_prices(self) -> Self:
        layers: list[GroupReplacement] = [self, *self.groups.values()]
        if self.budget and not any(each.cost or each.cost_per_size for each in layers):
            raise ValueError("a `budget` needs the price of a replacement: add `cost` or `cost_per_size`.")
        return self
