"""The evidence that a synthetic log gives."""

from datetime import timedelta
from functools import partial

from pmfit.config import parse_project
from pmfit.evidence.assess import assess
from pmfit.evidence.backtest import run_backtest
from pmfit.fitting.fit import fit_all
from pmfit.ingest.observation.observe import observe
from pmfit.ingest.observation.past import known_on
from pmfit.runner import SerialRunner
from pmfit.tables.evidence import backtest_tables, evidence_tables
from pmfit.tables.fits import fits_tables
from pmfit.tables.risk import risk_tables
from tests.fitting.simulated_logs import DAYS, START


class Run:
    """A log fitted and assessed; indexing gives a table. Other keywords are `[fit]` keys."""

    def __init__(self, log, days=DAYS, backtest=None, alarms=None, **fit):
        settings = {"observation": {"start": START}, "fit": {"models": ["exponential", "weibull"], **fit}}
        project = parse_project(settings | ({} if backtest is None else {"backtest": backtest}))
        self.history = observe(log, project, START + timedelta(days))
        self.fits = fit_all(self.history, (), project.fit, SerialRunner())
        self.evidence = assess(self.history, self.fits, project, alarms)
        self.tables = fits_tables(self.fits) | evidence_tables(self.evidence, self.fits.keys)
        self.tables |= risk_tables(self.evidence.risk, self.fits.keys)
        self.notices = [*self.fits.notices, *self.evidence.notices]
        if backtest is not None:
            found = run_backtest(self.history, partial(known_on, log, project), project, SerialRunner())
            self.tables |= backtest_tables(found)
            self.notices += found.notices

    def __getitem__(self, table):
        return self.tables[table]

    def selected(self, table):
        return self[table][self[table]["selected"]].set_index("group_key")

    def said(self, topic):
        return " ".join(notice.message for notice in self.notices if notice.topic == topic)
