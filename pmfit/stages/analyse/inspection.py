"""`[inspection]`: a diagnosis and a decision for each inspected element, and how often to check.

This stage reads the file of inspection records, so it runs beside the sources.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pmfit.config.inspection import Inspection
from pmfit.days import midnight
from pmfit.ingest.inspections import Inspections, no_inspections, read_inspections
from pmfit.notices import Notice
from pmfit.stages.analyse.inspection_periods import periods
from pmfit.stages.analyse.inspection_priors import TOPIC, priors_of
from pmfit.stages.analyse.inspection_repairs import latest_records, repair_list, totals
from pmfit.stages.analyse.inspection_rule import band_table, diagnostic_of, rule_columns
from pmfit.stages.analyse.lives import Unavailable
from pmfit.stages.context import Context, Output

_DECISION_TABLES = ("inspection_rule", "inspection_bands", "inspection_repairs", "inspection_rejects")


def compute(context: Context) -> Output:
    settings = context.project.inspection
    if settings is None:
        return Output()
    decisions, checks = _decisions(settings, context), periods(settings, context.tables)
    # An empty table clears what an earlier project file left in the store.
    tables = {name: pd.DataFrame() for name in _DECISION_TABLES} | {**decisions.tables, **checks.tables}
    return Output(tables, decisions.notices + checks.notices)


def _decisions(settings: Inspection, context: Context) -> Output:
    if settings.losses is None:
        return Output()
    timezone = context.project.timezone
    end_day = midnight(context.as_of, timezone)
    read = read_inspections(settings.records, end_day, timezone) if settings.records else no_inspections()
    rule: dict[str, Any] = {"status": "ok", "reason": None, "budget": settings.budget}
    if settings.records:
        rule |= {
            f"rows_{fate}": getattr(read.rows, fate) for fate in ("read", "used", "merged", "filtered", "rejected")
        }
    elements = latest_records(read, settings, context)
    tables = {"inspection_rejects": read.rejects}
    notices = _reading_notices(read, context)
    try:
        diagnostic = diagnostic_of(settings, read.records)
        priors = priors_of(elements["age_days"].to_numpy(), settings, read.records, context.tables)
    except Unavailable as gap:
        rule |= {"status": gap.status, "reason": gap.reason}
        notices.append(Notice("warning", TOPIC, f"No repair decisions are given. {gap.reason}"))
        listed = elements[["asset_id", "inspected_on", "score", "band", "age_days"]]
        tables["inspection_repairs"] = listed.assign(reason=gap.reason).sort_values("score", kind="stable")
    else:
        repairs, more = repair_list(elements, priors, diagnostic, settings)
        notices += [*priors.notices, *more]
        rule |= rule_columns(diagnostic, priors) | (totals(repairs) if settings.records else {})
        tables |= {"inspection_bands": band_table(diagnostic, priors.typical), "inspection_repairs": repairs}
    return Output({"inspection_rule": pd.DataFrame([rule]), **tables}, tuple(notices))


def _reading_notices(read: Inspections, context: Context) -> list[Notice]:
    notices = [replace(notice, topic=TOPIC) for notice in read.notices]
    if read.rows.rejected:
        first = read.rejects.iloc[0]
        message = (
            f"{first['source']}: {read.rows.rejected:,} of {read.rows.read:,} inspection records are rejected, and "
            f"kept in inspection_rejects, such as row {first['row_number']}: {first['reason']} ({first['detail']})."
        )
        notices.append(Notice("warning", TOPIC, message))
    if read.rows.filtered:
        message = f"Inspection records dated {context.as_of} or later are left out: {read.rows.filtered:,}."
        notices.append(Notice("info", TOPIC, message))
    if read.rows.used and np.isnan(read.records["day"]).all():
        message = "No inspection date is mapped (columns.inspected_at), so all records count as of the as-of date."
        notices.append(Notice("assumption", TOPIC, message))
    return notices
