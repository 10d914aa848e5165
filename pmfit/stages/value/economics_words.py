"""What the money figures take for granted, and what should make a reader wary of them."""

import numpy as np
import pandas as pd

from pmfit.config.economics import Economics
from pmfit.economics.case import failure_cost
from pmfit.formatting import listed, number
from pmfit.models.evidence.counts import count_bounds
from pmfit.models.hazard import DAYS_PER_YEAR, Mask
from pmfit.notices import Notice
from pmfit.stages.context import Context
from pmfit.stages.decide.subjects import is_extrapolated
from pmfit.stages.fitted import selected_fits
from pmfit.stages.per_group import by_group, floats
from pmfit.stages.value.coefficients import UNINFORMED
from pmfit.stages.value.economics_outlook import Outlook
from pmfit.stages.value.pilots import Programme
from pmfit.stages.value.regimes import column
from pmfit.stages.value.scenarios import terms_in_words

TOPIC = "economics"
_RATE_MISMATCH = 1.5


def assumptions(context: Context, outlook: Outlook, programme: Programme, settings: Economics) -> list[tuple[str, str]]:
    """Topics, each with a sentence or two."""
    source = "the constrained plan's" if outlook.planned else "the least-cost ones, with no constraint"
    words = [
        ("terms", terms_in_words(settings)),
        ("outlay", _outlay(programme, settings, "monitoring" in outlook.regimes)),
        ("intervals", f"The new intervals are {source}. Jobs, today's too, are done exactly at the interval."),
        (
            "rates",
            "The assets in service fail and are worked on at the fitted long-run rates from the first year.",
        ),
    ]
    if not outlook.modelled.all():
        names = _names(outlook, ~outlook.modelled)
        words.append(
            ("rates", f"With no fitted model, these keep the log's failure rate and today's interval: {names}.")
        )
    words += _caveats(context, outlook)
    words += _coefficients(context, outlook)
    words += _trips_and_spares(context, outlook)
    words.append(
        ("doubt", "Bounds carry the doubt in the fits and the coefficients; not that in prices, nor a year's luck.")
    )
    return words


def _names(outlook: Outlook, which: Mask) -> str:
    return listed([key for key, named in zip(outlook.keys, which, strict=True) if named])


def _caveats(context: Context, outlook: Outlook) -> list[tuple[str, str]]:
    """A saving is no surer than the intervals behind it."""
    tables, words = context.tables, []
    fits = selected_fits(tables)
    fitted = np.flatnonzero([key in fits for key in outlook.keys])
    groups, today = (
        [fits[outlook.keys[place]] for place in fitted.tolist()],
        outlook.years["today"].interval_days[fitted],
    )
    beyond = np.zeros(len(outlook.keys), dtype=bool)
    for name in {"intervals", "monitoring"} & set(outlook.years):
        proposed = outlook.years[name].interval_days[fitted]
        beyond[fitted] |= np.array(is_extrapolated(groups, proposed, today), dtype=bool) & (proposed != today)
    if beyond.any():
        words.append(("intervals", f"The models are trusted beyond the ages observed, for: {_names(outlook, beyond)}."))
    unrenewed = np.zeros(len(outlook.keys), dtype=bool)
    unrenewed[fitted] = np.array([group.repair == "minimal" for group in groups], dtype=bool) & np.isinf(today)
    if unrenewed.any():
        text = (
            "Fleets that are never renewed have no long run, so they count at the coming year's rate, and an interval "
            f"changes only the assets already past it: {_names(outlook, unrenewed)}."
        )
        words.append(("rates", text))
    table, name, broken = ("intervals", "meets_floor", "its class's reliability floor")
    if outlook.planned:
        table, name, broken = ("plan", "meets_constraints", "a constraint that no plan can meet")
    if (unmet := column(tables, table, name, outlook.keys) == 0).any():
        words.append(("intervals", f"Each of these is valued although it breaks {broken}: {_names(outlook, unmet)}."))
    return words


def _outlay(programme: Programme, settings: Economics, monitored: bool) -> str:
    outlay = programme.outlay()
    if not outlay.upfront + outlay.opex_per_year:
        return "Nothing is invested, and the change has no running cost."
    units = {
        "fleet": "",
        "site": f", for {len(programme.sites.names) if programme.sites else 0:,} sites",
        "asset": f", for {programme.n_assets.sum():,.0f} assets",
    }
    return (
        f"{'Monitoring' if monitored else 'The change'} takes an investment of {outlay.investment:,.0f}, "
        f"{outlay.rollout_cost:,.0f} to roll out and {outlay.opex_per_year:,.0f} a year{units[settings.priced_per]}."
    )


