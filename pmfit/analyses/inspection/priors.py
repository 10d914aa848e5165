"""The chance that an element is unfit before its score is known."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pmfit.analyses.lives import FittedFleet, Unavailable
from pmfit.config.inspection import Inspection
from pmfit.models.hazard import Array, Hazard
from pmfit.notices import Notice

FEWEST_OUTCOMES = 5
"""Of each kind, fit and unfit, before anything is estimated from them."""
_SUREST = 1e-9  # a prior of exactly 0 or 1 would make the score count for nothing


@dataclass(frozen=True)
class Priors:
    origin: str
    unfit: Array
    """For each element."""
    typical: float
    draws: Hazard | None = None
    """Of the life model, where the priors come from a fit."""
    notices: tuple[Notice, ...] = ()


def prior_at(hazard: Hazard, ages: Array) -> Array:
    """The share of elements that have become unfit by an age."""
    return np.clip(-np.expm1(-hazard.cumulative_hazard(ages)), _SUREST, 1 - _SUREST)


def outcome_counts(records: pd.DataFrame) -> tuple[int, int]:
    """How many past inspections proved fit, and how many unfit."""
    return int((records["unfit"] == 0).sum()), int((records["unfit"] == 1).sum())


def priors_of(ages: Array, settings: Inspection, records: pd.DataFrame, fleet: FittedFleet) -> Priors:
    """The stated prior; else each element's own, by its age; else the share in past outcomes. Raises `Unavailable`."""
    if settings.prior_fit is not None:
        return Priors("stated", np.full(len(ages), 1 - settings.prior_fit), 1 - settings.prior_fit)
    known = ~np.isnan(ages)
    if settings.life is not None and known.any():
        life = fleet.lifetime(settings.life)
        own = prior_at(life.hazard, ages[known])
        priors = np.full(len(ages), own.mean())
        priors[known] = own
        return Priors("age", priors, float(own.mean()), life.draws)
    n_fit, n_unfit = outcome_counts(records)
    if min(n_fit, n_unfit) >= FEWEST_OUTCOMES:
        share = n_unfit / (n_fit + n_unfit)
        notice = Notice.of("inspection_prior_from_outcomes", share=share)
        return Priors("outcomes", np.full(len(ages), share), share, None, (notice,))
    if not len(ages):
        raise Unavailable("no_prior", "inspection_none_yet")
    if settings.life is not None:
        fleet.lifetime(settings.life)  # a group with no fit has no ages either, and that is the cause to name
    raise Unavailable("no_prior", "inspection_no_prior")
