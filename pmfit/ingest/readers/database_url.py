"""A database's URL, taken apart so that its password, whatever its characters, stays out of every message."""

import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote, quote_plus, unquote

from pmfit.config.base import expand_environment
from pmfit.config.sources import Source
from pmfit.errors import InputError

if TYPE_CHECKING:
    from sqlalchemy import URL

_DRIVERS = {
    "postgres": "postgresql+psycopg",
    "postgresql": "postgresql+psycopg",
    "mysql": "mysql+pymysql",
    "mariadb": "mysql+pymysql",
    "oracle": "oracle+oracledb",
}
_VARIABLE = re.compile(r"\$\{\w+\}")
_SECRET_OPTION = re.compile(r"[?&]\w*(?:pass|pwd|secret|token)\w*=(.*)", re.IGNORECASE | re.DOTALL)
_SECRET_KEY = re.compile(r"pass|pwd|secret|token", re.IGNORECASE)
_ODBC_PAIR = re.compile(r"\s*([^=;]+?)\s*=\s*(\{(?:[^}]|\}\})*\}|[^;]*)")
_ODBC_VARIABLE = re.compile(
    r"((?:pwd|password)(?:=|%3D))(?:(?:\{|%7B)(\$\{\w+\})(?:\}|%7D)|(\$\{\w+\}))", re.IGNORECASE
)


@dataclass(frozen=True)
class Address:
    url: "URL" = field(repr=False)
    secrets: tuple[str, ...] = field(repr=False)

    @property
    def backend(self) -> str:
        return self.url.get_backend_name().replace("mariadb", "mysql")

    @property
    def label(self) -> str:
        if self.backend == "sqlite":
            return Path(self.url.database or "").name
        port, options = f":{self.url.port}" if self.url.port else "", self._options()
        host = self.url.host or options.get("server") or options.get("dsn") or ""
        database = self.url.database or options.get("database") or options.get("service_name") or ""
        return f"{self.backend}://{host}{port}/{database}"

    @property
    def identity(self) -> str:
        """All of the URL that can decide which rows come, so all but its passwords."""
        options = self._options()
        return self.url.set(query={}).render_as_string() + (repr(sorted(options.items())) if options else "")

    def _options(self) -> dict[str, str]:
        options = {key: str(value) for key, value in self.url.query.items() if key != "odbc_connect"}
        return {key: value for key, value in (options | _odbc(self.url)).items() if not _SECRET_KEY.search(key)}

    def scrub(self, text: str) -> str:
        """A driver's message without the secrets, in any of the ways in which it may have spelled them."""
        forms = {
            form
            for secret in self.secrets
            for form in (
                secret,
                quote(secret, safe=""),
                quote_plus(secret),
                repr(secret)[1:-1],
                json.dumps(secret)[1:-1],
            )
        }
        for form in sorted(filter(None, forms), key=len, reverse=True):
            text = re.sub(re.escape(form) if len(form) > 3 else rf"(?<!\w){re.escape(form)}(?!\w)", "***", text)
        return text


def parse_address(source: Source) -> Address:
    assert source.url is not None
    text = source.url.get_secret_value().strip()
    if _VARIABLE.match(text):
        text = expand_environment(text).strip()
        address = _parse(text, variables=False, folder=source.folder)
    else:
        address = _parse(text, variables=True, folder=source.folder)
    if address is None:
        raise InputError.of("database_url_malformed")
    return address


def _parse(text: str, variables: bool, folder: Path) -> Address | None:
    from sqlalchemy import URL, make_url
    from sqlalchemy.exc import ArgumentError

    def expand(part: str) -> str:
        return expand_environment(part) if variables else part

    def encode(part: str) -> str:
        """A variable in a password's place stands for its value as it is, not for percent-encoded text."""
        return _VARIABLE.sub(lambda match: quote(expand(match[0]), safe=""), part) if variables else part

    scheme, slashes, rest = text.partition("://")
    if not slashes or not re.fullmatch(r"\w+(\+\w+)?", scheme):
        return None
    scheme = _DRIVERS.get(scheme.lower(), scheme.lower())
    if scheme.startswith("sqlite"):
        name = expand(rest).removeprefix("/").removeprefix("file:").partition("?")[0]
        if not name or not expand(rest).startswith("/"):
            return None
        return Address(URL.create("sqlite", database=str(folder / Path(name).expanduser())), ())
    if variables and "odbc_connect=" in rest:
        rest = _ODBC_VARIABLE.sub(lambda match: match[1] + quote(_braced(expand(match[2] or match[3])), safe=""), rest)
    if rest.startswith("/?"):  # there are only options, which may hold an @
        rest = rest.replace("@", "%40")
    rest = re.sub(r"(?<=:)[^@]*(?=.*@)|\?.*", lambda match: encode(match[0]), rest, flags=re.DOTALL)
    # The last @ ends the password, so an @ in it needs no encoding. One among the options would be taken for it.
    credentials, _, place = expand(rest).rpartition("@")
    if re.search(r"\?\w+=", credentials):
        return None
    user, colon, password = credentials.partition(":")
    try:
        url = make_url(f"{scheme}://{place}")
    except (ArgumentError, ValueError):
        return None
    if scheme == "mssql":  # only ODBC needs a driver's name or a data source's
        is_odbc = not url.database or bool({"driver", "odbc_connect"} & url.query.keys())
        url = url.set(drivername="mssql+pyodbc" if is_odbc else "mssql+pymssql")
    url = url.set(username=unquote(user) or None, password=unquote(password) if colon else None)
    secrets = [password, unquote(password)]
    if option := _SECRET_OPTION.search(place):  # All that follows, since an unencoded & would split the password.
        secrets += [form for piece in (option[1], *re.split("[&=]", option[1])) for form in (piece, unquote(piece))]
    for key, value in _odbc(url).items():
        secrets += [value, _braced(value)[1:-1]] if _SECRET_KEY.search(key) else []
    return Address(url, tuple(secrets))


def _odbc(url: "URL") -> dict[str, str]:
    """The attributes of an ODBC connection string."""
    pairs = _ODBC_PAIR.findall(str(url.query.get("odbc_connect", "")))
    return {key.lower(): value[1:-1].replace("}}", "}") if value[:1] == "{" else value for key, value in pairs}


def _braced(value: str) -> str:
    return "{" + value.replace("}", "}}") + "}"
