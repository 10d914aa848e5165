"""Which column of a life table is which."""

from dataclasses import dataclass, replace

import pandas as pd

from pmfit.errors import did_you_mean
from pmfit.formatting import quoted
from pmfit.ingest.life.life_cells import Cells, word_of
from pmfit.ingest.parsing.words import fold, tokens

FAILED, SURVIVED, LEFT, INTERVAL = "failed", "survived", "left", "interval"
_WORDS = {
    FAILED: "failed failure fail failures f exact event dead died death broken uncensored notcensored observed "
    "complete отказ отказал отказало відмова відмовив",
    SURVIVED: "censored censor c right rightcensored r s suspended suspension susp survived survivor alive running "
    "working inservice operating unfailed notfailed nofailure nonfailure ok end endofobservation цензурировано "
    "цензура исправен работает приостановка справний працює цензуровано",
    LEFT: "left leftcensored l",
    INTERVAL: "interval intervalcensored i",
}
STATUS_WORDS = {word: meaning for meaning, words in _WORDS.items() for word in words.split()}
YES, NO = {"1", "true", "yes", "y", "t", "да", "так", "истина"}, {"0", "false", "no", "n", "нет", "ні", "ложь"}

_NUMBER = r"(?i)[-+−]?(inf(inity)?|[\d.,][\d\s.,'’]*(e[-+]?\d+)?) ?\+?"
_LOWER = {"lower", "left", "xl", "from", "от", "від", "нижняя", "нижня"}
_NAMES = {
    "status": "status state censoring censored censor cens event failed failure fail observed dead died delta "
    "indicator suspended survived статус состояние стан отказ відмова",
    "entry": "entry entered enter truncation truncated trunc tl вход вхід",
    "upper": "upper right xr to until stop верхняя верхня до",
    "count": "count counts quantity qty weight weights frequency freq n количество кількість",
    "mode": "mode modes cause причина",
    "time": "time times t x age life lifetime duration ttf hours hour hrs days day weeks months years minutes seconds "
    "cycles kilometers kilometres km miles mileage lower left xl from exit наработка время возраст часы часов дни "
    "дней сутки пробег напрацювання вік годин днів от від нижняя нижня",
    "id": "id no number serial unit asset engine system machine vehicle item номер truck bus pump tag",
    "events": "events failures repairs replacements faults claims отказов відмов",
    "cost": "cost costs price expense стоимость затраты вартість",
}
_NAME_WORDS = {role: set(words.split()) for role, words in _NAMES.items()}
_WHOLE_NAMES = {"c": "status", "d": "status", "start": "entry", "starttime": "entry", "startage": "entry"}
_WHOLE_NAMES |= dict.fromkeys(("units", "numberofunits", "nunits", "numberinstate", "колво"), "count")
_SINGLE = ("status", "entry", "upper", "count", "time")


@dataclass(frozen=True)
class LifeColumns:
    """Column names. The first five are recognised where they are not given."""

    time: str | None = None
    upper: str | None = None
    status: str | None = None
    entry: str | None = None
    count: str | None = None
    by: tuple[str, ...] = ()
    mode: str | None = None
    """Failure modes, to be fitted one by one as competing risks."""
    covariates: tuple[str, ...] = ()

    def named(self) -> list[str]:
        single = (self.time, self.upper, self.status, self.entry, self.count, self.mode)
        return [name for name in (*single, *self.by, *self.covariates) if name is not None]


def named_like(name: str, role: str) -> bool:
    return bool(_NAME_WORDS[role] & set(tokens(name)))


def _first_filled(column: pd.Series) -> pd.Series:
    head = column.head(1000)
    return column.dropna().head(1000) if head.hasnans else head


def distinct_words(column: pd.Series) -> set[str]:
    """Of the first cells that are filled."""
    return set(map(word_of, _first_filled(column).unique()))


def is_numeric(column: pd.Series) -> bool:
    """Mostly numbers, however they are written. The odd cell is named later."""
    if pd.api.types.is_numeric_dtype(column) or pd.api.types.is_timedelta64_dtype(column):
        return True
    text = _first_filled(column).astype(str)
    return not len(text) or text.str.fullmatch(_NUMBER).mean() >= 0.5


def _is_flag(column: pd.Series) -> bool:
    words = distinct_words(column)
    return bool(words) and words <= YES | NO | {"2"}


