"""What the decision is worth: scenarios against today's regime, their risk, and where to begin."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pmfit.config import Project
from pmfit.config.economics import Economics
from pmfit.economics import assumptions
from pmfit.economics.alarms import Heeded, heed_alarms
from pmfit.economics.case import Case, Prices, Regime
from pmfit.economics.cashflow import Outlay
from pmfit.economics.changeover import from_real_ages
from pmfit.economics.coefficients import COEFFICIENTS, Coefficients, assumed_coefficients, predicted_coefficients
from pmfit.economics.indicators import Indicators, find_indicators
from pmfit.economics.pilots import Pilots, rank_pilots
from pmfit.economics.programme import Programme, find_programme, shared_outlay
from pmfit.economics.regimes import Regimes, find_regimes
from pmfit.economics.rollout import Observed
from pmfit.economics.scenarios import Scenario, scenario_of, terms_of
from pmfit.evidence.alarms import Measure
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


def value(project: Project, decision: Decision, observed: Observed, alarms: Sequence[Measure] = ()) -> Valuation:
    """Stated figures, where the project has any, take the place of the decision."""
    settings, fleet = project.economics or Economics(), decision.fleet
    if settings.is_stated:
        return value_stated(settings)
    decision = from_real_ages(decision, settings.horizon_years)
    coefficients, heeded, notices = _coefficients(project, decision, observed, alarms)
    if not (decision.priced and fleet.keys):
        notices += [Notice.of("economics_needs_costs")] if project.economics else []
        return Valuation(coefficients if coefficients.direct or heeded.k1 else None, notices=tuple(notices))
    regimes = find_regimes(project, decision, coefficients, heeded)
    if not regimes.valued.all():
        notices.append(Notice.of("groups_not_valued", keys=fleet.named(~regimes.valued)))
    if not regimes.valued.any():
        return Valuation(coefficients, notices=tuple(notices))
    programme, monitored = find_programme(settings, fleet, regimes), bool(regimes.covered.any())
    cases = _cases(regimes, programme, settings)
    # Alarms that merely stand in the log are valued, but are no part of the proposal.
    proposed = coefficients.direct or project.monitoring or project.alarms.model_fields_set or not programme.is_free
    headline = "monitoring" if monitored and proposed else "intervals"
    described = {name: phrase(f"scenario_{name}") for name in cases}
    if decision.counts_on_monitoring.any():
        described["intervals"] = phrase("scenario_intervals_unmonitored")
    scenarios = [scenario_of(name, case, name == headline, described[name]) for name, case in cases.items()]
    pilots = None
    if monitored and programme.n_assets.any():
        pilots = rank_pilots(programme, cases["monitoring_added"].group_savings(), settings)
    opex = dict.fromkeys(("today", "intervals"), np.zeros(len(fleet.keys)))
    opex["monitoring" if monitored else "intervals"] = programme.opex_by_group()
    return Valuation(
        coefficients=coefficients,
        scenarios=scenarios,
        pilots=pilots,
        assumptions=[
            *assumptions.of_programme(settings, programme, monitored),
            *assumptions.of_decision(project, decision, regimes),
            *assumptions.of_coefficients(decision, regimes, coefficients, heeded),
            *assumptions.of_pilots(pilots),
        ],
        indicators={name: find_indicators(fleet.keys, regimes, name, running) for name, running in opex.items()},
        notices=(*notices, *assumptions.money_notices(settings, decision, regimes, programme, heeded)),
    )


def _coefficients(
    project: Project, decision: Decision, observed: Observed, alarms: Sequence[Measure]
) -> tuple[Coefficients, Heeded, list[Notice]]:
    """A roll-out is trusted first, then measured alarms, then what is typed, then the model."""
    settings, groups = project.economics or Economics(), decision.fleet.groups
    rolled_out = observed.known if settings.rollout else {}
    assumed = assumed_coefficients(dict(zip(groups.keys, layers(groups, settings), strict=True)))
    has_rollout, has_typed = (
        np.array([(key, "k1") in each for key in groups.keys], bool) for each in (rolled_out, assumed)
    )
    heeded = heed_alarms(project.alarms, decision, alarms, skipped=has_rollout)
    notices = [*unmatched(groups, "economics", settings.groups, "coefficients"), *observed.notices, *heeded.notices]
    if (overruled := heeded.measured & (has_typed | (decision.prices.detection_share > 0))).any():
        notices.append(Notice.of("alarms_over_typed", keys=decision.fleet.named(overruled)))
    direct = {which: k for which, k in (assumed | rolled_out).items() if which not in heeded.k1}
    sources = (rolled_out, heeded.k1, assumed, predicted_coefficients(decision))
    return Coefficients(groups.keys, direct, sources), heeded, notices


def _cases(regimes: Regimes, programme: Programme, settings: Economics) -> dict[str, Case]:
    """With no monitoring to pay for, the programme's outlay is the price of changing the intervals."""
    cases, paying = {}, "monitoring" if regimes.covered.any() else "intervals"
    for name, pair in _SCENARIOS.items():
        if pair[1] in regimes.by_name:
            before, after = (regimes.by_name[each] for each in pair)
            catch_up = float(np.sum((after.jobs_due_now - before.jobs_due_now) * regimes.prices.planned_cost))
            outlay = replace(programme.outlay() if pair[1] == paying else Outlay(), catch_up_cost=catch_up)
            cases[name] = Case(before, after, regimes.prices, outlay, terms_of(settings))
    return cases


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
    return Valuation(coefficients, [scenario_of("stated", case, True, phrase("scenario_stated"))], pilots, said)
