from pmfit.stages.context import Context, Output


def compute(context: Context) -> Output:
    return Output()


TABLES = ("plan", "plan_totals", "plan_constraints", "plan_trips", "work_list", "recommendations")
