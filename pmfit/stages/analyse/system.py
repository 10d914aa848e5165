"""`[system]` as a stage."""

from pmfit.analyses.system.assess import assess_system
from pmfit.days import midnight
from pmfit.stages.context import Context, Output
from pmfit.tables.analyses import read_fitted_fleet, system_tables


def compute(context: Context) -> Output:
    settings, timezone = context.project.system, context.project.timezone
    if settings is None:
        return Output()
    fleet = read_fitted_fleet(context.tables, midnight(context.as_of, timezone))
    analysis = assess_system(settings, fleet)
    return Output(system_tables(analysis), analysis.notices)
