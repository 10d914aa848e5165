"""Each element's diagnosis and decision, as a ranked repair list."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from pmfit.config.inspection import Inspection
from pmfit.days import SECONDS_PER_DAY, midnight
from pmfit.errors import InputError
from pmfit.ingest.inspections import Inspections
from pmfit.models.hazard import Array, Mask
from pmfit.notices import Notice
from pmfit.policy.diagnosis import band_of, draw_log_ratios, probability_unfit, within_budget
from pmfit.stages.analyse.inspection_priors import TOPIC, Priors, prior_at
from pmfit.stages.analyse.inspection_rule import Diagnostic
from pmfit.stages.analyse.lives import DRAWS
from pmfit.stages.context import Context

_CASES_PER_BATCH = 2000
_RENEWED = "The log shows a renewal since this inspection: inspect it again."
_IMPOSSIBLE = "The matrix gives this band no chance, fit or unfit."
_PROVED = "The record's outcome is taken as certain."
_SUPERSEDED = "Another record of this element, which may be later, was rejected."
_NO_AGE = "Its age is unknown, so it has the others' mean prior."


def latest_records(read: Inspections, settings: Inspection, context: Context) -> pd.DataFrame:
    """Each element's newest record (of several at once, the worst), with its age then and whether it is stale."""
    ordered = read.records.sort_values(["day", "score"], ascending=[True, False], kind="stable")
    latest = ordered.drop_duplicates("asset_id", keep="last").sort_values("asset_id", ignore_index=True)
    timezone = context.project.timezone
    end_day = midnight(context.as_of, timezone)
    day = latest["day"].fillna(end_day)
    age_by_log, in_group = _ages_now(latest["asset_id"], settings, context)
    age_then = age_by_log - (end_day - day)
    moments = pd.to_datetime((latest["day"] * SECONDS_PER_DAY).round(), unit="s", utc=True).dt.tz_convert(timezone)
    return latest.assign(
        inspected_on=moments.dt.date.astype(object).where(moments.notna(), None),
        band=band_of(latest["score"].to_numpy(), np.array(settings.bands)) + 1,
        age_days=(day - latest["installed_day"]).fillna(age_then.where(in_group & (age_then >= 0))),
        renewed=age_then < -1e-6,
        superseded=latest["asset_id"].map(read.last_rejected).astype(float) >= day,
        repair_cost=latest["repair_cost"].fillna(np.nan if settings.repair_cost is None else settings.repair_cost),
    )


def _ages_now(ids: pd.Series, settings: Inspection, context: Context) -> tuple[Array, Mask]:
    """The elements' ages in the log at the as-of date, and which of them the life model is about."""
    assets = context.tables.get("asset_risk")
    if assets is None or assets.empty:
        return np.full(len(ids), np.nan), np.zeros(len(ids), dtype=bool)
    found = assets.set_index(assets["asset_id"].astype(object)).reindex(ids.astype(object))
    group = settings.life.group if settings.life else None
    in_group = np.ones(len(ids), dtype=bool) if group is None else found["group_key"].isin([group]).to_numpy()
    return found["age_days"].to_numpy(dtype=float, na_value=np.nan), in_group


def repair_list(
    elements: pd.DataFrame, priors: Priors, diagnostic: Diagnostic, settings: Inspection
) -> tuple[pd.DataFrame, list[Notice]]:
    losses, outcome = diagnostic.losses, elements["unfit"].to_numpy()
    ratios = diagnostic.scores.log_ratio(elements["score"].to_numpy())
    proved, renewed = ~np.isnan(outcome), elements["renewed"].to_numpy()
    unfit = np.select([renewed, proved], [np.nan, outcome], probability_unfit(priors.unfit, ratios))
    lower, upper = np.where(renewed | proved, np.nan, _bounds(elements, priors, diagnostic, ratios))
    left, repaired = losses.if_left(unfit), losses.if_repaired(unfit)
    no_age = elements["age_days"].isna().to_numpy() & (priors.origin == "age")
    cases = {_RENEWED: renewed, _IMPOSSIBLE: np.isnan(unfit), _SUPERSEDED: elements["superseded"].to_numpy()}
    cases |= {_PROVED: proved, _NO_AGE: no_age}
    frame = elements[["asset_id", "inspected_on", "score", "band", "age_days", "repair_cost"]].assign(
        prior_unfit=priors.unfit,
        probability_unfit=unfit,
        probability_unfit_lower=lower,
        probability_unfit_upper=upper,
        diagnosis=_first_true({"unfit": unfit > 0.5, "fit": unfit <= 0.5}),
        threshold_score=diagnostic.scores.threshold_score(losses.log_threshold(priors.unfit)),
        decision=_first_true({"repair": repaired < left, "leave": repaired >= left}),
        reason=_first_true(cases),
        loss_if_left=left,
        loss_if_repaired=repaired,
        expected_loss=np.minimum(left, repaired),
    )
    counts = {reason: int((frame["reason"] == reason).sum()) for reason in (_RENEWED, _IMPOSSIBLE)}
    notices = [Notice("warning", TOPIC, f"Elements with no decision: {n:,}. {why}") for why, n in counts.items() if n]
    if ageless := int(np.sum(no_age & ~renewed & ~proved)):
        message = f"Inspected elements of unknown age get the others' mean prior, {priors.typical:.3g}: {ageless:,}."
        notices.append(Notice("assumption", TOPIC, message))
    ranked = _ranked(frame, settings)
    if unpriced := int((ranked["repair_rank"].notna() & ranked["funded"].isna()).sum()):
        notices.append(Notice("warning", TOPIC, f"Repairs with no cost are left out of the budget: {unpriced:,}."))
    return ranked, notices


