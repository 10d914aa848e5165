"""What each fit implies, and the evidence that needs no model to set beside it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pmfit.config import Project
from pmfit.evidence.by_age import ByAge, Curves, by_age
from pmfit.evidence.by_calendar import MeanCounts, MonthlyFailures, Trends, monthly_failures, recurring_failures
from pmfit.evidence.goodness import Goodness
from pmfit.evidence.lives import life_figures
from pmfit.evidence.rows import stacked
from pmfit.fitting.fits import Fits
from pmfit.history import History
from pmfit.models.hazard import Array, Indices, Mask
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
    aged = fits.logs if history is not None and history.has_asset_ids else ()
    use_lifelines, found = project.fit.engine == "lifelines", [ByAge()] * len(fits)
    for log in aged:
        found[fits.places[log.key]] = by_age(fits[log.key], log.spells(fits[log.key].repair), use_lifelines)
    for life in fits.lives:
        found[fits.places[life.key]] = by_age(fits[life.key], life.spells, use_lifelines)
    checks = _checks(fits, found)
    return Diagnostics(
        np.array([each.from_age_days for each in found]),
        checks,
        stacked(Curves, [each.curve | {"group": place} for place, each in enumerate(found) if each.curve]),
        monthly_failures(history, fits, project.timezone),
        *recurring_failures(history, fits, project.timezone),
        tuple(_notices(checks, fits.keys)),
    )


def _checks(fits: Fits, found: Sequence[ByAge]) -> FitChecks:
    usable = [(place, fit) for place, group in enumerate(fits) for fit in group.fits if fit.usable]
    rows = []
    for (place, fit), (mean, b10, median) in zip(usable, life_figures([fit for _, fit in usable]).T, strict=True):
        youngest, goodness = found[place].from_age_days, found[place].goodness
        own, tested = goodness.get(fit.model, Goodness()), {each.poor for each in goodness.values()} - {None}
        # Where the model has most new assets fail before any age seen, its lives are its form's and not the data's.
        unseen = median < youngest and not fit.spec.constant
        too_old = (math.inf if math.isnan(mean) else mean) > fits[place].well_observed_age_days
        rows.append(
            {
                "group": place,
                "model": fit.model,
                "selected": fit is fits[place].selected,
                "observed_mtbf_days": fit.exposure / fit.n_failures if fit.n_failures else math.nan,
                "misplaced_share": own.misplaced_share,
                "p_value": own.p_value,
                "poor_fit": own.poor,
                "no_model_fits": all(tested) if tested else None,
                "mtbf_days": math.nan if unseen else mean,
                "b10_days": math.nan if unseen else b10,
                "mtbf_extrapolated": too_old or b10 < youngest,
            }
        )
    return stacked(FitChecks, rows)


def _notices(checks: FitChecks, keys: Sequence[str]) -> Iterator[Notice]:
    for row in np.flatnonzero(checks.selected & checks.poor_fit.astype(bool)):
        code = "no_model_fits" if checks.no_model_fits[row] else "poor_fit"
        yield Notice.of(code, keys[checks.group[row]], model=checks.model[row], share=checks.misplaced_share[row])
