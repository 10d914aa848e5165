"""Which assets to replace first: all groups together, by the failures avoided for the money."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from pmfit.config import Project
from pmfit.config.economics import Economics
from pmfit.config.replacement import Replacement
from pmfit.economics.budget import within_budget
from pmfit.economics.scenarios import terms_of
from pmfit.errors import did_you_mean
from pmfit.evidence.assets import AT_ONCE, AssetRisk, everywhere
from pmfit.evidence.new_assets import YOUNG_YEARS, NewAssets, sizes
from pmfit.models.hazard import Array, Indices, Mask
from pmfit.notices import Notice
from pmfit.policy.decision import Decision
from pmfit.policy.fleet import Fleet
from pmfit.policy.overrides import layers, setting, stated, unmatched
from pmfit.present.wording import Phrase, phrase

_CURVE_SHARES = np.union1d(np.arange(0, 100) / 1000, np.arange(10, 101) / 100)


@dataclass(frozen=True)
class Curve:
    """What is gained by replacing the first so many assets of a ranking."""

    n_assets: Indices
    spent: Array
    spent_share: Array
    avoided_per_year: Array


@dataclass(frozen=True)
class Replacements:
    """Arrays are in the order of `assets`; NaN is unknown."""

    assets: AssetRisk
    order: Indices
    """The assets whose risk is known, the first to replace first."""
    successors: list[str]
    """By group."""
    new_failures_per_year: Array
    cost: Array
    npv: Array
    chosen: Mask | None
    """None with neither a budget nor an NPV."""
    curves: dict[str, Curve]
    notices: tuple[Notice, ...]


def rank_replacements(project: Project, decision: Decision, new: NewAssets) -> Replacements | None:
    """With no prices, cost is taken to go with size. An asset with no price, among others that have one, comes last."""
    settings, fleet, assets = project.replacement, decision.fleet, decision.fleet.assets
    if (unknown := np.isnan(assets.steady_failures_per_year)).all():
        return None
    notices = unmatched(fleet.groups, "replacement", settings.groups, "replacements")
    floored = assets.effective_size
    size = floored if np.isnan(assets.size).all() else sizes(assets)
    successors, rates, about_new = _successors(settings, fleet, new, size)
    cost, price, about_cost = _costs(settings, decision, size, floored)
    fresh = assets.for_each(lambda rows: rates[assets.group[rows]] * size[rows])

    def avoided(rows: slice | Indices) -> Array:
        return assets.steady_failures_per_year[rows] - fresh[rows]

    def loss(rows: slice) -> Array:
        return -avoided(rows) / np.where(unpriced[rows], floored[rows], price[rows])

    unpriced, has_cost = np.isnan(price), not np.isnan(cost).all()
    ranked = ~(unknown | unpriced)
    order = _rising(assets.for_each(loss), ranked, ~unknown & unpriced)
    listed, spend = order[: np.count_nonzero(ranked)], cost if has_cost else size
    terms = terms_of(project.economics or Economics())
    terms = replace(terms, horizon_years=settings.horizon_years or terms.horizon_years)
    npv, failure_cost, annuity = everywhere(np.nan, len(assets)), decision.prices.failure_cost, terms.annuity()
    if has_cost:
        npv = assets.for_each(lambda rows: avoided(rows) * failure_cost[assets.group[rows]] * annuity - cost[rows])
    chosen = None if np.isnan(npv).all() else npv > 0
    if settings.budget is not None:
        chosen, useful = np.zeros(len(assets), dtype=bool), listed[avoided(listed) > 0]
        chosen[useful] = within_budget(cost[useful], settings.budget)
    curves = {"risk": _curve(listed, spend, avoided)} if len(listed) else {}
    if (ranked & ~np.isnan(assets.age_days)).any():
        curves["oldest_first"] = _curve(_rising(-assets.age_days, ranked), spend, avoided)
    notices += [*about_new, *about_cost]
    if not np.isnan(npv).all():
        notices.append(Notice.of("replacement_terms", years=terms.horizon_years, rate=terms.discount_rate))
    if chosen is not None and (losing := np.count_nonzero(npv[chosen] < 0)):
        notices.append(Notice.of("replacements_at_a_loss", n=losing, of=chosen.sum(), years=terms.horizon_years))
    return Replacements(assets, order, successors, fresh, cost, npv, chosen, curves, tuple(notices))


def _rising(keys: Array, *tiers: Mask) -> Indices:
    """The places in each tier in turn, by their keys. Equal keys keep their order, and NaN comes last."""
    order = np.argsort(keys, kind="stable")
    return order if tiers[0].all() else np.concatenate([order[tier[order]] for tier in tiers])


def _curve(ranking: Indices, price: Array, avoided: Callable[[Indices], Array]) -> Curve:
    totals = np.zeros(len(ranking) + 1)

    def running(amounts: Callable[[Indices], Array]) -> Array:
        """Each call overwrites the last one's totals."""
        for first in range(0, len(ranking), AT_ONCE):
            totals[1:][first : first + AT_ONCE] = amounts(ranking[first : first + AT_ONCE])
        return np.cumsum(totals, out=totals)

    whole = running(price.__getitem__)[-1]
    counts = np.unique(np.searchsorted(totals, _CURVE_SHARES * whole))
    spent = totals[counts]
    return Curve(counts, spent, spent / whole, running(avoided)[counts])


