"""k1 to k4 of each group, from every origin that informs them."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtri

from pmfit.config.economics import AssumedCoefficients, Economics
from pmfit.economics.case import COEFFICIENTS
from pmfit.economics.coefficient import Coefficient, draw_coefficient
from pmfit.models.hazard import Array
from pmfit.notices import Notice
from pmfit.stages.context import Context, Output
from pmfit.stages.per_group import layers, unmatched
from pmfit.stages.value.regimes import DRAWS, expected_work, generator, proposals
from pmfit.stages.value.rollout import TOPIC, Known, observed_coefficients

UNINFORMED = Coefficient(0.0, basis="nothing informs it, so it is taken as 0")
_COLUMNS = ("group_key", "coefficient", "origin", "estimate", "lower", "upper", "used", "basis", "treated_share")


def compute(context: Context) -> Output:
    tables, settings = context.tables, context.project.economics or Economics()
    if settings.is_stated or not len(tables.get("groups", ())):
        return Output()
    keys = tables["groups"]["group_key"].tolist()
    notices: list[Notice] = unmatched(tables, "economics", settings.groups, TOPIC)
    observed: Known = {}
    if settings.rollout is not None:
        observed, said = observed_coefficients(context, settings.rollout)
        notices += said
    assumed = assumed_coefficients(layers(tables, settings, dict[str, AssumedCoefficients](settings.groups)))
    if not (observed or assumed or "costs" in tables):
        return Output(notices=tuple(notices))
    origins = {"observed": observed, "assumed": assumed, "predicted": _predicted(context, keys)}
    return Output({"coefficients": coefficient_table(keys, origins)}, tuple(notices))


def assumed_coefficients(settings: Mapping[str, Sequence[AssumedCoefficients]]) -> Known:
    """What the project file types for each group, whose layers of settings come the strongest first."""
    known: Known = {}
    for key, own in settings.items():
        for name in COEFFICIENTS:
            if typed := next((value for layer in own if (value := getattr(layer, name))), None):
                lower, upper = (np.nan if bound is None else bound for bound in (typed.lower, typed.upper))
                known[key, name] = Coefficient(typed.estimate, lower, upper, "typed in the project file")
    return known


def coefficient_table(keys: Sequence[str], origins: Mapping[str, Known]) -> pd.DataFrame:
    """Every group's four coefficients. Of the origins, the first that knows one is used."""
    rows = []
    for key in keys:
        for name in COEFFICIENTS:
            found = [(origin, known[key, name]) for origin, known in origins.items() if (key, name) in known]
            for place, (origin, k) in enumerate(found or [("assumed", UNINFORMED)]):
                rows.append((key, name, origin, k.estimate, k.lower, k.upper, place == 0, k.basis, k.treated_share))
    return pd.DataFrame(rows, columns=_COLUMNS)


def _predicted(context: Context, keys: Sequence[str]) -> Known:
    """k1 of the whole proposal. A life model says how often assets fail, and nothing of what a failure takes."""
    if "costs" not in context.tables:
        return {}
    regimes = proposals(context, keys, replan=False)
    today, proposal = regimes["today"], regimes.get("monitoring") or regimes["intervals"]
    work, modelled = expected_work(context, keys, {"today": today, "proposed": proposal})
    before, after = work["today"].failures, work["proposed"].failures
    # Rounded to the quadrature's accuracy, so that no change reads 0.
    fall = np.divide(before - after, before, out=np.zeros_like(before), where=before > 0)
    estimate = fall[0].round(7) + 0.0
    lower, upper = np.quantile(fall[1:], [0.025, 0.975], axis=0).round(3) + 0.0
    scenario = "monitoring" if "monitoring" in regimes else "intervals"
    known: Known = {}
    for place in np.flatnonzero(modelled).tolist():
        share = proposal.detection_share[place]
        basis = (
            f"the fitted model, in the {scenario} scenario: {_policy(today.interval_days[place])} today "
            f"against {_policy(proposal.interval_days[place])}"
            + (f" with monitoring that catches {share:.0%} of wear failures" if share else "")
        )
        k1 = estimate[place]
        known[keys[place], "k1"] = Coefficient(k1, min(lower[place], k1), max(upper[place], k1), basis)
    return known


def _policy(interval: float) -> str:
    if np.isinf(interval):
        return "run to failure"
    return f"a job every {interval:,.0f} days" if interval >= 10 else f"a job every {interval:.2g} days"


def direct_draws(table: pd.DataFrame, keys: Sequence[str]) -> dict[str, Array]:
    """The observed and assumed coefficients in use, with draws; 0 where the prediction is used.

    Row 0 is the estimate. An assumption that is wrong is taken to be wrong for all groups together.
    """
    draws = {}
    for name in COEFFICIENTS:
        rows = table[table["used"] & (table["origin"] != "predicted") & (table["coefficient"] == name)]
        rows = rows.set_index("group_key").reindex(keys)
        estimate, lower, upper = (rows[bound].to_numpy(dtype=float) for bound in ("estimate", "lower", "upper"))
        draws[name] = np.nan_to_num(estimate)[None, :]
        if np.isnan(lower).all():
            continue
        noise = np.repeat(_noise("assumed", name)[:, None], len(keys), axis=1)
        for place in np.flatnonzero(rows["origin"] == "observed").tolist():
            noise[:, place] = _noise("observed", name, keys[place])
        draws[name] = draw_coefficient(draws[name], lower, upper, noise)
    return draws


def _noise(*names: str) -> Array:
    """Zero, then evenly spaced normal quantiles in a random order: their tails are right with few draws."""
    return np.append(0.0, ndtri((generator(*names).permutation(DRAWS) + 0.5) / DRAWS))
