"""The valuation as a stage."""

from pmfit.economics.rollout import observe_rollout
from pmfit.economics.valuation import value
from pmfit.stages.context import Context, Output
from pmfit.stages.decide import decision_of
from pmfit.tables.valuation import read_observed, valuation_tables


def compute(context: Context) -> Output:
    project, decision = context.project, decision_of(context)
    observed = read_observed(context.tables)
    if context.history is not None:
        observed = observe_rollout(project, context.history, decision.fleet.fits)
    valuation = value(project, decision, observed)
    return Output(valuation_tables(valuation), valuation.notices)
