"""Alerts, and sending them to a webhook."""

import html
import logging
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, replace
from typing import Any, Literal

import pandas as pd

from pmfit.config import Project
from pmfit.config.base import reveal
from pmfit.errors import InputError
from pmfit.notices import Notice
from pmfit.results import Result

_MOST_SENT = 100
_MOST_IN_TEXT = 10
_PAUSES_SECONDS = (0.0, 1.0, 3.0)
_TIMEOUT_SECONDS = 10.0


@dataclass(frozen=True)
class Alert:
    """One row of the `alerts` view."""

    guard: str
    message: str
    group_key: str | None = None
    severity: Literal["warning", "error"] = "warning"


def with_alerts(result: Result, alerts: Sequence[Alert]) -> Result:
    """The result with the alerts as a table and as notices."""
    if not alerts:
        return result
    table = pd.DataFrame([vars(alert) for alert in alerts], columns=[field.name for field in fields(Alert)])
    notices = (Notice("warning", "alert", alert.message, alert.group_key) for alert in alerts)
    return replace(result, tables={**result.tables, "alerts": table}, notices=(*result.notices, *notices))


def alerts_of(result: Result) -> list[Alert]:
    return [Alert(**row) for row in result.tables["alerts"].to_dict("records")] if "alerts" in result.tables else []


def send_alerts(project: Project, result: Result) -> str | None:
    """Post the result's alerts, if it has any and a webhook is set. Returns why that failed, never with the URL."""
    alerts = alerts_of(result)
    if project.nightly.webhook is None or not alerts:
        return None
    try:
        fault = _post(reveal(project.nightly.webhook), _payload(project.store.name, result, alerts))
    except InputError as error:
        return f"The alerts were not sent to the webhook. {error}"
    return fault and f"The alerts were not sent: the webhook {fault}. Check nightly.webhook."


def _payload(store: str, result: Result, alerts: Sequence[Alert]) -> dict[str, Any]:
    run = result.run
    lines = [f"pmfit, {store}, as of {run.as_of}: {'published' if run.status == 'ok' else run.status}."]
    lines += [f"- {f'{alert.group_key}: ' * bool(alert.group_key)}{alert.message}" for alert in alerts[:_MOST_IN_TEXT]]
    if len(alerts) > _MOST_IN_TEXT:
        lines.append(f"{len(alerts) - _MOST_IN_TEXT:,} more are in the alerts view.")
    return {
        "text": html.escape("\n".join(lines), quote=False),  # chat services read <...> as links and mentions
        "store": store,
        "run_id": run.run_id,
        "as_of": run.as_of.isoformat(),
        "status": run.status,
        "n_alerts": len(alerts),
        "alerts": [asdict(alert) for alert in alerts[:_MOST_SENT]],
    }


def _post(url: str, payload: dict[str, Any]) -> str | None:
    import httpx

    def drop(_: logging.LogRecord) -> bool:
        return False

    fault = None
    logging.getLogger("httpx").addFilter(drop)  # httpx logs each request's URL
    try:
        for pause in _PAUSES_SECONDS:
            time.sleep(pause)
            try:
                status = httpx.post(url, json=payload, timeout=_TIMEOUT_SECONDS).status_code
            except (httpx.InvalidURL, httpx.UnsupportedProtocol, ValueError):
                return "is not a valid URL"
            except (httpx.HTTPError, OSError) as error:
                fault = f"could not be reached ({type(error).__name__})"
                continue
            fault = None if 200 <= status < 300 else f"answered {status}"
            if status < 500 and status != 429:
                break
        return fault
    finally:
        logging.getLogger("httpx").removeFilter(drop)
