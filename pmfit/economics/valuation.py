"""What the decision is worth: scenarios against today's regime, their risk, and where to begin."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from pmfit.config import Project
from pmfit.config.economics import Economics
from pmfit.economics import assumptions
from pmfit.economics.case import Case, Prices, Regime
from pmfit.economics.cashflow import Outlay
from pmfit.economics.coefficients import COEFFICIENTS, Coefficients, assumed_coefficients, predicted_coefficients
from pmfit.economics.indicators import Indicators, find_indicators
from pmfit.economics.pilots import Pilots, rank_pilots
from pmfit.economics.programme import Programme, find_programme, shared_outlay
from pmfit.economics.regimes import find_regimes
from pmfit.economics.rollout import Observed
from pmfit.economics.scenarios import Scenario, scenario_of, terms_of
from pmfit.models.hazard import Array
from pmfit.notices import Notice
from pmfit.policy.decision import Decision
from pmfit.policy.overrides import layers, unmatched
from pmfit.present.wording import Phrase, phrase

_SCENARIOS = {
    "intervals": ("today", "intervals"),
    "monitoring": ("today", "monitoring"),
    "monitoring_added": ("unmonitored", "monitoring"),
}
"""The regimes before and after."""
_STATED_PRICES = ("materials", "labour_hours", "labour_per_hour", "downtime_hours", "downtime_per_hour", "weight")


@dataclass(frozen=True)
class Valuation:
    """It has no scenarios where no failure has a price, and then coefficients only if one is observed or typed."""

    coefficients: Coefficients | None = None
    scenarios: Sequence[Scenario] = ()
    pilots: Pilots | None = None
    assumptions: Sequence[Phrase] = ()
    indicators: Mapping[str, Indicators] = field(default_factory=dict)
    """By regime."""
    notices: tuple[Notice, ...] = ()


def value(project: Project, decision: Decision, observed: Observed) -> Valuation:
    """Stated figures, where the project has any, take the place of the decision."""
    settings, groups = project.economics or Economics(), decision.fleet.groups
    if settings.is_stated:
        return value_stated(settings)
    notices = [*unmatched(groups, "economics", settings.groups, "coefficients"), *observed.notices]
    rolled_out = observed.known if settings.rollout else {}
    assumed = assumed_coefficients(dict(zip(groups.keys, layers(groups, settings), strict=True)))
    coefficients = Coefficients(
        groups.keys, assumed | rolled_out, (rolled_out, assumed, predicted_coefficients(decision))
    )
    if not (decision.priced and len(groups)):
        notices += [Notice.of("economics_needs_costs")] if project.economics else []
        return Valuation(coefficients if coefficients.direct else None, notices=tuple(notices))
    regimes = find_regimes(project, decision, coefficients)
    if not regimes.valued.all():
        notices.append(Notice.of("groups_not_valued", keys=decision.fleet.named(~regimes.valued)))
    if not regimes.valued.any():
        return Valuation(coefficients, notices=tuple(notices))
    programme, monitored = find_programme(settings, decision.fleet, regimes), bool(regimes.covered.any())
    headline, cases = "monitoring" if monitored else "intervals", {}
    for name, (before, after) in _SCENARIOS.items():
        if after in regimes.by_name:
            outlay = programme.outlay() if after == headline else Outlay()
            cases[name] = Case(
                regimes.by_name[before], regimes.by_name[after], regimes.prices, outlay, terms_of(settings)
            )
    pilots = None
    if monitored and programme.n_assets.any():
        pilots = rank_pilots(programme, cases["monitoring_added"].group_savings(), settings)
    opex = {"today": 0.0, "intervals": 0.0, headline: programme.opex_by_group()}
    return Valuation(
        coefficients=coefficients,
        scenarios=[scenario_of(name, case, name == headline) for name, case in cases.items()],
        pilots=pilots,
        assumptions=[
            *assumptions.of_programme(settings, programme, monitored),
            *assumptions.of_decision(project, decision, regimes),
            *assumptions.of_coefficients(decision, regimes, coefficients),
            *assumptions.of_pilots(pilots),
        ],
        indicators={name: find_indicators(groups.keys, regimes, name, running) for name, running in opex.items()},
        notices=(*notices, *assumptions.money_notices(settings, regimes, programme)),
    )


def value_stated(settings: Economics) -> Valuation:
    """The business case of figures typed in the project file, with no log."""

    def values(name: str) -> Array:
        return np.array([getattr(group, name) for group in settings.stated.values()], dtype=float)

    keys, n_assets = list(settings.stated), values("n_assets")
    shared = shared_outlay(settings, float(n_assets.sum()), 0)
    programme = Programme(keys, n_assets, shared, values("investment"), values("opex_per_year"))
    assumed = assumed_coefficients({key: (group, settings) for key, group in settings.stated.items()})
    coefficients = Coefficients(keys, assumed, [assumed])
    today = Regime(n_assets * values("failures_per_asset_year"))
    savings = {} if settings.stated_savings is None else settings.stated_savings.model_dump(exclude_defaults=True)
    prices, after = Prices(*map(values, _STATED_PRICES)), today.improved(*map(coefficients.draws, COEFFICIENTS))
    case = Case(today, after, prices, programme.outlay(), terms_of(settings), savings)
    pilots = rank_pilots(programme, case.group_savings(), settings) if len(keys) > 1 else None
    said = [phrase("assume_terms", terms=assumptions.terms(settings)), phrase("assume_stated")]
    said += [*assumptions.of_uninformed(coefficients), *assumptions.of_pilots(pilots)]
    return Valuation(coefficients, [scenario_of("stated", case, headline=True)], pilots, said)
