"""A scenario: a business case with the distribution of its NPV, whether its figures were fitted or stated."""

from dataclasses import dataclass, replace

import numpy as np

from pmfit.config.economics import Economics
from pmfit.economics.case import Case
from pmfit.economics.cashflow import Appraisal, Terms, appraise
from pmfit.economics.sensitivity import Sensitivity, sensitivities
from pmfit.models.fit import Estimate
from pmfit.models.hazard import Array
from pmfit.present.wording import Phrase


@dataclass(frozen=True)
class Scenario:
    name: str
    headline: bool
    description: Phrase
    case: Case
    """At the estimates."""
    appraisal: Appraisal
    npv: Estimate
    npv_draws: Array
    """Empty where no uncertainty is known: a chance of 100% would claim a certainty that nobody has."""
    sensitivities: list[Sensitivity]


def scenario_of(name: str, drawn: Case, headline: bool, description: Phrase) -> Scenario:
    """The regimes of `drawn` have the estimate in row 0, and any draws below it."""
    case, draws = replace(drawn, before=drawn.before.estimate(), after=drawn.after.estimate()), drawn.npv()[1:]
    appraisal = appraise(float(case.saving_per_year()), case.outlay, case.terms)
    npv = Estimate(appraisal.npv)
    if len(draws) and np.ptp(draws) > 1e-9 * np.abs(draws).max():
        lower, upper = np.quantile(draws, [0.025, 0.975])
        # A fit at a boundary can leave the estimate outside the middle 95% of the draws.
        npv = Estimate(appraisal.npv, min(lower, appraisal.npv), max(upper, appraisal.npv))
    else:
        draws = draws[:0]
    return Scenario(name, headline, description, case, appraisal, npv, draws, sensitivities(case))


def terms_of(settings: Economics) -> Terms:
    rate = 1 / settings.horizon_years if settings.depreciation_rate is None else settings.depreciation_rate
    return Terms(
        settings.horizon_years, settings.discount_rate, settings.inflation_rate, settings.inflation_from_year, rate
    )