def _holds_statuses(column: pd.Series) -> bool:
    return _is_flag(column) or distinct_words(column) <= STATUS_WORDS.keys()


def _role(name: str, column: pd.Series) -> str | None:
    """What a column's name and contents together suggest."""
    numeric, whole = is_numeric(column), _WHOLE_NAMES.get(fold(name))
    if (
        named_like(name, "cost")
        or named_like(name, "mode")
        or (named_like(name, "entry") and (not numeric or "indicator" in tokens(name)))
    ):
        return None
    called_status = whole == "status" or named_like(name, "status")
    if not numeric:
        words = distinct_words(column)
        spoken = 0 < len(words) <= 12 and words <= STATUS_WORDS.keys() and max(map(len, words)) > 1
        return "status" if spoken or (called_status and (len(words) <= 12 or not named_like(name, "time"))) else None
    if whole in ("entry", "count"):
        return whole
    if called_status and not named_like(name, "count") and (_is_flag(column) or not named_like(name, "time")):
        return "status"
    if {"failure", "fail"} & set(tokens(name)) and named_like(name, "time") and "upper" not in tokens(name):
        return "time"  # "hours to failure"
    return next((role for role in _SINGLE[1:] if named_like(name, role)), None)


def _existing(name: str, cells: Cells) -> str:
    frame = cells.frame
    alike = [column for column in frame.columns if fold(column) == fold(name)]
    if name in frame.columns or len(alike) == 1:
        return name if name in frame.columns else alike[0]
    hint = did_you_mean(name, frame.columns)
    raise cells.error("life_no_column", name=name, hint=hint, columns=quoted(frame.columns, 20))


def recognise(cells: Cells, given: LifeColumns) -> tuple[LifeColumns, dict[str, str]]:
    """The columns in full, and those among them that were recognised rather than named."""
    frame = cells.frame
    single = {role: _existing(name, cells) for role in (*_SINGLE, "mode") if (name := getattr(given, role))}
    by, covariates = (tuple(_existing(name, cells) for name in names) for names in (given.by, given.covariates))
    columns = LifeColumns(**single, by=by, covariates=covariates)
    if twice := [name for name in columns.named() if columns.named().count(name) > 1]:
        raise cells.error("life_column_twice", name=twice[0])
    roles = {name: _role(name, frame[name]) for name in frame.columns}
    statuses = [name for name, role in roles.items() if role == "status" and _holds_statuses(frame[name])]
    if not columns.status and len(statuses) == 1 and statuses[0] in (*by, *covariates):
        raise cells.error("life_grouped_by_status", name=statuses[0])
    roles = {name: role for name, role in roles.items() if name not in columns.named()}
    found: dict[str, str] = {}
    for role in _SINGLE:
        if role in single:
            continue
        candidates = [name for name, its in roles.items() if its == role]
        if role == "time" and not candidates:
            candidates = _unlabelled_times(frame, roles, found)
        if role == "status":
            candidates = [name for name in candidates if name in statuses] or candidates
        if len(candidates) > 1:
            raise cells.error("life_column_ambiguous", names=candidates, role=role, setting=cells.option[role])
        if candidates:
            found[role] = candidates[0]
    if "time" not in single | found:
        raise cells.error("life_no_ages", columns=quoted(frame.columns, 20))
    found = _paired(found, single)
    return replace(columns, **found), found  # type: ignore[arg-type]


def _unlabelled_times(frame: pd.DataFrame, roles: dict[str, str | None], found: dict[str, str]) -> list[str]:
    """With no telling name, any column of numbers that is not an id or a flag."""
    if "upper" in found:  # "stop", with no lower end
        return [found.pop("upper")]
    rest = [
        name
        for name, role in roles.items()
        if role is None and not named_like(name, "id") and not named_like(name, "cost")
    ]
    return [
        name for name in rest if is_numeric(frame[name]) and frame[name].notna().any() and not _is_flag(frame[name])
    ]


def _paired(found: dict[str, str], named: dict[str, str]) -> dict[str, str]:
    """A column is taken for an upper age only beside one for a lower, or where it says so itself."""
    upper, time = found.get("upper"), (named | found)["time"]
    if upper and "upper" not in tokens(upper) and not _LOWER & set(tokens(time)):
        return {role: name for role, name in found.items() if role != "upper"}
    return found
