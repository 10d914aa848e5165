"""The tables of the system, inspection and warranty analyses."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pmfit.analyses.inspection.assess import InspectionAnalysis
from pmfit.analyses.inspection.records import Elements
from pmfit.analyses.inspection.repairs import Repairs
from pmfit.analyses.lives import FittedFleet
from pmfit.analyses.system.assess import SystemAnalysis
from pmfit.analyses.warranty.assess import WarrantyAnalysis
from pmfit.days import SECONDS_PER_DAY
from pmfit.models.hazard import Array, Mask
from pmfit.present.wording import phrase
from pmfit.results import Tables
from pmfit.tables.evidence import read_from_ages
from pmfit.tables.fits import read_fits
from pmfit.tables.groups import read_groups
from pmfit.tables.records import cells, frame_of
from pmfit.tables.risk import read_asset_risk

_FATES = ("read", "used", "merged", "filtered", "rejected")


def read_fitted_fleet(tables: Tables, now: float) -> FittedFleet:
    groups = read_groups(tables)
    assets, youngest = read_asset_risk(tables, groups.keys), read_from_ages(tables, groups.keys)
    return FittedFleet(groups, read_fits(tables), assets, youngest, now)


def system_tables(analysis: SystemAnalysis) -> dict[str, pd.DataFrame]:
    return {"system_reliability": frame_of([analysis.system]), "subsystems": frame_of(analysis.subsystems)}


def warranty_tables(analysis: WarrantyAnalysis) -> dict[str, pd.DataFrame]:
    return {"warranty_claims": frame_of(analysis.claims), "warranty_levels": frame_of(analysis.levels)}


def inspection_tables(analysis: InspectionAnalysis, timezone: str) -> dict[str, pd.DataFrame]:
    """An empty table clears what an earlier project file left in the store."""
    read, repairs = analysis.records, analysis.repairs
    rule, listed = list[dict[str, Any]](), pd.DataFrame()
    if analysis.rule is not None:
        row, listed = cells(analysis.rule) | {"budget": analysis.budget}, _elements(analysis.elements, timezone)
        if repairs is None:
            listed = listed.assign(reason=row["reason"]).sort_values("score", kind="stable")
        else:
            listed = _decided(listed, repairs)
        if read:
            row |= {f"rows_{fate}": getattr(read.rows, fate) for fate in _FATES}
        if read and repairs:
            funded = repairs.funded == 1
            row["funded_cost"] = analysis.elements.repair_cost[funded].sum()
            row["funded_saving"] = (repairs.loss_if_left - repairs.loss_if_repaired)[funded].sum()
        rule.append(row)
    return {
        "inspection_rule": pd.DataFrame(rule),
        "inspection_bands": pd.DataFrame(vars(analysis.bands) if analysis.bands else None),
        "inspection_repairs": listed,
        "inspection_rejects": read.rejects if read else pd.DataFrame(),
        "inspection_periods": frame_of(analysis.periods),
    }


def _elements(elements: Elements, timezone: str) -> pd.DataFrame:
    seconds = pd.Series(elements.day * SECONDS_PER_DAY).round()
    moments = pd.to_datetime(seconds, unit="s", utc=True).dt.tz_convert(timezone)
    columns = {name: getattr(elements, name) for name in ("asset_id", "score", "age_days", "repair_cost")}
    dates = moments.dt.date.astype(object).where(moments.notna(), None)
    return pd.DataFrame(columns).assign(inspected_on=dates, band=elements.band + 1)


def _decided(elements: pd.DataFrame, repairs: Repairs) -> pd.DataFrame:
    unfit, left, repaired = repairs.probability_unfit, repairs.loss_if_left, repairs.loss_if_repaired
    frame = elements.assign(
        prior_unfit=repairs.prior_unfit,
        probability_unfit=unfit,
        probability_unfit_lower=repairs.bounds[0],
        probability_unfit_upper=repairs.bounds[1],
        diagnosis=_first_true({"unfit": unfit > 0.5, "fit": unfit <= 0.5}),
        threshold_score=repairs.threshold_score,
        decision=_first_true({"repair": repaired < left, "leave": repaired >= left}),
        reason=_first_true({str(phrase(code)): which for code, which in repairs.caveats.items()}),
        loss_if_left=left,
        loss_if_repaired=repaired,
        expected_loss=np.minimum(left, repaired),
        repair_rank=pd.Series(np.argsort(repairs.order) + 1, dtype="Int64").where(repaired < left),
        funded=pd.arrays.BooleanArray(repairs.funded == 1, np.isnan(repairs.funded)),
    )
    return frame.iloc[repairs.order].reset_index(drop=True)


def _first_true(cases: Mapping[str, Mask]) -> Array:
    """For each element, the first text whose case holds, or None."""
    return np.array([*cases, None], dtype=object)[np.select(list(cases.values()), range(len(cases)), len(cases))]
