"""The backtest as a stage."""

from functools import partial

from pmfit.evidence.backtest import run_backtest
from pmfit.ingest.observation.past import known_on
from pmfit.stages.context import Context, Output
from pmfit.tables.evidence import backtest_tables


def compute(context: Context) -> Output:
    if context.project.backtest is None:
        return Output()
    found = run_backtest(
        context.history, partial(known_on, context.log, context.project), context.project, context.runner
    )
    return Output(backtest_tables(found), found.notices)
