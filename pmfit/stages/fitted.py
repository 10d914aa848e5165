"""Fits as result tables and back, for the stages that decide from them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from pmfit.fitting.fits import Fits, GroupFits
from pmfit.fitting.group_logs import Repair
from pmfit.models.fit import Fit
from pmfit.results import Tables
from pmfit.tables.fits import fits_tables, read_fits

__all__ = ["FittedGroup", "GroupFits", "Repair", "all_fits", "fit_tables", "selected_fits"]


@dataclass(frozen=True)
class FittedGroup:
    """A group's selected fit."""

    group_key: str
    fit: Fit
    repair: Repair
    max_age_days: float
    well_observed_age_days: float = math.nan
    """The oldest age that more than a stray few assets reached; NaN where it is not known."""

    @property
    def trusted_age_days(self) -> float:
        """What lies beyond this age is extrapolated."""
        return self.max_age_days if math.isnan(self.well_observed_age_days) else self.well_observed_age_days


def selected_fits(tables: Tables) -> dict[str, FittedGroup]:
    return {
        g.group_key: FittedGroup(g.group_key, g.selected, g.repair, g.max_age_days, g.well_observed_age_days)
        for g in read_fits(tables)
        if g.selected is not None
    }


def all_fits(tables: Tables) -> dict[str, GroupFits]:
    return {group.group_key: group for group in read_fits(tables) if group.fits}


def fit_tables(groups: Iterable[FittedGroup | GroupFits]) -> dict[str, pd.DataFrame]:
    def whole(g: FittedGroup) -> GroupFits:
        return GroupFits(
            g.group_key, (g.fit,), g.fit, g.repair, g.max_age_days, well_observed_age_days=g.well_observed_age_days
        )

    return fits_tables(Fits(tuple(whole(g) if isinstance(g, FittedGroup) else g for g in groups)))
