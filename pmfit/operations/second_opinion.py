"""Having lifelines refit a few groups each night, those that have waited longest."""

from datetime import date
from functools import partial
from itertools import chain
from pathlib import Path

import pandas as pd

from pmfit.config import Project
from pmfit.fitting.second_opinion import second_opinions
from pmfit.ingest.life.life_groups import read_life_tables
from pmfit.models.fit import Fit
from pmfit.models.fitters.lifelines_fit import is_for_lifelines
from pmfit.notices import Notice
from pmfit.operations.alerts import Alert
from pmfit.partitions import Partitioned
from pmfit.results import Result
from pmfit.runner import Runner
from pmfit.store.connection import exists
from pmfit.store.read import query
from pmfit.tables.fits import read_fits

_CLEARLY_BETTER = 0.01  # in log-likelihood; an optimiser's own tolerance is far smaller


def with_second_opinion(
    result: Result, project: Project, history: Partitioned | None, runner: Runner
) -> tuple[Result, list[Alert]]:
    """The result with the comparison, and an alert for each fit where lifelines found a better maximum."""
    fits, as_of = read_fits(result.tables), result.run.as_of
    checkable = sorted(group.group_key for group in fits.groups if any(map(_is_checkable, group.fits)))
    keys = next_in_turn(checkable, _last_asked(project.store, as_of), as_of)[: project.nightly.second_opinion or 1]
    lives = read_life_tables(project.fit, history.group_keys if history else ()).groups
    opinions = second_opinions(None, project.fit, fits, keys, lives)
    if history is not None:
        ask = partial(second_opinions, settings=project.fit, fits=fits, keys=keys)
        opinions += chain(*history.each("second-opinion", ask, runner, keys))
    alerts = [
        Alert.of("better_maximum", opinion.group_key, model=opinion.model, lead=lead)
        for opinion in opinions
        if (lead := opinion.lifelines_log_likelihood - opinion.log_likelihood) > _CLEARLY_BETTER
    ]
    tables = {"second_opinions": pd.DataFrame(map(vars, opinions))} if opinions else {}
    notice = Notice.of("second_opinion_given", n=len(opinions), n_groups=len(keys), n_better=len(alerts))
    return Result(result.run, {**result.tables, **tables}, (*result.notices, notice)), alerts


def _is_checkable(fit: Fit) -> bool:
    return fit.status == "ok" and fit.method != "pooled" and is_for_lifelines(fit)


def next_in_turn(keys: list[str], last_asked: dict[str, date], as_of: date) -> list[str]:
    """Those that were never asked come first, from a place that moves with the date, since old results are thinned."""
    start = as_of.toordinal() % max(len(keys), 1)
    return sorted(keys[start:] + keys[:start], key=lambda key: last_asked.get(key, date.min))


def _last_asked(store: Path, as_of: date) -> dict[str, date]:
    if not exists(store) or query(store, "FROM duckdb_views() WHERE view_name = 'second_opinions_history'").empty:
        return {}
    sql = "SELECT group_key, max(as_of) AS last FROM second_opinions_history WHERE as_of < ? GROUP BY ALL"
    return {key: last.date() for key, last in query(store, sql, [as_of]).itertuples(index=False)}
