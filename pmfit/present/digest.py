"""A result arranged by group, for whatever shows it."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from pmfit.notices import Notice
from pmfit.present import policy
from pmfit.present.rows import Row, Tables, no_row, rows, rows_in
from pmfit.results import Result
from pmfit.tables.recommendations import read_recommendations


@dataclass(frozen=True)
class Group:
    """One group's rows of the result tables. A row that the result lacks is empty."""

    row: Row
    fit: Row
    """The selected fit."""
    recommendation: Row
    optimum: Row
    """Of `intervals`: the selected model's, which is not advice."""
    findings: list[Row]

    @property
    def key(self) -> str:
        return str(self.row["group_key"])

    @property
    def changes(self) -> bool:
        return self.recommendation["action"] not in ("keep", None)

    @property
    def found(self) -> list[Row]:
        return [row for row in self.findings if row["verdict"] == "present"]

    @property
    def trusted_age_days(self) -> float | None:
        return self.fit["well_observed_age_days"] or self.fit["max_age_days"]

    def policy(self, days: float | None) -> str:
        """An interval in words, by the meter where that is the group's clock."""
        per_day = self.fit["meter_per_day"]
        return policy.policy(days, None if days is None or not per_day else days * per_day, self.unit)

    def span(self, days: float | None) -> str:
        """The same without "every", where room is short."""
        return self.policy(days).removeprefix("every ")

    @property
    def unit(self) -> str | None:
        return self.fit["meter_unit"]

    @property
    def today(self) -> str:
        stated = self.recommendation["current_interval_days"]
        return self.policy(stated if self.recommendation["action"] else self.row["observed_interval_days"])

    @property
    def advice(self) -> str:
        return policy.advice(self.recommendation, self.unit) if self.recommendation["action"] else "-"

    @property
    def remarks(self) -> list[str]:
        """What qualifies the advice, each in a few words."""
        row, optimum = self.recommendation, self.optimum["interval_days"]
        if row["status"] not in ("ok", None):
            return [row["status"].replace("_", " ")]
        unbound = f" (optimum {self.span(optimum)})" if optimum else ""
        applies = {
            f"a step towards {self.span(row['target_interval_days'])}": row["limited_by"] == "evidence"
            and self.changes,
            "a change is not yet justified": row["limited_by"] == "evidence" and not self.changes,
            f"constrained{unbound}": row["limited_by"] == "constraint" and self.changes,
            "a constraint bars less work": row["limited_by"] == "constraint" and not self.changes,
            "varies with use": row["per_asset"] and not self.fit["meter_per_day"],
            "monitored": row["monitored"],
        }
        return [remark for remark, holds in applies.items() if holds]


@dataclass(frozen=True)
class Digest:
    result: Result
    store: Path | None = None
    """Where the results of earlier dates are, if anywhere."""
    _places: dict[str, dict[str, Any]] = field(default_factory=dict, init=False, repr=False)

    @property
    def tables(self) -> Tables:
        return self.result.tables

    @property
    def currency(self) -> str:
        return self.result.run.currency

    @cached_property
    def groups(self) -> list[Group]:
        """Changes first, by what they save; then by what a group costs, then by its failures."""
        tables = self.tables
        fits, optima = _by_group(rows(tables, "fits", selected=True)), _by_group(rows(tables, "intervals"))
        advice = _by_group(rows_in(read_recommendations(tables)))
        findings = defaultdict(list)
        for row in rows(tables, "findings"):
            findings[row["group_key"]].append(row)
        groups = [
            Group(row, fits[key], advice[key], optima[key], findings[key])
            for key, row in _by_group(rows(tables, "groups")).items()
        ]
        return sorted(groups, key=_weight, reverse=True)

    @cached_property
    def by_key(self) -> dict[str, Group]:
        return {group.key: group for group in self.groups}

    @cached_property
    def changes(self) -> list[Group]:
        return [group for group in self.groups if group.changes]

    @cached_property
    def advised(self) -> bool:
        """Whether any group was judged, which takes prices and a fit."""
        return any(group.recommendation["status"] == "ok" for group in self.groups)

    def rows(self, name: str, group: Group, by: str = "", **equal: object) -> list[Row]:
        """A group's rows of a table, found without a pass over all the groups'."""
        if name not in self._places:
            table = self.tables.get(name)
            self._places[name] = {} if table is None or table.empty else table.groupby("group_key").indices
        if (places := self._places[name].get(group.key)) is None:
            return []
        return rows({name: self.tables[name].iloc[places]}, name, None, by, **equal)

    def row(self, name: str, group: Group, **equal: object) -> Row:
        return next(iter(self.rows(name, group, "", **equal)), no_row())

    @cached_property
    def notices(self) -> dict[str | None, list[Notice]]:
        """By group."""
        found = defaultdict(list)
        for notice in self.result.notices:
            found[notice.group_key].append(notice)
        return found


def _by_group(found: list[Row]) -> dict[str, Row]:
    return defaultdict(no_row, {row["group_key"]: row for row in found})


def _weight(group: Group) -> tuple[float, ...]:
    row = group.recommendation
    return group.changes, row["saving_per_year"] or 0, row["current_cost_per_year"] or 0, group.row["n_failures"] or 0
