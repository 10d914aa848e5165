"""Today's regime and the proposed ones: their intervals, and the work that the fitted models expect under each.

Arrays with doubt have a column for each group. Row 0 is the estimate, and the other rows are draws.
"""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import expit

from pmfit.models.hazard import DAYS_PER_YEAR, Array, Hazard, Indices, Mask
from pmfit.policy.cycle import FINE, ROUGH, Cycle, Precision, Repair
from pmfit.policy.rates import cycle_change
from pmfit.results import Tables
from pmfit.stages.context import Context
from pmfit.stages.decide.subjects import alike, doubted, drawn_hazard, stacked_hazard
from pmfit.stages.fitted import FittedGroup, selected_fits
from pmfit.stages.per_group import by_group, fleet_ages, floats

DRAWS = 400
_GROUPS_PER_TASK = 256
_GROUPS_AT_ONCE = 16  # Keeps the quadrature's arrays in the cache.


@dataclass(frozen=True)
class Visits:
    period_days: Array
    """How often a crew calls for each group's jobs; NaN for a group outside the plan, or with no planned jobs."""
    trips_per_job: float


@dataclass(frozen=True)
class Proposal:
    """A policy for each group. An infinite interval is running to failure."""

    interval_days: Array
    detection_share: Array
    from_plan: bool = False
    visits: Visits | None = None
    """Where the plan bundles jobs. Other jobs share trips as they do today."""


@dataclass(frozen=True)
class Work:
    """Events per asset and year."""

    failures: Array
    planned: Array
    prompted: Array


@dataclass(frozen=True)
class _Task:
    """Groups that are alike, with each regime's intervals and detection shares."""

    groups: Sequence[FittedGroup]
    policies: Sequence[tuple[Array, Array]]
    ages: Array | None


def generator(*names: str) -> np.random.Generator:
    """Draws that depend on these names alone, not on what else is in the run."""
    return np.random.default_rng(list(hashlib.sha256("\0".join(names).encode()).digest()[:16]))


def column(tables: Tables, table: str, name: str, keys: Sequence[str]) -> Array:
    """A column of numbers in the order of the groups; NaN where it, or the whole table, is absent."""
    if table not in tables or name not in tables[table]:
        return np.full(len(keys), np.nan)
    place = pd.Index(tables[table]["group_key"]).get_indexer(keys)
    return np.append(floats(tables[table][name]), np.nan)[place]


def proposals(context: Context, keys: Sequence[str], *, replan: bool = True) -> dict[str, Proposal]:
    """The regimes `today`, `intervals` and, where monitoring is proposed, `monitoring`.

    A plan that counts on monitoring says nothing of what intervals could do alone, so it is made again without.
    With `replan` off, the `intervals` regime is left out in that case.
    """
    tables, unmonitored = context.tables, np.zeros(len(keys))
    today = np.nan_to_num(column(tables, "costs", "current_interval_days", keys), nan=np.inf)
    share = np.nan_to_num(column(tables, "costs", "detection_share", keys))
    alone = _chosen(tables, "intervals", "interval_days", keys, today)
    regimes = {"today": Proposal(today, unmonitored), "intervals": Proposal(alone, unmonitored)}
    if share.any():
        watched = _chosen(tables, "intervals", "monitored_interval_days", keys, today)
        # Nobody heeds a warning whose job costs more than the failure.
        heeded = column(tables, "costs", "planned_cost", keys) < column(tables, "costs", "failure_cost", keys)
        regimes["monitoring"] = Proposal(np.where(share * heeded > 0, watched, alone), share * heeded)
    settings = context.project.plan
    if settings is None or not len(tables.get("plan", ())):
        return regimes
    bundled = settings.trip_cost > 0
    regimes |= {name: _planned(tables, keys, each, today, bundled) for name, each in regimes.items() if name != "today"}
    return regimes


def _planned(tables: Tables, keys: Sequence[str], proposal: Proposal, today: Array, bundled: bool) -> Proposal:
    proposal = Proposal(_chosen(tables, "plan", "interval_days", keys, today), proposal.detection_share, True)
    jobs = float(tables["plan"]["planned_jobs_per_year"].sum())
    if not bundled or not jobs:
        return proposal
    # A group that is not on its site's round has a visit of its own at each interval.
    period = np.fmin(*(column(tables, "plan", name, keys) for name in ("visit_period_days", "interval_days")))
    # The plan counts every visit of a round, but a crew does not go where no job is due.
    trips = min(float(tables["plan_trips"]["trips_per_year"].sum()), jobs)
    return replace(proposal, visits=Visits(period, trips / jobs))


def _chosen(tables: Tables, table: str, name: str, keys: Sequence[str], otherwise: Array) -> Array:
    """A table's intervals. A group for which it has no policy goes on as it is."""
    decided = by_group(tables, table, "policy")["policy"].reindex(keys).notna().to_numpy()
    return np.where(decided, np.nan_to_num(column(tables, table, name, keys), nan=np.inf), otherwise)


