"""Calling a URL that the user configured. The URL is a secret, so no message or log holds it."""

import logging
import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any

from pydantic import SecretStr

from pmfit.config.base import reveal
from pmfit.errors import InputError
from pmfit.present.wording import Phrase, phrase

PAUSES_SECONDS = (1.0, 3.0)
_MOST_WAIT_SECONDS = 120.0
_TIMEOUT_SECONDS = 10.0


@dataclass(frozen=True)
class Fault:
    why: Phrase
    of_document: bool = False
    """The service is up and refused this document, so it may take another."""


def call(url: SecretStr, document: dict[str, Any] | None = None) -> Fault | None:
    """Post a JSON document or, with none, get the URL. A passing fault is tried again, when the service asks."""

    def drop(_: logging.LogRecord) -> bool:
        return False

    logging.getLogger("httpx").addFilter(drop)  # httpx logs each request's URL
    try:
        return _call(reveal(url), document)
    except InputError as error:
        return Fault(phrase("url_unset", error=str(error)))
    finally:
        logging.getLogger("httpx").removeFilter(drop)


def _call(url: str, document: dict[str, Any] | None) -> Fault | None:
    import httpx

    waited, pauses = 0.0, list(PAUSES_SECONDS)
    while True:
        asked = 0.0
        try:
            answer = httpx.request("GET" if document is None else "POST", url, json=document, timeout=_TIMEOUT_SECONDS)
        except (httpx.InvalidURL, httpx.UnsupportedProtocol, ValueError):
            return Fault(phrase("url_invalid"))
        except (httpx.HTTPError, OSError) as error:
            why = phrase("url_unreachable", kind=type(error).__name__)
        else:
            if answer.is_success:
                return None
            why = phrase("url_answered", status=answer.status_code)
            if answer.status_code < 500 and answer.status_code not in (408, 429):
                return Fault(why, of_document=answer.status_code in (400, 413, 422))
            asked = retry_after(answer.headers.get("Retry-After", ""))
        if not pauses or waited + (pause := max(pauses.pop(0), asked)) > _MOST_WAIT_SECONDS:
            return Fault(why)
        time.sleep(pause)
        waited += pause


def retry_after(header: str) -> float:
    """The seconds that a Retry-After header asks for, as a number or as a date; 0 where it is neither."""
    with suppress(ValueError):
        return max(0.0, float(header))
    with suppress(ValueError):
        moment = parsedate_to_datetime(header)
        return max(0.0, (moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.now(UTC)).total_seconds())
    return 0.0
