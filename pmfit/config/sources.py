"""The sources of a project: where the records are, and what their columns and words mean."""

import codecs
import difflib
import os
import re
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self, get_args
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import BeforeValidator, Field, PrivateAttr, SecretStr, ValidationInfo, field_validator, model_validator

from pmfit.config.base import Duration, ProjectPath, Section

AMOUNT_FIELDS = ("downtime_hours", "labour_hours", "material_cost")
_DETAILS = ("failure_mode", "meter", *AMOUNT_FIELDS)
_OF_ORDERS = ("work_status", "breakdown", "functional_location")
EVENT_FIELDS = ("occurred_at", "kind", "event_id", "restored_at", "recorded_at", "alarm", *_OF_ORDERS, *_DETAILS)
SPELL_FIELDS = ("started_at", "ended_at", "kind", *_DETAILS)
ASSET_FIELDS = ("asset_id", "asset_type", "installed_at", "retired_at", "site", "criticality", "usage", "size")
ALSO_OF_ASSETS = ("alarm", "meter", *_OF_ORDERS)
"""Fields of events whose names a register may use for further columns of its own."""
HOURS_PER_UNIT = {"s": 1 / 3600, "min": 1 / 60, "h": 1.0, "d": 24.0}
NONE = "none"
"""In place of a column: the source has none for this field, so none is to be recognised."""
UNDECIDED = "?"
"""What `pmfit init` writes where the user has to pick."""

Kind = Literal["failure", "service", "replacement", "removal", "alarm"]
DateOrder = Literal["dmy", "mdy", "ymd"]
_KINDS_ADVICE = (
    '`kind` is "failure", "service", "replacement", "removal" or "alarm", for every row. Where a column tells the '
    'kind, write columns.kind = "COLUMN" and, from its words to those or "ignore", '
    'kinds = { CM = "failure", PM = "service" }.'
)


def _word(value: Any) -> Any:
    return str(value).lower() if isinstance(value, bool | int | float) else value


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _columns(value: Any) -> Any:
    names = _listed(value)
    if not names or not all(isinstance(name, str) and name.strip() for name in names):
        raise ValueError("give a column's name in quotes, or a list of names.")
    return names[0] if len(names) == 1 else names


Word = Annotated[str, BeforeValidator(_word)]
Words = Annotated[tuple[Word, ...], BeforeValidator(_listed)]


