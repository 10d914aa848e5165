"""What the money figures take for granted, and what should make a reader wary of them."""

from collections.abc import Iterator

import numpy as np

from pmfit.config import Project
from pmfit.config.economics import Economics
from pmfit.economics.alarms import Heeded
from pmfit.economics.case import yearly_cost
from pmfit.economics.changeover import is_slow
from pmfit.economics.coefficients import COEFFICIENTS, UNINFORMED, Coefficients
from pmfit.economics.pilots import Pilots
from pmfit.economics.programme import Programme
from pmfit.economics.regimes import Regimes
from pmfit.economics.scenarios import terms_of
from pmfit.models.hazard import Mask
from pmfit.notices import Notice
from pmfit.policy.decision import Decision
from pmfit.present.wording import Phrase, phrase

Assumptions = Iterator[Phrase]
"""Each one's topic is in the catalogue, with its text."""


def terms(settings: Economics) -> Phrase:
    """The horizon and the rates, with those that are defaults marked."""
    keys = ("horizon_years", "discount_rate", "inflation_rate")
    marks = {f"{key}_mark": None if key in settings.model_fields_set else phrase("default_mark") for key in keys}
    rising = phrase("prices_rising", rate=settings.inflation_rate * 100, year=settings.inflation_from_year)
    inflation = rising if settings.inflation_rate else phrase("prices_level")
    return phrase(
        "terms", years=settings.horizon_years, rate=settings.discount_rate * 100, inflation=inflation, **marks
    )


def of_programme(settings: Economics, programme: Programme, monitored: bool) -> Assumptions:
    yield phrase("assume_terms", terms=terms(settings))
    outlay = programme.outlay()
    count = (
        len(programme.sites.names) if programme.sites and settings.priced_per == "site" else programme.n_assets.sum()
    )
    units = None if settings.priced_per == "fleet" else phrase("outlay_units", n=count, unit=settings.priced_per)
    code = "assume_monitoring_outlay" if monitored else "assume_change_outlay"
    yield phrase("assume_no_outlay" if programme.is_free else code, units=units, **vars(outlay))


def of_decision(project: Project, decision: Decision, regimes: Regimes) -> Assumptions:
    """A saving is no surer than the intervals behind it."""
    fleet = decision.fleet
    yield phrase("assume_planned_intervals" if decision.plan else "assume_recommended_intervals")
    yield phrase("assume_long_run")
    if jobs := int(np.sum(regimes.by_name["intervals"].jobs_due_now)):
        yield phrase("assume_catch_up", n=jobs)
    cases = {
        "assume_logged_rate": ~decision.modelled,
        "assume_extrapolated": decision.extrapolated,
        "assume_real_ages": is_slow(decision, (project.economics or Economics()).horizon_years),
        "assume_constraint_unmet": ~decision.meets_constraints,
        "assume_interval_needs_monitoring": decision.counts_on_monitoring,
    }
    for code, which in cases.items():
        yield from _naming(code, decision, which & regimes.valued)
    shared = phrase("trips_shared" if fleet.trips_per_job < 0.995 else "trips_single", trips=fleet.trips_per_job)
    code = "assume_trips_bundled" if decision.plan and regimes.prices.trip_cost else "assume_trips_stay"
    yield phrase(code, today=shared, price=phrase("trips_priced" if regimes.prices.trip_cost else "trips_free"))
    yield phrase("assume_spares" if project.spares else "assume_no_spares")
    yield phrase("assume_downtime")
    yield phrase("assume_uncertainty")


def of_coefficients(decision: Decision, regimes: Regimes, coefficients: Coefficients, alarms: Heeded) -> Assumptions:
    direct, prices = coefficients.is_direct("k1"), decision.prices
    if (typed := regimes.valued & ~direct & ~alarms.measured & (prices.detection_share > 0)).any():
        shares = dict.fromkeys(f"{share:.0%}" for share in np.sort(prices.detection_share[typed])[[0, -1]])
        yield phrase("assume_detection", shares=" to ".join(shares))
        yield from _naming("assume_unheeded", decision, typed & (prices.heeded_share == 0))
    yield from _naming("assume_alarms", decision, alarms.acted_on)
    yield from _naming("assume_alarms_lose", decision, alarms.loses)
    yield from _naming("assume_whole_change", decision, direct & regimes.valued)
    if any(k.origin == "observed" for k in coefficients.direct.values()):
        yield phrase("assume_without_rollout")
    yield from of_uninformed(coefficients)


def of_uninformed(coefficients: Coefficients) -> Assumptions:
    keys = coefficients.keys
    if blank := [name for name in COEFFICIENTS if any(coefficients.of(key, name)[0] is UNINFORMED for key in keys)]:
        yield phrase("assume_uninformed", names=blank)


def of_pilots(pilots: Pilots | None) -> Assumptions:
    if pilots is not None and len(pilots.name):
        yield phrase(f"assume_pilot_{pilots.kind}s")
        if not pilots.proven:
            yield phrase("assume_pilots_unproven")


def money_notices(
    settings: Economics, decision: Decision, regimes: Regimes, programme: Programme, alarms: Heeded
) -> Iterator[Notice]:
    if not {"horizon_years", "discount_rate"} <= settings.model_fields_set:
        yield Notice.of("terms_assumed", terms=terms(settings))
    if programme.is_free and (regimes.covered & ~alarms.measured).any():
        yield Notice.of("monitoring_free")
    today, changed = (regimes.by_name[name].estimate() for name in ("today", "intervals"))
    saving = yearly_cost(today, regimes.prices) - yearly_cost(changed, regimes.prices)
    jobs, years = np.asarray(changed.jobs_due_now), settings.horizon_years
    cost = jobs * regimes.prices.planned_cost
    if (unpaid := (jobs > 0) & (cost > saving * terms_of(settings).annuity())).any():
        keys = decision.fleet.named(unpaid)
        yield Notice.of("catch_up_unpaid", keys=keys, n=int(jobs[unpaid].sum()), cost=cost[unpaid].sum(), years=years)


def _naming(code: str, decision: Decision, which: Mask) -> Assumptions:
    if which.any():
        yield phrase(code, keys=decision.fleet.named(which))
