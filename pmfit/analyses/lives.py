"""The lifetimes that the system, inspection and warranty analyses work on: a fitted group's, or stated ones."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from pmfit.config.life import Life
from pmfit.errors import did_you_mean
from pmfit.evidence.assets import AssetRisk
from pmfit.fitting.fits import Fits
from pmfit.fitting.groups import Groups
from pmfit.models.fit import Estimate
from pmfit.models.hazard import Array, Hazard, Mask
from pmfit.models.numerics.seeding import generator
from pmfit.models.registry import make_hazard
from pmfit.present.wording import phrase

DRAWS = 500
UNKNOWN = Estimate(math.nan)


class Unavailable(Exception):
    """An analysis cannot be made from what is known at this date. It gives a status, and never stops a run."""

    def __init__(self, status: str, code: str, /, **values: Any) -> None:
        self.status, self.reason = status, phrase(code, **values)
        super().__init__(self.reason)


@dataclass(frozen=True)
class Lifetime:
    """A stated one has a hazard alone."""

    hazard: Hazard
    draws: Hazard | None = None
    """With a column of plausible values for each parameter; absent where the uncertainty is not known."""
    group_key: str | None = None
    renews: bool = False
    youngest_seen: float = 0.0
    """Above zero where the assets were already old when the log began."""
    trusted_age: float = math.inf
    oldest_seen: float = math.inf
    mean_downtime_days: float | None = None

    @property
    def ages_matter(self) -> bool:
        return not self.hazard.spec.constant

    def before_the_data(self, term: float) -> bool:
        """Whether most of a new unit's first failures within a term fall at ages younger than the fit saw."""
        unseen, total = -np.expm1(-self.hazard.cumulative_hazard(np.array([self.youngest_seen, min(term, 1e30)])))
        return bool(unseen > total / 2)

    def beyond_the_data(self, age: float) -> bool | None:
        """Whether an age is past those that the fit saw well. None for stated values."""
        return None if self.group_key is None else bool(age > self.trusted_age)


@dataclass(frozen=True)
class FittedFleet:
    """What the analyses know of a log; it has no groups where every life is stated."""

    groups: Groups
    fits: Fits
    assets: AssetRisk
    youngest_seen: Array
    """Each group's youngest age that was well observed."""
    now: float
    """The as-of instant, in days."""

    def place(self, key: str) -> int:
        """Raises `Unavailable`."""
        if key in (keys := self.groups.keys):
            return keys.index(key)
        hint = did_you_mean(key, keys)
        code = "life_other_groups" if keys and not hint else "life_unknown_group"
        raise Unavailable("unknown_group", code, key=key, hint=hint, keys=keys)

    def members(self, key: str) -> Mask:
        """Which of the assets in service belong to a group."""
        return self.assets.group == (self.groups.keys.index(key) if key in self.groups.keys else -1)

    def lifetime(self, life: Life, draws: int = DRAWS) -> Lifetime:
        """Raises `Unavailable`. A group always gets the same draws, so that parts that share a fit share its error."""
        if (key := life.group) is None:
            return Lifetime(life.stated_hazard())
        group = self.fits[place := self.place(key)]
        if self.groups.is_fleet[place]:
            raise Unavailable("no_fit", "life_of_a_fleet", key=key)
        if (fit := group.selected) is None:
            raise Unavailable("no_fit", "life_not_fitted", key=key, statuses=sorted({fit.status for fit in group.fits}))
        columns = {name: values[:, None] for name, values in fit.draw(draws, generator(key)).items()}
        hours = float(self.groups.mean_downtime_hours[place])
        return Lifetime(
            hazard=fit.hazard(),
            draws=None if fit.covariance is None else make_hazard(fit.model, columns),
            group_key=key,
            renews=group.repair == "renew",
            youngest_seen=float(np.nan_to_num(self.youngest_seen[place])),
            trusted_age=group.trusted_age_days,
            oldest_seen=group.max_age_days,
            mean_downtime_days=None if math.isnan(hours) else hours / 24,
        )


def with_bounds(estimate: float, draws: Array | None) -> Estimate:
    """The bounds are the draws' 95% range, widened where need be to hold the estimate."""
    if draws is None:
        return Estimate(estimate)
    lower, upper = np.quantile(draws, 0.025, method="lower"), np.quantile(draws, 0.975, method="higher")
    return Estimate(estimate, min(lower, estimate), max(upper, estimate))
