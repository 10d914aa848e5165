"""The main job for Python callers, from files, frames or settings."""

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, datetime, time
from pathlib import Path
from typing import Any, Literal, TypeAlias

import pandas as pd

from pmfit.backfill import Backfill, dates_between
from pmfit.config import Project, load_project, parse_project
from pmfit.config.costs import PRICED_PARTS
from pmfit.errors import InputError
from pmfit.flows.launch import launch, launch_backfill
from pmfit.ingest.quality import Quality, check_project
from pmfit.ingest.recognition.recognise import recognise_project
from pmfit.notices import Notice
from pmfit.operations.failures import on_record
from pmfit.operations.limits import OWN_PROCESS
from pmfit.results import Result

Table: TypeAlias = str | Path | pd.DataFrame
Settings = str | Path | Mapping[str, Any]
"""A project file, or a mapping laid out like one."""


def run(
    logs: Table | Sequence[Table] = (),
    *,
    assets: Table | None = None,
    config: Settings | None = None,
    db: str | Path | None = None,
    as_of: date | str | None = None,
    planned_cost: float | None = None,
    failure_cost: float | None = None,
    prefect: bool = False,
    full_refresh: bool = False,
    accept: bool = False,
    second_opinion: bool = False,
) -> Result:
    """Fit a log, decide the intervals, value them and store it all, as `pmfit run` does.

    Args:
        logs: Event files or frames, whose columns are recognised. They take the place of the sources in `config`.
        assets: The asset register that goes with them.
        config: A project file, or a mapping laid out like one.
        db: The store. By default the project's, or pmfit.duckdb.
        as_of: Use what happened before this date. By default the day after the last event.
        planned_cost: The cost of one planned job, in the project's currency. It replaces that of `[costs]`.
        failure_cost: The whole cost of one failure, likewise.
        prefect: Be a Prefect flow run even where no server is configured.
        full_refresh: Read databases whole, and refit every group.
        accept: Publish despite a guard or a future date; with no `as_of`, supersede later results.
        second_opinion: Have lifelines refit a few groups, and store the comparison.

    Returns:
        The run, its notices and its tables: `tables["fits"]` has the rows of `latest_fits`, and so on. Time is in days.

    Raises:
        InputError: A source, a setting or an argument is wrong.
        PmfitError: A guard blocked the run, or the store or a database could not be reached.
    """
    options = {"prefect": prefect, "full_refresh": full_refresh, "accept": accept, "second_opinion": second_opinion}
    with on_record(config, db):
        base = _with_costs(_project(config, db), planned_cost, failure_cost)
        with _reading(logs, assets, base) as (project, notices):
            result = launch(project, None if as_of is None else _date(as_of), notices=notices, **options)
    return result if OWN_PROCESS.get() else replace(result, tables={n: _editable(t) for n, t in result.tables.items()})


def check(
    logs: Table | Sequence[Table] = (),
    *,
    assets: Table | None = None,
    config: Settings | None = None,
    as_of: date | str | None = None,
) -> Quality:
    """Read and validate only, as `pmfit check` does. Nothing is fitted or stored.

    Args:
        logs: Event files or frames, whose columns are recognised. They take the place of the sources in `config`.
        assets: The asset register that goes with them.
        config: A project file, or a mapping laid out like one.
        as_of: Count what happened before this date. By default the day after the last event.

    Returns:
        What became of the rows, with frames of the groups, rejects, gaps and unknown words.

    Raises:
        InputError: A source, a setting or an argument is wrong.
    """
    with _reading(logs, assets, _project(config, None)) as (project, notices):
        quality = check_project(project, None if as_of is None else _date(as_of))
    return replace(quality, notices=(*notices, *quality.notices))


def run_backfill(
    first: date | str,
    last: date | str,
    every: Literal["day", "week", "month"] = "month",
    *,
    config: Settings,
    db: str | Path | None = None,
    force: bool = False,
) -> Backfill:
    """Publish one result for each of many past dates, as `pmfit backfill` does.

    Args:
        first: The first as-of date.
        last: The last, which is included even where it is off the step.
        every: The step between them: "day", "week" or "month".
        config: A project file, or a mapping laid out like one.
        db: The store. By default the project's, or pmfit.duckdb.
        force: Redo the dates that are done, and overrule the guards.

    Returns:
        The dates that were published, and those skipped for each reason.

    Raises:
        InputError: A source, a setting or a date is wrong, or no date has a result.
        PmfitError: A guard objected, or the store or a database could not be reached. Finished dates stay.
    """
    if every not in ("day", "week", "month"):
        raise InputError.of("backfill_step", every=every)
    return launch_backfill(_project(config, db), dates_between(_date(first), _date(last), every), force=force)


def _editable(table: pd.DataFrame) -> pd.DataFrame:
    """To save memory, tables share their arrays, and one value may stand for a whole column. A caller gets its own."""
    return table.astype({"job": object} if "job" in table else {}, copy=False).copy()


def _project(config: Settings | None, db: str | Path | None) -> Project:
    project = load_project(config) if isinstance(config, str | Path) else parse_project(config or {})
    return project.model_copy(update={"store": Path(db).absolute()}) if db else project


def _with_costs(project: Project, planned: float | None, failure: float | None) -> Project:
    """Stated costs replace those of `[costs]` itself; a group's own still hold."""
    stated = {name: cost for name, cost in (("planned", planned), ("failure", failure)) if cost is not None}
    if not stated:
        return project
    replaced = set(PRICED_PARTS) if failure is not None else set()
    others = project.costs.model_dump(exclude_unset=True, exclude=replaced) if project.costs else {}
    costs = parse_project({"costs": others | stated}, origin="the stated costs").costs
    return project.model_copy(update={"costs": costs})


def _date(value: date | str) -> date:
    try:
        moment = datetime.fromisoformat(value) if isinstance(value, str) else value
    except ValueError:
        raise InputError.of("api_not_a_date", value=value) from None
    if isinstance(moment, datetime) and moment.time() != time():
        raise InputError.of("api_time_of_day", value=value)
    return moment.date() if isinstance(moment, datetime) else moment


@contextmanager
def _reading(
    logs: Table | Sequence[Table], assets: Table | None, base: Project
) -> Iterator[tuple[Project, tuple[Notice, ...]]]:
    """The project that reads these tables. A frame goes through a Parquet file, to be validated like any log."""
    with tempfile.TemporaryDirectory(prefix="pmfit-") as scratch:

        def as_file(table: Table, name: str) -> Path:
            if not isinstance(table, pd.DataFrame):
                return Path(table)
            frame = table.reset_index(drop=all(level is None for level in table.index.names)).rename(columns=str)
            if frame.columns.has_duplicates:
                raise InputError.of("api_column_twice", name=name)
            path = Path(scratch, f"{name}.parquet")
            frame.astype(dict.fromkeys(frame.select_dtypes(object), "string")).to_parquet(path, index=False)
            return path

        several = [logs] if isinstance(logs, str | Path | pd.DataFrame) else logs
        files = [as_file(log, f"events-{place}") for place, log in enumerate(several, start=1)]
        yield recognise_project(files, None if assets is None else as_file(assets, "assets"), base)
