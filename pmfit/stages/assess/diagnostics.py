"""What each fit implies, and the evidence that needs no model to set beside it."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pmfit.days import date_of
from pmfit.evidence.goodness import AgeBands, Goodness
from pmfit.evidence.months import Months, months_between
from pmfit.evidence.periods import Periods
from pmfit.evidence.turnbull import turnbull_curve
from pmfit.models.curves import Curve, RiskSet, estimate_curve, thinned, through_lifelines
from pmfit.models.fit import Fit
from pmfit.models.hazard import Array
from pmfit.models.registry import make_hazard
from pmfit.models.spells import Spells
from pmfit.notices import Notice
from pmfit.policy.cycle import Cycle
from pmfit.policy.roots import ages_at
from pmfit.stages.assess import recurring
from pmfit.stages.assess.columns import Columns, filled
from pmfit.stages.context import Context, Output
from pmfit.stages.fit import mechanisms
from pmfit.stages.fit.group_logs import GroupLog, group_logs
from pmfit.stages.fit.life_tables import read_life_tables
from pmfit.stages.fitted import GroupFits, all_fits

_CURVE_POINTS = 60


@dataclass
class _Evidence:
    """The groups' rows so far."""

    through_lifelines: bool
    curves: Columns = field(default_factory=Columns)
    monthly: Columns = field(default_factory=Columns)
    verdicts: dict[tuple[str, str], Goodness] = field(default_factory=dict)
    youngest: dict[str, float] = field(default_factory=dict)

    def by_age(self, group: GroupFits, spells: Spells) -> None:
        self.youngest[group.group_key] = float(spells.entry.min(initial=math.inf))
        if not group.fits[0].n_failures:
            return
        if spells.has_intervals:
            self._within_intervals(group, spells)
            return
        risk = RiskSet(spells)
        bands = AgeBands(spells, risk)
        if bands.testable:
            self.verdicts |= {
                (group.group_key, fit.model): bands.judge(fit.hazard()) for fit in group.fits if fit.usable
            }
        since = risk.well_observed_from()
        if self.youngest[group.group_key] < since < risk.ages[-1]:
            self.youngest[group.group_key], spells = since, spells.take(spells.exit > since)
            spells = replace(spells, entry=np.maximum(spells.entry, since))
            risk = RiskSet(spells)
        curve = estimate_curve(risk, thinned(risk.failures, _CURVE_POINTS))
        if self.through_lifelines:
            curve = through_lifelines(curve, spells)
        fitted = np.full(len(curve.age), np.nan)
        if group.selected is not None:
            fitted = risk.fitted_cumulative_hazard(group.selected.hazard(), curve.age)
        self._add_curve(group, curve, fitted)

    def _within_intervals(self, group: GroupFits, spells: Spells) -> None:
        """Turnbull's curve needs all to be watched from new, and the test of fit needs exact ages."""
        if not spells.entry.any():
            curve = turnbull_curve(spells, _CURVE_POINTS)
            fitted = group.selected.hazard().cumulative_hazard(curve.age) if group.selected else curve.age * np.nan
            self._add_curve(group, curve, fitted)

    def _add_curve(self, group: GroupFits, curve: Curve, fitted: Array) -> None:
        values = vars(curve).copy()
        place = {"group_key": group.group_key, "age_days": values.pop("age"), "n_at_risk": values.pop("at_risk")}
        since = self.youngest[group.group_key]
        self.curves.add(len(fitted), **place, from_age_days=since, **values, fitted_cumulative_hazard=fitted)

    def by_month(self, group: GroupFits, log: GroupLog, spells: Spells, months: Months) -> None:
        known = log.known(group.repair)
        periods = Periods(months.edges, log.start[known], log.end[known])
        exposure, failures = periods.exposure(), periods.failures(spells.failures)
        expected = np.full(len(exposure), np.nan)
        if group.selected is not None:
            expected = periods.expected(group.selected.hazard(), log.origin(group.repair)[known], spells.covariates)
        shown = np.flatnonzero((exposure > 1e-6) | (failures > 0))
        self.monthly.add(
            len(shown),
            group_key=log.key,
            month=months.first_days[shown],
            exposure_days=exposure[shown],
            n_failures=failures[shown].astype(np.int64),
            expected_failures=expected[shown],
        )


