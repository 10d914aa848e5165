"""The order of the detailed sections, for the report and for `--verbose`."""

from pmfit.present.blocks import Section
from pmfit.present.digest import Digest
from pmfit.present.rows import rows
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

_MOST_ASSETS = 20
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
    valued = any(row["npv"] for row in rows(digest.tables, "economics"))
    wanted = [area for area in _AREAS if valued or area is not worth.worth]
    return [riskiest, *(area(digest.tables, digest.currency) for area in wanted)]