def _successors(
    settings: Replacement, fleet: Fleet, new: NewAssets, size: Array
) -> tuple[list[str], Array, list[Notice]]:
    """For each group, what is put in and its yearly failures for each unit of size."""
    groups, notices = fleet.groups, list[Notice]()
    held = np.bincount(fleet.assets.group, size, len(groups)) * ~np.isnan(new.failures_per_year)
    members: dict[str, list[int]] = {}
    for place in np.flatnonzero(held).tolist():
        for name in {groups.keys[place], groups.asset_type[place] or groups.keys[place]}:
            members.setdefault(name, []).append(place)
    wanted = [stated(own, "successor", None) for own in layers(groups, settings)]
    typed = setting(groups, settings, "new_failures_per_year")
    for name in sorted({name for name, rate in zip(wanted, typed, strict=True) if np.isnan(rate)} - {None, *members}):
        notices.append(Notice.of("successor_unknown", name=name, hint=did_you_mean(name, members)))

    def rate_like(like: Indices) -> tuple[float, str]:
        rate = (new.failures_per_year[like] * held[like]).sum() / held[like].sum()
        return rate, "new_as_young" if new.from_young[like].all() else "new_as_typical"

    rate_of = cache(lambda name: rate_like(np.array(members[name])))
    names, rates, bases = [], typed.copy(), dict[tuple[str, str], list[str]]()
    for place, key in enumerate(groups.keys):
        usual = groups.keys[new.successor[place]]
        name = (
            (wanted[place] or key)
            if not np.isnan(typed[place])
            else wanted[place]
            if wanted[place] in members
            else usual
        )
        names.append(name)
        if not held[place]:
            continue
        code = "new_as_typed"
        if np.isnan(typed[place]):
            rates[place], code = rate_of(name) if name == wanted[place] else rate_like(new.successor[place : place + 1])
        bases.setdefault((code, "" if name == key or code == "new_as_typed" else name), []).append(key)
    return names, rates, [*notices, Notice.of("new_assets_assumed", parts=list(_new_assets_worded(bases)))]


def _new_assets_worded(bases: dict[tuple[str, str], list[str]]) -> Iterator[Phrase]:
    for (code, name), keys in sorted(bases.items(), key=lambda item: not item[0][1]):
        kind = phrase("new_of_type", name=name) if name else phrase("new_of_own_type")
        yield phrase(
            code, place=phrase("new_in_place_of", keys=keys) if len(bases) > 1 else None, kind=kind, years=YOUNG_YEARS
        )


def _costs(settings: Replacement, decision: Decision, size: Array, floored: Array) -> tuple[Array, Array, list[Notice]]:
    """Each asset's cost, and the price by which it is ranked: with no fixed part, a stub would win on its size alone.

    Where every group's planned job is a replacement, its price stands in for one that is not stated.
    """
    fleet, assets = decision.fleet, decision.fleet.assets
    in_use = np.bincount(assets.group, minlength=len(fleet.keys)) > 0
    priced = [
        next((each for each in own if each.cost or each.cost_per_size), None) for own in layers(fleet.groups, settings)
    ]
    pairs = [(np.nan, np.nan) if each is None else (each.cost or 0.0, each.cost_per_size or 0.0) for each in priced]
    fixed, per_size = np.array(pairs).T
    if not np.isnan(fixed[in_use]).all():
        lacking = fleet.named(in_use & np.isnan(fixed))
        notices = [Notice.of("replacements_unpriced", keys=lacking)] if lacking else []
        if np.any(per_size > 0) and np.isnan(assets.size).all():
            notices.append(Notice.of("replacement_size_unmapped"))
        cost = assets.for_each(lambda rows: fixed[assets.group[rows]] + per_size[assets.group[rows]] * size[rows])
        price = assets.for_each(lambda rows: np.maximum(cost[rows], per_size[assets.group[rows]] * floored[rows]))
        return cost, price, notices
    planned, renewed = decision.prices.planned_cost, np.equal(decision.planned_job, "replacement")
    if np.all((renewed & ~np.isnan(planned))[in_use]):
        usual = floored.mean()
        cost = assets.for_each(lambda rows: planned[assets.group[rows]] * floored[rows] / usual)
        return cost, cost, [Notice.of("replacement_at_planned_cost")]
    return everywhere(np.nan, len(assets)), floored, []
