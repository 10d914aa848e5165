"""Running an analysis on the fits in the store, and writing its results back."""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from pmfit.cli.options import find_project, project_file
from pmfit.config import parse_project
from pmfit.notices import Notice
from pmfit.stages.context import Context, Output, Stage
from pmfit.stages.replan import context_of
from pmfit.store.publish import amend
from pmfit.store.read import read_result


def stored_context(config: Path | None, db: Path | None) -> tuple[Context, str]:
    """The store's latest results and their run's id. With no project file, the run's own settings apply."""
    project = find_project(config, db)
    result = read_result(project.store)
    if project_file(config) is None:
        project = parse_project({**json.loads(result.run.settings), "store": project.store})
    return context_of(project, result), result.run.run_id


def apply_and_store(context: Context, run_id: str, stages: Sequence[Stage]) -> Output:
    """Apply stages in turn and replace their tables in the stored run."""
    tables: dict[str, pd.DataFrame] = {}
    notices: list[Notice] = []
    for stage in stages:
        output = stage(replace(context, tables={**context.tables, **tables}))
        tables.update(output.tables)
        notices.extend(output.notices)
    amend(context.project.store, run_id, tables, notices, context.project.storage)
    return Output(tables, tuple(notices))
