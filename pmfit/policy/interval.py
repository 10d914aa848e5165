"""The best interval for one Weibull, from stated values."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pmfit.errors import InputError, did_you_mean
from pmfit.models.weibull import Weibull
from pmfit.policy.cycle import Repair
from pmfit.policy.optimum import (
    NEGLIGIBLE_SAVING,
    Prices,
    cost_rate,
    daily_discount,
    find_optimum,
    near_range,
    priced_cycle,
)
from pmfit.policy.paper import paper_interval
from pmfit.present.wording import Phrase, phrase

_SHAPES = (0.02, 1000.0)
_MAGNITUDES = (1e-30, 1e30)


@dataclass(frozen=True)
class IntervalAdvice:
    """Times are in the unit of the scale, and cost rates per that unit. None is "there is none"."""

    policy: Literal["interval", "run_to_failure"]
    interval: float | None
    cost_rate: float | None
    reason: str
    near_lower: float | None
    """From here to `near_upper`, the cost is within 1% of the least."""
    near_upper: float | None
    run_to_failure_cost_rate: float | None
    """None where it grows without bound."""
    paper_interval: float | None
    """The railway paper's closed form, for comparison only."""
    paper_cost_rate: float | None


def optimal_interval(
    shape: float,
    scale: float,
    planned_cost: float,
    failure_cost: float,
    repair: Repair = "renew",
    *,
    discount_rate: float = 0.0,
    detection_share: float = 0.0,
    repair_cost: float | None = None,
    loss_per_day: float = 0.0,
) -> IntervalAdvice:
    """The age at which a planned job gives the least long-run cost, or the advice to run to failure.

    Args:
        shape: The Weibull shape; above 1 is wear-out.
        scale: The Weibull scale. The interval comes in its unit, and cost rates per that unit.
        planned_cost: The cost of one planned job, which renews the asset.
        failure_cost: The whole cost of one failure, downtime included.
        repair: "renew" if a failure resets the age, "minimal" if it leaves the age as it was.
        discount_rate: A fraction a year, such as 0.11. It needs the scale in days.
        detection_share: The share of wear failures that monitoring catches ahead, each for a planned job.
        repair_cost: For the paper's closed form only: a repair without downtime. By default, `failure_cost`.
        loss_per_day: For the paper's closed form only: the loss in a day of downtime.

    Returns:
        The policy, its interval and cost rate, the range that costs within 1% of it, and the reason.

    Raises:
        InputError: A value is out of its range, or `repair` is neither of the two.
    """
    repair_cost = failure_cost if repair_cost is None else repair_cost
    _check("shape", shape, *_SHAPES)
    for name, value in {"scale": scale, "planned cost": planned_cost, "failure cost": failure_cost}.items():
        _check(name, value, *_MAGNITUDES)
    _check("discount rate", discount_rate, 0, 0.999, phrase("write_as_fraction", example=0.11))
    _check("detection share", detection_share, 0, 1, phrase("write_as_fraction", example=0.6))
    _check("repair cost", repair_cost, 0, _MAGNITUDES[1])
    _check("loss per day", loss_per_day, 0, _MAGNITUDES[1])
    if repair not in ("renew", "minimal"):
        raise InputError.of("stated_repair_unknown", repair=repair, hint=did_you_mean(repair, ("renew", "minimal")))

    prices = Prices(planned_cost, failure_cost, detection_share)
    cycle = priced_cycle(Weibull(shape, scale), repair, prices, daily_discount(discount_rate))
    optimum = find_optimum(cycle, prices)
    lower, upper = near_range(cycle, prices, optimum)
    paper = paper_interval(shape, scale, planned_cost, repair_cost, loss_per_day)
    interval = _finite(optimum.interval)
    job_is_dearer = repair == "renew" and planned_cost >= failure_cost
    reasons = [why_no_interval(shape > 1, job_is_dearer) if interval is None else phrase("interval_pays")]
    if optimum.cost == 0:
        reasons.append(phrase("cost_rate_tends_to_zero"))
    return IntervalAdvice(
        policy="run_to_failure" if interval is None else "interval",
        interval=interval,
        cost_rate=_finite(optimum.cost),
        reason=" ".join(map(str, reasons)),
        near_lower=_finite(lower),
        near_upper=_finite(upper),
        run_to_failure_cost_rate=_finite(cost_rate(cycle, prices, math.inf)),
        paper_interval=_finite(paper),
        paper_cost_rate=None if np.isnan(paper) else _finite(cost_rate(cycle, prices, paper)),
    )


def why_no_interval(wears: bool, job_is_dearer: bool) -> Phrase:
    if not wears:
        return phrase("no_wear_out")
    return phrase("job_dearer_than_failure") if job_is_dearer else phrase("saving_negligible", share=NEGLIGIBLE_SAVING)


def _check(name: str, value: float, least: float, most: float, hint: Phrase | None = None) -> None:
    if least > 0 and not 0 < value < math.inf:
        raise InputError.of("stated_value_not_positive", name=name, value=value)
    if not least <= value <= most:
        raise InputError.of("stated_value_out_of_range", name=name, value=value, least=least, most=most, hint=hint)


def _finite(value: np.ndarray | float) -> float | None:
    return float(value) if np.isfinite(value) else None
