"""`[nightly]`: the schedule, the guards, the limits of time and memory, and where alerts and work are sent."""

import re
from typing import Annotated, Literal

from pydantic import ByteSize, Field, SecretStr, field_validator

from pmfit.config.base import Duration, ProjectPath, Section, Share

InputGuard = Literal["stale_source", "shrunken_source", "reject_jump"]
TimeLimit = Annotated[Duration, Field(gt=0, le=14)]


class Nightly(Section):
    """`[nightly]`. All but `cron` and `second_opinion` apply to every run, scheduled or not."""

    cron: str = "0 2 * * *"
    """In the project's time zone."""
    block_on: tuple[InputGuard, ...] = ("shrunken_source", "reject_jump")
    """The hard guards: with one of these alerts, a run publishes nothing."""
    stale_after: Duration | None = None
    """The longest silence of a live log. By default it is judged from the log's own gaps."""
    max_shrink: Share = 0.1
    max_reject_rise: Share = 0.05
    time_limit: TimeLimit = 4 / 24
    """Of a whole run."""
    statement_timeout: TimeLimit = 30 / 1440
    lock_timeout: TimeLimit = 30 / 86400
    """Of one wait for a lock in a source's database."""
    max_age: Duration | None = None
    """How old the last good run may be for `pmfit status`. By default, the longest gap of `cron` plus `time_limit`."""
    second_opinion: int = Field(default=3, ge=0)
    """How many groups the nightly flow refits with lifelines."""
    webhook: SecretStr | None = None
    webhook_format: Literal["auto", "json", "teams"] = "auto"
    heartbeat: SecretStr | None = None
    dask_scheduler: str | None = None
    memory: ByteSize | None = Field(default=None, gt=0)
    """What a run may use on this machine. A log that needs more is split on disk."""
    scratch: ProjectPath | None = None
    """The folder for a split log. By default the store's."""

    @field_validator("memory", mode="before")
    @classmethod
    def _with_a_unit(cls, size: object) -> object:
        if size is not None and not (isinstance(size, str) and re.fullmatch(r"(?i)\s*[\d.]+\s*[kmgt]i?b\s*", size)):
            raise ValueError(f'{size!r} is not a size. Give one like "4GB" or "800MB".')
        return size

    @field_validator("webhook", "heartbeat")
    @classmethod
    def _web_address(cls, url: SecretStr | None) -> SecretStr | None:
        if url is not None and not url.get_secret_value().lower().startswith(("http://", "https://", "${")):
            raise ValueError('must begin with https:// or http://, or name a variable, as in "${ALERT_WEBHOOK}".')
        return url
