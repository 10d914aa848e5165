"""The valuation of fleets whose fits are stated."""

from pmfit.economics.rollout import observe_rollout
from pmfit.economics.valuation import value
from pmfit.tables.valuation import read_observed, valuation_tables
from tests.policy.stated_fleets import Decided


class Valued:
    """Keywords are sections of the project file."""

    def __init__(self, *groups, history=None, tables=None, alarmed=(), **settings):
        decided = Decided(*groups, tables=tables, **settings)
        project, self.decision = decided.project, decided.decision
        observed = read_observed(decided.tables)
        if history is not None:
            observed = observe_rollout(project, history, self.decision.fleet.fits)
        valuation = value(project, self.decision, observed, alarmed)
        self.tables, self.notices = decided.tables | valuation_tables(valuation), valuation.notices

    def rows(self, table, **equal):
        frame = self.tables[table]
        for name, wanted in equal.items():
            frame = frame[frame[name].isna() if wanted is None else frame[name] == wanted]
        return frame

    def row(self, table, **equal):
        (row,) = self.rows(table, **equal).itertuples()
        return row

    def scenario(self, name):
        return self.row("economics", scenario=name)

    def fleet(self, regime):
        return self.row("indicators", regime=regime, group_key=None)

    def said(self, level="warning"):
        return " ".join(notice.message for notice in self.notices if notice.level == level)

    def assumed(self, table="assumptions"):
        return " ".join(self.tables[table]["assumption"])
