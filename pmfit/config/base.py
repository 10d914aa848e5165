"""What all sections of the project file share."""

import os
import re
from pathlib import Path
from typing import Annotated, Any, ClassVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SecretStr,
    ValidationInfo,
    model_validator,
)

from pmfit.errors import InputError, did_you_mean

_DAYS_PER_UNIT = {"s": 1 / 86400, "min": 1 / 1440, "h": 1 / 24, "d": 1.0, "w": 7.0, "y": 365.2425}
_UNIT_WORDS = {"sec": "s", "second": "s", "m": "min", "minute": "min", "hour": "h", "day": "d"}
_UNIT_WORDS |= {"week": "w", "year": "y"}


class UnknownKeyError(ValueError):
    """A key that its table does not have, with a sentence on the nearest that it has, if any is near."""

    def __init__(self, key: str, hint: str, known: list[str]) -> None:
        super().__init__(f"unknown key {key!r}." + (hint or f" The keys here are: {', '.join(known)}."))
        self.key, self.hint = key, hint


class Section(BaseModel):
    """A table of the project file. An unknown key is an error that suggests the near one."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, hide_input_in_errors=True)
    other_names: ClassVar[dict[str, str]] = {}
    """What other tools call some of the keys."""

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        if isinstance(table, dict) and cls.model_config.get("extra") == "forbid":
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in table:
                if key not in known:
                    raise UnknownKeyError(key, did_you_mean(cls.other_names.get(key, str(key)), known), known)
        return table


def expand_environment(text: str) -> str:
    """Replace each `${NAME}` with that environment variable."""

    def lookup(match: re.Match[str]) -> str:
        if match[1] not in os.environ:
            raise InputError.of("project_variable_unset", name=match[1])
        return os.environ[match[1]]

    return re.sub(r"\$\{(\w+)\}", lookup, text)


def reveal(secret: SecretStr) -> str:
    """A secret's text. Its `${NAME}`s are read only now, so that no settings object holds their values."""
    return expand_environment(secret.get_secret_value())


def _resolve(path: Path, info: ValidationInfo) -> Path:
    folder = (info.context or {}).get("folder", Path())
    return Path(os.path.abspath(folder / Path(expand_environment(str(path))).expanduser()))


def _days(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    if match := re.fullmatch(r"\s*(\d+(?:\.\d+)?)\s*([a-z]+)\s*", value.lower()):
        word = match[2] if match[2] in ("s", "ms") else match[2].removesuffix("s")
        if (unit := _UNIT_WORDS.get(word, word)) in _DAYS_PER_UNIT:
            return float(match[1]) * _DAYS_PER_UNIT[unit]
    raise ValueError(f'{value!r} is not a duration. Give days as a number, or "30min", "12h", "90d", "2y".')


ProjectPath = Annotated[Path, AfterValidator(_resolve)]
"""A path or glob, relative to the project file."""
Duration = Annotated[float, BeforeValidator(_days), Field(ge=0)]
"""Days, written as a number or with a unit."""
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
