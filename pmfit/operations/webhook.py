"""Sending alerts. Each run's wait in a file beside the store until the webhook has taken them."""

import html
import logging
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pmfit.config import Project
from pmfit.config.nightly import Nightly
from pmfit.operations.alerts import Alert
from pmfit.operations.notes import Note, notes_of, read_note, remove_note, write_note
from pmfit.operations.secrets import secret_text
from pmfit.operations.web import Fault, call
from pmfit.present.wording import phrase
from pmfit.results import Run

logger = logging.getLogger(__name__)

_UNSENT = "unsent"
_MOST_SENT = 100
_MOST_IN_TEXT = 10
_MOST_WAITING = 30
_LONGEST_CARD_LINE = 600  # Teams takes 28 KB
_TEAMS_HOST = re.compile(r"https://[^/?#]*\.(webhook\.office|logic\.azure|api\.powerplatform)\.com(:\d+)?/", re.I)


def send_alerts(project: Project, run: Run, alerts: Sequence[Alert]) -> None:
    """Post what earlier runs could not deliver, oldest first, and then this run's alerts. A fault is only logged."""
    if project.nightly.webhook is None:
        return
    waiting = unsent(project.store)
    for file in waiting[:-_MOST_WAITING]:
        remove_note(file)
    documents: list[tuple[Path | None, Note]] = [
        (file, note | {"delayed": True}) for file in waiting[-_MOST_WAITING:] if (note := read_note(file))
    ]
    if alerts:
        own = document_of(project.store, run, alerts)
        documents.append((write_note(project.store, _UNSENT, own), own))
    for kept, document in documents:
        if fault := post(project.nightly, document):
            logger.warning("%s", phrase("alerts_not_sent", why=fault.why))
            if not fault.of_document:
                return
        elif kept:
            remove_note(kept)


def unsent(store: Path) -> list[Path]:
    return notes_of(store, _UNSENT)


def document_of(store: Path, run: Run, alerts: Sequence[Alert]) -> Note:
    outcome = "published" if run.status == "ok" else run.status
    lines = [str(phrase("webhook_title", store=store.name, as_of=run.as_of, outcome=outcome))]
    lines += [f"- {f'{alert.group_key}: ' * bool(alert.group_key)}{alert.message}" for alert in alerts[:_MOST_IN_TEXT]]
    if len(alerts) > _MOST_IN_TEXT:
        lines.append(str(phrase("webhook_more", n=len(alerts) - _MOST_IN_TEXT)))
    return {
        "text": html.escape("\n".join(lines), quote=False),  # chat services read <...> as links and mentions
        "store": store.name,
        "run_id": run.run_id,
        "as_of": run.as_of.isoformat(),
        "status": run.status,
        "n_alerts": len(alerts),
        "alerts": [alert.row() for alert in alerts[:_MOST_SENT]],
    }


def post(settings: Nightly, document: Note) -> Fault | None:
    assert settings.webhook is not None
    if document.get("delayed"):
        document = document | {"text": f"{phrase('webhook_delayed')} {document['text']}"}
    return call(settings.webhook, _card(document) if is_teams(settings) else document)


def is_teams(settings: Nightly) -> bool:
    if settings.webhook_format == "auto" and settings.webhook is not None:
        return bool(_TEAMS_HOST.match(secret_text(settings.webhook)))
    return settings.webhook_format == "teams"


def _card(document: Note) -> dict[str, Any]:
    """An Adaptive Card. Unlike a TextBlock, a TextRun is not read as Markdown."""
    lines = html.unescape(document["text"]).splitlines()[: 2 * _MOST_IN_TEXT]
    runs = [{"type": "TextRun", "text": line[:_LONGEST_CARD_LINE]} for line in lines if line]
    runs[0]["weight"] = "Bolder"
    body = [{"type": "RichTextBlock", "inlines": [run]} for run in runs]
    card = {"type": "AdaptiveCard", "version": "1.2", "body": body}
    attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "contentUrl": None, "content": card}
    return {"type": "message", "attachments": [attachment]}


def send_heartbeat(settings: Nightly) -> None:
    if settings.heartbeat is not None and (fault := call(settings.heartbeat)):
        logger.warning("%s", phrase("heartbeat_not_sent", why=fault.why))
