"""What the proposal is worth: scenarios against today's regime, their risk, and where to begin."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pmfit.config.economics import Economics
from pmfit.economics.case import Case
from pmfit.economics.cashflow import Outlay
from pmfit.errors import InputError
from pmfit.formatting import listed
from pmfit.models.hazard import Array
from pmfit.notices import Notice
from pmfit.stages.context import Context, Output
from pmfit.stages.per_group import by_group
from pmfit.stages.value.economics_outlook import Outlook, estimate_of, find_outlook
from pmfit.stages.value.economics_words import TOPIC, assumptions, economics_notices
from pmfit.stages.value.indicators import indicator_table
from pmfit.stages.value.pilots import Programme, find_sites, no_pilots, pilot_table, pilots_in_words, shared_outlay
from pmfit.stages.value.regimes import column
from pmfit.stages.value.scenarios import Scenario, scenario_tables, terms_of
from pmfit.stages.value.stated import stated_output

_SCENARIOS = {
    "intervals": ("today", "intervals", "new intervals alone, against today"),
    "monitoring": ("today", "monitoring", "the whole programme, against today"),
    "monitoring_added": ("unmonitored", "monitoring", "what monitoring adds to the same fleet without it"),
}


def compute(context: Context) -> Output:
    settings = context.project.economics or Economics()
    if settings.is_stated:
        return stated_output(settings)
    keys, notices = _priced_groups(context)
    if not keys:
        return Output(notices=tuple(notices))
    outlook = find_outlook(context, keys, settings)
    programme = _programme(context, outlook, settings)
    monitored = "monitoring" in outlook.regimes
    # With no monitoring to pay for, a stated outlay is the price of changing the intervals.
    outlays = dict.fromkeys(_SCENARIOS if monitored else ["intervals"], programme.outlay())
    if monitored:
        outlays["intervals"] = Outlay()
    cases = {name: _case(outlook, name, outlay, settings) for name, outlay in outlays.items()}
    headline = "monitoring" if monitored else "intervals"
    tables = scenario_tables([_scenario(name, case, name == headline) for name, case in cases.items()])
    free = np.zeros(len(keys))
    opex = {"today": free, "intervals": free} | {headline: programme.opex_by_group()}
    tables["indicators"] = indicator_table(outlook, opex)
    words = assumptions(context, outlook, programme, settings)
    tables["pilots"] = no_pilots()
    if monitored and programme.n_assets.any():
        tables["pilots"], proven = pilot_table(programme, cases["monitoring_added"].group_savings(), settings)
        if len(tables["pilots"]):
            words.append(("pilots", pilots_in_words(tables["pilots"], proven)))
    tables["assumptions"] = pd.DataFrame(words, columns=["topic", "assumption"])
    return Output(tables, (*notices, *economics_notices(context, outlook, programme, settings)))


def _priced_groups(context: Context) -> tuple[list[str], list[Notice]]:
    """The groups whose failures have a price."""
    tables = context.tables
    if "costs" not in tables or "coefficients" not in tables or context.project.costs is None:
        message = "[economics] needs the cost of a failure. Add [costs] with planned and failure."
        return [], [Notice("warning", TOPIC, message)] if context.project.economics else []
    keys = tables["groups"]["group_key"].to_numpy(dtype=object)
    notices = []
    known = np.ones(len(keys), dtype=bool)
    for table, name, what in (("costs", "failure_cost", "failure cost"), ("groups", "n_in_service", "fleet size")):
        lacking = known & np.isnan(column(tables, table, name, keys))
        if lacking.any():
            message = f"Left out of the money figures, for want of a {what}: {listed(keys[lacking].tolist())}."
            notices.append(Notice("warning", TOPIC, message))
        known &= ~lacking
    return keys[known].tolist(), notices


def _programme(context: Context, outlook: Outlook, settings: Economics) -> Programme:
    covered = outlook.covered if outlook.covered.any() else np.ones(len(outlook.keys), dtype=bool)
    n_assets = outlook.n_assets * covered
    if settings.priced_per != "fleet" and np.any(column(context.tables, "groups", "is_fleet", outlook.keys) == 1):
        raise InputError(
            f'economics: priced_per is "{settings.priced_per}", but a log with no asset ids cannot count them. '
            'Map asset_id, or give the whole sums with priced_per = "fleet".'
        )
    sites = (
        find_sites(context, outlook.keys, n_assets > 0) if "site" in (settings.priced_per, settings.pilot_by) else None
    )
    shared = shared_outlay(settings, float(n_assets.sum()), len(sites.names) if sites else 0)
    investment, opex = _own_costs(context, outlook.keys, outlook.n_assets, settings)
    return Programme(
        outlook.keys, np.where(investment + opex > 0, outlook.n_assets, n_assets), shared, investment, opex, sites
    )


def _own_costs(context: Context, keys: Sequence[str], n_assets: Array, settings: Economics) -> tuple[Array, Array]:
    """Each group's own investment and running cost. A sum stated for an asset type is paid once, over its groups."""
    investment, opex = np.zeros((2, len(keys)))
    types = by_group(context.tables, "groups", "asset_type")["asset_type"].reindex(keys)
    for name, own in settings.groups.items():
        if own.investment or own.opex_per_year:
            assets = n_assets * ((types.index == name) | types.isin([name]).to_numpy())
            shares = assets / (assets.sum() or 1.0)
            investment += own.investment * shares
            opex += own.opex_per_year * shares
    return investment, opex


def _case(outlook: Outlook, name: str, outlay: Outlay, settings: Economics) -> Case:
    before, after, _ = _SCENARIOS[name]
    return Case(outlook.regimes[before], outlook.regimes[after], outlook.prices, outlay, terms_of(settings))


def _scenario(name: str, drawn: Case, headline: bool) -> Scenario:
    case = replace(drawn, before=estimate_of(drawn.before), after=estimate_of(drawn.after))
    return Scenario(name, _SCENARIOS[name][2], case, drawn.npv()[1:], headline)
