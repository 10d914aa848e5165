"""Alerts: what somebody must be told of a run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import pandas as pd

from pmfit.notices import Notice
from pmfit.present.wording import catalogue
from pmfit.results import Result

Severity = Literal["warning", "error"]
_COLUMNS = ("guard", "message", "group_key", "severity")


@dataclass(frozen=True)
class Alert:
    """One row of the `alerts` view, and the code of its notice."""

    guard: str
    message: str
    group_key: str | None = None
    severity: Severity = "warning"
    code: str | None = None

    @classmethod
    def of(cls, code: str, /, group_key: str | None = None, severity: Severity = "warning", **values: Any) -> Self:
        """The alert that `present/messages` has under this code, which is its guard unless the entry names one."""
        message = Notice.of(code, group_key, **values).message
        return cls(catalogue()[code].get("guard", code), message, group_key, severity, code)

    def row(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _COLUMNS}

    def notice(self) -> Notice:
        return Notice("warning", "alert", self.message, self.group_key, self.code or self.guard)


def with_alerts(result: Result, alerts: Sequence[Alert]) -> Result:
    """The result with these alerts added to its table and its notices."""
    if not alerts:
        return result
    table = pd.DataFrame([alert.row() for alert in (*alerts_of(result), *alerts)])
    notices = (*result.notices, *(alert.notice() for alert in alerts))
    return replace(result, tables={**result.tables, "alerts": table}, notices=notices)


def alerts_of(result: Result) -> list[Alert]:
    return [Alert(**row) for row in result.tables["alerts"].to_dict("records")] if "alerts" in result.tables else []


def as_warnings(alerts: Sequence[Alert]) -> list[Alert]:
    return [replace(alert, severity="warning") for alert in alerts]
