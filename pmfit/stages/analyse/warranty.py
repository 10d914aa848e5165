"""`[warranty]` as a stage."""

from pmfit.analyses.warranty.assess import assess_warranty
from pmfit.days import midnight
from pmfit.stages.context import Context, Output
from pmfit.tables.analyses import read_fitted_fleet, warranty_tables


def compute(context: Context) -> Output:
    settings, timezone = context.project.warranty, context.project.timezone
    if settings is None:
        return Output()
    fleet = read_fitted_fleet(context.tables, midnight(context.as_of, timezone))
    analysis = assess_warranty(settings, fleet)
    return Output(warranty_tables(analysis), analysis.notices)