def expected_work(
    context: Context, keys: Sequence[str], regimes: Mapping[str, Proposal]
) -> tuple[dict[str, Work], Mask]:
    """The work under each regime (today's first), and which groups have it from a model.

    The others keep the log's own failure rate and today's interval, whatever the regime.
    """
    tables, runner = context.tables, context.runner
    fits = selected_fits(tables)
    fitted = np.flatnonzero([key in fits for key in keys])
    groups = [fits[keys[place]] for place in fitted.tolist()]
    ages = fleet_ages(tables, keys) if any(group.repair == "minimal" for group in groups) else None
    rates = np.full((len(regimes), 3, DRAWS + 1, len(keys)), np.nan)

    def task(some: Sequence[FittedGroup], places: Indices) -> _Task:
        policies = [(each.interval_days[places], each.detection_share[places]) for each in regimes.values()]
        return _Task(some, policies, None if ages is None else ages[:, places])

    for batch in alike(groups):
        own = task([groups[at] for at in batch], fitted[batch])
        hazard = stacked_hazard([group.fit for group in own.groups])
        rates[..., fitted[batch]] = _rates(hazard, own.groups[0].repair, own.policies, own.ages, FINE)[:, :, None]
    for rivals, places, chances in _sources_of_doubt(groups, fitted, tables):
        parts = [
            part
            for batch in alike(rivals)
            for part in np.split(batch, range(_GROUPS_PER_TASK, len(batch), _GROUPS_PER_TASK))
        ]
        tasks = [task([rivals[at] for at in part], places[part]) for part in parts]
        found = runner.map("draws", _drawn_rates, tasks) if len(rivals) > _GROUPS_PER_TASK else map(_drawn_rates, tasks)
        for part, drawn in zip(parts, found, strict=True):
            taken = np.isfinite(drawn).all(axis=(0, 1))
            for at in np.flatnonzero(chances[part] < 1).tolist():
                luck = generator("model", rivals[part[at]].group_key).permutation(DRAWS)
                taken[:, at] &= luck < DRAWS * chances[part[at]]
            rates[:, :, 1:, places[part]] = np.where(taken, drawn, rates[:, :, 1:, places[part]])
    modelled = np.isfinite(rates[:, :, 0]).all(axis=(0, 1))
    others = np.flatnonzero(~modelled)
    rates[:, 0, :, others] = _logged(tables, [keys[place] for place in others.tolist()])[:, None, :]
    rates[:, 1, :, others] = 1 / regimes["today"].interval_days[others, None, None]
    rates[:, 2, :, others] = 0.0
    rates *= DAYS_PER_YEAR
    return {name: Work(*values) for name, values in zip(regimes, rates, strict=True)}, modelled


def _sources_of_doubt(
    groups: Sequence[FittedGroup], places: Indices, tables: Tables
) -> Iterator[tuple[list[FittedGroup], Indices, Array]]:
    """Fits to draw from, their groups' places, and the share of the draws that each takes over.

    Each selected fit comes first. A constant rate then yields to the Weibull as often as BIC finds that the likelier:
    alone, it would make dropping a service look free of risk.
    """
    own = [at for at, group in enumerate(groups) if group.fit.covariance is not None]
    yield [groups[at] for at in own], places[own], np.ones(len(own))
    wider = doubted(groups, tables)
    rival = [at for at, group in enumerate(groups) if wider[at].fit.model != group.fit.model]
    chances = expit([(groups[at].fit.bic - wider[at].fit.bic) / 2 for at in rival])
    yield [wider[at] for at in rival], places[rival], chances


def _drawn_rates(task: _Task) -> Array:
    found = []
    for first in range(0, len(task.groups), _GROUPS_AT_ONCE):
        part = slice(first, first + _GROUPS_AT_ONCE)
        policies = [(interval[part], share[part]) for interval, share in task.policies]
        ages = None if task.ages is None else task.ages[:, part]
        found.append(_rates(drawn_hazard(task.groups[part], DRAWS), task.groups[0].repair, policies, ages, ROUGH))
    return np.concatenate(found, axis=-1)


def _rates(
    hazard: Hazard, repair: Repair, policies: Sequence[tuple[Array, Array]], ages: Array | None, precision: Precision
) -> Array:
    """Rates a day by policy (an interval and a detection share; today's first) and kind of event."""
    cycle = Cycle(hazard, repair, with_wear=any(share.any() for _, share in policies), precision=precision)
    pairs = [cycle_change(cycle, policies[0][0], interval, share, ages) for interval, share in policies[1:]]
    found = [pairs[0][0], *(proposed for _, proposed in pairs)]
    return np.array([np.broadcast_arrays(each.failures, each.planned, each.prompted) for each in found])


def _logged(tables: Tables, keys: Sequence[str]) -> Array:
    """Failures a day as counted, a row for each group, with draws from Jeffreys' posterior."""
    failures, days = (np.nan_to_num(column(tables, "groups", name, keys)) for name in ("n_failures", "at_risk_days"))
    rates = np.zeros((len(keys), DRAWS + 1))
    for place in np.flatnonzero((days > 0) & (failures > 0)).tolist():
        counts = generator("fit", keys[place]).gamma(failures[place] + 0.5, size=DRAWS)
        rates[place] = np.append(failures[place], counts) / days[place]
    return rates
