"""How well each model would have forecast: fits at rolling cut-offs, scored on the months that followed."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from pmfit.config import Project
from pmfit.config.fit import Backtest
from pmfit.days import date_of
from pmfit.evidence.backtest_assets import Calibration, Rankings, calibration, ranking_notices, rankings
from pmfit.evidence.backtest_trial import CONSTANT_RATE, SAME_MONTH, SELECTED, Predictions, trial
from pmfit.evidence.counts import count_bounds, poisson_deviance
from pmfit.evidence.months import add_months, months_apart, months_between
from pmfit.evidence.rows import stacked
from pmfit.fitting.fit import fit_history
from pmfit.history import History
from pmfit.models.hazard import Array, Indices
from pmfit.notices import Notice
from pmfit.runner import Runner

_DEFAULT_CUTOFFS = 5
_LEAST_DEVIANCE = 1.0
"""A baseline below this hit the mark by luck, and a ratio to it means nothing."""
_CLEARLY_WORSE = 10.0
"""In deviance: a likelihood ratio of about 150."""


@dataclass(frozen=True)
class BacktestMonths:
    """The fields of this and the next are the columns of `latest_backtest_months` and `latest_backtest`."""

    group: Indices
    model: np.ndarray
    cutoff: np.ndarray
    month: np.ndarray
    n_failures: Indices
    expected_failures: Array
    lower: Array
    upper: Array


@dataclass(frozen=True)
class Scores:
    group: Indices
    model: np.ndarray
    n_failures: Indices
    expected_failures: Array
    deviance: Array
    n_cutoffs: Indices
    n_months: Indices
    skill: Array
    skill_over_same_month: Array
    mean_absolute_error: Array
    coverage: Array
    ranking_auc: Array
    top_tenth_share: Array


@dataclass(frozen=True)
class BacktestResult:
    """With no rows, its one notice says why."""

    keys: tuple[str, ...]
    scores: Scores
    months: BacktestMonths
    rankings: Rankings
    calibration: Calibration
    notices: tuple[Notice, ...]


def run_backtest(
    present: History | None, known_on: Callable[[date], History | None], project: Project, runner: Runner
) -> BacktestResult:
    """`known_on` gives the history as it stood on a past date, or None where nothing had been observed."""
    if present is None:
        return _nothing(Notice.of("backtest_without_dates"))
    settings, zone = project.backtest or Backtest(), project.timezone
    first_day, end = date_of(present.start_day, zone), add_months(present.as_of, 0)
    places: dict[str, int] = {}
    parts, asset_trials = [], []
    for cutoff in cutoffs(settings, first_day, end):
        if (past := known_on(cutoff)) is None:
            continue
        logging.getLogger(__name__).info("Backtest: fitting to what was known on %s.", cutoff)
        months = months_between(cutoff, min(add_months(cutoff, settings.horizon_months), end), zone)
        found = trial(past, fit_history(past, project.fit, runner), present, months, project)
        parts += [rows | {"group": places.setdefault(key, len(places))} for key, rows in found.predictions]
        asset_trials += [found.assets] if found.assets else []
    if not parts:
        return _nothing(Notice.of("backtest_without_cutoff", first=first_day, last=present.as_of))
    table = pd.DataFrame(vars(stacked(Predictions, parts))).dropna(subset="expected_failures")
    table["lower"], table["upper"] = count_bounds(table["expected_failures"], table["relative_variance"])
    keys, scores = tuple(places), _scores(table, np.argsort(np.argsort(list(places))))
    ranked = rankings(asset_trials)
    notices = (*_notices(scores, keys), *ranking_notices(ranked))
    return BacktestResult(keys, scores, stacked(BacktestMonths, [table]), ranked, calibration(asset_trials), notices)


def _nothing(why: Notice) -> BacktestResult:
    return BacktestResult((), stacked(Scores, []), stacked(BacktestMonths, []), rankings([]), calibration([]), (why,))


def cutoffs(settings: Backtest, first_day: date, end: date) -> list[date]:
    """First days of months between `first_day` and `end`. By default up to five, in the log's second half."""
    horizon, every = settings.horizon_months, settings.every_months or settings.horizon_months
    if settings.start is not None:
        start = add_months(settings.start, settings.start.day > 1) if settings.start < end else end
    else:
        half = months_apart(first_day, end) // 2
        earlier = min(max((half - horizon) // every, 0), _DEFAULT_CUTOFFS - 1)
        start = add_months(end, -min(horizon, half) - earlier * every)
    days = [add_months(start, month) for month in range(0, months_apart(start, end), every)]
    if settings.start is None:
        days = days[: earlier + 1]
    return [day for day in days if day > first_day]


def _scores(months: pd.DataFrame, order: Indices) -> Scores:
    observed, expected = months["n_failures"].to_numpy(dtype=float), months["expected_failures"].to_numpy()
    ranked = np.where(months["ranking_auc"].notna(), observed, 0.0)
    parts = months.assign(
        deviance=poisson_deviance(observed, np.maximum(expected, 1e-12)),
        error=np.abs(observed - expected),
        covered=(months["lower"] <= observed) & (observed <= months["upper"]),
        ranked=ranked,
        auc=ranked * months["ranking_auc"],
        sorted=np.where(months["top_tenth_share"].notna(), observed, 0.0),
        caught=observed * months["top_tenth_share"],
    )
    same_months = ["group", "cutoff", "month"]
    for baseline in (CONSTANT_RATE, SAME_MONTH):
        theirs = parts.loc[parts["model"] == baseline, [*same_months, "deviance"]]
        parts = parts.merge(theirs.rename(columns={"deviance": baseline}), on=same_months, how="left")
    groups = parts.groupby(["group", "model"], sort=False)
    sums = groups.sum(numeric_only=True)
    scores = sums[["n_failures", "expected_failures", "deviance"]].assign(
        n_cutoffs=groups["cutoff"].nunique(),
        n_months=groups.size(),
        skill=1 - sums["deviance"] / sums[CONSTANT_RATE].where(sums[CONSTANT_RATE] >= _LEAST_DEVIANCE),
        skill_over_same_month=1 - sums["deviance"] / sums[SAME_MONTH].where(sums[SAME_MONTH] >= _LEAST_DEVIANCE),
        mean_absolute_error=groups["error"].mean(),
        coverage=groups["covered"].mean(),
        ranking_auc=sums["auc"] / sums["ranked"],
        top_tenth_share=sums["caught"] / sums["sorted"],
    )
    scores = scores.reset_index()
    return stacked(Scores, [scores.iloc[np.argsort(order[scores["group"]], kind="stable")]])


def _notices(scores: Scores, keys: Sequence[str]) -> Iterator[Notice]:
    for row in np.flatnonzero((scores.model == SELECTED) & (scores.skill < 0)):
        deviance, constant = scores.deviance[row], scores.deviance[row] / (1 - scores.skill[row])
        if deviance - constant > _CLEARLY_WORSE:
            key = keys[scores.group[row]]
            yield Notice.of("backtest_worse_than_constant", key, deviance=deviance, constant=constant)