class Source(Section):
    """A file or glob at `path`, or a database at `url` with a `table` or a `query`."""

    known_fields: ClassVar[tuple[str, ...]] = ASSET_FIELDS
    required_field: ClassVar[str] = "asset_id"
    other_names: ClassVar[dict[str, str]] = {
        other: key
        for key, others in {
            "kinds": "kind_map kind_values kind_table",
            "keep": "filter filters where include",
            "drop": "exclude",
            "date_order": "dayfirst day_first",
            "separator": "delimiter sep",
            "header_row": "skip_rows skiprows",
            "path": "file files glob",
        }.items()
        for other in others.split()
    }

    path: ProjectPath | None = None
    url: SecretStr | None = None
    table: str | None = None
    query: str | None = None
    watermark: str | None = None
    look_back: Duration = 7.0
    retries: int = Field(default=3, ge=0, le=20)

    columns: dict[str, Annotated[str | tuple[str, ...], BeforeValidator(_columns)]] = Field(default_factory=dict)
    without: tuple[str, ...] = Field(default=(), exclude=True)
    """The fields that `columns` sets to "none"."""
    values: dict[str, dict[str, Word]] = Field(default_factory=dict)
    units: dict[str, float | str] = Field(default_factory=dict)
    keep: dict[str, Words] = Field(default_factory=dict)
    drop: dict[str, Words] = Field(default_factory=dict)

    date_order: DateOrder | None = None
    decimal: Literal[".", ","] | None = None
    timezone: str | None = None
    encoding: str | None = None
    separator: str | None = None
    sheet: Word | None = None
    header_row: int | None = Field(default=None, ge=1)

    _folder: Path = PrivateAttr(default=Path())

    @property
    def folder(self) -> Path:
        """The project file's folder, against which a relative SQLite path is taken."""
        return self._folder

    @property
    def is_mapped(self) -> bool:
        """Otherwise every field that `columns` leaves out is recognised."""
        return self.required_field in self.columns

    def columns_of(self, field: str) -> tuple[str, ...]:
        """The columns mapped to a field; none where it is unmapped."""
        mapped = self.columns.get(field, ())
        return (mapped,) if isinstance(mapped, str) else mapped

    def factor(self, field: str) -> float:
        """What a field's numbers are multiplied by."""
        unit = self.units.get(field, 1.0)
        return HOURS_PER_UNIT[unit] if isinstance(unit, str) else unit

    @model_validator(mode="before")
    @classmethod
    def _all_picked(cls, table: Any) -> Any:
        if isinstance(table, dict):
            inner = [(key, table[key]) for key in ("columns", "kinds") if isinstance(table.get(key), dict)]
            flat = table | {f"{key}.{name}": value for key, item in inner for name, value in item.items()}
            if left := [key for key, value in flat.items() if value == UNDECIDED]:
                raise ValueError(f'replace the "?" of {", ".join(left)} with one of the choices written beside it.')
        return table

    @model_validator(mode="before")
    @classmethod
    def _fields_without_columns(cls, table: Any) -> Any:
        if not (isinstance(table, dict) and isinstance(columns := table.get("columns"), dict)):
            return table
        without = tuple(field for field, name in columns.items() if name is False or name in (NONE, "", []))
        if cls.required_field in without:
            raise ValueError(f"columns.{cls.required_field} cannot be left without a column.")
        mapped = {field: name for field, name in columns.items() if field not in without}
        return table | {"columns": mapped, "without": without} if without else table

    @model_validator(mode="after")
    def _one_place(self, info: ValidationInfo) -> Self:
        if (self.path is None) == (self.url is None):
            raise ValueError("give either `path` (a file or a glob) or `url` (a database).")
        if self.url is not None and (self.table is None) == (self.query is None):
            raise ValueError("with `url`, give either `table` or `query`.")
        if self.path is not None and (self.table or self.query or self.watermark):
            raise ValueError("`table`, `query` and `watermark` go with `url`. A workbook's sheet is named by `sheet`.")
        if info.context or not self._folder.is_absolute():
            self._folder = Path(os.path.abspath((info.context or {}).get("folder", Path())))
        return self

    @field_validator("columns", "values", "without")
    @classmethod
    def _no_slips(cls, table: Any) -> Any:
        # Further names are allowed, for groups and covariates, so a slip of the pen would pass as one of them.
        for field in set(table) - set(cls.known_fields):
            if near := difflib.get_close_matches(field.lower(), cls.known_fields, n=1, cutoff=0.82):
                raise ValueError(f"unknown field {field!r}. Did you mean {near[0]!r}?")
            if field in EVENT_FIELDS and field not in ALSO_OF_ASSETS:
                raise ValueError(f"{field!r} is a field of [[events]] only.")
        return table

    @field_validator("units")
    @classmethod
    def _known_units(cls, units: dict[str, float | str]) -> dict[str, float | str]:
        for field, unit in units.items():
            named = field.endswith("_hours") and unit in HOURS_PER_UNIT
            if not named and (isinstance(unit, str) or unit <= 0):
                raise ValueError(f'{field}: give a positive number to multiply by or, for hours, "s", "min", "h", "d".')
        return units

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        try:
            ZoneInfo(name or "UTC")
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(f'{name!r} is not a time zone. Use a name like "Europe/Kyiv".') from None
        return name

    @field_validator("separator")
    @classmethod
    def _one_character(cls, separator: str | None) -> str | None:
        if separator is not None and not (separator.isascii() and re.fullmatch(r'[^\0\r\n"]', separator)):
            raise ValueError('give one ASCII character, such as ";", or "\\t" for a tab.')
        return separator

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except LookupError:
            raise ValueError(f'{name!r} is not an encoding. Use a name like "utf-8" or "cp1251".') from None
        return name and codecs.lookup(name).name


class AssetSource(Source):
    """`[assets]`."""

    components: Words = ()
    """Makes each row of the register one asset for each of these parts."""


class MeteredSource(Source):
    meter_unit: str | None = Field(default=None, min_length=1, max_length=20)
    """Such as "km", where the header of `meter` does not say."""


class ReadingSource(MeteredSource):
    """One `[[readings]]`."""

    known_fields: ClassVar[tuple[str, ...]] = ("asset_id", "read_at", "meter", "recorded_at")
    required_field: ClassVar[str] = "read_at"


class EventSource(MeteredSource):
    """One `[[events]]`."""

    known_fields: ClassVar[tuple[str, ...]] = (*EVENT_FIELDS, *ASSET_FIELDS)
    required_field: ClassVar[str] = "occurred_at"

    kind: Kind | None = None
    kinds: dict[str, Literal[Kind, "ignore"]] = Field(default_factory=dict)
    """From the site's own words to ours; "*" stands for every other word."""

    @model_validator(mode="before")
    @classmethod
    def _kinds_in_shape(cls, table: Any) -> Any:
        def inner(key: str) -> dict[str, Any]:
            return table[key] if isinstance(table.get(key), dict) else {}

        if isinstance(table, dict) and (
            table.get("kind") not in (None, UNDECIDED, *get_args(Kind))
            or isinstance(inner("columns").get("kind"), dict)
            or not all(isinstance(ours, str) for ours in inner("kinds").values())
        ):
            raise ValueError(_KINDS_ADVICE)
        return table

    @model_validator(mode="after")
    def _one_way_to_kinds(self) -> Self:
        if "kind" in self.values:
            raise ValueError("the site's words for kinds go in `kinds`, not in `values`.")
        if self.kind and (self.kinds or "kind" in self.columns):
            raise ValueError("`kind` makes every row one kind. Leave it out where a column tells the kind.")
        return self


class SpellSource(EventSource):
    """One `[[spells]]`: a row a run, whose `kind` is why it ended."""

    known_fields: ClassVar[tuple[str, ...]] = (*SPELL_FIELDS, *ASSET_FIELDS)
    required_field: ClassVar[str] = "started_at"
