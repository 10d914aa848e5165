"""The evidence as a stage."""

from dataclasses import replace

from pmfit.evidence.assess import assess
from pmfit.fitting.fit import fit_history
from pmfit.ingest.life.life_groups import read_life_tables
from pmfit.stages.context import Context, Output
from pmfit.tables.evidence import evidence_tables
from pmfit.tables.fits import read_fits


def compute(context: Context) -> Output:
    settings, fits = context.project.fit, read_fits(context.tables)
    if context.history is not None:
        fits = replace(fit_history(context.history, settings, context.runner, fits), groups=fits.groups)
    evidence = assess(context.history, replace(fits, lives=tuple(read_life_tables(settings).groups)), context.project)
    return Output(evidence_tables(evidence, fits.keys), evidence.notices)
