"""The decision as a stage."""

from pmfit.policy.decide import decide
from pmfit.policy.decision import Decision
from pmfit.policy.fleet import usual_trips_per_job
from pmfit.stages.context import Context
from pmfit.tables.decision import read_trips_per_job
from pmfit.tables.fits import read_fits
from pmfit.tables.groups import read_groups
from pmfit.tables.risk import read_asset_risk


def decision_of(context: Context) -> Decision:
    tables, groups = context.tables, read_groups(context.tables)
    trips = read_trips_per_job(tables) if context.history is None else usual_trips_per_job(context.history)
    assets = read_asset_risk(tables, groups.keys)
    return decide(context.project, context.as_of, groups, read_fits(tables), assets, trips, context.runner)
