"""Curves that assume no model: Kaplan-Meier, Nelson-Aalen and Aalen-Johansen, under left truncation."""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from pmfit.models.fit import Z_95
from pmfit.models.hazard import Array, Hazard, Indices
from pmfit.models.spells import Spells


class _Ages:
    """Ages in order, with the running sums that count and total those below any age."""

    def __init__(self, ages: Array, weight: Array | None) -> None:
        if weight is None:
            self.sorted, self._weight, self._count = np.sort(ages), None, None
        else:
            order = np.argsort(ages)
            self.sorted, self._weight = ages[order], weight[order]
            self._count = np.concatenate(([0.0], np.cumsum(self._weight)))

    def count_from(self, age: Array) -> Array:
        below = np.searchsorted(self.sorted, age)
        return len(self.sorted) - below.astype(float) if self._count is None else self._count[-1] - self._count[below]

    def total_capped_at(self, age: Array) -> Array:
        total = np.concatenate(([0.0], np.cumsum(self.sorted if self._weight is None else self.sorted * self._weight)))
        return total[np.searchsorted(self.sorted, age)] + age * self.count_from(age)


def well_observed_until(spells: Spells) -> float:
    """The oldest age with a fiftieth of the largest number at risk, or with 30. A few stray ages do not move it."""
    if not len(spells):
        return 0.0
    reached = spells.exit if spells.upper is None else np.fmax(spells.exit, spells.upper)
    entry, exit = _Ages(spells.entry, spells.weight), _Ages(reached, spells.weight)
    at_risk = exit.count_from(exit.sorted) - entry.count_from(exit.sorted)
    return float(exit.sorted[np.flatnonzero(at_risk >= min(at_risk.max() / 50, 30))[-1]])


def _totals_by_value(values: Array, counts: Array) -> tuple[Array, Array]:
    """The distinct values in order, and each one's total count."""
    if (counts == 1).all():  # a plain sort is several times faster than one that keeps the places
        distinct, totals = np.unique(values, return_counts=True)
        return distinct, totals.astype(float)
    distinct, place = np.unique(values, return_inverse=True)
    return distinct, np.bincount(place, counts, len(distinct)).astype(float)


class RiskSet:
    """Who is at risk at each age, and who fails, in spells that are not empty."""

    def __init__(self, spells: Spells) -> None:
        self._entry, self._exit = _Ages(spells.entry, spells.weight), _Ages(spells.exit, spells.weight)
        failed = np.flatnonzero(spells.failures > 0)
        self.ages, self.failures = _totals_by_value(spells.exit[failed], spells.failures[failed])
        self.at_risk = np.maximum(self._exit.count_from(self.ages) - self._entry.count_from(self.ages), self.failures)

    def exposure_below(self, age: Array) -> Array:
        """Time at risk at ages up to these."""
        return self._exit.total_capped_at(age) - self._entry.total_capped_at(age)

    def grid(self, points: int) -> Array:
        """Ages from the first entry to the last exit, between which neither age nor the number at risk moves much."""
        entry, exit = self._entry.sorted, self._exit.sorted
        steps = np.arange(points + 1) / points
        places = (steps * (len(exit) - 1)).astype(int)
        return np.unique(np.concatenate([entry[places], exit[places], entry[0] + steps[:-1] * (exit[-1] - entry[0])]))

    def well_observed_from(self) -> float:
        """The first age with a twentieth of the largest number at risk.

        Under late entry a few assets may be alone at young ages, and their luck would shift the whole curve.
        """
        ages = self.grid(48)
        after = np.nextafter(ages, np.inf)
        at_risk = self._exit.count_from(after) - self._entry.count_from(after)
        return float(ages[np.argmax(at_risk >= at_risk.max() / 20)])

    def fitted_cumulative_hazard(self, hazard: Hazard, ages: Array) -> Array:
        """A model's counterpart of Nelson-Aalen, which can add nothing at ages where nobody is at risk."""
        entry, exit = self._entry.sorted, self._exit.sorted
        gaps = np.flatnonzero(entry[1:] > exit[:-1])
        begin, end = hazard.cumulative_hazard(np.append(0.0, exit[gaps])), entry[np.append(0, gaps + 1)]
        unseen = np.cumsum(hazard.cumulative_hazard(end) - begin)
        return hazard.cumulative_hazard(ages) - unseen[np.searchsorted(end, ages) - 1]


