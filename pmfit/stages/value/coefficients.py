"""The coefficients now come with the valuation."""

from pmfit.stages.context import Context, Output


def compute(context: Context) -> Output:
    return Output()
