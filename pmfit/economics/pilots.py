"""The groups or sites, ranked as places to try monitoring first."""

from dataclasses import dataclass

import numpy as np

from pmfit.config.economics import Economics
from pmfit.economics.budget import best_set, ranks
from pmfit.economics.programme import Programme
from pmfit.economics.scenarios import terms_of
from pmfit.models.hazard import Array, Indices, Mask


@dataclass(frozen=True)
class Pilots:
    kind: str
    name: Array
    rank: Indices
    n_assets: Array
    outlay: Array
    cash_flow_per_year: Array
    npv: Array
    npv_per_outlay: Array
    probability_positive: Array
    chosen: Mask
    proven: bool
    """Whether no other set within the budget is worth more."""


def rank_pilots(programme: Programme, savings: Array, settings: Economics) -> Pilots:
    """`savings` has a column a group: the estimate, then draws."""
    kind = settings.pilot_by or ("site" if settings.priced_per == "site" else "group")
    own = np.vstack([programme.own_investment, savings - programme.own_opex])
    names, n_assets = np.array(programme.keys, dtype=object), programme.n_assets
    if kind == "site" and (sites := programme.sites) is not None:
        from scipy.sparse import csr_array

        parts = csr_array(
            (sites.n_assets / n_assets[sites.group], (sites.site, sites.group)), (len(sites.names), len(names))
        )
        names, n_assets, own = np.array(sites.names, dtype=object), parts @ n_assets, (parts @ own.T).T
    held = n_assets > 0
    names, n_assets, own = names[held], n_assets[held], own[:, held]
    size = np.ones(len(names)) if kind == settings.priced_per else n_assets
    share = size / (size.sum() or 1.0)
    upfront = programme.shared.upfront * share + own[0]
    flows = own[1:] - programme.shared.opex_per_year * share
    npv = flows * terms_of(settings).annuity() - upfront
    chosen, proven = best_set(npv[0], upfront, settings.capital_budget)
    positive = np.where(np.ptp(npv, axis=0) > 0, np.sum(npv[1:] > 0, axis=0) / max(len(npv) - 1, 1), np.nan)
    per_outlay = np.divide(npv[0], upfront, out=np.full(len(names), np.nan), where=upfront > 0)
    rank = ranks(npv[0], upfront)
    return Pilots(kind, names, rank, n_assets, upfront, flows[0], npv[0], per_outlay, positive, chosen, proven)
