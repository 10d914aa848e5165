"""k1 to k4 as a log shows them: after a roll-out against before it, pilot against control, or both.

With both, the pilot's change is set against the control's (a difference in differences), which also removes
whatever changed for all assets at once.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from pmfit.economics.coefficients import Coefficient
from pmfit.economics.exposure import MONTH_DAYS, Cells, Exposure, tabulate
from pmfit.models.fit import Z_95
from pmfit.models.hazard import DAYS_PER_YEAR, Array, Mask
from pmfit.models.numerics.newton import Derivatives, maximise
from pmfit.present.wording import Phrase, phrase

FEWEST_FAILURES = 5
_FAILURES_FOR_FINER_TERMS = 60
_WIDEST_ERROR = 2.0
"""Of a log ratio. Beyond it the bounds span more than three orders of magnitude and say nothing."""


@dataclass(frozen=True)
class _Design:
    name: Phrase
    arms: tuple[Mask, ...]
    """The treated rows first."""
    signs: tuple[int, ...]
    """Each arm's part in the log ratio."""


def _design(pilot: Mask, after: Mask | None, has_control: bool) -> _Design:
    if after is None:
        return _Design(phrase("design_pilot"), (pilot, ~pilot), (1, -1))
    if not has_control:
        return _Design(phrase("design_after"), (after, ~after), (1, -1))
    arms = (pilot & after, pilot & ~after, ~pilot & after, ~pilot & ~after)
    return _Design(phrase("design_both"), arms, (1, -1, -1, 1))


def _unknown(code: str, **values: object) -> Coefficient:
    return Coefficient("observed", math.nan, basis=phrase(code, n=FEWEST_FAILURES, **values))


def _fall(log_ratio: float, half_width: float, basis: Phrase, treated_share: float) -> Coefficient:
    estimate, lower, upper = (-math.expm1(log_ratio + step) for step in (0.0, half_width, -half_width))
    return Coefficient("observed", estimate, lower, upper, basis, treated_share)


def fall_in_failures(at_risk: Exposure, rollout_day: float | None) -> Coefficient:
    """k1: one less the rate ratio of a Poisson regression on exposure, age and season.

    The fitted life model is of no use here, since it has soaked up part of the effect.
    """
    if not len(at_risk.start):
        return _unknown("k_no_exposure")
    anchor = 0.0 if rollout_day is None else rollout_day
    cells = tabulate(at_risk, anchor)
    design = _design(cells.pilot, None if rollout_day is None else cells.month >= 0, not cells.pilot.all())
    treated = design.arms[0]
    if not all(arm.any() for arm in design.arms):
        return _unknown("k_side_empty", design=design.name)
    counts = [cells.failures[arm].sum() for arm in design.arms]
    expected = cells.exposure[treated].sum() * counts[1] / cells.exposure[design.arms[1]].sum()
    if min(*counts[1:], max(counts[0], expected)) < FEWEST_FAILURES:
        return _unknown("k_few_failures", design=design.name)
    # Where the programme has left no failure at all, half of one keeps the ratio finite.
    failures = cells.failures + (counts[0] == 0) * 0.5 * treated * cells.exposure / cells.exposure[treated].sum()
    arms = [treated] if len(design.arms) == 2 else [treated, cells.pilot, cells.month >= 0]
    plain = [*arms, np.ones(len(treated)), *_season_terms(cells, anchor)]
    terms = np.column_stack(plain + _age_terms(cells)).astype(float)
    log_ratio, variance, fitted = _poisson(terms, failures, cells.exposure)
    error = math.sqrt(variance * _dispersion(cells, fitted, len(plain)))
    if not error < _WIDEST_ERROR:
        return _unknown("k_confounded")
    untreated = fitted * np.exp(-log_ratio * treated)
    code = "k_rate_ratio_ageless" if np.isnan(cells.age).all() else "k_rate_ratio"
    basis = phrase(code, design=design.name, treated=counts[0], total=sum(counts))
    return _fall(log_ratio, Z_95 * error, basis, float(untreated[treated].sum() / untreated.sum()))


