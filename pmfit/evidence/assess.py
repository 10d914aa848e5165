"""The step from fits to evidence."""

from dataclasses import dataclass

from pmfit.config import Project
from pmfit.evidence.alarms import Alarms
from pmfit.evidence.assets import AssetRisk
from pmfit.evidence.diagnostics import Diagnostics, diagnose
from pmfit.evidence.forecast import Forecast, forecast_failures, year_ahead
from pmfit.evidence.risk import assess_assets
from pmfit.fitting.fits import Fits
from pmfit.history import History
from pmfit.notices import Notice


@dataclass(frozen=True)
class Evidence:
    diagnostics: Diagnostics
    risk: AssetRisk
    forecast: Forecast

    @property
    def notices(self) -> tuple[Notice, ...]:
        return (*self.diagnostics.notices, *self.forecast.notices)


def assess(history: History | None, fits: Fits, project: Project, alarms: Alarms | None = None) -> Evidence:
    """With life tables alone there is no history, and so no asset and no month to forecast."""
    diagnostics = diagnose(history, fits, project)
    if history is None:
        return Evidence(diagnostics, AssetRisk.of([]), Forecast.none(len(fits)))
    forecast = forecast_failures(
        history, fits, diagnostics.monthly, year_ahead(history.as_of, project.timezone), project.timezone
    )
    return Evidence(diagnostics, assess_assets(history, fits, forecast, alarms), forecast)
