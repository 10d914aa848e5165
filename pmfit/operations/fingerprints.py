"""Digests that tell whether two runs had the same sources, or the same data."""

import glob
import hashlib
import json
import os
import re
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import BaseModel

from pmfit.config import Project
from pmfit.config.sources import Source
from pmfit.history import History
from pmfit.ingest.log import Log
from pmfit.operations.secrets import secret_text

_NOT_READ_BY_STAGES = {"store", "storage", "report", "nightly", "assets", "events", "spells", "readings"}
_HOW_TO_READ = {
    *("table", "query", "columns", "values", "units", "keep", "drop", "components", "kind", "kinds"),
    *("date_order", "decimal", "timezone", "encoding", "separator", "sheet", "header_row"),
}
"""A closed list: runs of store format 1 are known by this fingerprint alone, so a new key must not change it."""


def stage_files(project: Project) -> dict[str, list[Path]]:
    """The files that stages read for themselves, such as life tables, by section of the project file."""
    found = {name: list(_paths(section)) for name, section in project if name not in _NOT_READ_BY_STAGES}
    return {name: paths for name, paths in found.items() if paths}


def _paths(setting: object) -> Iterator[Path]:
    if isinstance(setting, Path):
        yield setting
    elif isinstance(setting, BaseModel | dict):
        yield from _paths(tuple(dict(setting).values()))
    elif isinstance(setting, tuple | list):
        for item in setting:
            yield from _paths(item)


def files_fingerprint(project: Project) -> str:
    """Of the content of `stage_files`. One that cannot be read is left to its stage, which explains that."""
    digests = []
    for pattern in (path for paths in stage_files(project).values() for path in paths):
        for path in [pattern] if pattern.exists() else map(Path, sorted(glob.glob(str(pattern), recursive=True))):
            if path.is_file() and os.access(path, os.R_OK):
                with path.open("rb") as file:
                    digests.append(hashlib.file_digest(file, "sha256").hexdigest())
    return _digest(digests) if digests else ""


def input_fingerprint(log: Log | None, files: str) -> str:
    """Of everything that a run read."""
    return log.fingerprint if log and not files else _digest([log.fingerprint if log else "", files])


def sources_fingerprint(project: Project) -> str:
    """Of which sources are read and how. A new password, or moving the project's folder, leaves it unchanged."""

    def near_store(path: Path) -> str:
        return os.path.relpath(path, project.store.parent) if path.drive == project.store.drive else str(path)

    def identity(source: Source) -> object:
        database = source.url and re.sub(r"//.*@|\?.*", "", secret_text(source.url))
        return [
            source.path and near_store(source.path),
            database,
            source.model_dump(mode="json", include=_HOW_TO_READ),
        ]

    sources = [identity(source) for source in (project.assets, *project.logs, *project.readings) if source]
    return _digest(sources if project.logs else [near_store(path) for path in stage_files(project).get("fit", [])])


def known_fingerprint(project: Project, log: Log, history: History, files: str) -> str:
    """Of the data known at the as-of date, so that it stays the same while the log only grows at its end."""
    labels = (history.start_day, history.group_keys, history.modes, history.meter_unit, files)
    digest = hashlib.sha256(repr(labels).encode())
    frames = [history.assets, history.events, history.rejects, history.alarms, history.readings]
    if project.backtest:  # it looks from earlier dates too, so when a row was recorded matters
        frames.append(log.events.loc[log.events["day"] < history.end_day].filter(["day", "recorded_day"]))
    for frame in frames:
        digest.update(repr(list(frame.columns)).encode())
        digest.update(pd.util.hash_pandas_object(frame, index=False).to_numpy().tobytes())
    for part in (history.timeline, history.state):
        for field in fields(part):
            if (values := getattr(part, field.name)) is not None:
                digest.update(np.ascontiguousarray(values).data)
    return digest.hexdigest()[:16]


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]
