"""The stage `diagnostics` now gives the risks too."""

from pmfit.stages.context import Context, Output


def compute(context: Context) -> Output:
    from pmfit.stages.assess import diagnostics

    return Output() if "trends" in context.tables or "diagnostics" in context.tables else diagnostics.compute(context)
