"""Result tables for fleets whose fits are stated, and the decision made from them."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from pmfit.config import parse_project
from pmfit.evidence.findings.find import from_fits
from pmfit.fitting.fits import Fits, GroupFits
from pmfit.models.fit import Estimate, Fit
from pmfit.policy.decide import decide
from pmfit.policy.fleet import current_intervals, describe_fleet
from pmfit.policy.simulation.study import simulate_if_asked
from pmfit.runner import Runner
from pmfit.tables.decision import decision_tables
from pmfit.tables.fits import fits_tables, read_fits
from pmfit.tables.forecast import read_forecast
from pmfit.tables.groups import read_groups
from pmfit.tables.risk import read_asset_risk
from pmfit.tables.simulation import simulation_tables

AS_OF = date(2024, 1, 1)
PAPER_COSTS = {"planned": 16_500, "failure": 73_250}


@dataclass
class Group:
    """`error` is each parameter's standard error on the log scale. `log` holds further columns of `groups`."""

    key: str
    parameters: dict | None = field(default_factory=lambda: {"shape": 2.2, "scale": 400.0})
    model: str = "weibull"
    repair: str = "renew"
    error: float = 0.05
    max_age: float = 1000.0
    well_observed_age: float = np.nan
    ages: tuple = (10.0, 50.0)
    sites: tuple = (None,)
    criticality: str | None = None
    log: dict = field(default_factory=dict)

    def fitted(self):
        if not self.parameters:
            fit = Fit(self.model, "too_few_failures", 1, 1e5)
            return GroupFits(self.key, (fit,), None, self.repair, self.max_age)
        estimates = {name: Estimate(value) for name, value in self.parameters.items()}
        covariance = self.error**2 * np.eye(len(estimates)) if self.error else None
        fit = Fit(self.model, "ok", 400, 1e5, -1.0, estimates, covariance)
        return GroupFits(
            self.key, (fit,), fit, self.repair, self.max_age, well_observed_age_days=self.well_observed_age
        )


def tables_of(groups):
    rows = [
        {"group_key": group.key, "asset_type": group.key, "is_fleet": False, "n_failures": 400}
        | {"n_in_service": len(group.ages) * len(group.sites), "criticality": group.criticality, **group.log}
        for group in groups
    ]
    assets = [
        (f"{group.key}-{site}-{place}", group.key, site, group.criticality, age, age / 1e4)
        for group in groups
        for site in group.sites
        for place, age in enumerate(group.ages)
    ]
    columns = ["asset_id", "group_key", "site", "criticality", "age_days", "failure_probability_30d"]
    fits = fits_tables(Fits(tuple(group.fitted() for group in groups)))
    return {"groups": pd.DataFrame(rows), "asset_risk": pd.DataFrame(assets, columns=columns), **fits}


class Decided:
    """A decision with its tables. `outlook` overrides fields of the fits' own; other keywords are sections."""

    def __init__(self, *groups, tables=None, outlook=None, **settings):
        self.project = parse_project({"costs": PAPER_COSTS} | settings)
        tables = tables_of(groups) if tables is None else tables
        known = read_groups(tables)
        assets = read_asset_risk(tables, known.keys)
        fits = read_fits(tables)
        findings = from_fits(fits, current_intervals(self.project, known))
        for name, value in (outlook or {}).items():
            getattr(findings.outlook, name)[...] = value
        fleet = describe_fleet(self.project, known, fits, assets, findings, 1.0)
        self.decision = decide(self.project, AS_OF, fleet, read_forecast(tables, known.keys), Runner())
        simulated = simulate_if_asked(self.project, self.decision)
        self.tables = tables | decision_tables(self.decision) | simulation_tables(simulated)
        self.notices = [*self.decision.notices, *simulated.notices]

    def row(self, table, key=None):
        frame = self.tables[table]
        return frame.iloc[0] if key is None else frame.set_index(frame.columns[0]).loc[key]

    def constraint(self, name, key=None):
        frame = self.tables["plan_constraints"]
        return frame[(frame["constraint_name"] == name) & (frame["group_key"].fillna("") == (key or ""))].iloc[0]

    def said(self, level):
        return " ".join(f"{notice.group_key}: {notice.message}" for notice in self.notices if notice.level == level)