def compute(context: Context) -> Output:
    groups, settings, history = all_fits(context.tables), context.project.fit, context.history
    evidence = _Evidence(settings.engine == "lifelines")
    logs = [] if history is None else group_logs(history, settings)
    tables: dict[str, pd.DataFrame] = {}
    with np.errstate(over="ignore", invalid="ignore"):  # a poor model may overflow at ages that others reach
        if history is not None:
            zone = context.project.timezone
            months = months_between(date_of(history.start_day, zone), history.as_of, zone)
            for log in logs:
                spells = log.spells(groups[log.key].repair)
                evidence.by_month(groups[log.key], log, spells, months)
                if history.has_asset_ids:
                    evidence.by_age(groups[log.key], spells)
            tables |= recurring.tables(history, logs, months)
        life_groups = read_life_tables(settings).groups
        for life in life_groups:
            evidence.by_age(groups[life.key], life.spells)
    table = _diagnostics(list(groups.values()), evidence)
    tables |= filled(diagnostics=table, curves=evidence.curves, monthly_failures=evidence.monthly)
    causes = mechanisms.compute(context, groups, logs, life_groups)
    return Output({**tables, **causes.tables}, (*_notices(table), *causes.notices))


def _diagnostics(groups: Sequence[GroupFits], evidence: _Evidence) -> pd.DataFrame:
    fits: list[Fit] = []
    rows: list[dict[str, Any]] = []
    for group in groups:
        usable = [fit for fit in group.fits if fit.usable]
        found = [evidence.verdicts.get((group.group_key, fit.model), Goodness()) for fit in usable]
        tested = [verdict.poor for verdict in found if verdict.poor is not None]
        fits += usable
        rows += [
            {
                "group_key": group.group_key,
                "model": fit.model,
                "selected": fit is group.selected,
                "youngest": evidence.youngest.get(group.group_key, math.nan),
                "oldest": group.well_observed_age_days,
                "observed_mtbf_days": fit.exposure / fit.n_failures if fit.n_failures else math.nan,
                "misplaced_share": verdict.misplaced_share,
                "p_value": verdict.p_value,
                "poor_fit": verdict.poor,
                "no_model_fits": all(tested) if tested else None,
            }
            for fit, verdict in zip(usable, found, strict=True)
        ]
    table = pd.DataFrame(rows)
    if rows:
        table["mtbf_days"], table["b10_days"], median = life_figures(fits)
        youngest = table.pop("youngest")
        too_old = table["mtbf_days"].fillna(np.inf) > table.pop("oldest")
        table["mtbf_extrapolated"] = too_old | (table["b10_days"] < youngest)
        # Where the model has most new assets fail before any age seen, its lives are its form's and not the data's.
        table.loc[(median < youngest) & (table["model"] != "exponential"), ["mtbf_days", "b10_days"]] = np.nan
        table = table.astype({"poor_fit": "boolean", "no_model_fits": "boolean"})
    return table


def life_figures(fits: Sequence[Fit]) -> Array:
    """Rows of mean, B10 and median lives. A mean is NaN where the tail is too heavy to have one."""
    alike = defaultdict(list)
    values = [fit.values() for fit in fits]
    for place, fit in enumerate(fits):
        alike[fit.model, tuple(values[place])].append(place)
    figures = np.empty((3, len(fits)))
    for (model, names), places in alike.items():
        hazard = make_hazard(model, {name: np.array([values[place][name] for place in places]) for name in names})
        lived = Cycle(hazard, "renew").at_panel_ends()
        converged = (lived.days[-2] > 0.999 * lived.days[-1]) & (lived.faults[-1] > 1 - 1e-9)
        figures[0, places] = np.where(converged, lived.days[-1], np.nan)
        figures[1:, places] = ages_at(hazard, -np.log([[0.9], [0.5]]), 1e-10)
    return figures


def _notices(table: pd.DataFrame) -> Iterator[Notice]:
    if table.empty:
        return
    for row in table[table["selected"] & table["poor_fit"].fillna(False)].itertuples():
        misfit = f"{row.model}, which is selected, puts {row.misplaced_share:.0%} of the failures at the wrong ages"
        if row.no_model_fits:
            advice = "The group may mix unlike assets or failure modes; treat its decisions as rough."
            yield Notice("warning", "goodness of fit", f"No model fits: {misfit}. {advice}", row.group_key)
        else:
            message = f"A poor fit: {misfit}. latest_diagnostics shows which model does better."
            yield Notice("warning", "goodness of fit", message, row.group_key)
