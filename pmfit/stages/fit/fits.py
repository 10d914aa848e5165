from typing import Any

from pmfit.fitting import fit
from pmfit.fitting.groups import describe_groups
from pmfit.ingest.life.life_groups import read_life_tables
from pmfit.stages.context import Context, Output
from pmfit.tables.fits import fits_tables, read_fits
from pmfit.tables.groups import groups_tables


def compute(context: Context) -> Output:
    settings, history = context.project.fit, context.history
    lives = read_life_tables(settings, taken=history.group_keys if history else ())
    fits = fit.fit_all(history, lives.groups, settings, context.runner, read_fits(context.previous))
    tables = groups_tables(describe_groups(history, settings, fits)) | fits_tables(fits)
    return Output(tables, (*lives.notices, *fits.notices)) if len(fits) else Output()


def fit_history(history: Any, logs: Any, settings: Any, runner: Any, previous: Any) -> Any:
    return fit.fit_history(history, settings, runner).groups
