"""`[storage]`: how long to wait for the store, how much of the past it keeps, and where it is mirrored."""

from typing import Annotated, Literal, Self

from pydantic import Field, SecretStr, model_validator

from pmfit.config.base import Duration, ProjectPath, Section


class Mirror(Section):
    """`[storage.mirror]`: a copy of the views for tools that do not open a DuckDB file."""

    url: SecretStr | None = None
    """Of a PostgreSQL database."""
    schema_name: Annotated[str, Field(alias="schema", pattern=r"^[A-Za-z_][A-Za-z0-9_]{0,62}$")] = "pmfit"
    folder: ProjectPath | None = None
    """For Parquet files."""
    history: bool = True
    """Whether the `*_history` views go too."""

    @model_validator(mode="after")
    def _somewhere(self) -> Self:
        if self.url is None and self.folder is None:
            raise ValueError("give url, for PostgreSQL, or folder, for Parquet files.")
        return self


class Storage(Section):
    wait: Duration = 30 / 86400
    """How long to wait for a client that has the store open for writing."""
    thin_after: Duration | None = None
    """As-of dates more than this before the newest are thinned. By default all are kept."""
    thin_assets_after: Duration | None = None
    """The same for the rows about single assets alone, which are most of a large store."""
    thin_to: Literal["week", "month", "year"] = "month"
    """Thinning keeps the first as-of date of each such period."""
    mirror: Mirror | None = None