def _coefficients(context: Context, outlook: Outlook) -> list[tuple[str, str]]:
    words = []
    shares = column(context.tables, "costs", "detection_share", outlook.keys)[~outlook.direct_k1]
    if (shares := shares[shares > 0]).size:
        caught = f"{shares.min():.0%}" + (f" to {shares.max():.0%}" if np.ptp(shares) else "")
        text = f"Monitoring catches {caught} of wear failures ahead, each for a planned job, and raises no false alarm."
        if np.any(
            outlook.covered & ~(outlook.prices.planned_cost < failure_cost(outlook.regimes["today"], outlook.prices))
        ):
            text += " Where that job costs no less than the failure, the warning is not heeded."
        words.append(("monitoring", text))
    if outlook.direct_k1.any():
        text = (
            "An observed or assumed k1 is the whole change in failures, so with monitoring these keep today's "
            f"interval, and an averted failure costs only the running cost: {_names(outlook, outlook.direct_k1)}."
        )
        words.append(("coefficients", text))
    table = context.tables["coefficients"]
    used = table[table["used"].to_numpy(dtype=bool)]
    if (used["origin"] == "observed").any():
        text = "Today means the fleet without the roll-out: its observed effect is taken out of the fits and the means."
        words.append(("coefficients", text))
    if blank := sorted(set(used.loc[used["basis"] == UNINFORMED.basis, "coefficient"])):
        words.append(("coefficients", f"Where nothing informs {', '.join(blank)}, 0 is assumed."))
    return words


def _trips_and_spares(context: Context, outlook: Outlook) -> list[tuple[str, str]]:
    usual = outlook.years["today"].trips_per_job[0]
    today = (
        f"Today a planned job takes {usual:.2f} trips, by the log"
        if usual < 0.995
        else "Today each planned job takes a trip"
    )
    after = "the plan bundles jobs by site" if outlook.planned and outlook.prices.trip_cost else "so it stays"
    priced = "Planned trips cost [plan] trip_cost." if outlook.prices.trip_cost else "Trips have no price of their own."
    spares = "Spares are not counted, there being no [spares]."
    if context.project.spares:
        spares = "A spare in stock costs the discount rate on a failure's materials; stock is pooled within a group."
    return [
        ("trips", f"{today}; {after}. Each failure and each prompted job takes its own. {priced}"),
        ("spares", spares),
        ("downtime", "Downtime and availability count failures alone, at the mean downtime of [costs] or the log."),
    ]


def economics_notices(context: Context, outlook: Outlook, programme: Programme, settings: Economics) -> list[Notice]:
    notices = []
    if not {"horizon_years", "discount_rate"} <= settings.model_fields_set:
        terms = terms_in_words(settings).partition(". ")[0]
        notices.append(Notice("assumption", TOPIC, f"{terms}. Set them under [economics]."))
    outlay = programme.outlay()
    if "monitoring" in outlook.regimes and not outlay.upfront + outlay.opex_per_year:
        message = "Monitoring is valued as if it were free. Add investment or opex_per_year under [economics]."
        notices.append(Notice("warning", TOPIC, message))
    return notices + _backlog(context, outlook) + _unlike_the_log(context, outlook)


def _backlog(context: Context, outlook: Outlook) -> list[Notice]:
    """Warn where the jobs that are due at once are more than the cash flows hold for two years.

    Yearly rates spread a job's cost over its interval, which for a replacement may be far longer than the horizon.
    """
    proposed = outlook.years.get("monitoring", outlook.years["intervals"])
    assets = by_group(context.tables, "asset_risk", "age_days")
    group = pd.Index(outlook.keys).get_indexer(assets.index)
    due = (group >= 0) & (floats(assets["age_days"]) >= proposed.interval_days[group])
    jobs = np.bincount(group[due], minlength=len(outlook.keys))
    heaped = (proposed.interval_days < outlook.years["today"].interval_days) & (jobs > 2 * proposed.planned[0])
    price = np.broadcast_to(outlook.prices.planned_cost, jobs.shape)
    return [
        Notice(
            "warning",
            TOPIC,
            f"Jobs that the new interval makes due at once: {jobs[place]:,}, for {jobs[place] * price[place]:,.0f}. "
            f"The savings and NPV charge only their long-run share, {proposed.planned[0, place] * price[place]:,.0f} "
            "a year. To judge the cash, count the first sum as an outlay.",
            outlook.keys[place],
        )
        for place in sorted(np.flatnonzero(heaped).tolist(), key=lambda place: -jobs[place] * price[place])
    ]


def _unlike_the_log(context: Context, outlook: Outlook) -> list[Notice]:
    """Warn where a saving rests on a failure rate far from the one seen: the long run may be decades away."""
    counted, days = (column(context.tables, "groups", name, outlook.keys) for name in ("n_failures", "at_risk_days"))
    today = outlook.years["today"]
    with np.errstate(invalid="ignore", divide="ignore"):
        modelled, logged = today.failures[0], counted / days * DAYS_PER_YEAR * outlook.n_assets
        expected = modelled / outlook.n_assets * days / DAYS_PER_YEAR
    few, many = count_bounds(expected / _RATE_MISMATCH, 0.0)[0], count_bounds(expected * _RATE_MISMATCH, 0.0)[1]
    changed = outlook.covered | ~np.isclose(outlook.years["intervals"].failures[0], modelled)
    return [
        Notice(
            "warning",
            TOPIC,
            f"The money figures rest on {number(modelled[place], 3)} failures a year under today's regime, where "
            f"the log averages {number(logged[place], 3)}. "
            "The fleet is not at its long-run ages, or today's interval is not kept.",
            outlook.keys[place],
        )
        for place in np.flatnonzero(changed & ((counted < few) | (counted > many))).tolist()
    ]
