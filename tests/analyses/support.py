"""Stated fits for the system, inspection and warranty analyses."""

from collections import namedtuple
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from pmfit.analyses.inspection.assess import assess_inspections
from pmfit.analyses.system.assess import assess_system
from pmfit.analyses.warranty.assess import assess_warranty
from pmfit.config import parse_project
from pmfit.days import midnight
from pmfit.fitting.fits import Fits, GroupFits
from pmfit.fitting.groups import Groups
from pmfit.ingest.inspections import read_inspections
from pmfit.models.fit import Estimate, Fit
from pmfit.tables.analyses import inspection_tables, read_fitted_fleet, system_tables, warranty_tables
from pmfit.tables.fits import fits_tables
from pmfit.tables.groups import groups_tables

AS_OF = date(2024, 1, 1)
Z = 1.959964
Analysed = namedtuple("Analysed", "tables notices")


def analysed(settings, tables=None, folder=Path(), as_of=AS_OF):
    """The one analysis that the settings ask for."""
    project, fleet = parse_project(settings, folder), read_fitted_fleet(tables or {}, midnight(as_of, "UTC"))
    if project.system:
        return Analysed(system_tables(found := assess_system(project.system, fleet)), found.notices)
    if project.warranty:
        return Analysed(warranty_tables(found := assess_warranty(project.warranty, fleet)), found.notices)
    records = project.inspection.records and read_inspections(project.inspection.records, as_of, "UTC")
    found = assess_inspections(project.inspection, fleet, records)
    return Analysed(inspection_tables(found, "UTC"), found.notices)


def exponential_group(key, rate, log_error=0.1, repair="renew"):
    """Its rate is lognormal, so anything monotone in the rate has its bounds at rate * exp(+-Z * log_error)."""
    covariance = None if log_error is None else np.array([[log_error**2]])
    fit = Fit("exponential", "ok", 100, 100 / rate, -1.0, {"rate": Estimate(rate)}, covariance)
    return GroupFits(key, (fit,), fit, repair, 1000.0)


def weibull_group(key, shape, scale, repair="renew"):
    parameters = {"shape": Estimate(shape), "scale": Estimate(scale)}
    fit = Fit("weibull", "ok", 100, 100 * scale, -1.0, parameters, np.diag([0.05**2, 0.05**2]))
    return GroupFits(key, (fit,), fit, repair, 1000.0)


def unfitted_group(key):
    return GroupFits(key, (Fit("weibull", "too_few_failures", 0, 10.0),), None, "renew", 10.0)


def tables_of(*groups, assets=(), **described):
    """`assets` holds (asset_id, group_key, site, age_days); other keywords are fields of `Groups`."""
    tables = fits_tables(fits := Fits(groups)) | groups_tables(Groups.of(fits.keys, **described))
    if assets:
        tables["asset_risk"] = pd.DataFrame(assets, columns=["asset_id", "group_key", "site", "age_days"])
    return tables


def messages(output):
    return " ".join(notice.message for notice in output.notices)
