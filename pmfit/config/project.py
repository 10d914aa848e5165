"""The top level of the project file."""

import hashlib
import json
from datetime import date
from pathlib import Path
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from pydantic import Field, field_validator

from pmfit.config.alarms import AlarmSettings
from pmfit.config.base import Duration, ProjectPath, Section
from pmfit.config.costs import Costs, Monitoring, Policy
from pmfit.config.economics import Economics
from pmfit.config.fit import Backtest, FitSettings
from pmfit.config.inspection import Inspection
from pmfit.config.nightly import Nightly
from pmfit.config.plan import Plan, Spares
from pmfit.config.replacement import Replacement
from pmfit.config.report import Report
from pmfit.config.simulation import Simulation
from pmfit.config.sources import AssetSource, EventSource, ReadingSource, Source, SpellSource
from pmfit.config.storage import Storage
from pmfit.config.system import System
from pmfit.config.warranty import Warranty
from pmfit.errors import did_you_mean

DEFAULT_STORE = Path("pmfit.duckdb")
_OPERATIONAL = {"store", "storage", "nightly", "report"}
_SOURCES = {"assets", "events", "spells", "readings"}


class Observation(Section):
    """`[observation]`: when the log is complete, and which records are one event."""

    start: date | None = None
    merge_within: Duration = 0.0


class Project(Section):
    """A whole project file."""

    store: ProjectPath = Field(default=DEFAULT_STORE, validate_default=True)
    timezone: str = "UTC"
    currency: str = ""
    observation: Observation = Observation()
    assets: AssetSource | None = None
    events: tuple[EventSource, ...] = ()
    spells: tuple[SpellSource, ...] = ()
    readings: tuple[ReadingSource, ...] = ()
    fit: FitSettings = FitSettings()
    backtest: Backtest | None = None
    costs: Costs | None = None
    policy: Policy = Policy()
    monitoring: Monitoring | None = None
    plan: Plan | None = None
    spares: Spares | None = None
    simulation: Simulation | None = None
    economics: Economics | None = None
    alarms: AlarmSettings = AlarmSettings()
    replacement: Replacement = Replacement()
    system: System | None = None
    inspection: Inspection | None = None
    warranty: Warranty | None = None
    storage: Storage = Storage()
    nightly: Nightly = Nightly()
    report: Report = Report()

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            hint = did_you_mean(name, available_timezones()) or ' Use a name like "Europe/Kyiv".'
            raise ValueError(f"{name!r} is not a time zone.{hint}") from None
        return name

    @field_validator("events", "spells", "readings", mode="before")
    @classmethod
    def _one_or_many(cls, sources: object) -> object:
        return [sources] if isinstance(sources, dict) else sources

    @property
    def logs(self) -> tuple[EventSource, ...]:
        """The sources of event rows."""
        return (*self.events, *self.spells)

    @property
    def sources(self) -> tuple[Source, ...]:
        """Every source: the logs, the register, the readings."""
        return (*self.logs, *([self.assets] if self.assets else []), *self.readings)

    def stored_settings(self) -> str:
        """The settings that shape results, as JSON that `parse_project` takes back. No sources, no secrets."""
        return self.model_dump_json(exclude=_OPERATIONAL | _SOURCES, exclude_unset=True, by_alias=True)

    def fingerprint(self) -> str:
        """A digest of every setting that can change a result."""
        settings = self.model_dump(mode="json", exclude=_OPERATIONAL)
        return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:16]

    def without_secrets(self) -> "Project":
        """A copy that can analyse a log already read, and is safe to send to another machine."""
        withheld = (*_SOURCES, "nightly", "storage")
        return self.model_copy(update={name: Project.model_fields[name].default for name in withheld})
