from pmfit.fitting.groups import describe_groups
from pmfit.stages.context import Context, Output
from pmfit.tables.groups import groups_tables


def compute(context: Context) -> Output:
    if context.history is None:
        return Output()
    return Output(groups_tables(describe_groups(context.history, context.project.fit)))
