"""Whether a failure resets an asset's age: the likelier of the two, on the time whose age is known under both."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from pmfit.config.fit import FitSettings
from pmfit.fitting.group_logs import GroupLog, Repair, joined
from pmfit.models.fit import Fit, FitOptions
from pmfit.models.fitters.fitting import fit_groups
from pmfit.models.registry import MODELS
from pmfit.models.spells import Spells
from pmfit.models.weibull import WEIBULL
from pmfit.present.wording import Phrase, phrase

CLEAR_LEAD = 2.0
"""In log-likelihood: about seven to one."""
_REPAIRS: tuple[Repair, ...] = ("renew", "minimal")
_FEWEST_FAILURES = 3
_MOST_GAIN_RATIO = 3.0
"""A richer model gains about as much under one kind of repair as under the other, so a far larger lead is safe."""
_FEW_REPEATS = 0.2
"""With a smaller share of the failures following another since the last service, there are no bunches to mislead."""


@dataclass(frozen=True)
class RepairChoice:
    repair: Repair
    reason: Phrase
    lead: float = math.nan
    """By how much the likelier kind led in log-likelihood; NaN where the two were not compared."""


NO_ASSET_IDS = RepairChoice("minimal", phrase("repair_without_ids"))


def choose_repair(
    units: Sequence[Sequence[GroupLog]], settings: FitSettings, shape: float | None = None
) -> list[RepairChoice]:
    """One choice for each unit: a group, or a family of groups taken together."""
    if settings.repair != "auto":
        return [RepairChoice(settings.repair, phrase("set_in_project"))] * len(units)
    common = [(log, log.known("renew", "minimal")) for unit in units for log in unit]
    first_log = np.cumsum([0, *map(len, units)])
    model, options = plain_model(settings), FitOptions(shape=shape, bounds=False)

    def fitted(repair: Repair) -> list[Fit]:
        spells, starts = joined([log.ages(repair, rows) for log, rows in common])
        return [fits[0] for fits in fit_groups(spells, starts[first_log], [model], options)]

    known = [sum(float(log.failures @ ~np.isnan(log.renew_origin)) for log in unit) for unit in units]
    return list(map(_compare, fitted("renew"), fitted("minimal"), known))


def plain_model(settings: FitSettings) -> str:
    """The model under which alternatives are compared: the Weibull, unless the project asks only for other lives."""
    ageing = [MODELS[model] for model in settings.models if not MODELS[model].constant]
    return (ageing[0] if ageing and not any(spec.weibull_wear for spec in ageing) else WEIBULL).name


def reconsider(
    groups: Sequence[tuple[GroupLog, RepairChoice, Sequence[Fit], Fit | None]],
    settings: FitSettings,
    options: FitOptions,
) -> list[RepairChoice]:
    """Each group's choice made again under its selected model, where that is richer than the one which made it.

    A season, or assets of unlike risk, make failures come in bunches, which a plain Weibull takes for renewal.
    A group is given as its log, its choice, its fits and the selected one.
    """
    choices, plain = [choice for _, choice, _, _ in groups], plain_model(settings)
    doubted: dict[str, list[tuple[int, GroupLog, Fit]]] = {}
    for place, (log, choice, fits, selected) in enumerate(groups):
        if selected is not None and _may_mislead(log, choice, fits, selected, plain):
            log = log.in_pieces() if selected.spec.takes_calendar else log
            doubted.setdefault(selected.model, []).append((place, log, selected))
    for model, members in doubted.items():
        known: dict[tuple[int, Repair], Fit] = {}
        wanted: dict[tuple[int, Repair], Spells] = {}
        for (place, log, selected), repair in product(members, _REPAIRS):
            common = log.known(*_REPAIRS)
            if repair == choices[place].repair and len(log.start[common]) == len(log.start[log.known(repair)]):
                known[place, repair] = selected
            else:
                wanted[place, repair] = log.spells(repair, common)
        refits = fit_groups(*joined(list(wanted.values())), [model], replace(options, engine="scipy"))
        known |= {key: fit for key, [fit] in zip(wanted, refits, strict=True)}
        for place, log, _ in members:
            if_renewed = float(log.failures[log.known("renew")].sum())
            again = _compare(known[place, "renew"], known[place, "minimal"], if_renewed, model)
            choices[place] = choices[place] if math.isnan(again.lead) else again
    return choices


def _may_mislead(log: GroupLog, choice: RepairChoice, fits: Sequence[Fit], selected: Fit, plain: str) -> bool:
    if selected.spec.constant or selected.model == plain or math.isnan(choice.lead):
        return False
    if log.failures @ (log.renew_origin != log.minimal_origin) < _FEW_REPEATS * log.failures.sum():
        return False
    base = next((fit.log_likelihood for fit in fits if fit.model == plain and fit.usable), -math.inf)
    return not choice.lead > CLEAR_LEAD + _MOST_GAIN_RATIO * (selected.log_likelihood - base)


def _compare(renew: Fit, minimal: Fit, known_if_renewed: float, model: str | None = None) -> RepairChoice:
    """Where the comparison says nothing, renewal stands: it never leaves out more of the log."""
    common = minimal.n_failures
    loses_most = common < known_if_renewed / 2
    if common < _FEWEST_FAILURES:
        return RepairChoice("renew", phrase("repair_too_few_failures", n=common))
    if not (renew.usable and minimal.usable):
        if minimal.usable and not loses_most:
            return RepairChoice("minimal", phrase("repair_only_minimal"))
        return RepairChoice("renew", phrase("repair_not_compared"))
    lead = minimal.log_likelihood - renew.log_likelihood
    if abs(lead) < 1e-6:
        return RepairChoice("renew", phrase("repair_tie"), 0.0)
    by = phrase("likelihood_lead_under" if model else "likelihood_lead", lead=abs(lead), n=common, model=model)
    if 0 < lead < CLEAR_LEAD and loses_most:
        return RepairChoice("renew", phrase("repair_minimal_loses_ages", lead=by), lead)
    likelier: Repair = "minimal" if lead > 0 else "renew"
    tie = phrase("near_tie") if abs(lead) < CLEAR_LEAD else None
    return RepairChoice(likelier, phrase(f"repair_likelier_{likelier}", lead=by, tie=tie), abs(lead))
