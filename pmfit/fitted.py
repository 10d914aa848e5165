"""What the log says before any price: from a run, from its partitions, or from the store."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date
from itertools import chain
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from pmfit.analyses.lives import FittedFleet
from pmfit.days import midnight
from pmfit.economics.rollout import Observed
from pmfit.evidence.alarms import Measure
from pmfit.evidence.assets import AssetRisk, united
from pmfit.evidence.findings.results import Findings
from pmfit.evidence.forecast import Forecast
from pmfit.evidence.new_assets import Installs, NewAssets
from pmfit.evidence.trips import Trips
from pmfit.fitting.fits import Fits
from pmfit.fitting.groups import Groups
from pmfit.models.hazard import Array
from pmfit.results import Part, Tables
from pmfit.tables.alarms import read_alarms
from pmfit.tables.decision import read_trips_per_job
from pmfit.tables.evidence import read_from_ages
from pmfit.tables.findings import read_findings
from pmfit.tables.fits import read_fits
from pmfit.tables.forecast import read_forecast
from pmfit.tables.groups import read_groups
from pmfit.tables.replacements import read_new_assets
from pmfit.tables.risk import read_asset_risk
from pmfit.tables.valuation import read_observed
from pmfit.tally import Tally, gathered

Columns = TypeVar("Columns")


@dataclass(frozen=True)
class Fitted:
    """What the log says, before any price. An analysis from the store starts here."""

    as_of: date
    groups: Groups
    fits: Fits
    risk: AssetRisk
    forecast: Forecast
    findings: Findings | None
    """None in a stored result that has none: the fits then stand in for them."""
    from_age_days: Array
    trips_per_job: float
    observed: Observed
    alarms: Sequence[Measure]
    new_assets: NewAssets

    @classmethod
    def read(cls, tables: Tables, as_of: date) -> "Fitted":
        """From a stored result; from no tables, a fleet of no groups."""
        groups = read_groups(tables)
        return cls(
            as_of=as_of,
            groups=groups,
            fits=read_fits(tables),
            risk=read_asset_risk(tables, groups.keys),
            forecast=read_forecast(tables, groups.keys),
            findings=read_findings(tables, groups.keys),
            from_age_days=read_from_ages(tables, groups.keys),
            trips_per_job=read_trips_per_job(tables),
            observed=read_observed(tables),
            alarms=read_alarms(tables),
            new_assets=read_new_assets(tables, groups.keys),
        )

    def fleet(self, timezone: str) -> FittedFleet:
        return FittedFleet(self.groups, self.fits, self.risk, self.from_age_days, midnight(self.as_of, timezone))


@dataclass(frozen=True)
class Examined:
    """What some whole groups say by themselves. The fields are those of `Fitted`, or add up to them."""

    groups: Groups
    fits: Fits
    risk: AssetRisk
    forecast: Forecast
    findings: Findings
    from_age_days: Array
    observed: Observed
    alarms: Sequence[Measure]
    trips: Trips
    installs: Installs
    part: Part

    def fitted(self, as_of: date) -> Fitted:
        same = {name: value for name, value in vars(self).items() if name not in ("trips", "installs", "part")}
        return Fitted(as_of, **same, trips_per_job=self.trips.per_job, new_assets=self.installs.new_assets())

    def light(self) -> "Examined":
        """Without the log behind the fits, or the plots, which its tables have."""
        plain = [replace(group, plots={}) for group in self.findings.groups]
        return replace(self, fits=Fits(self.fits.groups), findings=replace(self.findings, groups=plain))

    @classmethod
    def joined(cls, partitions: Iterable[tuple["Examined", Tally]], n_groups: Sequence[int]) -> "Examined":
        """Each one's assets and trips are taken up as it comes, so that they are never held twice."""
        parts, tallies, trips = list[Examined](), list[Tally](), Trips()

        def risks() -> Iterator[AssetRisk]:
            nonlocal trips
            for each, tally in partitions:
                parts.append(replace(each, risk=AssetRisk.of([]), trips=Trips()))
                tallies.append(tally)
                trips += each.trips
                yield each.risk

        risk = AssetRisk.joined(risks(), n_groups)
        forecast = _end_to_end([each.forecast for each in parts], 0, ("months", "period_days"))
        outlook = _end_to_end([each.findings.outlook for each in parts], -1)
        fits = Fits(tuple(chain(*(each.fits for each in parts))))
        known = {key: value for each in parts for key, value in each.observed.known.items()}
        tables = [dict(each.part.tables) for each in parts]
        names = dict.fromkeys(chain(*tables))
        parts = [replace(each, part=Part({}, each.part.notices)) for each in parts]
        return cls(
            groups=_end_to_end([each.groups for each in parts], 0),
            fits=fits,
            risk=risk,
            forecast=forecast,
            findings=Findings(fits.keys, list(chain(*(each.findings.groups for each in parts))), outlook),
            from_age_days=np.concatenate([each.from_age_days for each in parts]),
            observed=Observed(known, tuple(gathered([each.observed.notices for each in parts], tallies))),
            alarms=list(chain(*(each.alarms for each in parts))),
            trips=trips,
            installs=_end_to_end([each.installs for each in parts], 0),
            part=Part(
                {name: _stacked([own.pop(name) for own in tables if name in own]) for name in names},
                tuple(gathered([each.part.notices for each in parts], tallies)),
            ),
        )


def _end_to_end(parts: Sequence[Columns], axis: int, shared: Sequence[str] = ()) -> Columns:
    """Dataclasses whose fields have a place for each group."""

    def column(values: list[Any]) -> Any:
        return tuple(chain(*values)) if isinstance(values[0], tuple) else np.concatenate(values, axis)

    first: Any = parts[0]
    names = [field.name for field in fields(first) if field.name not in shared]
    return replace(first, **{name: column([getattr(part, name) for part in parts]) for name in names})


def _stacked(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """A column that is empty in one partition takes its type from the others."""
    frames = [frame for frame in frames if len(frame)] or frames[:1]

    def column(name: str) -> Any:
        parts = [frame[name] if name in frame else pd.Series([None] * len(frame)) for frame in frames]
        if all(isinstance(part.dtype, pd.CategoricalDtype) for part in parts):
            return united([part.array for part in parts])
        if len({part.dtype for part in parts}) > 1:
            return pd.concat([part.astype(object) for part in parts], ignore_index=True).infer_objects()
        return pd.concat(parts, ignore_index=True)

    return pd.DataFrame({name: column(name) for name in dict.fromkeys(chain(*frames))}, copy=False)
