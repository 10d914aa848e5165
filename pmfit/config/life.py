"""`life = {...}`: where the system, inspection and warranty analyses take their lifetimes from."""

import math
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError, field_validator, model_validator

from pmfit.config.base import Duration, Section
from pmfit.errors import did_you_mean

if TYPE_CHECKING:
    from pmfit.models.hazard import Hazard

Span = Annotated[Duration, Field(gt=0)]
"""A duration above zero."""
Chance = Annotated[float, Field(gt=0, lt=1)]
"""A probability that is neither impossible nor certain."""
OneOrMany = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])

_FORMS = (
    '{ group = "NAME" }, { mean_life = "20000h" }, { survival = 0.9, over = "2y" } '
    'or { model = "weibull", parameters = { shape = 2.2, scale = 400 } }'
)


class Life(Section):
    """A fitted group; a model with its parameters; or a constant rate, by its mean life or one survival."""

    group: str | None = None
    model: str | None = None
    parameters: dict[str, float] = {}  # noqa: RUF012
    mean_life: Span | None = None
    survival: Chance | None = None
    over: Span | None = None

    @model_validator(mode="before")
    @classmethod
    def _a_table(cls, table: Any) -> Any:
        if not isinstance(table, dict | Life):
            raise ValueError(f"write it as one of {_FORMS}")
        return table

    @field_validator("parameters", mode="before")
    @classmethod
    def _scale_with_a_unit(cls, parameters: Any) -> Any:
        if not isinstance(parameters, dict) or not isinstance(parameters.get("scale"), str):
            return parameters
        try:
            return {**parameters, "scale": TypeAdapter(Duration).validate_python(parameters["scale"])}
        except ValidationError:
            raise ValueError('scale is not a duration. Give days as a number, or "12h", "90d", "2y".') from None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = {name for name, value in self if value not in (None, {})}
        if given not in ({"group"}, {"model", "parameters"}, {"mean_life"}, {"survival", "over"}):
            raise ValueError(f"write it as one of {_FORMS}")
        if self.model is not None:
            _check_model(self.model, self.parameters)
        return self

    def stated_hazard(self) -> "Hazard":
        """The hazard of a life that names no group."""
        from pmfit.models.exponential import Exponential
        from pmfit.models.registry import make_hazard

        if self.survival is not None and self.over is not None:
            return Exponential(-math.log(self.survival) / self.over)
        if self.mean_life is not None:
            return Exponential(1 / self.mean_life)
        return make_hazard(str(self.model), self.parameters)


def _check_model(model: str, parameters: dict[str, float]) -> None:
    from pmfit.models.registry import MODELS

    if model not in MODELS:
        raise ValueError(f"{model!r} is not a model.{did_you_mean(model, MODELS)} The models: {', '.join(MODELS)}.")
    MODELS[model].check(parameters)
