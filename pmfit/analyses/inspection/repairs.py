"""Each element's diagnosis and decision, as a ranked repair list."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from pmfit.analyses.inspection.diagnosis import draw_log_ratios, probability_unfit
from pmfit.analyses.inspection.priors import Priors, prior_at
from pmfit.analyses.inspection.records import Elements
from pmfit.analyses.inspection.rule import Diagnostic
from pmfit.analyses.lives import DRAWS
from pmfit.economics.budget import within_budget
from pmfit.errors import InputError
from pmfit.models.hazard import Array, Indices, Mask
from pmfit.models.numerics.seeding import generator
from pmfit.notices import Notice
from pmfit.present.wording import phrase

_CASES_PER_BATCH = 2000


@dataclass(frozen=True)
class Repairs:
    """In the order of the elements. The losses and chances are NaN where there is no decision."""

    prior_unfit: Array
    probability_unfit: Array
    bounds: Array
    threshold_score: Array
    loss_if_left: Array
    loss_if_repaired: Array
    caveats: dict[str, Mask]
    """The elements of which each phrase is true, the gravest first."""
    order: Indices
    """Repairs first, by the loss that they avoid: for each unit of money where there is a budget."""
    funded: Array
    """1 or 0 for a repair; NaN for the others, and for one that a budget cannot judge for want of a cost."""
    notices: tuple[Notice, ...]


def repair_list(elements: Elements, priors: Priors, diagnostic: Diagnostic, budget: float | None) -> Repairs:
    losses, ratios = diagnostic.losses, diagnostic.scores.log_ratio(elements.score)
    proved, renewed = ~np.isnan(elements.unfit), elements.renewed
    unfit = np.select([renewed, proved], [np.nan, elements.unfit], probability_unfit(priors.unfit, ratios))
    left, repaired = losses.if_left(unfit), losses.if_repaired(unfit)
    no_age = np.isnan(elements.age_days) & (priors.origin == "age")
    undecided = {"element_renewed": renewed, "element_impossible": np.isnan(unfit) & ~renewed}
    notices = [
        Notice.of("inspection_undecided", n=which.sum(), reason=phrase(code))
        for code, which in undecided.items()
        if which.any()
    ]
    if ageless := np.sum(no_age & ~renewed & ~proved):
        notices.append(Notice.of("inspection_ages_unknown", n=ageless, prior=priors.typical))
    order, funded = _ranked(elements, left - repaired, budget)
    if unpriced := np.sum((repaired < left) & np.isnan(funded)):
        notices.append(Notice.of("inspection_repairs_unpriced", n=unpriced))
    caveats = {"element_superseded": elements.superseded, "element_proved": proved, "element_ageless": no_age}
    bounds = np.where(renewed | proved, np.nan, _bounds(elements, priors, diagnostic, ratios))
    thresholds = diagnostic.scores.threshold_score(losses.log_threshold(priors.unfit))
    return Repairs(
        priors.unfit, unfit, bounds, thresholds, left, repaired, undecided | caveats, order, funded, tuple(notices)
    )


def _bounds(elements: Elements, priors: Priors, diagnostic: Diagnostic, ratios: Array) -> Array:
    """The 95% range of the chance of being unfit. Elements of one age and band share the work."""
    if priors.draws is None and diagnostic.counts is None:
        return np.full((2, len(ratios)), np.nan)
    ages = np.nan_to_num(elements.age_days, nan=-1.0) if priors.draws else np.full(len(ratios), -1.0)
    keys = np.column_stack([ages, elements.band, priors.unfit])
    cases, places = np.unique(keys, axis=0, return_inverse=True)
    ratio_errors = np.zeros((DRAWS, int(keys[:, 1].max(initial=0)) + 1))
    if diagnostic.counts is not None:
        ratio_errors = draw_log_ratios(diagnostic.counts, DRAWS, generator("inspection matrix"))
    shifts = np.zeros((2, len(cases)))
    for first in range(0, len(cases), _CASES_PER_BATCH):
        age, band, prior = cases[first : first + _CASES_PER_BATCH].T
        drawn = prior if priors.draws is None else np.where(age < 0, prior, prior_at(priors.draws, np.abs(age)))
        log_odds = logit(drawn) - ratio_errors[:, band.astype(int)]
        shifts[:, first : first + _CASES_PER_BATCH] = np.quantile(log_odds, [0.025, 0.975], axis=0)
    # Draws of an estimated matrix hold the whole of the score's evidence; a stated one is added as it is.
    return expit(shifts[:, places] - (ratios if diagnostic.counts is None else 0.0))


def _ranked(elements: Elements, saving: Array, budget: float | None) -> tuple[Indices, Array]:
    to_repair, cost = saving > 0, elements.repair_cost
    if budget is not None and len(cost) and np.isnan(cost).all():
        raise InputError.of("inspection_budget_unpriced")
    with np.errstate(divide="ignore", invalid="ignore"):
        worth = saving if budget is None else np.where(to_repair, saving / cost, saving)
    order = np.lexsort((elements.score, -saving, -worth, ~to_repair))
    listed, funded = order[: to_repair.sum()], np.where(to_repair, 1.0, np.nan)
    if budget is not None:
        funded[listed] = np.where(np.isnan(cost[listed]), np.nan, within_budget(cost[listed], budget))
    return order, funded
