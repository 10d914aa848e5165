"""The reasons and warnings that go with the intervals."""

import math
from typing import Any

import pandas as pd

from pmfit.formatting import listed, number
from pmfit.models.hazard import DAYS_PER_YEAR
from pmfit.notices import Notice
from pmfit.policy.interval import policy_reason

_CONVINCING, _ESTABLISHED = 0.9, 0.975


def days(value: float) -> str:
    """Decades read better in years."""
    if value >= 10 * DAYS_PER_YEAR:
        return f"{value / DAYS_PER_YEAR:,.0f} years"
    return _in_days(value)


def _in_days(value: float) -> str:
    text = f"{value:,.0f}" if value >= 10 else f"{value:.2g}"
    return f"{text} day{'s' * (text != '1')}"


def reliability_text(value: float) -> str:
    """A probability with the digits that tell it from 1, rounded down so that a miss never reads as a pass."""
    if not value >= 0.01:
        return number(value, 2)
    digits = 2 - math.floor(math.log10(max(1 - value, 1e-12)))
    return f"{math.floor(value * 10**digits + 1e-6) / 10**digits:.{digits}f}"


def reasons(frame: pd.DataFrame) -> list[str]:
    return [" ".join(filter(None, (_reason(row), _caution(row)))) for row in frame.itertuples()]


def interval_notices(frame: pd.DataFrame, everyone: pd.DataFrame, mission_hours: float) -> list[Notice]:
    notices = []
    if replaced := list(frame.index[(frame["job"] == "replacement") & (frame["interval_days"] < math.inf)]):
        message = (
            f"No service is known to make {listed(replaced)} as good as new, so the interval is the age at which to "
            "replace, and `planned` under [costs] is taken as the cost of a replacement."
        )
        notices.append(Notice("assumption", "intervals", message))
    for obstacle, keys in everyone.groupby("obstacle").groups.items():
        if "asset ids" in obstacle:
            notices.append(Notice("info", "intervals", obstacle))
        elif "fitted" in obstacle and (unchecked := list(everyone.loc[keys, "reliability_floor"].dropna().index)):
            message = f"With no fit, the reliability floor cannot be checked for {listed(unchecked)}."
            notices.append(Notice("info", "intervals", message))
    # Broken floors come first, since only the first few notices of a topic are printed.
    for row in frame[frame["reliability"] < frame["reliability_floor"]].itertuples():
        notices.append(Notice("warning", "intervals", _floor_warning(row, mission_hours), row.Index))
    for row in frame.itertuples():
        if not _about_today(row) and (caution := _caution(row)):
            notices.append(Notice("warning", "intervals", caution, row.Index))
    return notices


def _reason(row: Any) -> str:
    if math.isinf(row.interval_days):
        if row.wear_unproven:
            return (
                f"Wear-out is not established, and the fit's best interval, {days(row.best_finite_days)}, is at an age "
                "that few or no assets reached. Maintain on condition."
            )
        if row.best_finite_days > row.longest_days:
            return "Wear is so slow that the best interval lies beyond any service life. Maintain on condition."
        if row.is_constant:
            count = f"{row.n_failures:,.0f} failure{'s' * (row.n_failures != 1)}"
            return f"With {count}, the log shows no wear-out; the rate is taken as constant. Maintain on condition."
        return policy_reason(False, row.wear > 0, row.renews and row.planned_cost >= row.failure_cost)
    reason = f"Failures rise with age, and a {row.job} at this age costs least."
    if _about_today(row):
        return f"{reason} Today's policy is within 1% of that cost."
    if not row.renews and math.isinf(row.current_interval_days):
        if row.proposed_cost_per_day == row.current_cost_per_day:
            return f"{reason} Nothing is saved yet, because few or none of the assets are that old."
        return f"{reason} The saving counts only the assets that are past that age today."
    return reason


def _about_today(row: Any) -> bool:
    return bool(row.near_lower_days <= row.current_interval_days <= row.near_upper_days)


def _caution(row: Any) -> str:
    """Where the evidence is thinner than the advice sounds."""
    finite, said = math.isfinite(row.interval_days), []
    if finite and row.upper_days == math.inf:
        said.append("The evidence of wear-out is weak: running to failure may be best.")
    if row.detection_share > 0 and row.wear > 0 and row.probability_wear < _ESTABLISHED:
        said.append("Monitoring may catch nothing here: the log does not establish that these failures are wear.")
    if row.extrapolated:
        reach = f"{days(row.interval_days)} is" if finite else "Running to failure goes"
        advice = "Lengthen the interval in steps." if math.isfinite(row.current_interval_days) else ""
        said.append(f"{reach} beyond the oldest age well observed, {days(row.trusted_age_days)}. {advice}".strip())
    if not finite and math.isfinite(row.lower_days) and math.isfinite(row.current_interval_days):
        said.append(f"The log does not rule out wear-out with a best interval of {days(row.lower_days)}.")
    if row.probability_better < _CONVINCING and not _about_today(row):
        said.append(f"The chance that the change beats today's policy is only {row.probability_better:.0%}.")
    return " ".join(said)


def _floor_warning(row: Any, mission_hours: float) -> str:
    policy = f"An interval of {days(row.interval_days)}" if math.isfinite(row.interval_days) else "Running to failure"
    remedy = "No interval keeps it."
    if not math.isnan(row.floor_interval_days):
        remedy = f"An interval of {_in_days(math.floor(row.floor_interval_days))} keeps it; `pmfit plan` prices that."
    return (
        f"{policy} costs least but breaks class {row.criticality_class:.0f}'s floor: reliability over "
        f"{mission_hours:g} h is {reliability_text(row.reliability)}, against {row.reliability_floor:g}. {remedy}"
    )
