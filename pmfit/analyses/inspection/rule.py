"""The diagnostic model, stated or estimated, and the least-risk rule that follows from it."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pmfit.analyses.inspection.diagnosis import (
    BandMatrix,
    Losses,
    NormalScores,
    band_counts,
    estimate_matrix,
    probability_unfit,
)
from pmfit.analyses.inspection.priors import FEWEST_OUTCOMES, Priors, outcome_counts
from pmfit.analyses.lives import Unavailable
from pmfit.config.inspection import Inspection
from pmfit.models.hazard import Array, Indices, Values
from pmfit.present.wording import Phrase, phrase


@dataclass(frozen=True)
class Diagnostic:
    """What a score says of an element, and what is at stake."""

    origin: str
    scores: BandMatrix | NormalScores
    losses: Losses
    counts: Array | None = None
    """The past outcomes behind an estimated matrix."""


@dataclass(frozen=True)
class Rule:
    """The least-risk rule at the typical prior."""

    status: str = "ok"
    reason: Phrase | None = None
    diagnostic: str | None = None
    prior_origin: str | None = None
    prior_unfit: float = math.nan
    threshold_ratio: float = math.nan
    threshold_score: float = math.nan
    false_alarm_rate: float = math.nan
    miss_rate: float = math.nan
    mean_risk: float = math.nan


@dataclass(frozen=True)
class Bands:
    """The bands of scores, best first."""

    band: Indices
    score_above: Array
    score_up_to: Array
    probability_if_fit: Array
    probability_if_unfit: Array
    n_fit: Values
    n_unfit: Values
    probability_unfit: Array
    decision: list[str | None]


def diagnostic_of(settings: Inspection, records: pd.DataFrame) -> Diagnostic:
    """Raises `Unavailable`."""
    assert settings.losses is not None
    losses, edges = Losses(**settings.losses.model_dump()), np.array(settings.bands)
    if matrix := settings.matrix:
        return Diagnostic("matrix", BandMatrix(edges, np.array(matrix.fit), np.array(matrix.unfit)), losses)
    if normal := settings.densities:
        scores = NormalScores(normal.fit.mean, normal.fit.sd, normal.unfit.mean, normal.unfit.sd)
        return Diagnostic("densities", scores, losses)
    n_fit, n_unfit = outcome_counts(records)
    if min(n_fit, n_unfit) < FEWEST_OUTCOMES:
        raise Unavailable("too_few_outcomes", "inspection_few_outcomes", n=FEWEST_OUTCOMES, fit=n_fit, unfit=n_unfit)
    known = records.dropna(subset="unfit")
    counts = band_counts(known["score"].to_numpy(), known["unfit"].to_numpy() == 1, edges)
    return Diagnostic("estimated", estimate_matrix(counts, edges), losses, counts)


def least_risk_rule(diagnostic: Diagnostic, priors: Priors) -> Rule:
    losses, prior = diagnostic.losses, priors.typical
    log_threshold = float(losses.log_threshold(prior))
    score = float(diagnostic.scores.threshold_score(np.array([log_threshold]))[0])
    false_alarms, misses = diagnostic.scores.error_rates(log_threshold)
    risk_if_fit = false_alarms * losses.false_alarm + (1 - false_alarms) * losses.right_pass
    risk_if_unfit = misses * losses.missed_defect + (1 - misses) * losses.right_repair
    no_score = phrase("inspection_never_repair" if misses > 1 - 1e-6 else "inspection_no_threshold")
    return Rule(
        reason=no_score if math.isnan(score) else None,
        diagnostic=diagnostic.origin,
        prior_origin=priors.origin,
        prior_unfit=prior,
        threshold_ratio=math.exp(log_threshold),
        threshold_score=score,
        false_alarm_rate=false_alarms,
        miss_rate=misses,
        mean_risk=(1 - prior) * risk_if_fit + prior * risk_if_unfit,
    )


def bands_of(diagnostic: Diagnostic, prior_unfit: float) -> Bands | None:
    """None for densities, which judge a score and not its band."""
    matrix = diagnostic.scores
    if not isinstance(matrix, BandMatrix):
        return None
    ratios, threshold = matrix.band_log_ratios, diagnostic.losses.log_threshold(prior_unfit)
    n_fit, n_unfit = (np.nan, np.nan) if diagnostic.counts is None else diagnostic.counts
    return Bands(
        band=np.arange(1, len(ratios) + 1),
        score_above=np.append(matrix.edges, np.nan),
        score_up_to=np.append(1.0, matrix.edges),
        probability_if_fit=matrix.fit,
        probability_if_unfit=matrix.unfit,
        n_fit=n_fit,
        n_unfit=n_unfit,
        probability_unfit=probability_unfit(prior_unfit, ratios),
        decision=[None if np.isnan(ratio) else "repair" if ratio < threshold else "leave" for ratio in ratios],
    )