def _order(cells: Cells) -> int:
    return 2 if cells.failures.sum() >= _FAILURES_FOR_FINER_TERMS else 1


def _season_terms(cells: Cells, anchor: float) -> list[Array]:
    angle = 2 * np.pi * (anchor + (cells.month + 0.5) * MONTH_DAYS) / DAYS_PER_YEAR
    return [wave(harmonic * angle) for harmonic in range(1, _order(cells) + 1) for wave in (np.sin, np.cos)]


def _age_terms(cells: Cells) -> list[Array]:
    """Log age is a Weibull hazard; its square lets the hazard bend, as wear over a steady rate does."""
    known = ~np.isnan(cells.age)
    if not known.any():
        return []
    logs = np.log(cells.age[known])
    logs -= np.average(logs, weights=cells.exposure[known])
    scaled = np.zeros(len(known))
    scaled[known] = logs / max(math.sqrt(np.average(logs**2, weights=cells.exposure[known])), 1e-9)
    terms = [scaled**power for power in range(1, _order(cells) + 1)]
    return terms if known.all() else [*terms, (~known).astype(float)]


def _poisson(terms: Array, failures: Array, exposure: Array) -> tuple[float, float, Array]:
    """The first term's coefficient, its variance, and the fitted counts.

    A faint ridge keeps a term that the data do not fix from failing the fit: the variance then shows it.
    """
    ridge = 1e-4
    flat = exposure * failures.sum() / exposure.sum()

    @np.errstate(over="ignore", invalid="ignore")
    def derivatives(points: Array) -> Derivatives:
        beta = points[0]
        fitted = flat * np.exp(terms @ beta)
        value = failures @ (terms @ beta) - fitted.sum() - ridge / 2 * beta @ beta
        information = terms.T @ (terms * fitted[:, None]) + ridge * np.eye(len(beta))
        return np.array([value]), (terms.T @ (failures - fitted) - ridge * beta)[None], -information[None]

    found = maximise(derivatives, np.zeros((1, terms.shape[1])))
    if not found.converged[0]:
        return math.nan, math.inf, flat
    return (
        float(found.points[0, 0]),
        float(np.linalg.inv(-found.hessians[0])[0, 0]),
        flat * np.exp(terms @ found.points[0]),
    )


def _dispersion(cells: Cells, fitted: Array, n_terms: int) -> float:
    """How much more the monthly counts scatter than Poisson counts do, as a hard winter makes them; at least 1."""
    period = (cells.month - cells.month.min()) * 2 + cells.pilot
    seen, expected = np.bincount(period, cells.failures), np.bincount(period, fitted)
    # Pearson's statistic is erratic in cells that expect next to nothing.
    held = expected > 0.2
    freedom = int(held.sum()) - n_terms
    return max(1.0, float(np.sum((seen - expected)[held] ** 2 / expected[held])) / freedom) if freedom > 2 else 1.0


def fall_in_mean(values: Array, pilot: Mask, after: Mask | None, has_control: bool) -> Coefficient:
    """k2, k3 or k4: one less the ratio of mean labour, downtime or materials, with Welch's bounds on its log.

    There is a value for each failure, NaN where the log states none.
    """
    design = _design(pilot, after, has_control)
    samples = [values[arm & ~np.isnan(values)] for arm in design.arms]
    sizes = np.array([len(sample) for sample in samples])
    if sizes.min() < FEWEST_FAILURES:
        return _unknown("k_few_values", design=design.name)
    means = np.array([sample.mean() for sample in samples])
    if means.min() <= 0:
        return _unknown("k_always_zero", design=design.name)
    variances = np.array([sample.var(ddof=1) for sample in samples]) / sizes / means**2
    half_width = 0.0
    if variances.sum() > 1e-24:
        freedom = variances.sum() ** 2 / np.sum(variances**2 / (sizes - 1))
        half_width = stdtrit(freedom, 0.975) * math.sqrt(variances.sum())
    basis = phrase("k_ratio_of_means", design=design.name, treated=sizes[0], total=sizes.sum())
    return _fall(float(np.log(means) @ design.signs), half_width, basis, float(sizes[0] / sizes.sum()))
