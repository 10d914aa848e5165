"""How well each model would have forecast: fits at rolling cut-offs, scored on the months that followed."""

import logging
from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from pmfit.config.fit import Backtest
from pmfit.days import date_of
from pmfit.evidence.counts import count_bounds, poisson_deviance
from pmfit.evidence.months import add_months, months_apart, months_between
from pmfit.ingest.observation.observe import NothingObservedError, observe
from pmfit.notices import Notice
from pmfit.stages.assess.backtest_trial import CONSTANT_RATE, SAME_MONTH, SELECTED, trials
from pmfit.stages.assess.columns import Columns
from pmfit.stages.context import Context, Output

_DEFAULT_CUTOFFS = 5
_LEAST_DEVIANCE = 1.0
"""A baseline below this hit the mark by luck, and a ratio to it means nothing."""
_CLEARLY_WORSE = 10.0
"""In deviance: a likelihood ratio of about 150."""


def compute(context: Context) -> Output:
    project, present, log = context.project, context.history, context.log
    if project.backtest is None:
        return Output()
    if present is None or log is None:
        return _nothing("it needs a log of dated events, and life tables have no dates")
    first_day, end = date_of(present.start_day, project.timezone), add_months(context.as_of, 0)
    rows = Columns()
    for cutoff in cutoffs(project.backtest, first_day, end):
        try:
            past = observe(log, project, cutoff)
        except NothingObservedError:
            continue
        logging.getLogger(__name__).info("Backtest: fitting to what was known on %s.", cutoff)
        months = months_between(cutoff, min(add_months(cutoff, project.backtest.horizon_months), end), project.timezone)
        for trial in trials(past, present, months, project, context.runner):
            for model, prediction in trial.predictions.items():
                rows.add(
                    len(trial.observed),
                    group_key=trial.group_key,
                    model=model,
                    cutoff=cutoff,
                    month=months.first_days,
                    n_failures=trial.observed.astype(np.int64),
                    expected_failures=prediction.expected,
                    relative_variance=prediction.relative_variance,
                    ranking_auc=prediction.ranking[0],
                    top_tenth_share=prediction.ranking[1],
                )
    table = rows.frame()
    if table.empty:
        return _nothing(
            f"no cut-off has some of the log ({first_day} to {context.as_of}) before it and a whole month after"
        )
    table = table.dropna(subset="expected_failures").reset_index(drop=True)
    table["lower"], table["upper"] = count_bounds(table["expected_failures"], table["relative_variance"])
    scores = _scores(table)
    table = table.drop(columns=["relative_variance", "ranking_auc", "top_tenth_share"])
    return Output({"backtest": scores, "backtest_months": table}, tuple(_notices(scores)))


def _nothing(why: str) -> Output:
    return Output(notices=(Notice("warning", "backtest", f"There is no backtest: {why}."),))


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


def _scores(months: pd.DataFrame) -> pd.DataFrame:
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
    same_months = ["group_key", "cutoff", "month"]
    for baseline in (CONSTANT_RATE, SAME_MONTH):
        theirs = parts.loc[parts["model"] == baseline, [*same_months, "deviance"]]
        parts = parts.merge(theirs.rename(columns={"deviance": baseline}), on=same_months, how="left")
    groups = parts.groupby(["group_key", "model"], sort=False)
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
    return scores.reset_index().sort_values("group_key", kind="stable", ignore_index=True)


def _notices(scores: pd.DataFrame) -> Iterator[Notice]:
    for row in scores[scores["model"] == SELECTED].itertuples():
        if row.skill < 0 and row.deviance - (constant := row.deviance / (1 - row.skill)) > _CLEARLY_WORSE:
            scores_said = f"deviance {row.deviance:,.0f} against {constant:,.0f}"
            message = f"The selected model forecast worse than a constant rate ({scores_said})."
            yield Notice("warning", "backtest", message, row.group_key)
