"""The order of the detailed sections, for the report and for `--verbose`."""

from pmfit.present.blocks import Section
from pmfit.present.digest import Digest
from pmfit.present.sections import (
    alarms,
    assets,
    backtest,
    inspections,
    plan,
    replacements,
    simulation,
    system,
    warranty,
    worth,
)

_MOST_ASSETS = 25
_AREAS = (
    replacements.replacements,
    alarms.alarms,
    backtest.backtest,
    plan.plan,
    worth.worth,
    simulation.simulation,
    system.system,
    inspections.inspections,
    warranty.warranty,
)


def areas(digest: Digest) -> list[Section]:
    """What follows the groups. A section whose tables are absent is empty."""
    riskiest = Section("assets", "Assets", [assets.riskiest(digest, _MOST_ASSETS)])
    return [riskiest, *(area(digest.tables, digest.currency) for area in _AREAS)]
