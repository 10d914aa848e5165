from pmfit.stages.context import Context, Output
from pmfit.stages.decide import decision_of
from pmfit.tables.decision import decision_tables


def compute(context: Context) -> Output:
    decision = decision_of(context)
    return Output(decision_tables(decision), decision.notices)
