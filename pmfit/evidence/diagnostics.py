"""What each fit implies, and the evidence that needs no model to set beside it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pmfit.config import Project
from pmfit.evidence.aged_logs import alike_groups
from pmfit.evidence.by_age import Curves, by_age
from pmfit.evidence.by_calendar import MeanCounts, MonthlyFailures, Trends, monthly_failures, recurring_failures
from pmfit.evidence.goodness import Goodness
from pmfit.evidence.lives import life_figures
from pmfit.evidence.rows import by_group, stacked
from pmfit.fitting.fits import Fits
from pmfit.history import History
from pmfit.models.hazard import Array, Hazard, Indices, Mask
from pmfit.models.numerics.segments import Segments
from pmfit.models.spells import Spells
from pmfit.notices import Notice


@dataclass(frozen=True)
class FitChecks:
    """A row for each usable fit. The fields are the columns of `latest_diagnostics`."""

    group: Indices
    model: np.ndarray
    selected: Mask
    observed_mtbf_days: Array
    misplaced_share: Array
    p_value: Array
    poor_fit: np.ndarray
    """True, False, or None where untested; and so is the next."""
    no_model_fits: np.ndarray
    mtbf_days: Array
    b10_days: Array
    mtbf_extrapolated: Mask


@dataclass(frozen=True)
class Diagnostics:
    """In each part, `group` is a place in `Groups.keys`."""

    from_age_days: Array
    """For each group, the youngest age that is well observed; NaN where there are no ages."""
    checks: FitChecks
    curves: Curves
    monthly: MonthlyFailures
    mean_counts: MeanCounts
    trends: Trends
    notices: tuple[Notice, ...]


def diagnose(history: History | None, fits: Fits, project: Project) -> Diagnostics:
    youngest, curves = np.full(len(fits), np.nan), []
    goodness: dict[tuple[int, str], Goodness] = {}
    for places, hazard, spells, groups in _with_ages(history, fits):
        found = by_age(fits, places, hazard, spells, groups, project.fit.engine == "lifelines")
        youngest[places] = found.from_age_days
        goodness |= found.goodness
        curves += [found.curves] if found.curves else []
    checks = _checks(fits, youngest, goodness)
    return Diagnostics(
        youngest,
        checks,
        by_group(Curves, curves),
        monthly_failures(history, fits, project.timezone),
        *recurring_failures(history, fits, project.timezone),
        tuple(_notices(checks, fits.keys)),
    )


def _with_ages(history: History | None, fits: Fits) -> Iterator[tuple[Indices, Hazard | None, Spells, Segments]]:
    if history is not None and history.has_asset_ids:
        for alike in alike_groups(fits):
            yield alike.places, alike.hazard, *alike.logs.spells()
    for life in fits.lives:
        fit = fits[life.key].selected
        yield (
            np.array([fits.places[life.key]]),
            fit.hazard() if fit else None,
            life.spells,
            Segments.one(len(life.spells)),
        )


def _checks(fits: Fits, from_age_days: Array, goodness: Mapping[tuple[int, str], Goodness]) -> FitChecks:
    usable = [(place, fit) for place, group in enumerate(fits) for fit in group.fits if fit.usable]
    if not usable:
        return stacked(FitChecks, [])
    group, untested = np.array([place for place, _ in usable]), Goodness()
    own = [goodness.get((place, fit.model), untested) for place, fit in usable]
    poor = [each.poor for each in own]
    n_tested, n_poor = (
        np.bincount(group, each)[group] for each in ([p is not None for p in poor], list(map(bool, poor)))
    )
    (mean, b10, median), youngest = life_figures([fit for _, fit in usable]), from_age_days[group]
    # Where the model has most new assets fail before any age seen, its lives are its form's and not the data's.
    unseen = (median < youngest) & [not fit.spec.constant for _, fit in usable]
    too_old = np.where(np.isnan(mean), np.inf, mean) > np.array([each.well_observed_age_days for each in fits])[group]
    return FitChecks(
        group=group,
        model=np.array([fit.model for _, fit in usable], dtype=object),
        selected=np.array([fit is fits.selected[place] for place, fit in usable]),
        observed_mtbf_days=np.array([fit.exposure / (fit.n_failures or math.nan) for _, fit in usable]),
        misplaced_share=np.array([each.misplaced_share for each in own]),
        p_value=np.array([each.p_value for each in own]),
        poor_fit=np.array(poor),
        no_model_fits=np.array(
            [bad == n if n else None for bad, n in zip(n_poor.tolist(), n_tested.tolist(), strict=True)]
        ),
        mtbf_days=np.where(unseen, np.nan, mean),
        b10_days=np.where(unseen, np.nan, b10),
        mtbf_extrapolated=too_old | (b10 < youngest),
    )


def _notices(checks: FitChecks, keys: Sequence[str]) -> Iterator[Notice]:
    for row in np.flatnonzero(checks.selected & checks.poor_fit.astype(bool)):
        code = "no_model_fits" if checks.no_model_fits[row] else "poor_fit"
        yield Notice.of(code, keys[checks.group[row]], model=checks.model[row], share=checks.misplaced_share[row])