def _first_true(cases: dict[str, Mask]) -> Array:
    """For each element, the first text whose case holds, or None."""
    return np.array([*cases, None], dtype=object)[np.select(list(cases.values()), range(len(cases)), len(cases))]


def _bounds(elements: pd.DataFrame, priors: Priors, diagnostic: Diagnostic, ratios: Array) -> Array:
    """The 95% range of the chance of being unfit. Elements of one age and band share the work."""
    if priors.draws is None and diagnostic.counts is None:
        return np.full((2, len(elements)), np.nan)
    ages = elements["age_days"].fillna(-1.0).to_numpy() if priors.draws else np.full(len(elements), -1.0)
    keys = np.column_stack([ages, elements["band"] - 1, priors.unfit])
    cases, places = np.unique(keys, axis=0, return_inverse=True)
    ratio_errors = np.zeros((DRAWS, int(keys[:, 1].max(initial=0)) + 1))
    if diagnostic.counts is not None:
        ratio_errors = draw_log_ratios(diagnostic.counts, DRAWS, np.random.default_rng(0))
    shifts = np.zeros((2, len(cases)))
    for first in range(0, len(cases), _CASES_PER_BATCH):
        age, band, prior = cases[first : first + _CASES_PER_BATCH].T
        drawn = prior if priors.draws is None else np.where(age < 0, prior, prior_at(priors.draws, np.abs(age)))
        log_odds = logit(drawn) - ratio_errors[:, band.astype(int)]
        shifts[:, first : first + _CASES_PER_BATCH] = np.quantile(log_odds, [0.025, 0.975], axis=0)
    # Draws of an estimated matrix hold the whole of the score's evidence; a stated one is added as it is.
    return expit(shifts[:, places] - (ratios if diagnostic.counts is None else 0.0))


def _ranked(frame: pd.DataFrame, settings: Inspection) -> pd.DataFrame:
    """Repairs first, by the loss that they avoid: for each unit of money where there is a budget."""
    to_repair = (frame["decision"] == "repair").to_numpy()
    saving, cost = (frame["loss_if_left"] - frame["loss_if_repaired"]).to_numpy(), frame["repair_cost"].to_numpy()
    if settings.budget is not None and len(cost) and np.isnan(cost).all():
        raise InputError(
            "[inspection] has a budget but no costs. Add `repair_cost` to it, or as a column of the records."
        )
    with np.errstate(divide="ignore", invalid="ignore"):
        worth = saving if settings.budget is None else np.where(to_repair, saving / cost, saving)
    order = np.lexsort((frame["score"], -saving, -worth, ~to_repair))
    n_repairs = int(to_repair.sum())
    funded = pd.array([pd.NA] * len(frame), dtype="boolean")
    funded[:n_repairs] = True
    if settings.budget is not None:
        listed = cost[order[:n_repairs]]
        funded[:n_repairs] = pd.arrays.BooleanArray(within_budget(listed, settings.budget), np.isnan(listed))
    ranks = pd.Series(np.arange(1, len(frame) + 1), dtype="Int64").where(to_repair[order])
    return frame.iloc[order].reset_index(drop=True).assign(repair_rank=ranks, funded=funded)


def totals(repairs: pd.DataFrame) -> dict[str, Any]:
    funded = repairs[repairs["funded"].fillna(False).to_numpy(dtype=bool)]
    return {
        "funded_cost": funded["repair_cost"].sum(skipna=False),
        "funded_saving": (funded["loss_if_left"] - funded["loss_if_repaired"]).sum(),
    }
