"""`[inspection]` as a stage."""

from pmfit.analyses.inspection.assess import assess_inspections
from pmfit.days import midnight
from pmfit.ingest.inspections import read_inspections
from pmfit.stages.context import Context, Output
from pmfit.tables.analyses import inspection_tables, read_fitted_fleet


def compute(context: Context) -> Output:
    settings, timezone = context.project.inspection, context.project.timezone
    if settings is None:
        return Output()
    fleet = read_fitted_fleet(context.tables, midnight(context.as_of, timezone))
    records = read_inspections(settings.records, context.as_of, timezone) if settings.records else None
    analysis = assess_inspections(settings, fleet, records)
    return Output(inspection_tables(analysis, timezone), analysis.notices)
