"""A project's worth, from its stated figures or else from the fits in its store."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pmfit.config import Project, load_project, parse_project
from pmfit.economics.valuation import value_stated
from pmfit.errors import InputError
from pmfit.notices import Notice
from pmfit.results import Part, Tables
from pmfit.tables.valuation import VALUATION_TABLES, valuation_tables


@dataclass(frozen=True)
class Worth:
    """The headline scenario's figures, NaN where one does not exist, and the tables of all scenarios."""

    scenario: str
    npv: float
    irr: float
    tco: float
    discounted_payback_years: float
    tables: Tables
    notices: tuple[Notice, ...] = ()


def value_project(project: str | Path | Mapping[str, Any] | Project) -> Worth:
    """Do what `pmfit npv` does, but never write to the store.

    Args:
        project: A project file, or a mapping laid out like one. With `[economics.stated.NAME]` or
            `[economics.stated_savings]` those figures are valued; otherwise the fits in its store, at its `[costs]`.

    Returns:
        The headline `scenario` with its `npv` and `tco` (in the project's currency), `irr` (a fraction a year) and
        `discounted_payback_years`, each NaN where it does not exist; all scenarios' `tables`; and the `notices`.

    Raises:
        InputError: The settings are wrong, there is no store, or no group's failures have a price.
    """
    if not isinstance(project, Project):
        project = parse_project(project) if isinstance(project, Mapping) else load_project(project)
    if project.economics is not None and project.economics.is_stated:
        return worth_of(Part(valuation_tables(value_stated(project.economics))))
    from pmfit.stored import Stored

    require_costs(project)
    return worth_of(Stored.open(project).redecide()[1])


def require_costs(project: Project) -> None:
    if project.costs is None:
        raise InputError.of("nothing_to_value")


def worth_of(output: Part) -> Worth:
    if not len(output.tables.get("economics", ())):
        reasons = [notice.message for notice in output.notices if notice.level == "warning"]
        raise InputError.of("no_group_valued", reasons=reasons[:3])
    table = output.tables["economics"]
    row = table[table["headline"]].iloc[0]
    figures = {name: float(row[name]) for name in ("npv", "irr", "tco", "discounted_payback_years")}
    tables = {name: output.tables[name] for name in VALUATION_TABLES if name in output.tables}
    notices = tuple(notice for notice in output.notices if notice.topic != "replacements")
    return Worth(row["scenario"], **figures, tables=tables, notices=notices)
