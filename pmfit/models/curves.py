"""Curves that assume no model: Kaplan-Meier, Nelson-Aalen and Aalen-Johansen, under left truncation."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pmfit.models.fit import Z_95
from pmfit.models.hazard import Array, Hazard, Indices
from pmfit.models.numerics.segments import Segments
from pmfit.models.spells import Spells
from pmfit.models.stacks import pick

_GRID = np.arange(49) / 48
_BIT = np.uint64(1)


class _Ages:
    """Each group's ages in order, with the running sums that count and total those below any age."""

    def __init__(self, ages: Array, weight: Array | None, groups: Segments, failures: Array | None = None) -> None:
        self._groups, self._weight, self._count = groups, None, None
        if weight is None and failures is None:
            self.sorted = groups.sort(ages)
        elif weight is None and failures is not None and ((failed := failures == 1) | (failures == 0)).all():
            # A sort that keeps the places is slower. Ages have no sign, so their bits have room for one more.
            bits = groups.sort(np.ascontiguousarray(ages, dtype=float).view(np.uint64) << _BIT | failed)
            self.sorted, self.failures = (bits >> _BIT).view(float), (bits & _BIT).astype(float)
        else:
            order = groups.argsort(ages)
            self.sorted = ages[order]
            if failures is not None:
                self.failures = failures[order]
            if weight is not None:
                self._weight = weight[order]
                self._count = groups.sums_before(self._weight)

    def count_from(self, place: Indices, group: Indices) -> Array:
        """The units from a place in `sorted` to the end of its group."""
        end = self._groups.ends[group]
        return (
            (end - place).astype(float)
            if self._count is None
            else self._count[end + group] - self._count[place + group]
        )

    def count_reaching(self, age: Array, of: Segments) -> Array:
        return self.count_from(self._groups.search(self.sorted, age, of), of.owner)

    def count_beyond(self, ages: Array) -> Array:
        """This and the next take a row of ages for each group."""
        places = self._groups.search_rows(self.sorted, np.nextafter(ages, np.inf))
        return self.count_from(places, np.arange(len(ages))[:, None])

    def total_capped_at(self, ages: Array) -> Array:
        total = self._groups.sums_before(self.sorted if self._weight is None else self.sorted * self._weight)
        places, group = self._groups.search_rows(self.sorted, ages), np.arange(len(ages))[:, None]
        return total[places + group] + ages * self.count_from(places, group)


def well_observed_until(spells: Spells) -> float:
    return float(well_observed_ages(spells, Segments.one(len(spells)))[0])


def well_observed_ages(spells: Spells, groups: Segments) -> Array:
    """The oldest age with a fiftieth of the largest number at risk, or with 30. A few stray ages do not move it."""
    reached = spells.exit if spells.upper is None else np.fmax(spells.exit, spells.upper)
    entry, exit = _Ages(spells.entry, spells.weight, groups), _Ages(reached, spells.weight, groups)
    firsts = np.flatnonzero(groups.changes(exit.sorted))
    ages, of = exit.sorted[firsts], groups.among(firsts)
    at_risk = exit.count_from(firsts, of.owner) - entry.count_reaching(ages, of)
    enough = np.minimum(of.reduce(np.maximum, at_risk, 0.0) / 50, 30)
    return of.reduce(np.maximum, np.where(at_risk >= of.spread(enough), ages, 0.0), 0.0)