@dataclass(frozen=True)
class Curve:
    """Values just after each failure age, with pointwise 95% bounds."""

    age: Array
    at_risk: Array
    survival: Array
    survival_lower: Array
    survival_upper: Array
    cumulative_hazard: Array
    cumulative_hazard_lower: Array
    cumulative_hazard_upper: Array


def thinned(failures: Array, most: int) -> Indices:
    """At most so many places among the failure ages: evenly by count, and denser among the first, as plots need."""
    if len(failures) <= most:
        return np.arange(len(failures))
    count, early = np.cumsum(failures), most // 4
    shares = np.arange(1, most - early + 1) / (most - early)
    targets = np.append(shares * count[-1], (shares[0] * count[-1]) ** (np.arange(early) / early))
    return np.unique(np.searchsorted(count, targets).clip(max=len(count) - 1))


def estimate_curve(risk: RiskSet, places: Indices | slice = slice(None)) -> Curve:
    """Kaplan-Meier with Greenwood's variance on the log-log scale; Nelson-Aalen with Aalen's on the log scale."""
    jump = risk.failures / risk.at_risk
    cumulative = np.cumsum(jump)[places]
    stretch = np.exp(Z_95 * np.sqrt(np.cumsum(jump / risk.at_risk)[places]) / cumulative)
    with np.errstate(divide="ignore", invalid="ignore"):  # once all at risk have failed, survival is 0, with no bounds
        log_survival = np.cumsum(np.log1p(-jump))[places]
        power = np.exp(Z_95 * np.sqrt(np.cumsum(jump / (risk.at_risk - risk.failures))[places]) / -log_survival)
        survival = np.exp(log_survival), np.exp(log_survival * power), np.exp(log_survival / power)
    return Curve(
        risk.ages[places], risk.at_risk[places], *survival, cumulative, cumulative / stretch, cumulative * stretch
    )


def through_lifelines(curve: Curve, spells: Spells) -> Curve:
    """The curve with its two estimates from lifelines."""
    from lifelines import KaplanMeierFitter, NelsonAalenFitter
    from lifelines.exceptions import StatError

    weights = np.concatenate([spells.failures, spells.weights - spells.failures])
    rows = np.flatnonzero(weights > 0)
    data = {
        "durations": spells.exit[rows % len(spells)],
        "event_observed": rows < len(spells),
        "entry": spells.entry[rows % len(spells)],
        "weights": weights[rows],
    }
    with warnings.catch_warnings(action="ignore"):
        hazard = NelsonAalenFitter(nelson_aalen_smoothing=False).fit(**data).cumulative_hazard_at_times(curve.age)
        try:
            survival = KaplanMeierFitter().fit(**data).survival_function_at_times(curve.age).to_numpy()
        except StatError:  # it refuses where the risk set empties early; the product is defined all the same
            survival = curve.survival
    return replace(curve, survival=survival, cumulative_hazard=hazard.to_numpy())


def cumulative_incidence(risk: RiskSet, one_mode: Spells) -> float:
    """The chance that the first failure over the observed ages is of one mode, among all the modes in `risk`."""
    survival_before = np.cumprod(np.append(1.0, 1 - risk.failures / risk.at_risk))[:-1]
    failed = one_mode.failures > 0
    return float(
        one_mode.failures[failed] @ (survival_before / risk.at_risk)[np.searchsorted(risk.ages, one_mode.exit[failed])]
    )
