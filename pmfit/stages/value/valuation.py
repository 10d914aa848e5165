"""A project's worth, from its stated figures or else from the fits in its store."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pmfit.config import Project, load_project, parse_project
from pmfit.errors import InputError
from pmfit.notices import Notice
from pmfit.results import Tables
from pmfit.stages.context import Output
from pmfit.stages.replan import MONEY, context_of, redecide
from pmfit.stages.value.stated import stated_output


@dataclass(frozen=True)
class Valuation:
    """The headline scenario's figures, NaN where one does not exist, and the tables of all scenarios."""

    scenario: str
    npv: float
    irr: float
    tco: float
    discounted_payback_years: float
    tables: Tables
    notices: tuple[Notice, ...] = ()


def value_project(project: str | Path | Mapping[str, Any] | Project) -> Valuation:
    """Value a project file, or settings laid out like one. The store is read if need be, and never written."""
    if not isinstance(project, Project):
        project = parse_project(project) if isinstance(project, Mapping) else load_project(project)
    if project.economics is not None and project.economics.is_stated:
        return valuation_of(stated_output(project.economics))
    from pmfit.store.read import read_result

    require_costs(project)
    return valuation_of(redecide(context_of(project, read_result(project.store))))


def require_costs(project: Project) -> None:
    if project.costs is None:
        raise InputError(
            "There is nothing to value. Add [costs] to the project file, to value the fits in its store, "
            "or state the figures under [economics.stated.NAME]."
        )


def valuation_of(output: Output) -> Valuation:
    if not len(output.tables.get("economics", ())):
        reasons = [notice.message for notice in output.notices if notice.level == "warning"]
        raise InputError(" ".join(["No group can be valued.", *reasons[:3]]))
    table = output.tables["economics"]
    row = table[table["headline"]].iloc[0]
    figures = {name: float(row[name]) for name in ("npv", "irr", "tco", "discounted_payback_years")}
    tables = {name: output.tables[name] for name in MONEY if name in output.tables}
    return Valuation(row["scenario"], **figures, tables=tables, notices=output.notices)
