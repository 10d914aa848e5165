"""Helpers that write small logs and read them back."""

from datetime import UTC, datetime

from pmfit.config import parse_project
from pmfit.history import FAILURE, REPLACEMENT, SERVICE
from pmfit.ingest.observation.observe import default_as_of, observe
from pmfit.ingest.read import read_log

COLUMNS = {"asset_id": "asset", "occurred_at": "date"}


def day(text):
    """An ISO instant as days since 1970, by the standard library alone; UTC unless it has an offset."""
    moment = datetime.fromisoformat(text)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() / 86400


def write(folder, name, content):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def project_of(folder, events, register=None, *, source=None, sources=None, assets=None, **settings):
    """The project of one file's content, or of several by name. Columns are recognised unless `source` maps them."""
    files = events if isinstance(events, dict) else {"log.csv": events}
    for name, content in files.items():
        write(folder, name, content)
    settings["events"] = sources or [{"path": name, **(source or {})} for name in files]
    if register is not None:
        settings["assets"] = {"path": write(folder, "register.csv", register).name, **(assets or {})}
    return parse_project(settings, folder)


def read(*files, **settings):
    return read_log(project_of(*files, **settings))


def history(*files, as_of=None, **settings):
    project = project_of(*files, **settings)
    log = read_log(project)
    return observe(log, project, as_of or default_as_of(log, project))


def counts(past):
    """The assets, the failures, and the services and replacements."""
    kind = past.events["kind"]
    return len(past.assets), int((kind == FAILURE).sum()), int(kind.isin([SERVICE, REPLACEMENT]).sum())


def codes(result):
    return [notice.code for notice in result.notices]


def ids(log):
    return log.assets["asset_id"].to_numpy()[log.events["asset"]].tolist()


def rejected(log):
    return list(zip(log.rejects["row_number"], log.rejects["reason"], strict=True))


def said(log):
    return " ".join(notice.message for notice in log.notices)


def content(log):
    """What a log says, without where it was read from."""
    events = log.events.drop(columns=["source", "entry", "row_number"]).assign(asset=ids(log))
    return events[sorted(events)].to_csv(index=False), log.assets[sorted(log.assets)].to_csv(index=False)