class RiskSet:
    """Who is at risk at each age, and who fails, in spells that are not empty: of one group, or of several."""

    def __init__(self, spells: Spells, groups: Segments | None = None) -> None:
        self.rows = groups = groups or Segments.one(len(spells))
        """Of the spells, as `groups` is of the failure ages."""
        self._entry = _Ages(spells.entry, spells.weight, groups)
        self._exit = exit = _Ages(spells.exit, spells.weight, groups, spells.failures)
        is_new, failed = groups.changes(exit.sorted), np.flatnonzero(exit.failures > 0)
        # Where ages tie, all their failures go to the first row with that age.
        tied = failed if is_new.all() else np.flatnonzero(is_new)[np.cumsum(is_new)[failed] - 1]
        firsts = np.flatnonzero(np.diff(tied, prepend=-1))
        rows, self.failures = tied[firsts], np.add.reduceat(exit.failures[failed], firsts, dtype=float)
        self.ages, self.groups = exit.sorted[rows], groups.among(rows)
        late = self._entry.count_reaching(self.ages, self.groups)
        self.at_risk = np.maximum(exit.count_from(rows, self.groups.owner) - late, self.failures)

    def exposure_below(self, ages: Array) -> Array:
        """Time at risk at ages up to these: a row for each group."""
        return self._exit.total_capped_at(ages) - self._entry.total_capped_at(ages)

    @cached_property
    def grid(self) -> Array:
        """Ages from the first entry to the last exit, between which neither age nor the number at risk moves much.

        Each group has a row, in which an age may repeat.
        """
        places = (_GRID * (self.rows.sizes[:, None] - 1)).astype(int) + self.rows.firsts[:, None]
        entry, exit = self._entry.sorted[places], self._exit.sorted[places]
        return np.sort(np.hstack([entry, exit, entry[:, :1] + _GRID[:-1] * (exit[:, -1:] - entry[:, :1])]))

    def well_observed_from(self) -> Array:
        """Each group's first age with a twentieth of the largest number at risk.

        Under late entry a few assets may be alone at young ages, and their luck would shift the whole curve.
        """
        at_risk = self._exit.count_beyond(self.grid) - self._entry.count_beyond(self.grid)
        return self.grid[np.arange(len(at_risk)), np.argmax(at_risk >= at_risk.max(axis=1)[:, None] / 20, axis=1)]

    def fitted_cumulative_hazard(self, hazard: Hazard, ages: Array, of: Segments | None = None) -> Array:
        """A model's counterpart of Nelson-Aalen, which can add nothing at ages where nobody is at risk."""
        entry, before, of = self._entry.sorted, np.roll(self._exit.sorted, 1), of or Segments.one(len(ages))
        before[self.rows.firsts] = -np.inf
        rows = np.flatnonzero(entry > before)
        gaps, begin, end = self.rows.among(rows), np.maximum(before[rows], 0.0), entry[rows]
        in_gaps = pick(hazard, gaps.owner)
        unseen = gaps.cumsum(in_gaps.cumulative_hazard(end) - in_gaps.cumulative_hazard(begin))
        return pick(hazard, of.owner).cumulative_hazard(ages) - unseen[gaps.search(end, ages, of) - 1]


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


def thinned(failures: Array, most: int, groups: Segments | None = None) -> Indices:
    """At most so many of each group's failure ages: evenly by count, and denser among the first, as plots need."""
    groups = groups or Segments.one(len(failures))
    kept, many = groups.spread(groups.sizes <= most), groups.sizes > most
    if many.any():
        count, early, last = groups.cumsum(failures), most // 4, groups.ends[:, None] - 1
        shares, total = np.arange(1, most - early + 1) / (most - early), count[last]
        targets = np.hstack([shares * total, (shares[0] * total) ** (np.arange(early) / early)])
        kept[np.minimum(groups.search_rows(count, targets), last)[many]] = True
    return np.flatnonzero(kept)


def estimate_curve(risk: RiskSet, places: Indices | slice = slice(None)) -> Curve:
    """Kaplan-Meier with Greenwood's variance on the log-log scale; Nelson-Aalen with Aalen's on the log scale."""
    jump, cumsum = risk.failures / risk.at_risk, risk.groups.cumsum
    cumulative = cumsum(jump)[places]
    stretch = np.exp(Z_95 * np.sqrt(cumsum(jump / risk.at_risk)[places]) / cumulative)
    with np.errstate(divide="ignore", invalid="ignore"):  # once all at risk have failed, survival is 0, with no bounds
        log_survival = cumsum(np.log1p(-jump))[places]
        power = np.exp(Z_95 * np.sqrt(cumsum(jump / (risk.at_risk - risk.failures))[places]) / -log_survival)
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
