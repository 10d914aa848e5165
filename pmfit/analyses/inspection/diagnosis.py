"""From a condition score to a diagnosis by Bayes' rule, and to the decision of least risk."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit, ndtr

from pmfit.models.hazard import Array, Indices, Mask, Values


def condition_score(grades: Array, weights: Array) -> Array:
    """The weighted mean of each row of grades, rounded so that a score on a band's edge stays on it."""
    return np.round(grades @ weights / weights.sum(), 12)


def band_of(scores: Array, edges: Array) -> Indices:
    """Band 0 lies above the first of the falling edges. A score on an edge belongs to the band below."""
    return np.searchsorted(-edges, -scores, side="right")


@dataclass(frozen=True)
class Losses:
    """The price of each pair of a decision and a true state. Right calls cost nothing, or less."""

    missed_defect: float
    false_alarm: float
    right_pass: float = 0.0
    right_repair: float = 0.0

    def if_left(self, unfit: Array) -> Array:
        return self.missed_defect * unfit + self.right_pass * (1 - unfit)

    def if_repaired(self, unfit: Array) -> Array:
        return self.right_repair * unfit + self.false_alarm * (1 - unfit)

    def log_threshold(self, prior_unfit: Values) -> Array:
        """Repair where `log(f(score | fit) / f(score | unfit))` is below this."""
        stakes = (self.missed_defect - self.right_repair) / (self.false_alarm - self.right_pass)
        return math.log(stakes) + logit(prior_unfit)


@dataclass(frozen=True)
class BandMatrix:
    """The chance of each band of scores, best first, for a fit element and for an unfit one."""

    edges: Array
    fit: Array
    unfit: Array

    @property
    def band_log_ratios(self) -> Array:
        """NaN for a band that neither state can give."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(self.fit) - np.log(self.unfit)

    def log_ratio(self, scores: Array) -> Array:
        return self.band_log_ratios[band_of(scores, self.edges)]

    def threshold_score(self, log_threshold: Array) -> Array:
        """The score at or below which to repair: a band's upper edge.

        NaN where no band is repaired, or where a band is repaired and a worse one is not.
        """
        possible = ~np.isnan(self.band_log_ratios)
        repaired = self.band_log_ratios[possible] < log_threshold[:, None]
        tidy = repaired[:, -1] & np.all(repaired[:, 1:] >= repaired[:, :-1], axis=1)
        return np.where(tidy, np.append(1.0, self.edges)[possible][repaired.argmax(axis=1)], np.nan)

    def error_rates(self, log_threshold: float) -> tuple[float, float]:
        """The shares of fit elements that the rule repairs, and of unfit ones that it passes."""
        repaired = self.band_log_ratios < log_threshold
        return float(self.fit[repaired].sum()), float(self.unfit[~repaired].sum())


@dataclass(frozen=True)
class NormalScores:
    """Normal densities of the score; the fit mean is the higher.

    With unequal spreads their ratio turns back in one tail, so that a perfect score could count against an
    element. Beyond its turning point the ratio is therefore held level.
    """

    fit_mean: float
    fit_sd: float
    unfit_mean: float
    unfit_sd: float

    def _quadratic(self) -> tuple[float, float, float]:
        fit, unfit = self.fit_sd**-2, self.unfit_sd**-2
        constant = math.log(self.unfit_sd / self.fit_sd) + (unfit * self.unfit_mean**2 - fit * self.fit_mean**2) / 2
        return (unfit - fit) / 2, fit * self.fit_mean - unfit * self.unfit_mean, constant

    def log_ratio(self, scores: Array) -> Array:
        square, linear, constant = self._quadratic()
        if square:
            scores = (np.maximum if square > 0 else np.minimum)(scores, -linear / (2 * square))
        return (square * scores + linear) * scores + constant

    def threshold_score(self, log_threshold: Array) -> Array:
        """The score below which to repair: 1 where every score is, NaN where none is."""
        square, linear, constant = self._quadratic()
        worst, best = self.log_ratio(np.array([0.0, 1.0]))
        gap = np.clip(log_threshold, worst, best) - constant
        root = np.sqrt(np.maximum(linear**2 + 4 * square * gap, 0.0))
        # Two forms of the root on the rising branch; each is free of cancellation for its sign of `linear`.
        score = 2 * gap / (linear + root) if linear > 0 else (root - linear) / (2 * square)
        return np.select([log_threshold <= worst, log_threshold > best], [np.nan, 1.0], score)

    def error_rates(self, log_threshold: float) -> tuple[float, float]:
        """The shares of fit elements that the rule repairs, and of unfit ones that it passes."""
        score = float(self.threshold_score(np.array([log_threshold]))[0])
        if not score < 1:
            return (0.0, 1.0) if math.isnan(score) else (1.0, 0.0)
        return float(ndtr((score - self.fit_mean) / self.fit_sd)), float(
            ndtr((self.unfit_mean - score) / self.unfit_sd)
        )


def band_counts(scores: Array, unfit: Mask, edges: Array) -> Array:
    """Past inspections by band: a row for those that proved fit, and one for those that proved unfit."""
    bands = band_of(scores, edges)
    return np.array([np.bincount(bands[rows], minlength=len(edges) + 1) for rows in (~unfit, unfit)], dtype=float)


def estimate_matrix(counts: Array, edges: Array) -> BandMatrix:
    """Shares with half a case added to each cell (Jeffreys' prior), so that an empty cell proves nothing."""
    fit, unfit = (counts + 0.5) / (counts + 0.5).sum(axis=1, keepdims=True)
    return BandMatrix(edges, fit, unfit)


def draw_log_ratios(counts: Array, size: int, rng: np.random.Generator) -> Array:
    """Plausible log ratios of the bands given the counts, a row for each draw."""
    fit, unfit = (np.log(rng.dirichlet(row + 0.5, size)) for row in counts)
    return fit - unfit


def probability_unfit(prior_unfit: Values, log_ratio: Array) -> Array:
    """Bayes' rule. NaN where the prior and the score rule each other out."""
    with np.errstate(invalid="ignore"):
        return expit(logit(prior_unfit) - log_ratio)
