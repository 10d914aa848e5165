"""Findings from a fit alone: for a life table, a stated shape, or a stored result that has none."""

import numpy as np

from pmfit.evidence.findings.intervals import candidate_intervals
from pmfit.evidence.findings.outlook import Figures
from pmfit.evidence.findings.results import GroupFindings, Weighed
from pmfit.evidence.findings.verdicts import judged, unknown
from pmfit.evidence.findings.work import lives_end_within, summarise, work_under
from pmfit.fitting.fits import GroupFits
from pmfit.models.mechanisms.ages import bins_up_to, rung_of
from pmfit.models.mechanisms.draws import LATE_WEAR_SHARE, N_DRAWS, Hazards, add_late_wear, late_wear_draws
from pmfit.models.mechanisms.long_run import Causes, JobAges
from pmfit.models.numerics.seeding import generator
from pmfit.models.registry import make_hazard


@np.errstate(all="ignore")
def from_fit(group: GroupFits, today_days: float) -> tuple[GroupFindings, Figures]:
    """The fit's own uncertainty, and wear that may begin beyond the ages observed."""
    findings, fit = unknown("ages_alone"), group.for_uncertainty()
    observed = group.trusted_age_days
    if fit is None or group.selected is None or not observed > 0:
        return GroupFindings(findings), {}
    rng, bins = generator("fitted hazards"), bins_up_to(rung_of(observed))
    drawn = make_hazard(fit.model, {name: values[:, None] for name, values in fit.draw(N_DRAWS, rng).items()})
    cumulative = np.nan_to_num(np.minimum(drawn.cumulative_hazard(bins.edges[1:]), 1e12), nan=1e12)
    hazard = np.maximum(np.diff(cumulative, axis=1, prepend=0) / bins.widths, 0)
    hazard = np.where(cumulative < 1e12, hazard, 1e12 / observed)
    wears = bool(np.mean(drawn.wear_cumulative_hazard(observed) > 0) >= 0.975)
    if (shape := fit.parameters.get("shape")) is not None and not shape.placeholder:
        findings["wear"] = judged("wear", wears, (shape.estimate, shape.lower, shape.upper), observed=observed)

    add_late_wear(hazard, bins, observed, late_wear_draws(rng))
    hazards = [Hazards(bins, hazard, group.repair == "renew")]
    causes, intervals = Causes(*np.zeros((3, N_DRAWS))), candidate_intervals(observed)
    work = work_under(hazards, causes, intervals, (JobAges.every(today_days),) * 2, observed)
    outlook = summarise(work, intervals, today_days, wears, jobs_harm=False) | {
        # Assets that nothing renews are taken to be evenly spread over the ages observed.
        "overdue_share": np.clip(1 - intervals / observed, 0, 1) * (np.isinf(today_days) and group.repair != "renew"),
        "well_observed_days": observed,
        "stop_observed": np.isfinite(today_days) and lives_end_within(hazards, causes, observed),
        "repair_renews": group.repair == "renew",
        "per_asset": group.clock == "meter",
    }
    weighed = Weighed("fitted_model", 1.0, "weighed"), Weighed("late_wear", LATE_WEAR_SHARE, "weighed")
    return GroupFindings(findings, explanations=weighed), outlook
