"""Stored fits made again by lifelines, which shares no code with pmfit's fitters."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from pmfit.config.fit import FitSettings
from pmfit.fitting.fit import fit_history
from pmfit.fitting.fits import Fits
from pmfit.fitting.group_logs import LifeGroup
from pmfit.history import History
from pmfit.models.fitters.lifelines_fit import ask_lifelines, is_for_lifelines
from pmfit.runner import Runner


@dataclass(frozen=True)
class Opinion:
    group_key: str
    model: str
    log_likelihood: float
    lifelines_log_likelihood: float = math.nan
    """Whether or not it agrees; NaN where lifelines stopped."""
    largest_difference: float = math.nan
    """Of an estimated parameter, relative to pmfit's value."""


def second_opinions(
    history: History | None, settings: FitSettings, fits: Fits, keys: Collection[str], lives: Sequence[LifeGroup] = ()
) -> list[Opinion]:
    """One for each fit of these groups that is a maximum of its own data, and of a model that lifelines has."""
    data = {life.key: life.spells for life in lives if life.key in keys}
    if history is not None:
        logs = fits.logs or fit_history(history, settings, Runner(), previous=fits).logs
        data |= {log.key: log.spells(fits[log.key].repair) for log in logs if log.key in keys}
    opinions = []
    for key, spells in data.items():
        for ours in fits[key].fits:
            if ours.status != "ok" or ours.method == "pooled" or not is_for_lifelines(ours):
                continue
            if (theirs := ask_lifelines(ours, spells)) is None:
                opinions.append(Opinion(key, ours.model, ours.log_likelihood))
                continue
            estimated = {name: value.estimate for name, value in ours.parameters.items() if value.role == "estimated"}
            gap = max(abs(theirs.values()[name] - value) / (abs(value) or 1.0) for name, value in estimated.items())
            opinions.append(Opinion(key, ours.model, ours.log_likelihood, theirs.log_likelihood, gap))
    return opinions
