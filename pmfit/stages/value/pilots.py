"""What a programme costs where, and the groups or sites ranked as pilots."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pmfit.config.economics import Economics
from pmfit.economics.budget import best_set, ranks
from pmfit.economics.cashflow import Outlay
from pmfit.errors import InputError
from pmfit.models.hazard import Array, Indices, Mask
from pmfit.stages.context import Context
from pmfit.stages.value.regimes import DRAWS
from pmfit.stages.value.scenarios import terms_of

NO_SITE = "(no site)"
_COLUMNS = (
    *("kind", "name", "rank", "n_assets", "outlay", "cash_flow_per_year", "npv", "npv_per_outlay"),
    *("probability_positive", "chosen"),
)


@dataclass(frozen=True)
class Sites:
    """How many assets of each group are in service at each site: an entry for each pair that has any."""

    names: Sequence[str]
    site: Indices
    group: Indices
    n_assets: Array


@dataclass(frozen=True)
class Programme:
    """The groups that a programme covers, and what it costs."""

    keys: Sequence[str]
    n_assets: Array
    """0 for a group that it leaves alone."""
    shared: Outlay
    own_investment: Array
    own_opex: Array
    sites: Sites | None = None

    def outlay(self) -> Outlay:
        investment, opex = float(self.own_investment.sum()), float(self.own_opex.sum())
        return Outlay(self.shared.investment + investment, self.shared.rollout_cost, self.shared.opex_per_year + opex)

    def shares(self) -> Array:
        """Each group's part of the shared costs."""
        return self.n_assets / (self.n_assets.sum() or 1.0)

    def opex_by_group(self) -> Array:
        return self.shared.opex_per_year * self.shares() + self.own_opex


def shared_outlay(settings: Economics, n_assets: float, n_sites: int) -> Outlay:
    count = {"fleet": 1, "site": n_sites, "asset": n_assets}[settings.priced_per]
    return Outlay(settings.investment * count, settings.rollout_cost * count, settings.opex_per_year * count)


def assets_in_service(context: Context) -> pd.DataFrame:
    """`group_key` and `site` of each asset in service, from the log if it is at hand, or else from the store."""
    if (history := context.history) is None:
        return context.tables.get("asset_risk", pd.DataFrame()).reindex(columns=["group_key", "site"])
    assets = history.assets.reindex(columns=["group", "site"])[history.state.in_service]
    keys = pd.Categorical.from_codes(assets["group"], list(history.group_keys))
    return pd.DataFrame({"group_key": keys, "site": assets["site"].array})


def find_sites(context: Context, keys: Sequence[str], covered: Mask) -> Sites:
    assets = assets_in_service(context)
    if len(assets) and assets["site"].isna().all():
        raise InputError(
            'economics: priced_per or pilot_by is "site", but no asset has a site. Map `site` in [assets] columns.'
        )
    pairs = assets.groupby(["site", "group_key"], observed=True, dropna=False).size().reset_index(name="n")
    group = pd.Index(keys).get_indexer(pairs["group_key"].astype(object))
    kept = np.append(covered, False)[group]
    site, names = pd.factorize(pairs["site"].astype(object).fillna(NO_SITE).astype(str)[kept], sort=True)
    return Sites(names.tolist(), site, group[kept], pairs["n"].to_numpy(dtype=float)[kept])


def pilot_table(programme: Programme, savings: Array, settings: Economics) -> tuple[pd.DataFrame, bool]:
    """The ranking, and whether the chosen set is proven the best. `savings` has the estimate's row, then draws."""
    kind = settings.pilot_by or ("site" if settings.priced_per == "site" else "group")
    own = np.vstack([programme.own_investment, savings - programme.own_opex])
    names, n_assets = np.array(programme.keys, dtype=object), programme.n_assets
    if kind == "site" and (sites := programme.sites) is not None:
        from scipy.sparse import csr_array

        parts = csr_array(
            (sites.n_assets / n_assets[sites.group], (sites.site, sites.group)), (len(sites.names), len(names))
        )
        names, n_assets, own = (
            np.array(sites.names, dtype=object),
            parts @ n_assets,
            (parts @ own.T).T,
        )
    held = n_assets > 0
    names, n_assets, own = names[held], n_assets[held], own[:, held]
    size = np.ones(len(names)) if kind == settings.priced_per else n_assets
    share = size / (size.sum() or 1.0)
    upfront = programme.shared.upfront * share + own[0]
    flows = own[1:] - programme.shared.opex_per_year * share
    npv = flows * terms_of(settings).annuity() - upfront
    chosen, proven = best_set(npv[0], upfront, settings.capital_budget)
    positive = np.where(np.ptp(npv, axis=0) > 0, np.sum(npv[1:] > 0, axis=0) / DRAWS, np.nan)
    per_outlay = np.divide(npv[0], upfront, out=np.full(len(names), np.nan), where=upfront > 0)
    columns = (kind, names, ranks(npv[0], upfront), n_assets, upfront, flows[0], npv[0], per_outlay, positive, chosen)
    return pd.DataFrame(dict(zip(_COLUMNS, columns, strict=True))).sort_values("rank", ignore_index=True), proven


def pilots_in_words(table: pd.DataFrame, proven: bool) -> str:
    words = f"Each {table['kind'].iloc[0]} can be monitored alone, for its share of the costs."
    if table["kind"].iloc[0] == "site":
        words += " A site's saving is that of its assets as typical members of their groups, so like sites tie."
    return (
        words if proven else f"{words} The chosen set is the best found within the budget; it is not proven the best."
    )


def no_pilots() -> pd.DataFrame:
    return pd.DataFrame(columns=_COLUMNS)
