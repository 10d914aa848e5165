"""The last line of defence for passwords: no error leaves a step with one in its text."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TypeVar
from urllib.parse import quote, quote_plus, unquote, unquote_plus

from pydantic import BaseModel, SecretStr

from pmfit.config import Project
from pmfit.config.base import reveal
from pmfit.errors import InputError, PmfitError, TransientError

Value = TypeVar("Value")

_IN_AUTHORITY = re.compile(r"://[^:/@]*:(.+)@", re.DOTALL)
_KEY = "(?:password|passwd|pwd|secret|token)"
_IN_QUERY = re.compile(rf"{_KEY}=(\{{(?:[^}}]|\}}\}})*\}}|[^&;]+)", re.IGNORECASE)
_AS_VARIABLE = re.compile(rf"{_KEY}(?:=|%3D)(?:\{{|%7B)?\$\{{(\w+)\}}", re.IGNORECASE)


def secret_text(secret: SecretStr) -> str:
    """A secret's text; as written, where it names a variable that is not set."""
    with suppress(InputError):
        return reveal(secret)
    return secret.get_secret_value()


def passwords_in(url: str) -> set[str]:
    """The passwords of a URL, as written, decoded and encoded."""
    found = {*_IN_AUTHORITY.findall(url), *_IN_QUERY.findall(url), *_IN_QUERY.findall(unquote_plus(url))}
    found |= {password[1:-1].replace("}}", "}") for password in found if password[0] + password[-1] == "{}"}  # ODBC
    found |= {unquote(password) for password in found}
    return found | {encode(password, safe="") for password in found for encode in (quote, quote_plus)}


def secret_settings(setting: object, key: str = "") -> Iterator[tuple[str, SecretStr]]:
    """Every URL of a project or a section, with its key."""
    if isinstance(setting, SecretStr):
        yield key, setting
    elif isinstance(setting, BaseModel):
        for name, value in setting:
            yield from secret_settings(value, f"{key}.{name}" if key else name)
    elif isinstance(setting, tuple):
        for place, value in enumerate(setting, start=1):
            yield from secret_settings(value, f"{key}[{place}]")


def secrets_of(project: Project) -> set[str]:
    """The passwords of databases, and the whole of each web address, whose path is its password."""
    secrets = set()
    for _, setting in secret_settings(project):
        secrets |= passwords_in(url := secret_text(setting))
        secrets |= {url} if url.lower().startswith("http") else set()
        for name in _AS_VARIABLE.findall(setting.get_secret_value()):  # it may hold the ; or & that would end it
            secrets |= {value := os.environ.get(name, ""), value.replace("}", "}}")}
    return secrets - {""}


def masked(text: str, secrets: set[str]) -> str:
    for secret in sorted(secrets, key=len, reverse=True):
        # A very short password is masked as a whole word only, or it would riddle every message.
        text = re.sub(re.escape(secret) if len(secret) > 5 else rf"(?<!\w){re.escape(secret)}(?!\w)", "***", text)
    return text


def keeping_secrets(project: Project, work: Callable[[], Value]) -> Value:
    """Do the work. An error that holds a secret, or was caused by one that does, is replaced by a masked copy."""
    try:
        return work()
    except Exception as error:
        secrets = secrets_of(project)
        if all(masked(text, secrets) == text for text in _texts(error)):
            raise
        kind = next((kind for kind in (InputError, TransientError) if isinstance(error, kind)), PmfitError)
        safe = kind(masked(describe(error), secrets))
        safe.code = error.code if isinstance(error, PmfitError) else None
    raise safe  # outside the handler, so that it keeps no link to the original


def describe(error: BaseException) -> str:
    return str(error) if isinstance(error, PmfitError) else f"{type(error).__name__}: {error}"


def _texts(error: BaseException) -> Iterator[str]:
    waiting, seen = [error], set()
    while waiting:
        error = waiting.pop()
        if id(error) not in seen:
            seen.add(id(error))
            yield from (str(error), *getattr(error, "__notes__", ()))
            yield from map(str, error.values.values()) if isinstance(error, PmfitError) else ()
            waiting += [link for link in (error.__cause__, error.__context__) if link]
            waiting += error.exceptions if isinstance(error, BaseExceptionGroup) else ()
