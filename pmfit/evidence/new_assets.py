"""How often a new asset fails: as the young ones in the log did, and never as an age curve says.

In a short log of old assets, age and vintage cannot be told apart, so a curve says nothing of the ages not seen.
"""

from dataclasses import dataclass

import numpy as np

from pmfit.evidence.assets import AssetRisk
from pmfit.history import History
from pmfit.models.hazard import DAYS_PER_YEAR, Array, Indices, Mask

YOUNG_YEARS = 5
_RECENT_YEARS = 10
_STILL_INSTALLED = 0.01
"""Of a group's size in service, so much must be recent."""


@dataclass(frozen=True)
class NewAssets:
    """In the order of the groups."""

    failures_per_year: Array
    """For each unit of size; NaN for a group with no asset in service."""
    from_young: Mask
    """Where that is the rate of young assets. Elsewhere it is the group's mean today."""
    successor: Indices
    """The group whose assets take the place of this one's, unless the user names another."""

    @classmethod
    def none(cls, n_groups: int) -> "NewAssets":
        return cls(np.full(n_groups, np.nan), np.zeros(n_groups, dtype=bool), np.arange(n_groups))


@dataclass(frozen=True)
class Installs:
    """What each group's own assets say. The first two fields are those of `NewAssets`."""

    failures_per_year: Array
    from_young: Mask
    recent: Array
    """The size in service that was installed lately."""
    dated: Array
    """The size in service whose install date is known; 0 where the assets have no size."""

    def new_assets(self) -> NewAssets:
        """Groups with a size are kinds of one thing, so one that is no longer installed gives way to the usual one."""
        successor = np.arange(len(self.recent))
        if self.recent.any():
            successor[self.recent < _STILL_INSTALLED * self.dated] = np.argmax(self.recent)
        return NewAssets(self.failures_per_year, self.from_young, successor)


def sizes(risk: AssetRisk) -> Array:
    """As in the register where that is known, however small."""
    return np.where(np.isnan(risk.size), risk.effective_size, risk.size)


@np.errstate(invalid="ignore", divide="ignore")
def measure_installs(history: History | None, risk: AssetRisk, n_groups: int) -> Installs:
    none = np.zeros(n_groups, dtype=bool), np.zeros(n_groups), np.zeros(n_groups)
    if history is None or not len(risk):
        return Installs(np.full(n_groups, np.nan), *none)
    own, known = sizes(risk), ~np.isnan(risk.steady_failures_per_year)
    held = np.bincount(risk.group, own * known, n_groups)
    mean = np.bincount(risk.group, np.nan_to_num(risk.steady_failures_per_year), n_groups) / held
    if "installed_day" not in history.assets:
        return Installs(mean, *none)
    line, group = history.timeline, history.assets["group"].to_numpy()
    installed, in_service = history.assets["installed_day"].to_numpy(), history.state.in_service
    size = np.full(len(group), np.nan) if history.size is None else history.size
    size = np.nan_to_num(size, nan=float(np.median(own)))
    size[in_service] = own
    grown = (installed + YOUNG_YEARS * DAYS_PER_YEAR)[line.asset]
    young_days = np.nan_to_num(np.minimum(line.end, grown) - line.start).clip(min=0)
    young, everyone = (
        np.bincount(group[line.asset], days * size[line.asset], n_groups) / DAYS_PER_YEAR
        for days in (young_days, line.end - line.start)
    )
    failures = np.bincount(group[line.asset], line.failures * (line.end <= grown), n_groups)
    # Where most of the log is youth, it is no contrast, and today's mean has the better claim.
    from_young = (young * mean >= 1) & (young < everyone / 2)
    # One failure at the group's mean rate keeps a short clean record from reading as no failures ever.
    rate = np.where(from_young, (failures + 1) / (young + 1 / mean), mean)
    age = (history.end_day - installed[in_service]) / DAYS_PER_YEAR
    recent, dated = (np.bincount(risk.group, own * which, n_groups) for which in (age < _RECENT_YEARS, age >= 0))
    return Installs(rate, from_young, np.where(np.isnan(rate), 0.0, recent), np.where(history.size is None, 0.0, dated))
